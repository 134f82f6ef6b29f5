"""A robot's cell as the set of its block, with a projection that is quick enough for every tick."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..core.linalg import Matrix, Vector
from ..core.problem.polytope import Polytope
from ..core.problem.sets import Box, ConvexSet, Minimizer, Residual

_AXES = np.array([[1.0, 0.0], [0.0, 1.0], [-1.0, 0.0], [0.0, -1.0]])
_PARALLEL = 1e-12


class Polygon(ConvexSet):
    """The x in ``box`` whose first point p has ``normals·(p − centre) ≤ room``.

    The normals are unit vectors, and the set holds the centre. All that must be proved is left to
    a ``Polytope``, which is built only then.
    """

    def __init__(self, centre: Vector, normals: Vector, room: Vector, box: Box) -> None:
        self._centre, self._normals, self._room, self._box = centre, normals, room, box

    @property
    def data(self) -> list[Vector]:
        return self._polytope.data

    def project(self, x: Vector) -> Vector:
        nearest = self._box.project(x)
        if (self._normals @ (nearest[:2] - self._centre) > self._room).any():
            nearest[:2] = self._centre + self._on_outline(x[:2] - self._centre)
        return nearest

    def minimizer(self, hessian: Matrix) -> Minimizer:
        return self._polytope.minimizer(hessian)

    def farthest(self, x: Vector) -> float:
        return self._box.farthest(x)

    def residual(self, x: Vector, gradient: Vector, gamma: float) -> Residual:
        return self._polytope.residual(x, gradient, gamma)

    def _on_outline(self, point: Vector) -> Vector:
        """The nearest point lies on an edge whose line the given one is beyond."""
        box, centre = self._box, self._centre
        normals = np.concatenate([self._normals, _AXES])
        room = np.concatenate([self._room, box.upper[:2] - centre, centre - box.lower[:2]])
        excess = normals @ point - room
        beyond = excess > 0
        if not beyond.any():
            return point
        lines = normals[beyond]
        feet, along = point - excess[beyond, None] * lines, lines[:, ::-1] * [-1.0, 1.0]
        slopes, slack = along @ normals.T, room - feet @ normals.T
        ends = slack / np.where(abs(slopes) > _PARALLEL, slopes, np.inf)
        first = np.where(slopes < -_PARALLEL, ends, -np.inf).max(axis=1)
        last = np.where(slopes > _PARALLEL, ends, np.inf).min(axis=1)
        points = feet + np.minimum(np.maximum(first, 0.0), last)[:, None] * along
        outside = (points @ normals.T - room).max(axis=1) > 1e-9
        distances = np.where(outside, np.inf, np.hypot(*(points - point).T))
        return np.zeros(2) if outside.all() else np.asarray(points[distances.argmin()])

    @cached_property
    def _polytope(self) -> ConvexSet:
        if not len(self._room):
            return self._box
        A = np.zeros((len(self._room), len(self._box.lower)))
        A[:, :2] = self._normals
        return Polytope(A, self._normals @ self._centre + self._room, self._box)
