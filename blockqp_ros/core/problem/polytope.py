"""The set ``Ax ≤ b``.

The nearest point to ``y`` in the metric of H is ``y − H⁻¹Aᵀλ``, with multipliers λ on the active
constraints. Certificates do not rely on finding it: ``Faces`` checks what was found.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from ..errors import InputError, listing, plural
from ..linalg import EPSILON, Matrix, Vector, factorize, norm
from .faces import Faces
from .least_distance import active_rows
from .sets import Box, ConvexSet, Minimizer, Residual


class Polytope(ConvexSet):
    """``Ax ≤ b``, and inside ``box`` if there is one.

    Raises:
        InputError: No point meets all the constraints.
    """

    def __init__(self, A: Vector, b: Vector, box: Box | None = None) -> None:
        self.A, self.b, self.box = A, b, box
        if box is not None:
            identity = np.identity(A.shape[1])
            A, b = np.vstack([A, identity, -identity]), np.concatenate([b, box.upper, -box.lower])
        flat = ~A.any(axis=1)
        if (impossible := np.flatnonzero((flat & (b < 0)) | (b == -math.inf))).size:
            raise self._empty(impossible[:1].tolist())
        binding = np.flatnonzero(~flat & (b < math.inf))
        self._faces = Faces(A[binding], b[binding])
        self._normals, self._offsets = self._faces.normals, self._faces.offsets
        if conflict := self._faces.conflict(self.project(np.zeros(A.shape[1]))):
            raise self._empty(binding[conflict].tolist())

    @property
    def data(self) -> list[Vector]:
        return [self.A, self.b, *(self.box.data if self.box else [])]

    def project(self, x: Vector) -> Vector:
        active = active_rows(self._normals, self._sure_excess(x))
        if not active.any():
            return x
        move = np.linalg.lstsq(self._normals[active], self._excess(x)[active], rcond=1e-13)[0]
        return np.asarray(x - move, dtype=float)

    def minimizer(self, hessian: Matrix) -> Minimizer:
        """Try the constraints that were active last time, and search only if they fail."""
        solve = factorize(hessian)
        if not len(self._offsets):
            return lambda linear, start: -solve(linear)
        basis = np.linalg.qr(self._normals.T)[0]
        metric = np.linalg.cholesky(basis.T @ solve(basis))
        rows, directions = self._normals @ basis @ metric, solve(self._normals.T)
        active = np.zeros(len(rows), dtype=bool)

        def on_face(free: Vector) -> tuple[Vector, bool]:
            if not active.any():
                return free, bool((self._sure_excess(free) <= 0).all())
            inverse = np.linalg.pinv(rows[active], rcond=1e-13)
            multipliers = inverse.T @ (inverse @ self._excess(free)[active])
            x = free - directions[:, active] @ multipliers
            return x, bool((multipliers >= 0).all() and (self._sure_excess(x) <= 0).all())

        def minimize(linear: Vector, start: Vector) -> Vector:
            free = -solve(linear)
            x, optimal = on_face(free)
            if not optimal:
                active[:] = active_rows(rows, self._sure_excess(free))
                x, _ = on_face(free)
            return self.project(x)

        return minimize

    def farthest(self, x: Vector) -> float:
        return self._bounding_box.farthest(x)

    def residual(self, x: Vector, gradient: Vector, gamma: float) -> Residual:
        target = x - gamma * gradient
        nearest = self.project(target)
        error = self._faces.projection_error(target, nearest)
        rounding = 2 * EPSILON * (norm(x) + norm(target))
        return Residual(norm(x - nearest) / gamma, (error + rounding) / gamma)

    def _excess(self, x: Vector) -> Vector:
        """How far ``x`` is outside each half-space."""
        return np.asarray(self._normals @ x - self._offsets)

    def _sure_excess(self, x: Vector) -> Vector:
        """The same less rounding, which could make the two halves of an equality contradict."""
        return np.asarray(self._excess(x) - 4e-15 * (norm(x) + abs(self._offsets)))

    @cached_property
    def _bounding_box(self) -> Box:
        if self.box is not None and np.isfinite([self.box.lower, self.box.upper]).all():
            return self.box
        return Box(*self._faces.extent())

    def _empty(self, conflict: list[int]) -> InputError:
        """``conflict`` counts the rows of A first, and then the bounds."""
        rows = [str(k + 1) for k in conflict if k < len(self.b)]
        named = f"{plural(len(rows), 'row')} {listing(rows)}"
        bounds = " within the bounds" if len(rows) < len(conflict) else ""
        return InputError(
            f"the polytope is empty: no point{bounds} meets {named} of Ax ≤ b",
            "Check the signs of A and b, or loosen a constraint. A gap in the last digit counts.",
        )
