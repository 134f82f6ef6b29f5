"""A model's own cost and constraints, as the keys of a part."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.quad_form import QuadForm
from cvxpy.constraints import Inequality
from cvxpy.transforms import indicator

from ..core.linalg import Vector, dense
from .elimination import DenseQp, Elimination
from .layout import VariableLayout
from .reduction import Reduction

_ROUNDING = 1e-12
"""By this much, relatively, two bounds may cross and still mean one value."""


class OwnProblem:
    """Reduces the problem once, with the limits that its variables' attributes imply."""

    def __init__(self, problem: Any, layout: VariableLayout) -> None:
        implied = [limit for variable in layout.variables for limit in variable.domain]
        cost = _without_indicators(problem.objective.expr, implied)
        rows = [row for given in (*problem.constraints, *implied) for row in _plain(given)]
        cost = layout.restated(_as_squares(cost)) + 0 * cp.sum(layout.x)
        restated = cp.Problem(type(problem.objective)(cost), list(map(layout.restated, rows)))
        self._elimination = Elimination(Reduction(restated, layout.x, problem, "problem"))

    def keys(self) -> dict[str, Any]:
        """``Q``, ``r``, ``lower``, ``upper`` and ``constraints``, for the present parameters."""
        qp = self._elimination.qp()
        return {"Q": qp.Q, "r": qp.r, **_limits(qp)}


def _without_indicators(cost: Any, constraints: list[Any]) -> Any:
    """Move what an ``indicator`` demands to the constraints."""
    if isinstance(cost, indicator):
        constraints += cost.args
        return cp.Constant(0)
    pieces = [_without_indicators(piece, constraints) for piece in cost.args]
    return cost.copy(pieces) if pieces else cost


def _as_squares(cost: Any) -> Any:
    """``quad_form(x − reference, Q)`` as a sum of squares, which is DPP where the form is not."""
    if not cost.args or not cost.parameters():
        return cost
    if not isinstance(cost, QuadForm) or cost.args[1].parameters() or cost.args[1].variables():
        return cost.copy([_as_squares(piece) for piece in cost.args])
    error, weights = cost.args
    sign = 1 if cost.is_atom_convex() else -1
    values, vectors = np.linalg.eigh(sign * dense(weights.value))
    root = np.sqrt(np.maximum(values, 0))[:, None] * vectors.T
    return sign * cp.reshape(cp.sum_squares(root @ error), cost.shape, order="F")


def _plain(constraint: Any) -> Iterator[Any]:
    """``|y| ≤ b`` as two linear constraints, for which CVXPY would add variables."""
    if isinstance(constraint, Inequality):
        size, bound = constraint.args
        whole = isinstance(size, cp.norm_inf) and size.axis is None and bound.is_scalar()
        if (whole or isinstance(size, cp.abs)) and size.args[0].is_affine():
            bound = cp.sum(bound) if whole else bound
            yield from (size.args[0] <= bound, -size.args[0] <= bound)
            return
    yield constraint


def _limits(qp: DenseQp) -> dict[str, Any]:
    """An inequality on one variable becomes a bound, and a row that says nothing is left out.

    An equality stays a row, since the agent reads from those how the robot can move.
    """
    equal, counts = np.arange(len(qp.b)) < qp.equalities, np.count_nonzero(qp.A, axis=1)
    single = (counts == 1) & ~equal
    lower, upper = _bounds(qp.A[single], qp.b[single])
    empty = (counts == 0) & np.where(equal, abs(qp.b) <= _ROUNDING, qp.b >= -_ROUNDING)
    rows = ~single & ~empty
    floor = -qp.b[rows]
    constraints = {"A": qp.A[rows], "lower": floor, "upper": np.where(equal[rows], floor, np.inf)}
    return {"lower": lower, "upper": upper, "constraints": constraints}


def _bounds(A: Vector, b: Vector) -> tuple[Vector, Vector]:
    rows, columns = np.nonzero(A)
    slopes = A[rows, columns]
    lower, upper = np.full(A.shape[1], -np.inf), np.full(A.shape[1], np.inf)
    np.maximum.at(lower, columns[slopes > 0], (-b / slopes)[slopes > 0])
    np.minimum.at(upper, columns[slopes < 0], (-b / slopes)[slopes < 0])
    crossed = np.flatnonzero(lower > upper)
    close = crossed[np.isclose(lower[crossed], upper[crossed], rtol=_ROUNDING, atol=0)]
    lower[close] = upper[close]
    return lower, upper
