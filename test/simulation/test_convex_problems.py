"""Whole problems beyond the paper's: singular, linear, constrained, infeasible and unbounded."""

import tracemalloc

import numpy as np
import pytest
from reference import minimize_in_ball, minimize_in_polytope, positive_definite
from scipy import sparse

from blockqp_ros import InputError, load_team, make_team, save_team, simulate

LOSSY = {"link": {"loss": 0.3}}


@pytest.mark.parametrize("seed", range(6))
def test_rows_between_robots_give_the_answer_of_trying_every_active_set(seed):
    rng = np.random.default_rng(seed)
    Q, r, A = positive_definite(rng, 5), 5 * rng.normal(size=5), rng.normal(size=(4, 5))
    b = rng.uniform(0, 1, 4)
    result = simulate(make_team(Q, r, agents=3, constraints={"A": A, "upper": b}, **LOSSY))
    assert (result.status, result.guarantee, result.proof) == ("converged", "convex", "kkt")
    assert result.x == pytest.approx(minimize_in_polytope(Q, r, A, b), abs=1e-4)
    assert Q @ result.x + r + result.y @ A == pytest.approx(np.zeros(5), abs=1e-4)
    assert result.y.min() >= 0
    assert result.objective == pytest.approx(result.x @ (Q @ result.x / 2 + r))
    assert {row.name for row in result.active} == {f"row {k}" for k in np.flatnonzero(result.y)}


def test_rows_within_one_robot_keep_the_papers_update_and_its_proof():
    Q, A = np.array([[4.0, 0, 1], [0, 4, 1], [1, 1, 4]]), np.array([[1.0, 1, 0]])
    team = make_team(Q, [-1, 2, 3], sizes=[2, 1], constraints={"A": A, "lower": 1, "upper": 1})
    result = simulate(team)
    expected = np.linalg.solve(np.block([[Q, A.T], [A, 0]]), [1, -2, -3, 1])
    assert (result.guarantee, result.proof) == ("dominant", "distance")
    assert [*result.x, *result.y] == pytest.approx(expected, abs=1e-5)


def test_a_linear_program_needs_no_q():
    rows = {"A": [[1, 2], [3, 1]], "upper": [4, 6]}
    result = simulate(make_team(0, [-1, -1], agents=2, lower=0, constraints=rows, **LOSSY))
    assert [*result.x, *result.y] == pytest.approx([1.6, 1.2, 0.4, 0.2], abs=1e-4)


def test_a_ball_combines_with_rows_between_robots():
    """The row makes the two blocks equal, so both minimise the summed cost in the ball."""
    rows = {"A": np.hstack([np.identity(2), -np.identity(2)]), "lower": 0, "upper": 0}
    ball = {"robot_0": {"set": {"ball": {"center": [1, 0], "radius": 1}}}}
    team = make_team(
        np.diag([1, 2, 3, 1]), [-9, 2, 1, -8], agents=2, constraints=rows, per_agent=ball
    )
    x = minimize_in_ball(np.diag([4.0, 3]), np.array([-8.0, -6]), np.array([1.0, 0]), 1)
    assert simulate(team).x == pytest.approx([*x, *x], abs=1e-4)


def test_regularization_moves_the_answer_and_a_vanishing_one_does_not():
    def solved(regularization):
        rows = {"A": [[1, 1]], "lower": 3}
        team = make_team(
            np.diag([1, 2]), 0, agents=2, constraints=rows, regularization=regularization
        )
        return simulate(team)

    assert solved(1).x == pytest.approx([1.8, 1.2], abs=1e-4)
    assert "regularized" in solved(1).verdict
    assert solved({"alpha": 1, "halve_every": 5}).x == pytest.approx([2, 1], abs=1e-4)


def test_an_infeasible_problem_names_only_the_rows_and_robots_in_conflict():
    rows = {"A": [[1, -1, 0, 0], [0, 0, 1, 1], [0, 1, -1, 0], [-1, 0, 1, 0]], "lower": 1}
    result = simulate(make_team(np.identity(4), 0, agents=4, constraints=rows, **LOSSY))
    assert (result.status, list(result.conflict)) == ("infeasible", [0, 2, 3])
    assert result.reason.endswith("robot_0, robot_1, robot_2")


def test_one_robots_own_conflict_is_bad_input():
    rows = {"A": [[1, 0, 1], [1, 1, 0]], "lower": [0, 3]}
    with pytest.raises(InputError, match=r"robot_0 alone are infeasible.*row 1"):
        make_team(np.identity(3), 0, sizes=[2, 1], upper=1, constraints=rows)


@pytest.mark.parametrize(("r", "status"), [([-1, 0], "unbounded"), ([-1, 1], "converged")])
def test_a_singular_q_is_unbounded_only_if_r_leans_along_its_null_space(r, status):
    assert simulate(make_team([[1, -1], [-1, 1]], r, agents=2)).status == status


@pytest.mark.parametrize(
    ("scale", "keys"),
    [(1, {"lower": -1e20, "upper": 1e30}), (1e4, {}), (1, {"tolerance": 1e-2})],
    ids=["stand-in bounds", "stiff", "loose tolerance"],
)
def test_an_x_that_runs_away_is_never_called_converged(scale, keys):
    team = make_team(scale * np.array([[1, -1], [-1, 1]]), [1, 1], agents=2, **keys)
    assert simulate(team).status == "unbounded"


def test_large_terms_that_cancel_do_not_hide_a_conflict():
    rows = {"A": [[1e4, -1e4], [1e4, -1e4]], "lower": [1, None], "upper": [None, 0]}
    result = simulate(make_team(np.identity(2), [-1e3, -1e3], agents=2, constraints=rows))
    assert (result.status, list(result.conflict)) == ("infeasible", [0, 1])


@pytest.mark.parametrize(("idle", "limit"), [(0, 1), (0, 1e9), (1e-305, 1e10), (1, 1e16)])
def test_a_row_that_never_binds_does_not_hide_a_conflict(idle, limit):
    rows = {"A": [[1, 1], [1, 1], [idle, 0]], "lower": [2, None, None], "upper": [None, 1, limit]}
    result = simulate(make_team(np.identity(2), 0, agents=2, constraints=rows), max_rounds=20)
    assert (result.status, list(result.conflict)) == ("infeasible", [0, 1])


def test_constraints_survive_saving(tmp_path):
    rows = {"A": [[1, 2], [3, 1]], "lower": [None, -1e20], "upper": [4, 6]}
    save_team(make_team(0, [-1, -1], agents=2, lower=0, constraints=rows), tmp_path / "lp.yaml")
    assert simulate(load_team(tmp_path / "lp.yaml")).x == pytest.approx([1.6, 1.2], abs=1e-4)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ({"A": [[1, 1, 1]], "upper": 1}, r"constraints\.A"),
        ({"A": [[1, 1]], "upper": [1, 2]}, r"constraints\.upper"),
        ({"A": [[1, 1]], "lower": 2, "upper": 1}, "row 0"),
        ({"A": [[0, 0]], "lower": 1}, "row 0 .* is zero"),
        ({"A": [[1, np.nan]], "upper": 1}, r"constraints\.A"),
        ({"A": [[1, 1]]}, "lower"),
    ],
)
def test_bad_constraints_are_named(rows, cause):
    with pytest.raises(InputError, match=cause):
        make_team(np.identity(2), 0, agents=2, constraints=rows)


def test_a_block_too_large_for_one_agent_is_refused_before_it_is_made_dense():
    rows = {"A": sparse.csr_matrix(np.ones((1, 40_000))), "upper": 1}
    with pytest.raises(InputError, match="more agents"):
        make_team(sparse.identity(40_000), 0, agents=2, constraints=rows)


def test_bounds_written_as_rows_of_a_large_block_are_refused_before_they_are_made_dense():
    identity = sparse.identity(2001, format="csr")
    with pytest.raises(InputError, match="2,001 variables and 2,001 rows"):
        make_team(identity, 1, agents=1, constraints={"A": identity, "lower": 0})


def test_a_large_block_with_one_face_is_solved_without_a_dense_matrix():
    size = 2001
    face = {"polytope": {"A": np.ones((1, size)), "b": [0]}}
    team = make_team(sparse.identity(size), -1, agents=1, set=face)
    tracemalloc.start()
    result = simulate(team)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (result.status, abs(result.x).max()) == ("converged", pytest.approx(0, abs=1e-6))
    assert peak < 8 * size**2
