"""The units in which one agent's part is well scaled, found from that part alone."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..linalg import Mask, Vector
from ..problem.part import Subproblem

_EQUILIBRATIONS = 10
_FARTHEST = 30.0
"""Units from the origin, beyond which a minimiser says nothing of the size of a cost."""
_FLAT = 1e-9
"""Of the largest eigenvalue: a curvature that counts as none."""


@dataclass(frozen=True, eq=False)
class Scaling:
    """Units in which the columns of Q and of all rows are alike (Ruiz), and the sizes in them."""

    units: Vector
    """One for each variable."""
    curvature: float
    """That of a typical variable."""
    hessian: Vector
    """Of the agent's cost and its terms of the team's, in these units."""

    @classmethod
    def of(cls, part: Subproblem) -> Scaling:
        """A row with one entry is only a bound, and says nothing of its variable's unit."""
        coupled, own, of_cost = part.coupled.rows, part.constraints.A, cost_terms(part)
        terms = coupled[of_cost]
        hessian = part.Q + terms.A.T @ (terms.weight[:, None] * terms.A)
        curvature = abs(hessian)
        rows = abs(np.vstack([own[np.count_nonzero(own, axis=1) > 1], coupled.A[~of_cost]]))
        units = np.ones(len(part.r))
        for _ in range(_EQUILIBRATIONS):
            columns = _root(np.maximum(curvature.max(axis=0), rows.max(axis=0, initial=0.0)))
            rows /= _root(rows.max(axis=1))[:, None] * columns
            curvature /= columns[:, None] * columns
            units /= columns
        return cls(units, float(curvature.max(axis=0).mean()), units[:, None] * hessian * units)

    def cost(self, r: Vector) -> float:
        """The size of the agent's cost with this linear term; 1 if it has none.

        Moving the origin by d adds Qd to r. So only the slope along flat directions counts in full.
        """
        slopes = r * self.units
        if (slope := _typical(slopes)) > (most := _FARTHEST * self.curvature) > 0:
            flat = self._flat @ (slopes @ self._flat)
            slope = slope if _typical(slopes - flat) <= most else _typical(flat)
        return max(self.curvature, slope) or 1.0

    def penalties(self, rows: Vector, cost: float) -> Vector:
        """For each row, the penalty that is as large as a cost of this size."""
        lengths = (rows * rows).dot(self.units * self.units)
        return np.asarray(cost / np.where(lengths > 0, lengths, 1.0))

    @cached_property
    def _flat(self) -> Vector:
        """An orthonormal basis of the directions without curvature."""
        values, vectors = np.linalg.eigh(self.hessian)
        return np.asarray(vectors[:, values <= _FLAT * values[-1]])


def cost_terms(part: Subproblem) -> Mask:
    """The coupling rows that are soft equalities, and so plain terms of a quadratic cost."""
    rows = part.coupled.rows
    return np.asarray(np.isfinite(rows.weight) & (rows.lower == rows.upper))


def _typical(numbers: Vector) -> float:
    return math.sqrt(numbers.dot(numbers) / len(numbers))


def _root(sizes: Vector) -> Vector:
    return np.sqrt(np.where(sizes > 0, sizes, 1.0))
