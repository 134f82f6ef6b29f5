"""The KKT error: by how much the data must change for x and y to be an exact solution.

It is the largest of these, in the user's own scaling:

* for each row, its violation, or if y ≠ 0 its distance from the side b that y points to, over
  ``1 + min(|b|, size(|a|ᵀ|x|))``. A soft row is measured after giving way by ``y/w``.
* for each variable, ``|Qx + r + Aᵀy + y_bounds|``, over ``1 + |Q|·size(x) + |A|ᵀ|y|``.

Moving the origin changes x, r and b at will, and none of the numerators. So ``size`` is capped.

The check picks the multipliers of bounds and balls itself, and uses nothing of any solver but x and
y. What rounding could hide of each sum is added to it.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..linalg import ROUNDING, Vector, norm
from ..problem.part import Subproblem
from ..problem.problem import Problem
from ..problem.sets import Ball, Box
from ..theory.row_errors import rounding, row_errors, scaled_row_errors, size

_FINEST = 1e-11
_NOISE = 1e-13
"""Of a sum's terms: what the rounding of a whole solve may leave of it."""


class KktCheck:
    """The check of whoever holds the whole problem.

    Args:
        alpha: Each agent's regularization.
        offsets: What has been taken off the bounds that the user stated, for each row.
    """

    def __init__(self, problem: Problem, alpha: Vector, offsets: Vector | float = 0.0) -> None:
        self._problem, self._rows, self._offsets = problem, problem.all_constraints, offsets
        self._hessian = (problem.Q + sparse.diags(alpha[problem.blocks.owners])).tocsr()
        self._columns = self._rows.A.T.tocsr()
        self._sizes = abs(self._hessian), abs(self._rows.A), abs(self._columns)
        self._balls = [(problem.blocks[index], ball) for index, ball in problem.balls.items()]
        of_cost, of_rows, of_columns = (np.diff(matrix.indptr) for matrix in self._sizes)
        self._rounding = rounding(of_rows), rounding(of_cost + of_columns)

    def error(self, x: Vector, y: Vector, r: Vector) -> float:
        """The KKT error for the linear term ``r``. ``y`` is for ``all_constraints``."""
        return self._error(x, y, r, *self._rounding)

    def exhausted(self, x: Vector, y: Vector, r: Vector) -> bool:
        """Whether no more is left of the error than rounding explains."""
        return self._error(x, y, r, -_NOISE, -_NOISE) <= _FINEST

    def strict_error(self, x: Vector, y: Vector, r: Vector) -> float:
        """The same if only r and the bounds may change, over ``1 + |r|`` and ``1 + |Ax|``.

        The KKT error of an x that runs away shrinks as its denominators grow. This does not.
        """
        gradient, values = self._hessian @ x + r + self._columns @ y, self._rows.A @ x
        of_rows = row_errors(self._rows, values, y) / (1 + abs(values))
        slopes = _Slopes(gradient, 0 * x, 1 + abs(r))
        return _sound(of_rows.max(initial=slopes.error(x, self._problem.box, self._balls)))

    def _error(
        self, x: Vector, y: Vector, r: Vector, per_row: Vector | float, per_column: Vector | float
    ) -> float:
        """With these shares of their terms added to the sums of the rows and of the gradient."""
        curvature, rows, columns = self._sizes
        magnitudes, forces = rows @ abs(x), columns @ abs(y)
        hidden = per_row * (magnitudes + abs(y) / self._rows.weight)
        values = self._rows.A @ x
        of_rows = scaled_row_errors(self._rows, values, y, magnitudes, hidden, self._offsets)
        slopes = _Slopes(
            self._hessian @ x + r + self._columns @ y,
            per_column * (curvature @ abs(x) + abs(r) + forces),
            1 + curvature @ size(x) + forces,
        )
        error = of_rows.max(initial=slopes.error(x, self._problem.box, self._balls))
        return _sound(error * (1 + ROUNDING))


class LocalCheck(NamedTuple):
    """What one agent can check alone, taking its own multipliers for those of its couplings."""

    error: float
    """Of its variables and its own constraints."""
    sensitivities: Vector
    """For each coupling row, what a unit change of its multiplier could add to that error."""
    magnitudes: Vector
    """For each coupling row, ``|a|ᵀ|x|``."""
    doubt: float
    """What the error of splitting Q could add, for each unit of the team's largest ``|x|``."""


def check_locally(part: Subproblem, alpha: float, x: Vector, own: Vector, y: Vector) -> LocalCheck:
    """Check one part at x, with the multipliers of its own constraints and of its couplings."""
    rows, coupled, numbers = part.constraints, part.coupled.rows.A, part.layout.numbers
    # A part that was cut from a problem answers to that problem's Q, not to the terms it became.
    of_cost = np.zeros(len(y), bool) if numbers is None else numbers[len(rows) :] < 0
    hessian = part.Q + coupled[of_cost].T @ coupled[of_cost] + alpha * np.identity(len(x))
    gradient = part.Q @ x + alpha * x + part.r + own @ rows.A + y @ coupled
    forces = abs(own) @ abs(rows.A)
    scale = 1 + abs(hessian) @ size(x) + forces + abs(y * ~of_cost) @ abs(coupled)
    terms = abs(part.Q) @ abs(x) + alpha * abs(x) + abs(part.r) + forces + abs(y) @ abs(coupled)
    slopes = _Slopes(gradient, rounding(len(x) + len(own) + len(y)) * terms, scale)

    balls = [(slice(None), part.ball)] if part.ball else []
    magnitudes = abs(rows.A) @ abs(x)
    hidden = rounding(np.count_nonzero(rows.A, axis=1)) * (magnitudes + abs(own) / rows.weight)
    of_rows = scaled_row_errors(rows, rows.A @ x, own, magnitudes, hidden)
    error = of_rows.max(initial=slopes.error(x, part.box, balls)) * (1 + ROUNDING)
    doubt = 2 * float((part.origin.split_errors / scale).max()) if part.origin else 0.0
    sensitivities = (abs(coupled) / scale).max(axis=1)
    return LocalCheck(_sound(error), sensitivities, abs(coupled) @ abs(x), doubt)


class _Slopes(NamedTuple):
    """The gradient of the Lagrangian, what rounding could hide of it, and its denominators."""

    gradient: Vector
    hidden: Vector
    scale: Vector

    def error(self, x: Vector, box: Box, balls: Iterable[tuple[slice, Ball]]) -> float:
        """The largest error of a variable, which must have no gradient or be stopped by a bound."""
        pushes = (np.array([self.gradient, -self.gradient]) + self.hidden) / self.scale
        room = np.array([x - box.lower, box.upper - x])
        errors = np.maximum(np.minimum(pushes, room / (1 + size(x))), -room).max(axis=0, initial=0)
        for own, ball in balls:
            errors[own] = _Slopes(*(each[own] for each in self)).ball_error(x[own], ball)
        return float(errors.max())

    def ball_error(self, x: Vector, ball: Ball) -> float:
        """The error of a block that is free, or on the sphere and pushed along the radius."""
        radial = x - ball.center
        length, extent = norm(radial), 1 + min(ball.radius, norm(size(x)))
        doubt = rounding(len(x)) * (length + norm(ball.center))
        free = max(self._left(0.0), (length + doubt - ball.radius) / extent)
        push = max(0.0, -float(self.gradient @ radial) / length**2) if length**2 else 0.0
        rest = self._left(push * radial) if ball.radius else 0.0
        return min(free, max(rest, (abs(length - ball.radius) + doubt) / extent))

    def _left(self, force: Vector | float) -> float:
        return float(((abs(self.gradient + force) + self.hidden) / self.scale).max())


def _sound(error: float) -> float:
    """The error, or infinity for NaN, which proves nothing."""
    return float(error) if error >= 0 else math.inf
