"""No report ends a monitor: each is dropped, or goes all the way into a result that opens again."""

import json
import math
from contextlib import suppress
from functools import reduce
from itertools import product
from operator import getitem

import pytest

from blockqp_ros import make_part, make_team
from blockqp_ros.core.admm.monitor import AdmmMonitor
from blockqp_ros.core.block.monitor import BlockMonitor
from blockqp_ros.core.errors import MessageError
from blockqp_ros.core.team.best_answer import BestAnswer
from blockqp_ros.core.wire import records
from blockqp_ros.files.teams.results import parse_result, result_json
from blockqp_ros.simulation.network import Network

Q, R = [[2, 0.5], [0.5, 2]], [1, -1]


def cut(update, whole, **keys):
    team = make_team(Q, R, sizes=[1, 1], update=update, **keys)
    kind = AdmmMonitor if update == "admm" else BlockMonitor
    return Network.of(team), lambda: kind(team.team_settings, team.problem if whole else None)


def own_parts():
    row = {"A": [[1]], "upper": 6}
    keys = {"couplings": {"budget": row}, "constraints": row}
    parts = [make_part(name, [[1]], [-5], **keys) for name in ("ant", "bee")]
    return Network(parts), lambda: AdmmMonitor(parts[0].team_settings)


TEAMS = {
    "gradient": lambda: cut("gradient", True, regularization=0.1),
    "gradient, reports alone": lambda: cut("gradient", False, regularization=0.1),
    "admm": lambda: cut("admm", True, regularization=0.1),
    "admm, reports alone": lambda: cut("admm", False),
    "own parts": own_parts,
}


def settled_reports(network):
    """Two rounds of reports, as JSON with every field, even those that have their default."""
    for _ in range(150):
        network.round()
    return [[records.encode(report) for report in network.reports()] for _ in range(2)]


def fields(value, path=()):
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield (*path, key), item
            yield from fields(item, (*path, key))


def odd_values(value):
    if isinstance(value, bool):
        return [not value]
    if isinstance(value, str):
        return ["", "robot_1", "bee"]
    if isinstance(value, list):
        return [[], value * 2]
    if isinstance(value, int):
        return [0, 1, 2**53 - 1]
    return [None, 0, 1e100, -1e100]


def outcome(monitor, rounds, path=(), value=None, start=0):
    """The result, by way of its file, if the first agent reports this value from some round on."""
    best = BestAnswer(1e-6)
    for now, (first, *others) in enumerate(rounds):
        data = json.loads(first)
        if path and now >= start:
            reduce(getitem, path[:-1], data)[path[-1]] = value
        for text in json.dumps(data), *others:
            with suppress(MessageError):
                monitor.receive(text, 4 * now)
        seen = monitor.assess(4 * now)
        assert seen.verdict
        text = result_json(best.update(seen, now))
    return parse_result(text)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("team", TEAMS)
def test_no_value_in_any_field_ends_a_monitor(team):
    network, monitor = TEAMS[team]()
    rounds = settled_reports(network)
    assert outcome(monitor(), rounds).status == "converged"
    for path, sound in fields(json.loads(rounds[0][0])):
        starts = (0, 1) if isinstance(sound, list | str) else (0,)
        for value, start in product(odd_values(sound), starts):
            result = outcome(monitor(), rounds, path, value, start)
            assert sum(map(len, result.blocks.values())) == len(result.x), (path, value)


@pytest.mark.parametrize(
    "path", [("links", 0, "loss"), *(("tuning", key) for key in ("gamma", "alpha", "q", "delta"))]
)
def test_a_null_that_the_proof_does_not_use_leaves_the_verdict(path):
    network, monitor = TEAMS["gradient"]()
    result = outcome(monitor(), settled_reports(network), path, None)
    holder = result.links[0] if path[0] == "links" else result.agents["robot_0"]
    assert (result.status, getattr(holder, path[-1])) == ("converged", math.inf)


@pytest.mark.parametrize("whole", [True, False])
def test_a_stepsize_too_large_for_a_report_is_no_obstacle(whole):
    team = make_team([[2e-120, 1e-121], [1e-121, 2e-120]], [1e-120, 1e-120], sizes=[1, 1])
    monitor = BlockMonitor(team.team_settings, team.problem if whole else None)
    result = outcome(monitor, settled_reports(Network.of(team)))
    assert result.status == "converged"
    assert result.x == pytest.approx([-1 / 2.1] * 2)
