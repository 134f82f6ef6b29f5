"""What a robot may conclude from its residual, and numbers that must not run away."""

import numpy as np
import pytest

from blockqp_ros import Simulation, make_part


def charging(name, wish, limit=10, needs=(), **keys):
    charger = {"A": [[1]], "upper": limit, **({"needs": list(needs)} if needs else {})}
    return make_part(name, [[1]], [-wish], couplings={"charger": charger}, **keys)


@pytest.mark.parametrize("names", ["ab", "abcd"])
@pytest.mark.parametrize("delay", [0, 0.3])
def test_small_residuals_keep_the_limit_while_wishes_change(names, delay):
    rng, passed = np.random.default_rng(1), 0
    team = Simulation([charging(name, 4) for name in names], link={"loss": 0.3, "delay": delay})
    for tick in range(400):
        if tick % 80 == 0:
            for name in names:
                team.update(name, r=[-rng.uniform(1, 9)])
        team.advance(0.05)
        worst = max(map(team.residual, names))
        assert sum(team.block(name)[0] for name in names) <= 10 + 11 * worst
        passed += worst < 0.2
    assert passed > 20


def test_with_a_change_every_ten_seconds_the_residual_is_mostly_small():
    rng, small = np.random.default_rng(0), []
    team = Simulation([charging(name, 4) for name in "abcd"], link={"loss": 0.3})
    for tick in range(400):
        if tick % 100 == 0:
            team.update(str(rng.choice(list("abcd"))), r=[-rng.uniform(1, 9)])
        team.advance(0.1)
        small.append(max(map(team.residual, "abcd")) < 0.01)
    assert np.mean(small) > 0.75


@pytest.mark.parametrize(("needs", "waits"), [(True, 20), (False, 4)])
def test_a_robot_does_not_pass_before_it_has_heard_its_partner(needs, waits):
    parts = [charging(name, 8, needs=other * needs) for name, other in ("ab", "ba")]
    team = Simulation(parts, link={"outages": [{"start": 0, "duration": waits}]})
    while team.time < waits:
        assert team.residual("a") == team.residual("b") == np.inf
        team.advance(0.5)
    team.advance(3)
    assert max(map(team.residual, "ab")) < 1e-3


def test_a_robot_passes_alone_once_the_one_that_it_needs_has_left():
    team = Simulation([charging("a", 8, needs="b"), charging("b", 8, needs="a")])
    team.advance(2)
    team.leave("b")
    team.advance(1)
    assert (team.block("a")[0], team.residual("a")) == pytest.approx((8, 0), abs=1e-5)


@pytest.mark.parametrize("names", ["ab", "abc"])
@pytest.mark.parametrize("spell", [6, 60])
def test_after_a_spell_without_a_solution_a_team_recovers_as_from_cold(names, spell):
    def recovery(team):
        for name in names:
            team.update(name, lower=0)
        began = team.time
        while max(abs(team.block(name)[0] - 10 / len(names)) for name in names) > 0.01:
            team.advance(0.05)
        return team.time - began

    parts = [charging(name, 8, lower=6) for name in names]
    cold, stuck = (Simulation(parts, link={"loss": 0.3}) for _ in range(2))
    stuck.advance(spell)
    assert min(map(stuck.residual, names)) > 0.05
    assert recovery(stuck) < 1.5 * recovery(cold)


@pytest.mark.parametrize("link", ["long_range", "jammed", {"delay": 0.5}], ids=str)
def test_no_block_swings_far_beyond_the_largest_wish(link):
    names, wishes = [f"robot_{i}" for i in range(7)], [0.2, 11, 11, 11, 0.2, 0.2, 0.2]
    parts = [charging(n, wish, 21, lower=0) for n, wish in zip(names, wishes, strict=True)]
    team = Simulation(parts, link=link, seed=1)
    for _ in range(120):
        team.advance(0.05)
        assert max(team.block(name)[0] for name in names) < 14
