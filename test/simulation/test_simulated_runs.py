"""Whole runs in virtual time: how they end, and what they report."""

import math

import numpy as np
import pytest
from reference import CLASSES_AND_SETS, random_case

from blockqp_ros import check, make_team, simulate
from blockqp_ros.simulation.network import Network
from blockqp_ros.simulation.solve import solve

CASE = random_case(np.random.default_rng(0))


def assert_certified(case, result):
    assert result.status == "converged"
    assert case.norms(result.x - case.solution()).max() <= result.error_bound <= 1e-6


@pytest.mark.parametrize("update", ["gradient", "exact"])
@pytest.mark.parametrize(("guarantee", "kind"), CLASSES_AND_SETS)
def test_every_class_converges_with_every_set_and_update(guarantee, kind, update):
    case = random_case(np.random.default_rng(1), guarantee, kind)
    assert_certified(case, simulate(case.team(update=update, link="wifi"), max_rounds=5000))


@pytest.mark.parametrize(
    "link", ["jammed", "long_range", {"loss": 0.9}, {"delay": 2, "jitter": 2}, {"tail": 2}], ids=str
)
def test_no_link_keeps_a_team_from_converging(link):
    assert_certified(CASE, simulate(CASE.team(link=link), max_rounds=20_000))


def test_the_papers_schedule_converges_and_its_losses_are_measured():
    result = simulate(CASE.team(compute_chance=0.1), transmit_chance=0.2, max_rounds=20_000)
    assert_certified(CASE, result)
    assert [link.loss for link in result.links] == pytest.approx([0.8] * 8, abs=0.08)


def test_a_partition_holds_the_team_up_until_it_heals():
    team = CASE.team(partitions=[{"agents": ["robot_0", "robot_1"], "start": 0, "duration": 10}])
    cut = simulate(team, max_rounds=199)
    dead = {link.sender[-1] + link.receiver[-1] for link in cut.links if link.loss == 1}
    assert (cut.status, dead) == ("timeout", {"12", "21", "03", "30"})
    assert "nothing has arrived on robot_3 → robot_0" in cut.reason
    assert_certified(CASE, simulate(team, max_rounds=1000))


def test_the_seed_decides_the_whole_run():
    teams = [CASE.team(link="jammed", compute_chance=0.5, seed=seed) for seed in (1, 1, 2)]
    first, again, other = (simulate(team, max_rounds=100).history for team in teams)
    assert first == again != other


def test_each_agent_steps_at_its_own_rate():
    network = Network.of(CASE.team({i: {"rate": rate} for i, rate in enumerate([30, 10, 7, 3])}))
    for _ in range(300):
        network.round()
    assert network.now == pytest.approx(10)
    assert [agent.steps for agent in network.agents.values()] == pytest.approx(
        [300, 100, 70, 30], abs=1
    )


def test_a_run_that_is_cut_short_keeps_its_best_answer_and_counts_its_messages():
    result = simulate(CASE.team(), max_rounds=5)
    assert (result.status, result.rounds, result.messages) == ("timeout", 5, 20)
    assert result.bytes == 5 * sum(20 + 8 * (6 + size) for size in CASE.sizes)
    assert result.error_bound == min(bound for _, bound in result.history)
    assert CASE.norms(result.x - CASE.solution()).max() <= result.error_bound


def test_a_watcher_can_stop_a_run():
    result = solve(CASE.team(), watch=lambda seconds, bound, note: note != "round 3")
    assert (result.status, result.rounds) == ("timeout", 3)
    assert result.reason.startswith("interrupted")


def test_an_unproven_team_is_certified_if_an_answer_comes():
    case = random_case(np.random.default_rng(2), "none")
    team = case.team(allow_unproven=True, compute_chance=0.3)
    assert_certified(case, simulate(team, max_rounds=20_000))


def test_a_singular_problem_is_never_certified():
    team = make_team([[1, -1], [-1, 1]], [0, 0], agents=2, allow_unproven=True)
    result = simulate(team, max_rounds=20)
    assert (result.status, result.error_bound) == ("timeout", math.inf)


@pytest.mark.parametrize("agents", [1, 3])
def test_agents_without_peers_solve_their_own_problems(agents):
    team = make_team(np.diag([1.0, 2, 4]), [-1, -1, -1], agents=agents, update="exact")
    result = simulate(team, max_rounds=5)
    assert (result.status, result.rounds, check(team).rounds) == ("converged", 1, 1)
    assert result.x == pytest.approx([1, 0.5, 0.25])
