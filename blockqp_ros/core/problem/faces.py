"""What can be proved of the faces ``Ax ≤ b``, without trust in any solver.

A point p is the projection of ``p + Aᵀλ`` if it is feasible, λ ≥ 0, and p lies on each face with
a positive λ. Floating point shows that such a p is near, where the faces meet at clear angles.
Exact arithmetic decides the rest.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from functools import cached_property

import numpy as np

from ..linalg import EPSILON, ROUNDING, Mask, Vector, norm
from .least_distance import active_rows
from .rational import ConflictError, Face, direction, meeting_rank, nearest_point, whole

_TIGHT = 1e-13
"""A face is taken to pass through a point if it comes this near, relative to their sizes."""
_GOOD_ENOUGH = 1e-12
_TYPED_DIGITS = 12
_REMEMBERED_CORNERS = 64


class Faces:
    """Half-spaces with finite data, and no normal that is zero."""

    def __init__(self, A: Vector, b: Vector) -> None:
        self._data = np.column_stack([A, b])
        largest = abs(A).max(axis=1, initial=0.0)
        lengths = largest * np.linalg.norm(A / largest[:, None], axis=1)
        self.normals, self.offsets = A / lengths[:, None], b / lengths
        self._rounding = (len(b) + A.shape[1] + 4) * EPSILON
        self._corners: dict[bytes, float] = {}

    def conflict(self, guess: Vector) -> list[int]:
        """Some faces that provably have no point in common. ``guess`` may be a feasible point."""
        if self._rounded_error(guess, guess) < math.inf:
            return []
        try:
            nearest_point(self._exact, guess.tolist())
        except ConflictError as error:
            return error.faces
        return []

    def projection_error(self, target: Vector, claimed: Vector) -> float:
        """At least the distance from ``claimed`` to the projection of ``target``.

        It is finite only if the polytope is proved to hold a point.
        """
        size = norm(target) + norm(claimed)
        if not size < math.inf:
            return math.inf
        error = self._rounded_error(target, claimed)
        if error > _GOOD_ENOUGH * size:
            with suppress(ConflictError, OverflowError):
                if exact := nearest_point(self._exact, target.tolist()):
                    gaps = (a - Fraction(b) for a, b in zip(exact, claimed.tolist(), strict=True))
                    error = math.hypot(*map(float, gaps))
        return float(error * (1 + self._rounding))

    def extent(self) -> tuple[Vector, Vector]:
        """Lower and upper bounds on each variable; all infinite unless all are proved.

        A linear program suggests y ≥ 0 with ``Aᵀy ≈ ±eₖ``. Whatever it suggests, each feasible x
        has ``±xₖ ≤ bᵀy + ‖Aᵀy ∓ eₖ‖₁‖x‖∞``, and these bounds together limit ``‖x‖∞``.
        """
        normals, offsets, size = self.normals, self.offsets, self.normals.shape[1]
        unknown = np.full(size, -math.inf), np.full(size, math.inf)
        if len(offsets) <= size:
            return unknown

        from scipy.optimize import linprog

        axes, weights = np.vstack([-np.identity(size), np.identity(size)]), []
        costs = offsets / (abs(offsets).max() or 1.0)
        for axis in axes:
            answer = linprog(costs, A_eq=normals.T, b_eq=axis, method="highs")
            if not answer.success:
                return unknown
            weights.append(np.maximum(answer.x, 0.0))
        y = np.array(weights)
        reach = y @ offsets + self._rounding * (y @ abs(offsets))
        misfit = (abs(y @ normals - axes) + self._rounding * (y @ abs(normals))).sum(axis=1)
        if not misfit.max() < 0.25:
            return unknown
        reach += 2 * misfit * abs(reach).max()
        return -reach[:size], reach[size:]

    def _rounded_error(self, target: Vector, claimed: Vector) -> float:
        """The proof in floating point: a short move puts ``claimed`` on all its tight faces."""
        excess = self.normals @ claimed - self.offsets
        doubt = self._rounding * (abs(self.normals) @ abs(claimed) + abs(self.offsets))
        tight = excess + doubt >= -_TIGHT * (norm(target) + norm(claimed))
        push = target - claimed
        if not tight.any():
            return norm(push) if np.isfinite(excess).all() else math.inf
        if (sharpness := self._sharpness(tight)) <= 0:
            return math.inf
        move = norm((abs(excess) + doubt)[tight]) / sharpness
        if not (excess + doubt + 2 * move <= 0)[~tight].all():
            return math.inf
        if not push.any():
            return 2 * move

        normals = self.normals[tight]
        weights = np.linalg.lstsq(normals.T, push, rcond=1e-13)[0]
        if (weights < 0).any():
            normals = normals[active_rows(normals, normals @ push - self._rounding * norm(push))]
            weights = np.maximum(np.linalg.lstsq(normals.T, push, rcond=1e-13)[0], 0.0)
        misfit = abs(push - weights @ normals) + self._rounding * (weights @ abs(normals))
        return 2 * move + norm(misfit) + EPSILON * norm(push)

    def _sharpness(self, tight: Mask) -> float:
        """At most the least nonzero singular value of these faces, if they share a point; or 0."""
        key = tight.tobytes()
        if key not in self._corners:
            if len(self._corners) > _REMEMBERED_CORNERS:
                self._corners.clear()
            values = np.linalg.svd(self.normals[tight], compute_uv=False)
            values -= ROUNDING * values[0]
            # The two halves of an equality count once.
            rows = self._data[tight]
            rank: int | None = len({frozenset(map(tuple, [row, -row])) for row in rows})
            if rank != (values > 0).sum():
                rank = meeting_rank([self._exact[k] for k in np.flatnonzero(tight)])
            self._corners[key] = float(values[rank - 1]) if rank else 0.0
        return self._corners[key]

    @cached_property
    def _exact(self) -> list[Face]:
        """The faces as the doubles state them, unless that spoils what was typed in decimals.

        As doubles, 0.1 + 0.2 exceeds 0.3, and (0.1, 0.3) is not parallel to (0.3, 0.9).
        """
        rows = self._data.tolist()

        def read(number: Callable[[float], Fraction]) -> list[Face]:
            return [whole([number(entry) for entry in row])[0] for row in rows]

        def directions(faces: list[Face]) -> int:
            return len({direction(face[:-1]) for face in faces})

        doubles = read(Fraction)
        if any(float(f"{entry:.{_TYPED_DIGITS}g}") != entry for row in rows for entry in row):
            return doubles
        typed = read(lambda entry: Fraction(repr(entry)))
        if typed == doubles or directions(typed) < directions(doubles):
            return typed
        try:
            nearest_point(doubles, [0.0] * self.normals.shape[1])
        except ConflictError:
            return typed
        return doubles
