"""The exact update: block coordinate descent."""

from __future__ import annotations

from ...linalg import Vector
from ...problem.rows import Rows
from ...problem.sets import ConvexSet
from ...theory.tuning import Tuning
from .base import Update


class Exact(Update):
    """Minimise over the agent's own block, with the peers' values held fixed."""

    def __init__(self, rows: Rows, tuning: Tuning) -> None:
        super().__init__(rows, tuning)
        self._allowed = rows.set
        self._minimize = rows.set.minimizer(self._hessian)

    def step(self, x: Vector, r: Vector, view: Vector, allowed: ConvexSet) -> Vector:
        if allowed is not self._allowed:
            self._allowed, self._minimize = allowed, allowed.minimizer(self._hessian)
        return self._minimize(self._rows.couplings @ view + r, x)
