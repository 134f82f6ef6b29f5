"""Real problems get their class, and a certified answer on lossy links."""

import numpy as np
import pytest

from blockqp_ros import InputError, NoGuaranteeError, check, load_team, simulate
from testbed.cases.whole_messages import losing_whole_messages

CLASSES = {
    "mesh1e1": "dominant",
    "crazyswarm49": "dominant",
    "torsion1": "dominant",
    "case14": "weighted",
    "case118": "entrywise",
    "gr_30_30": "entrywise",
    "small_grid_3d": "entrywise",
}
QUICKER_WITH_ADMM = {"crazyswarm49", "torsion1"}


@pytest.mark.parametrize(("name", "guarantee"), CLASSES.items())
def test_a_solvable_problem_is_certified_at_30_percent_loss(public_problem, name, guarantee):
    team = losing_whole_messages(load_team(public_problem(name) / "team.yaml", link={"loss": 0.3}))
    review, result = check(team), simulate(team, max_rounds=50_000)
    error = result.x - np.loadtxt(public_problem(name) / "solution.csv", delimiter=",")
    blocks = np.split(error, np.cumsum(team.problem.blocks.sizes))
    assert (review.guarantee, result.status) == (guarantee, "converged")
    assert result.guarantee == ("convex" if name in QUICKER_WITH_ADMM else guarantee)
    assert max(map(np.linalg.norm, blocks)) <= result.error_bound <= 1e-6
    if review.agents["robot_0"].update == "min-sum":  # the estimate is the exact update's
        exact = load_team(public_problem(name), link={"loss": 0.3}, update="exact")
        slower = simulate(losing_whole_messages(exact))
        assert result.rounds < slower.rounds
        assert result.bytes < slower.bytes
        result = slower
    elif result.guarantee == "convex":  # and here it is that of the paper's update
        slower = simulate(load_team(public_problem(name), link={"loss": 0.3}, update="gradient"))
        assert 2 * result.rounds < slower.rounds
        result = slower
    assert result.status == "converged"
    assert result.rounds / 4 < review.rounds < 4 * result.rounds


def test_tointqor_is_refused_the_papers_update(public_problem):
    with pytest.raises(NoGuaranteeError, match="would restore one"):
        simulate(load_team(public_problem("tointqor") / "team.yaml", update="gradient"))


def test_tointqor_diverges_when_forced(public_problem):
    team = load_team(public_problem("tointqor") / "team.yaml", allow_unproven=True)
    result = simulate(team, max_rounds=5000)
    assert (result.guarantee, result.status) == ("none", "diverged")
    assert np.isfinite(result.x).all()


def test_case300_is_bad_input(public_problem):
    with pytest.raises(InputError, match=r"problem\.Q: .*(indefinite|not positive definite)"):
        load_team(public_problem("case300") / "team.yaml")
