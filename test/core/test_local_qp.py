"""One agent's QP, by DAQP and by NumPy, through the changes that an agent makes to it."""

import numpy as np
import pytest

from blockqp_ros.core.problem import local_qp
from blockqp_ros.core.problem.constraints import LinearConstraints
from blockqp_ros.core.problem.local_qp import LocalQp, has_daqp
from blockqp_ros.core.problem.sets import Box
from testbed.cases.central import minimise

SIZE, ROWS = 6, 5
needs_daqp = pytest.mark.skipif(not has_daqp(), reason="DAQP is not installed")
both_solvers = pytest.mark.parametrize("daqp", [pytest.param(True, marks=needs_daqp), False])


def random_limits(generator, A):
    """One equality, and one row without a lower bound, around a point inside."""
    inside = generator.normal(size=SIZE)
    below, above = generator.uniform(0.1, 1, (2, ROWS))
    below[0], above[0], below[1] = 0, 0, np.inf
    return Box(inside - 1, inside + 1), LinearConstraints.hard(
        A, A @ inside - below, A @ inside + above
    )


def changing_problems(seed):
    """From one to the next the linear term changes, and in turn H, the bounds and the rows."""
    generator = np.random.default_rng(seed)
    for count in range(24):
        if count % 4 == 0:
            root = generator.normal(size=(SIZE, SIZE))
            hessian = root @ root.T + 0.1 * np.identity(SIZE)
        if count % 6 == 0:
            A = generator.normal(size=(ROWS, SIZE))
        if count % 3 == 0:
            box, rows = random_limits(generator, A)
        yield hessian, 5 * generator.normal(size=SIZE), box, rows


def solutions(seed, *, daqp):
    qp = LocalQp(np.geomspace(0.3, 3, SIZE), daqp=daqp)
    for hessian, linear, box, rows in changing_problems(seed):
        qp.set_hessian(hessian)
        qp.set_limits(box, rows)
        yield qp.solve(linear)


@both_solvers
@pytest.mark.parametrize("seed", range(3))
def test_each_warm_solve_gives_the_minimiser(seed, daqp):
    problems = changing_problems(seed)
    for (H, f, box, rows), found in zip(problems, solutions(seed, daqp=daqp), strict=True):
        A = np.vstack([rows.A, np.identity(SIZE)])
        bounds = np.append(rows.lower - 1e-9, box.lower), np.append(rows.upper + 1e-9, box.upper)
        assert found.x == pytest.approx(minimise(H, f, A, *bounds), abs=1e-6)


@needs_daqp
@pytest.mark.parametrize("seed", range(3))
def test_the_two_solvers_agree_on_x_and_the_multipliers(seed):
    for one, other in zip(solutions(seed, daqp=True), solutions(seed, daqp=False), strict=True):
        assert np.concatenate(one) == pytest.approx(np.concatenate(other), abs=1e-7)


@both_solvers
def test_an_infeasible_problem_costs_one_solve(daqp):
    qp, box, A = LocalQp(np.ones(2), daqp=daqp), Box(np.zeros(2), np.ones(2)), np.ones((1, 2))
    qp.set_limits(box, LinearConstraints.hard(A, np.array([3.0]), np.array([4.0])))
    assert qp.solve(np.zeros(2)) is None
    qp.set_limits(box, LinearConstraints.hard(A, np.array([1.0]), np.array([4.0])))
    assert qp.solve(np.zeros(2)).x == pytest.approx([0.5, 0.5])


@both_solvers
def test_equalities_may_repeat_each_other(daqp):
    qp, sums = LocalQp(np.ones(3), daqp=daqp), np.array([1.0, 2.0, 3.0])
    A = np.array([[1.0, 1, 0], [0, 1, 1], [1, 2, 1]])
    qp.set_limits(Box.everywhere(3), LinearConstraints.hard(A, sums, sums))
    assert qp.solve(np.zeros(3)).x == pytest.approx(np.linalg.pinv(A) @ sums)


@both_solvers
def test_a_row_that_was_once_zero_binds(daqp):
    qp = LocalQp(np.ones(2), daqp=daqp)
    for coefficient, expected in (0.0, 5), (1.0, 1), (0.0, 5), (2.0, 0.5):
        row = LinearConstraints.hard(np.array([[coefficient, 0]]), np.array([-np.inf]), np.ones(1))
        qp.set_limits(Box.everywhere(2), row)
        assert qp.solve(np.array([-5.0, 0])).x == pytest.approx([expected, 0])


@pytest.mark.parametrize("origin", [0, 5e6])
@pytest.mark.parametrize(
    ("x", "multiplier"),
    [(5, 0), (1.01, 3.99), (0, 5), (-19, 0), (np.nan, 0)],
    ids=["row ignored", "row broken", "slack row pushes", "no minimum", "nan"],
)
@pytest.mark.parametrize("wrong_answers", [1, 2])
def test_a_wrong_answer_is_never_used(monkeypatch, wrong_answers, x, multiplier, origin):
    """The least of ½(x − 5)² with x ≤ 1. A second try, from cold, may mend the answer."""
    solve = local_qp._LeastDistance.solve
    lies = [local_qp.Solution(np.array([origin + x]), np.array([0, multiplier]))] * wrong_answers
    monkeypatch.setattr(
        local_qp._LeastDistance, "solve", lambda *given: lies.pop() if lies else solve(*given)
    )
    qp, upper = LocalQp(np.ones(1), daqp=False), np.array([origin + 1.0])
    qp.set_limits(
        Box.everywhere(1), LinearConstraints.hard(np.ones((1, 1)), np.array([-np.inf]), upper)
    )
    found = qp.solve(np.array([-origin - 5.0]))
    assert found is None if wrong_answers == 2 else found.x - origin == pytest.approx([1])


@pytest.mark.parametrize(("version", "serves"), [("0.10.3", False), ("0.11", True), ("1.0", True)])
def test_a_daqp_that_gives_wrong_warm_answers_is_not_used(monkeypatch, version, serves):
    monkeypatch.setattr("importlib.metadata.version", lambda _: version)
    assert local_qp.has_daqp.__wrapped__() == serves
