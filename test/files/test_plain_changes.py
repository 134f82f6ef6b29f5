"""The quick path of ``update`` gives the parser's part, or leaves the change to the parser."""

import copy
import random
from unittest import mock

import numpy as np
import pytest

import blockqp_ros as bq
from blockqp_ros.core.admm.agent import AdmmAgent
from blockqp_ros.core.errors import InputError
from blockqp_ros.core.problem.local_qp import LocalQp
from blockqp_ros.files.reading.document import Document
from blockqp_ros.files.teams.part_keys import changed_part, part_keys, read_part
from blockqp_ros.files.teams.plain_change import plain_change

ODD = [
    *(None, True, "2", "no name", np.nan, np.inf, -np.inf, 1e20, -1e30, 1e60, 10**400, 0, -1, 1j),
    *([], {}, [1], [[1, 2]], [1, None, 2], [True, 1, 2], [[1, 2, 3], [1]], [[[1, 2, 3]]], ["ant"]),
    *(np.zeros((2, 3)), np.ones((3, 1)), np.ones(3, bool), np.ma.masked_all(3), np.array(2.0)),
    *(-np.identity(3), np.tri(3), np.arange(9.0).reshape(3, 3), np.zeros((0, 3)), [np.nan] * 3),
]


def random_change(rng):
    def numbers(low, high, *shape):
        array = np.reshape([rng.uniform(low, high) for _ in range(np.prod(shape))], shape)
        forms = [array, array.tolist(), array.astype(np.float32), np.ceil(array).astype(int)]
        return rng.choice([*forms, array[0], float(array[0])] if len(shape) == 1 else forms)

    def some(**keys):
        return {key: value for key, value in keys.items() if rng.random() < 0.6}

    def rows(count):
        bounds = some(lower=rng.choice([numbers(-3, -1, count), -np.inf]))
        return {"A": numbers(-1, 1, count, 3), "upper": numbers(1, 2, count), **bounds}

    def side(count):
        more = some(offset=numbers(-1, 1, count), weight=numbers(1, 9, count), needs=["bee"])
        return rng.choice([None, *[rows(count) | more | some(parties=("ant", "bee"))] * 4])

    root = np.array(numbers(-1, 1, 2, 3), float)
    return some(
        Q=root.T @ root,
        r=numbers(-1, 1, 3),
        lower=numbers(-3, -1, 3),
        upper=numbers(1, 2, 3),
        constraints=rows(2),
        couplings={name: side(rng.randint(1, 3)) for name in rng.sample("abc", rng.randint(0, 3))},
    )


def places(keys):
    for key, value in keys.items():
        yield keys, key
        if isinstance(value, dict):
            yield from places(value)


def stated(part):
    stacked = *vars(part.coupled.rows).values(), part.coupled.offset
    return part_keys(part), part.spans, [(each.dtype, each.tolist()) for each in stacked]


def test_both_paths_give_the_same_part():
    rng, taken = random.Random(0), 0
    part = read_part({"name": "ant", "r": [0, 0, 0]}, Document(None))
    for trial in range(700):
        changes = random_change(rng)
        if (spoilt := trial % 10) and changes:
            keys, key = rng.choice(list(places(changes)))
            keys[key if rng.random() < 0.9 else "odd key"] = copy.deepcopy(rng.choice(ODD))
        if (quick := plain_change(part, changes)) is None:
            assert spoilt, changes
            continue
        with mock.patch(f"{changed_part.__module__}.require_feasible"):  # the agent checks that
            parsed = changed_part(part, changes)
        for keys, key in places(changes):
            if isinstance(keys[key], np.ndarray):
                keys[key][...] = 7  # the user's arrays are theirs to reuse
        assert stated(quick) == stated(parsed)
        part, taken = quick, taken + 1
    assert taken > 100


def budget(upper):
    return {"budget": {"A": [[1, 1]], "upper": upper}}


@pytest.fixture
def team():
    keys = {"Q": np.identity(2), "r": [-4, -4], "lower": 0, "upper": 5, "couplings": budget(8)}
    team = bq.Simulation([bq.make_part(name, **keys) for name in ("ant", "bee")])
    team.solve()
    return team


def test_limits_that_leave_no_point_are_refused_and_the_old_ones_stay(team):
    team.update("ant", constraints={"A": [[1, 1]], "lower": 6, "upper": 6})
    for change in {"upper": 2}, {"constraints": {"A": [[1, 1]], "lower": 11, "upper": 11}}:
        with pytest.raises(InputError, match="ant alone are infeasible"):
            team.update("ant", r=[9, 9], **change)
    assert team.solve().blocks["ant"] == pytest.approx([3, 3], abs=1e-4)


def test_a_new_r_keeps_the_hessian():
    team = bq.Simulation([bq.make_part("ant", Q=np.identity(2), r=[1, 1])])
    team.advance(0.05)
    with mock.patch.object(LocalQp, "set_hessian") as set_hessian:
        team.update("ant", r=[2, 1])
        team.advance(0.05)
    assert not set_hessian.called
    assert team.block("ant") == pytest.approx([-2, -1], abs=1e-2)


def test_a_new_bound_is_followed_and_not_announced(team):
    team.advance(5)

    def announcements(bounds):
        announce = AdmmAgent._announce
        with mock.patch.object(AdmmAgent, "_announce", autospec=True, side_effect=announce) as spy:
            for upper in bounds:
                for name in "ant", "bee":
                    team.update(name, couplings=budget(upper))
                team.advance(0.2)
        return spy.call_count

    assert announcements(np.linspace(7, 4, 20)) <= announcements([4] * 20) + 2
    assert team.solve().blocks["bee"] == pytest.approx([1, 1], abs=1e-4)
