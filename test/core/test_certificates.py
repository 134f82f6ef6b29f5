"""No bound is ever below the true error, whatever the links do."""

import math
from dataclasses import replace

import numpy as np
import pytest
from reference import CLASSES_AND_SETS, Case, random_case

from blockqp_ros.core.block.reports_bound import bound_from_reports
from blockqp_ros.core.problem.sets import Box
from blockqp_ros.simulation.network import Network

BAD_LINK = {"loss": 0.3, "burst": 2, "delay": 0.1, "jitter": 0.1, "tail": 0.02, "duplicate": 0.2}
SLACK = 1e-12
"""The reference's own error."""


def own_bounds(network):
    return np.array([agent.error_bound for agent in network.agents.values()])


def play(network, rounds):
    for _ in range(rounds):
        network.round()


@pytest.mark.parametrize("update", ["gradient", "exact"])
@pytest.mark.parametrize(("guarantee", "kind"), CLASSES_AND_SETS)
def test_all_three_bounds_hold_along_a_lossy_reordered_run(guarantee, kind, update):
    rng = np.random.default_rng(len(guarantee + kind + update))
    case = random_case(rng, guarantee, kind)
    alpha = rng.choice([0, 1e-3], 4)
    solution = case.regularized(alpha).solution()
    team = case.team(
        {i: {"regularization": value} for i, value in enumerate(alpha)},
        update=update,
        link=BAD_LINK,
        compute_chance=0.8,
        radius=1.01 * case.norms(solution).max(),
    )
    assert team.guarantee.name == guarantee
    network, history = Network.of(team), []
    for _ in range(25):
        errors = case.norms(network.x - solution)
        whole = team.certificate.bound(network.x, case.r)
        alone = bound_from_reports(network.reports())
        assert (errors <= own_bounds(network) + SLACK).all()
        assert errors.max() <= min(whole, alone) + SLACK
        assert (alone == math.inf) == (guarantee == "entrywise")
        history.append(whole)
        play(network, 1 + network.rounds // 8)
    assert history[-1] < history[0] / 2


@pytest.mark.parametrize(("guarantee", "kind"), [*CLASSES_AND_SETS, ("none", "polytope")])
def test_the_whole_problem_bounds_any_point_and_is_small_at_the_minimiser(guarantee, kind):
    rng = np.random.default_rng(1)
    for _ in range(3):
        case = random_case(rng, guarantee, kind)
        certificate, solution = case.team().certificate, case.solution()
        weakest = np.linalg.eigh(case.Q)[1][:, 0]
        for direction in weakest, *rng.normal(size=(3, len(solution))):
            for offset in np.outer([1e-8, 1e-2, 1e3], direction):
                assert case.norms(offset).max() <= certificate.bound(solution + offset, case.r)
        assert certificate.bound(solution, case.r) < 1e-7


def test_reports_from_different_times_still_give_a_true_bound():
    rng = np.random.default_rng(2)
    case = random_case(rng, "weighted", "box")
    network, solution, past = Network.of(case.team(link=BAD_LINK)), case.solution(), []
    for _ in range(60):
        network.round()
        past.append(network.reports())
        mixed = [past[rng.integers(len(past))][index] for index in range(4)]
        x = np.concatenate([report.x for report in mixed])
        assert case.norms(x - solution).max() <= bound_from_reports(mixed)


def test_no_bound_claims_more_than_rounding_allows():
    """The minimiser is 2⁵³/3 in both entries, which lies 1/6 from the nearest double."""
    case = Case(np.array([[4.0, -1], [-1, 4]]), np.full(2, -(2.0**53)), [1, 1], [{}, {}])
    team = case.team(radius=2.0**53)
    network = Network.of(team)
    play(network, 100)
    bounds = team.certificate.bound(network.x, case.r), bound_from_reports(network.reports())
    assert all(1 / 6 < bound < 100 for bound in (*bounds, *own_bounds(network)))


def test_without_a_set_or_a_radius_no_robot_claims_a_bound():
    network = Network.of(random_case(np.random.default_rng(3)).team())
    play(network, 50)
    assert (own_bounds(network) == math.inf).all()


@pytest.mark.parametrize("seed", range(6))
def test_a_robots_bound_holds_for_its_epoch_through_changes_and_restarts(seed):
    """An epoch's problem has the r that each agent last had in it.

    Where an agent has not been in the epoch any r will do, so its current one is taken.
    """
    rng = np.random.default_rng(seed)
    case = random_case(rng)
    team = case.team(update="exact", link=BAD_LINK, radius=1e3, seed=seed)
    network, terms = Network.of(team), {}
    for round_ in range(600):
        if round_ < 300 and rng.random() < 0.05:
            index, event = rng.integers(4), rng.integers(3)
            spec = team.spec(index)
            agent = network.agents[spec.name] if event == 0 else network.start(spec)
            if event < 2:
                agent.set_linear_term(5 * rng.normal(size=len(agent.r)))
        network.round()
        for index, agent in enumerate(network.agents.values()):
            terms[agent.epoch, index] = agent.r
        for own, agent in zip(case.blocks, network.agents.values(), strict=True):
            epoch = agent.epoch
            r = np.concatenate(
                [terms.get((epoch, i), a.r) for i, a in enumerate(network.agents.values())]
            )
            assert np.linalg.norm(agent.x - replace(case, r=r).solution()[own]) <= (
                agent.error_bound + SLACK
            )
    assert len({agent.epoch for agent in network.agents.values()}) == 1
    assert own_bounds(network).max() < 1e-3


@pytest.fixture
def settled():
    """A team whose robots all know that they have followed a change in r."""
    case = random_case(np.random.default_rng(4))
    team = case.team(update="exact", radius=1e3)
    network = Network.of(team)
    network.agents["robot_2"].set_linear_term(network.agents["robot_2"].r + 1)
    play(network, 100)
    assert own_bounds(network).max() < 1e-6
    return case, team, network


def current_errors(case, network):
    r = np.concatenate([agent.r for agent in network.agents.values()])
    return case.norms(network.x - replace(case, r=r).solution())


def test_a_new_r_withdraws_the_bound_at_once_and_then_hop_by_hop(settled):
    case, _, network = settled
    network.agents["robot_0"].set_linear_term(network.agents["robot_0"].r + 1)
    for informed in [0], [0, 1, 3], [0, 1, 2, 3]:
        assert np.flatnonzero(own_bounds(network) > 1).tolist() == informed
        network.round()
    play(network, 100)
    assert (current_errors(case, network) <= own_bounds(network)).all()
    assert own_bounds(network).max() < 1e-6


def test_the_same_r_again_changes_nothing(settled):
    _, _, network = settled
    network.agents["robot_0"].set_linear_term(network.agents["robot_0"].r.copy())
    assert own_bounds(network).max() < 1e-6


@pytest.mark.parametrize("change", [0, 10])
def test_a_restarted_robot_does_not_lean_on_bounds_from_its_last_life(settled, change):
    case, team, network = settled
    agent = network.start(team.spec(2))
    agent.set_linear_term(agent.r + change)
    unheard = np.array([sender != 2 for sender, _ in team.method.links()])
    for _ in range(10):
        network.round(carries=unheard)
        assert current_errors(case, network)[2] <= agent.error_bound


def test_the_team_and_its_bounds_follow_a_new_set(settled):
    case, _, network = settled
    box = {"lower": np.full(case.sizes[1], 7.0), "upper": np.full(case.sizes[1], 8.0)}
    network.agents["robot_1"].set_constraint(Box(**box))
    assert network.agents["robot_1"].x.min() >= 7
    play(network, 100)
    errors = current_errors(replace(case, sets=[{}, {"box": box}, {}, {}]), network)
    assert (errors <= own_bounds(network) + SLACK).all()
    assert errors.max() <= bound_from_reports(network.reports()) < 1e-6
