"""The KKT error: by how much the data must change for x and y to be an exact solution.

It is the largest of these, in the user's own scaling:

* for each row and bound, its violation, or if y ≠ 0 its distance from the side that y points to,
  over ``1 + |a|ᵀ|x|``. A soft row is measured after giving way by ``y/w``.
* for each variable, ``|Qx + r + Aᵀy + y_bounds|``, over ``1 + |Q||x| + |r| + |A|ᵀ|y|``.

The check picks the multipliers of bounds and balls itself, and uses nothing of any solver but x and
y. Each sum's rounding is a small multiple of its denominator, and is added.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..linalg import EPSILON, Vector, norm
from ..problem.constraints import Constraints
from ..problem.part import Part
from ..problem.problem import Problem
from ..problem.sets import Ball, Box


class KktCheck:
    """The check of whoever holds the whole problem. ``alpha`` has each agent's regularization."""

    def __init__(self, problem: Problem, alpha: Vector) -> None:
        self._problem, self._rows = problem, problem.all_constraints
        self._hessian = (problem.Q + sparse.diags(alpha[problem.blocks.owners])).tocsr()
        self._columns = self._rows.A.T.tocsr()
        self._sizes = abs(self._hessian), abs(self._rows.A), abs(self._columns)
        self._balls = [(problem.blocks[index], ball) for index, ball in problem.balls.items()]
        self._rounding = rounding(sum(np.diff(m.indptr).max(initial=0) for m in self._sizes))

    def error(self, x: Vector, y: Vector, r: Vector) -> float:
        """The KKT error for the linear term ``r``. ``y`` is for ``all_constraints``."""
        curvature, rows, columns = self._sizes
        gradient = self._hessian @ x + r + self._columns @ y
        scale = 1 + curvature @ abs(x) + abs(r) + columns @ abs(y)
        of_rows = row_errors(self._rows, self._rows.A @ x, y) / (1 + rows @ abs(x))
        of_variables = _variable_error(x, gradient, scale, self._problem.box, self._balls)
        error = of_rows.max(initial=of_variables)
        return _sound(error + self._rounding * (1 + error))

    def strict_error(self, x: Vector, y: Vector, r: Vector) -> float:
        """The same if only r and the bounds may change, over ``1 + |r|`` and ``1 + |Ax|``.

        The KKT error of an x that runs away tends to zero, as its denominators grow. This does not.
        """
        gradient, values = self._hessian @ x + r + self._columns @ y, self._rows.A @ x
        of_rows = row_errors(self._rows, values, y) / (1 + abs(values))
        of_variables = _variable_error(x, gradient, 1 + abs(r), self._problem.box, self._balls)
        return _sound(of_rows.max(initial=of_variables))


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


def check_locally(part: Part, alpha: float, x: Vector, own: Vector, y: Vector) -> LocalCheck:
    """Check one part at x, with the multipliers of its own constraints and of its couplings."""
    rows, coupled, numbers = part.constraints, part.coupled.rows.A, part.layout.numbers
    # A part that was cut from a problem answers to that problem's Q, not to the terms it became.
    of_cost = np.zeros(len(y), bool) if numbers is None else numbers[len(rows) :] < 0
    hessian = part.Q + coupled[of_cost].T @ coupled[of_cost] + alpha * np.identity(len(x))
    gradient = part.Q @ x + alpha * x + part.r + own @ rows.A + y @ coupled
    scale = 1 + abs(hessian) @ abs(x) + abs(part.r) + abs(own) @ abs(rows.A)
    scale += abs(y * ~of_cost) @ abs(coupled)

    balls = [(slice(None), part.ball)] if part.ball else []
    of_rows = row_errors(rows, rows.A @ x, own) / (1 + abs(rows.A) @ abs(x))
    error = of_rows.max(initial=_variable_error(x, gradient, scale, part.box, balls))
    terms = abs(part.Q) @ abs(x) + abs(y) @ abs(coupled)
    error += rounding(2 * len(x) + len(own) + len(y)) * (1 + error + (terms / scale).max())
    doubt = 2 * float((part.origin.split_errors / scale).max()) if part.origin else 0.0
    sensitivities = (abs(coupled) / scale).max(axis=1)
    return LocalCheck(_sound(error), sensitivities, abs(coupled) @ abs(x), doubt)


def row_errors(rows: Constraints, values: Vector, y: Vector) -> Vector:
    """How far each row is from where its multiplier says it is, if ``Ax`` has these values."""
    held = values - y / rows.weight
    highest, lowest = (
        np.where(y < 0, rows.lower, rows.upper),
        np.where(y > 0, rows.upper, rows.lower),
    )
    return np.asarray(np.maximum(np.maximum(held - highest, lowest - held), 0.0))


def rounding(terms: int) -> float:
    """The error of a sum of so many products, as a share of the sum of their sizes."""
    return (terms + 8) * EPSILON


def _variable_error(
    x: Vector, gradient: Vector, scale: Vector, box: Box, balls: Iterable[tuple[slice, Ball]]
) -> float:
    """The largest error of a variable, which must have no gradient or be stopped by a bound."""
    size = 1 + abs(x)
    to_bound = np.where(gradient > 0, x - box.lower, box.upper - x)
    outside = np.maximum(box.lower - x, x - box.upper)
    errors = np.maximum(np.minimum(abs(gradient) / scale, abs(to_bound) / size), outside / size)
    for own, ball in balls:
        errors[own] = _ball_error(x[own], gradient[own], scale[own], ball)
    return float(errors.max())


def _ball_error(x: Vector, gradient: Vector, scale: Vector, ball: Ball) -> float:
    """The error of a block in a ball: it is free, or on the sphere and pushed along the radius."""
    radial = x - ball.center
    length, size = norm(radial), 1 + norm(x)
    doubt = rounding(len(x)) * (length + norm(ball.center))
    free = max(float((abs(gradient) / scale).max()), (length + doubt - ball.radius) / size)
    push = max(0.0, -float(gradient @ radial) / length**2) if length**2 else 0.0
    rest = float((abs(gradient + push * radial) / scale).max()) if ball.radius else 0.0
    return min(free, max(rest, (abs(length - ball.radius) + doubt) / size))


def _sound(error: float) -> float:
    """The error, or infinity for NaN, which proves nothing."""
    return float(error) if error >= 0 else math.inf
