"""Names the expression that keeps a CVXPY model from being a convex QP."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from textwrap import shorten
from typing import Any

import cvxpy as cp
from cvxpy.constraints import Equality, Inequality, NonNeg, NonPos, Zero

from ..core.errors import InputError

_NOT_IN_A_QP = {
    "boolean": "Use bounds=[0, 1], and round the answer.",
    "integer": "Let it be real, and round the answer.",
    "PSD": "That takes a cone. Use symmetric=True with linear constraints.",
    "NSD": "That takes a cone. Use symmetric=True with linear constraints.",
}
_DCP = "Write it so that its is_dcp() is true."


def shown(expression: Any) -> str:
    """On one line, and cut short if it holds a large matrix."""
    return shorten(str(expression), 200, placeholder=" …")


def innermost(expression: Any, fits: Callable[[Any], bool]) -> Any:
    """The smallest piece of an unfit expression that is itself unfit."""
    unfit = (
        piece for piece in expression.args if isinstance(piece, cp.Expression) and not fits(piece)
    )
    return expression if (piece := next(unfit, None)) is None else innermost(piece, fits)


def require_values(parameters: Iterable[Any], key: str) -> None:
    """Refuse a parameter that has not been set."""
    for parameter in parameters:
        if parameter.value is None:
            cause = f"the parameter {parameter.name()} of shape {parameter.shape} has no value"
            raise InputError(cause, "Set its value first.", key=key)


def require_qp(problem: Any) -> None:
    """Refuse all but a convex quadratic cost under piecewise linear constraints."""
    if not isinstance(problem, cp.Problem):
        cause = f"a {type(problem).__name__} is no cvxpy.Problem"
        raise InputError(cause, "Give cp.Problem(objective, constraints).", key="problem")
    _require_convex(problem.objective, "problem")
    cost = problem.objective.expr
    if not cost.is_qpwa() and not _reduces(cp.Problem(problem.objective), "problem"):
        piece = innermost(cost, lambda piece: piece.is_qpwa())
        cause = f"{shown(piece)} is neither quadratic nor piecewise linear, so this is no QP"
        remedy = "Use sum_squares, quad_form, huber, norm1 or norm_inf."
        raise InputError(cause, remedy, key="problem")
    for constraint in problem.constraints:
        require_linear(constraint, "problem")


def require_linear(constraint: Any, key: str) -> None:
    """Refuse a constraint that linear rows cannot state."""
    remedy = "A QP takes only linear rows. Use abs, max, norm1 or norm_inf, or linearise it."
    if not isinstance(constraint, Equality | Inequality | NonNeg | NonPos | Zero):
        cause = f"{shown(constraint)} is a constraint of the kind {type(constraint).__name__}"
        raise InputError(cause, remedy, key=key)
    _require_convex(constraint, key)
    for side in constraint.args:
        if not side.is_pwl() and not _reduces(cp.Problem(cp.Minimize(0), [constraint]), key):
            piece = innermost(side, lambda piece: piece.is_pwl())
            cause = f"{shown(piece)} is not piecewise linear, in {shown(constraint)}"
            raise InputError(cause, remedy, key=key)


def _reduces(problem: Any, key: str) -> bool:
    """CVXPY has the last word, since it makes a QP of a few atoms that it does not call linear."""
    require_values(problem.parameters(), key)
    try:
        problem.get_problem_data(cp.OSQP, ignore_dpp=True)
    except cp.error.SolverError:
        return False
    return True


def _require_convex(statement: Any, key: str) -> None:
    for leaf in *statement.variables(), *statement.parameters(), *statement.constants():
        if leaf.is_complex():
            remedy = "State its real and imaginary parts apart."
            raise InputError(f"{shown(leaf)} is complex", remedy, key=key)
    for variable in statement.variables():
        for attribute, remedy in _NOT_IN_A_QP.items():
            if variable.attributes[attribute]:
                cause = f"the variable {variable.name()} is {attribute}, so this is no convex QP"
                raise InputError(cause, remedy, key=key)
    if not statement.is_dcp():
        piece = innermost(statement, lambda piece: piece.is_dcp())
        raise InputError(f"{shown(piece)} is not convex by CVXPY's rules", _DCP, key=key)
