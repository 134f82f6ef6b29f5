"""The gradient update, which is the method of Ubl and Hale."""

from __future__ import annotations

from ...linalg import Vector
from ...problem.sets import ConvexSet
from .base import Update


class Gradient(Update):
    """The paper's Algorithm 1: ``x ← Π(x − γ(Qᵢx + r + αx))``."""

    def step(self, x: Vector, r: Vector, view: Vector, allowed: ConvexSet) -> Vector:
        gradient = self._hessian @ x + self._rows.couplings @ view + r
        return allowed.project(x - self._tuning.gamma * gradient)
