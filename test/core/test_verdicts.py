"""A verdict says which optimum it means, and is given only to agents that hold one problem."""

import json
import math
import re
from dataclasses import replace

import numpy as np
import pytest
from reference import SETS, random_case

from blockqp_ros import make_team, simulate
from blockqp_ros.core.agent.optimality import Optimality
from blockqp_ros.core.agent.verdict import verdict
from blockqp_ros.core.block.agent import BlockAgent
from blockqp_ros.core.block.monitor import BlockMonitor
from blockqp_ros.core.problem.sets import Box
from blockqp_ros.core.team.best_answer import BestAnswer
from blockqp_ros.core.wire.messages import State
from blockqp_ros.files.reading.document import Document
from blockqp_ros.files.robot_file import read_agent, split
from blockqp_ros.files.teams.results import result_json
from blockqp_ros.simulation.network import Network

PAIR = make_team([[2, 0, -1], [0, 2, 0.5], [-1, 0.5, 2]], [-1, -4, 1], sizes=[2, 1], upper=9)
both_monitors = pytest.mark.parametrize("whole", [True, False], ids=["team file", "reports alone"])


def assess(team, whole, specs=(), edit=lambda text: text):
    """The monitor's view after 200 rounds, with these specs in place of the team's own."""
    network = Network.of(team)
    monitor = BlockMonitor(team.team_settings, team.problem if whole else None)
    for spec in specs:
        network.start(spec)
    for _ in range(4):
        for _ in range(50):
            network.round()
        for report in network.reports():
            monitor.receive(edit(report.encode()), network.now)
        seen = monitor.assess(network.now)
    return seen


def edited(index, coupling=None, **changes):
    spec = PAIR.spec(index)
    if coupling is not None:
        peer = spec.rows.peers[0]
        changes["peers"] = (replace(peer, coupling=coupling * peer.coupling),)
    return replace(spec, rows=replace(spec.rows, **changes))


def stated_gap(words):
    assert "regularized" in words
    return float(re.search(r"at most (\S+) from the true one", words)[1])


@both_monitors
@pytest.mark.parametrize("factor", [-1.5, -1, 1 + 1e-15])
def test_agents_whose_couplings_differ_are_named_and_get_no_bound(whole, factor):
    seen = assess(PAIR, whole, [edited(1, factor)])
    assert "robot_0 and robot_1 disagree" in seen.verdict
    assert seen.status == "waiting"
    assert BestAnswer(1e-6).update(seen, 0).error_bound == math.inf


@pytest.mark.parametrize(
    "specs",
    [
        [edited(1, diagonal=2 * PAIR.spec(1).rows.diagonal)],
        [edited(1, set=Box(np.zeros(1), np.ones(1)))],
        [edited(0, 0.5), edited(1, 0.5)],
    ],
    ids=["block", "set", "both couplings"],
)
def test_an_agent_that_departs_from_the_team_file_is_named(specs):
    assert "robot_1 is not that of the team file" in assess(PAIR, True, specs).verdict


@both_monitors
def test_reports_without_checksums_are_compared_by_their_norms(whole):
    def released(text):
        return re.sub(r',\s*"(checksum|floor)":\s*[\d.]+', "", text)

    assert "checksum" not in released(BlockAgent(PAIR.spec(0)).report(0).encode())
    assert assess(PAIR, whole, edit=released).status == "converged"
    assert "disagree" in assess(PAIR, whole, [edited(1, -1.5)], released).reason


@pytest.mark.parametrize("kind", SETS)
@pytest.mark.parametrize("bounds", [{}, {"lower": -50}])
def test_robot_files_agree_with_the_team_that_they_were_split_from(tmp_path, kind, bounds):
    case = random_case(np.random.default_rng(1), "dominant", kind, agents=3)
    team = case.team(update="exact", **({} if kind in ("box", "ball") else bounds))
    specs = [read_agent(Document.read(path), None) for path in split(team, tmp_path)]
    assert assess(team, True, specs).status == "converged"


def test_the_stored_verdict_says_how_far_the_regularized_optimum_is():
    Q = [[1, 2, 1], [2, 5, 3], [1, 3, 3]]
    team = make_team(Q, [-4, -10, -7], sizes=[1, 1, 1], regularization=2)
    assert 4 / 7 <= stated_gap(json.loads(result_json(simulate(team)))["verdict"]) <= 0.58
    assert 4 / 7 <= stated_gap(assess(team, True).verdict) <= 0.58
    assert "regularized" in assess(team, False).verdict


@pytest.mark.parametrize("guarantee", ["dominant", "weighted", "entrywise", "none"])
def test_the_distance_to_the_true_optimum_is_bounded_in_every_class(guarantee):
    case = random_case(np.random.default_rng(2), guarantee, "box")
    team = case.team(regularization=3)
    gap = case.norms(case.solution() - case.regularized(team.alpha).solution()).max()
    assert gap <= stated_gap(simulate(team).verdict) < math.inf
    assert gap <= stated_gap(simulate(team, max_rounds=1).verdict) < math.inf


def test_a_printed_bound_is_rounded_up():
    assert "within 1.24e-07" in verdict("converged", 1.2301e-7, "", 0.0, Optimality())


@pytest.mark.parametrize("field", ["session", "sequence", "epoch", "cycles"])
@pytest.mark.parametrize("huge", [2**39, 2**52 - 1, 2**53 - 1])
def test_a_team_follows_a_new_r_after_a_message_with_a_huge_number(field, huge):
    Q, r = np.array([[2, -1], [-1, 2.0]]), np.array([3, -4.0])
    team = make_team(Q, [1, -4], sizes=[1, 1], lower=-9, upper=9)
    network = Network.of(team)
    network.round()
    session = network.agents["robot_1"].session
    stray = State(team.problem.fingerprint, session, 1, 0, 0, math.inf, np.zeros(0), np.ones(1))
    network.agents["robot_0"].receive(
        "robot_1", stray._replace(**{field: huge}).encode(), network.now
    )
    network.agents["robot_0"].set_linear_term(r[:1])
    for _ in range(200):
        network.round()
    for agent, optimum in zip(network.agents.values(), np.linalg.solve(Q, -r), strict=True):
        assert abs(agent.x[0] - optimum) <= agent.error_bound <= 1e-6
