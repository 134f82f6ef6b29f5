"""What regularization costs, and where the paper's bounds on that are wrong."""

import math

import numpy as np
import pytest
from reference import SETS, Case, random_case

from blockqp_ros import check, make_team, simulate
from blockqp_ros.core.agent.optimality import NO_ERROR


def true_errors(case, alpha):
    """In the order of ``RegularizationBounds``."""
    exact, moved = case.solution(), case.regularized(alpha).solution()
    state, cost = case.norms(exact - moved).max(), abs(case.cost(exact) - case.cost(moved))
    return np.array([state, state / case.norms(exact).max(), cost, cost / abs(case.cost(exact))])


@pytest.mark.parametrize("kind", SETS)
def test_the_bounds_hold_for_any_alphas(kind):
    rng = np.random.default_rng(0)
    for _ in range(15):
        case = random_case(rng, "dominant", kind)
        alpha = 10 ** rng.uniform(-2, 1, 4) * rng.permutation([0, 1, 1, 1])
        team = case.team({i: {"regularization": value} for i, value in enumerate(alpha)})
        assert (true_errors(case, alpha) <= team.regularization).all()
        assert np.isfinite(team.regularization).tolist() == [True, True, True, kind == "none"]


def test_the_bounds_hold_where_only_regularization_makes_the_rows_dominant():
    rng = np.random.default_rng(1)
    for _ in range(10):
        case = random_case(rng, "none", "box")
        team = case.team(regularization={"target_rate": 0.9})
        assert (true_errors(case, team.alpha) <= team.regularization).all()
        assert team.regularization.state < math.inf


def test_the_state_bounds_are_attained_by_uncoupled_agents():
    case = Case(2 * np.identity(2), np.array([-6.0, 1.0]), [1, 1], [{}, {}])
    state, relative, _, cost = true_errors(case, np.ones(2))
    bounds = case.team(regularization=1).regularization
    assert bounds[:2] == pytest.approx((state, relative))
    assert bounds.relative_cost == pytest.approx(cost)


def test_the_papers_bound_for_sets_fails_and_ours_holds():
    """The paper bounds the distance between the free minimisers, and here both are zero."""
    boxes = [{"box": {"lower": [low], "upper": [high]}} for low, high in ((1, 2), (-5, 5))]
    case = Case(np.array([[2.0, 1], [1, 2]]), np.zeros(2), [1, 1], boxes)
    papers_bound = abs(case.r).max() / 1 * (1 / (1 + 1))  # max‖rᵢ‖ / min δᵢ · α/(α + δ)
    error = true_errors(case, np.ones(2))[0]
    assert error == pytest.approx(1 / 6)
    assert papers_bound < error <= case.team(regularization=1).regularization.state


@pytest.mark.parametrize(("budget", "place"), [("state_error", 1), ("cost_error", 3)])
def test_an_error_budget_is_spent_but_not_exceeded(budget, place):
    rng = np.random.default_rng(2)
    for _ in range(10):
        case = random_case(rng)
        team = case.team(regularization={budget: 0.1})
        assert true_errors(case, team.alpha)[place] <= 0.1
        assert team.regularization[place] == pytest.approx(0.1)


def test_without_regularization_there_is_no_error():
    assert random_case(np.random.default_rng(3), "weighted").team().regularization == NO_ERROR


def test_only_the_distance_is_claimed_where_the_regularized_rows_are_not_dominant():
    case = random_case(np.random.default_rng(3), "weighted")
    team = case.team(regularization=1e-6)
    gap = case.norms(case.solution() - case.regularized(team.alpha).solution()).max()
    assert gap <= team.regularization.state <= 100 * gap
    assert team.regularization[1:] == (math.inf,) * 3


def test_regularizing_only_an_agent_pinned_to_the_origin_costs_nothing():
    pinned = {"robot_0": {"regularization": 5, "set": {"ball": {"radius": 0}}}}
    bounds = make_team([[1, 2], [2, 9]], [1, 1], agents=2, per_agent=pinned).regularization
    assert bounds.state == bounds.cost == 0


def test_the_trade_offs_that_check_shows_are_what_a_team_gets():
    case = random_case(np.random.default_rng(4))
    review = check(case.team())
    assert len(review.rate_costs) == 4
    for q, error in review.rate_costs:
        team = case.team(regularization={"target_rate": q})
        assert team.regularization.relative_state == pytest.approx(error)
    for q, error in review.budget_rates:
        team = case.team(regularization={"state_error": error})
        assert max(tuning.q for tuning in team.tunings) == pytest.approx(q)


@pytest.mark.parametrize("update", ["gradient", "exact"])
def test_vanishing_regularization_ends_at_the_unregularized_minimiser(update):
    case = random_case(np.random.default_rng(5), "dominant", "box")
    clocks = {i: {"regularization": {"alpha": 5, "halve_every": 2 + 3 * i}} for i in range(4)}
    result = simulate(case.team(clocks, update=update, link={"loss": 0.3}), max_rounds=2000)
    assert result.status == "converged"
    assert result.regularization_bound == 0
    assert case.norms(result.x - case.solution()).max() <= result.error_bound
