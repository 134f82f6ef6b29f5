"""Blocks whose eigenvalues lie far apart, and what ``auto`` makes of them."""

import numpy as np
import pytest

from blockqp_ros import InputError, make_team, simulate
from blockqp_ros.core.team.review import review


def team_with(stiffness, **settings):
    Q = np.diag([stiffness, 1.0] * 2) - 0.1 * np.roll(np.identity(4), 2, axis=0)
    return make_team(Q, [-9, -12, 3, -6], sizes=[2, 2], **settings)


def updates(team):
    return [tuning.update for tuning in team.tunings]


def test_a_block_with_scales_twelve_digits_apart_is_definite():
    Q = [[2.5e12, 0, 0], [0, 1, -0.1], [0, -0.1, 1]]
    result = simulate(make_team(Q, [1, -1, 2], sizes=[2, 1]))
    assert result.status == "converged"
    assert result.x == pytest.approx([0, 80 / 99, -190 / 99], abs=result.error_bound)


def test_a_large_singular_block_is_not_mistaken_for_a_stiff_one():
    team = make_team(np.full((2, 2), 2.5e12) + np.diag([0, 1e6]), [1, 1], sizes=[2])
    assert 0 < team.problem.spectra[0].smallest - team.problem.spectra[0].rounding <= 5e5
    with pytest.raises(InputError):
        make_team([[2.5e12, 2e6], [2e6, -1]], [1, 1], sizes=[2])


def test_auto_takes_the_exact_update_for_a_stiff_block_and_says_why():
    team = team_with(1e4)
    result = simulate(team)
    assert (result.status, updates(team)) == ("converged", ["exact"] * 2)
    assert result.rounds <= 10
    assert review(team).choice.startswith("auto takes exact: a block is stiff")


def test_auto_keeps_the_papers_update_where_that_is_reasonable():
    assert updates(team_with(10)) == ["gradient"] * 2


@pytest.mark.parametrize(
    "tuning", [{"update": "gradient"}, {"stepsize": "safe"}, {"regularization": 0.1}]
)
def test_a_tuned_team_keeps_the_papers_update_and_gets_advice(tuning):
    team = team_with(1e4, **tuning)
    assert updates(team) == ["gradient"] * 2
    assert any(line.startswith("Try --update exact") for line in review(team).advice)


def test_only_the_agent_that_is_tuned_keeps_it():
    team = team_with(1e4, per_agent={"robot_1": {"stepsize": "safe"}})
    assert updates(team) == ["exact", "gradient"]


@pytest.mark.parametrize("bounds", [{}, {"lower": -5, "upper": 5}])
@pytest.mark.parametrize("unit", [1e-160, 1e-200, 1e-290])
def test_a_residual_whose_square_underflows_is_not_taken_for_zero(unit, bounds):
    Q, r = unit * np.array([[2, -1], [-1, 2]]), [-unit, -unit]
    result = simulate(make_team(Q, r, sizes=[1, 1], **bounds))
    assert abs(result.x - 1).max() <= result.error_bound <= 1e-6


def test_a_block_too_small_to_divide_by_is_refused():
    with pytest.raises(InputError, match="is only 1e-315"):
        make_team([[1e-315]], [-1e-315], sizes=[1], lower=-5, upper=5)
