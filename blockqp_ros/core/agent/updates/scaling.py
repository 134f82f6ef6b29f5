"""The units in which one agent's part is well scaled, found from that part alone."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...linalg import Mask, Vector
from ...problem.part import Part

_EQUILIBRATIONS = 10


class Scaling(NamedTuple):
    """Units in which the columns of Q and of all rows are alike (Ruiz), and the sizes in them."""

    units: Vector
    """One for each variable."""
    curvature: float
    """That of a typical variable."""

    @classmethod
    def of(cls, part: Part) -> Scaling:
        """A row with one entry is only a bound, and says nothing of its variable's unit."""
        coupled, own, of_cost = part.coupled.rows, part.constraints.A, cost_terms(part)
        terms = coupled[of_cost]
        curvature = abs(part.Q + terms.A.T @ (terms.weight[:, None] * terms.A))
        rows = abs(np.vstack([own[np.count_nonzero(own, axis=1) > 1], coupled.A[~of_cost]]))
        units = np.ones(len(part.r))
        for _ in range(_EQUILIBRATIONS):
            columns = _root(np.maximum(curvature.max(axis=0), rows.max(axis=0, initial=0.0)))
            rows /= _root(rows.max(axis=1))[:, None] * columns
            curvature /= columns[:, None] * columns
            units /= columns
        return cls(units, float(curvature.max(axis=0).mean()))

    def cost(self, r: Vector) -> float:
        """The size of the agent's cost with this linear term; 1 if it has none."""
        slopes = r * self.units
        return max(self.curvature, float(slopes @ slopes / len(r)) ** 0.5) or 1.0


def cost_terms(part: Part) -> Mask:
    """The coupling rows that are soft equalities, and so plain terms of a quadratic cost."""
    rows = part.coupled.rows
    return np.asarray(np.isfinite(rows.weight) & (rows.lower == rows.upper))


def _root(sizes: Vector) -> Vector:
    return np.sqrt(np.where(sizes > 0, sizes, 1.0))
