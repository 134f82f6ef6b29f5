"""The rules for γ and α, against the norms that they are meant to control."""

import numpy as np
import pytest
from reference import random_case

from blockqp_ros import InputError, make_team
from blockqp_ros.core.block.agent import BlockAgent
from blockqp_ros.core.problem.rows import Spectrum
from blockqp_ros.core.theory.settings import Regularization
from blockqp_ros.core.theory.tuning import TradeOffError, choose_alpha, stepsize_limit

CASES = [random_case(np.random.default_rng(seed)) for seed in range(12)]
SPECTRUM = Spectrum(smallest=2.0, largest=4.0, coupling=1.0)  # δ = 1 and q = 2/3


def dense_q(case, index, gamma, alpha):
    """The sum of the norms of one agent's blocks of ``I − γ(Q + αI)``."""
    step = (1 - gamma * alpha) * np.identity(len(case.r)) - gamma * case.Q
    return sum(np.linalg.norm(step[case.blocks[index], other], 2) for other in case.blocks)


def tunings(**settings):
    for case in CASES:
        for index, tuning in enumerate(case.team(**settings).tunings):
            yield case, index, tuning


@pytest.mark.parametrize("stepsize", ["optimal", "safe", "random", 0.01])
def test_every_stepsize_rule_contracts_by_the_q_that_it_states(stepsize):
    for case, i, tuning in tunings(stepsize=stepsize, regularization=0.3):
        assert tuning.q == pytest.approx(dense_q(case, i, tuning.gamma, 0.3))
        assert tuning.q < 1
        assert tuning.delta == pytest.approx(case.comparison()[i].sum())


@pytest.mark.parametrize("alpha", [0, 2])
def test_no_stepsize_beats_the_optimal_one(alpha):
    for case, i, tuning in tunings(regularization=alpha):
        others = tuning.gamma * np.array([0.1, 0.5, 0.999, 1.001, 1.5])
        assert tuning.q < min(dense_q(case, i, gamma, alpha) for gamma in others)


@pytest.mark.parametrize("alpha", [0, 2])
def test_the_admissible_range_is_exactly_where_q_is_below_one(alpha):
    for case in CASES:
        for i, spectrum in enumerate(case.team().problem.spectra):
            limit = stepsize_limit(spectrum, alpha)
            q = [dense_q(case, i, limit * share, alpha) for share in (1e-6, 1 - 1e-6, 1 + 1e-6)]
            assert max(q[:2]) < 1 < q[2]


def test_the_safe_stepsize_is_the_longest_that_never_overshoots():
    for case, i, tuning in tunings(stepsize="safe", regularization=1):
        own = case.blocks[i]
        assert tuning.gamma * (np.linalg.eigvalsh(case.Q[own, own])[-1] + 1) == pytest.approx(1)


def test_the_exact_update_contracts_by_coupling_over_curvature():
    for case, i, tuning in tunings(update="exact", regularization=1):
        row = case.comparison()[i]
        assert tuning.q == pytest.approx((row[i] - row.sum()) / (row[i] + 1))


def test_a_stepsize_at_the_limit_is_refused_with_the_range():
    with pytest.raises(InputError, match=r"stepsize: 0\.5 is out of range.*below 0\.5"):
        make_team([[3, 1], [1, 3]], [1, 1], agents=2, stepsize=0.5)


def test_random_stepsizes_follow_the_seed():
    first, again, other = (CASES[0].team(stepsize="random", seed=s).tunings for s in (1, 1, 2))
    assert first == again != other


def test_an_agent_finds_from_its_own_rows_what_the_team_expects():
    for case in CASES:
        team = case.team(stepsize="random", regularization={"target_rate": 0.5})
        for index, expected in enumerate(team.tunings):
            assert BlockAgent(team.spec(index)).tuning[1:] == pytest.approx(expected[1:])


@pytest.mark.parametrize("rate", [0.1, 0.75])
def test_a_target_rate_is_met_with_the_least_alpha(rate):
    for case, i, tuning in tunings(regularization={"target_rate": rate}):
        q = dense_q(case, i, tuning.gamma, tuning.alpha)
        assert q == pytest.approx(rate) if tuning.alpha else q <= rate


@pytest.mark.parametrize(
    ("rules", "alpha"),
    [
        ({}, 0),
        ({"alpha": 0.7}, 0.7),
        ({"target_rate": 0.5}, 1),
        ({"target_rate": 0.9}, 0),
        ({"state_error": 0.2}, 0.25),
        ({"cost_error": 0.04}, 0.25),
        ({"cost_error": 0.04, "state_error": 0.5}, 0.25),
        ({"cost_error": 0.25, "state_error": 0.2}, 0.25),
        ({"target_rate": 0.5, "state_error": 0.8}, 1),
        ({"target_rate": 0.5, "state_error": 0.2, "prefer": "speed"}, 1),
        ({"target_rate": 0.5, "state_error": 0.2, "prefer": "accuracy"}, 0.25),
    ],
)
def test_alpha_lies_between_its_floor_and_its_ceiling(rules, alpha):
    assert choose_alpha("a", SPECTRUM, Regularization(**rules)) == pytest.approx(alpha)


def test_a_floor_above_a_ceiling_names_every_agent_that_must_choose():
    Q, rules = [[2, 1, 0], [1, 50, 1], [0, 1, 2]], {"target_rate": 0.1, "state_error": 0.01}
    with pytest.raises(TradeOffError, match=r"for robot_0 \(8 > .*\), robot_2 \(8 > .*prefer"):
        make_team(Q, [1, 1, 1], agents=3, regularization=rules)


def test_an_error_budget_needs_dominant_rows():
    with pytest.raises(InputError, match="needs dominant rows"):
        choose_alpha("a", Spectrum(1.0, 1.0, 2.0), Regularization(state_error=0.1))
