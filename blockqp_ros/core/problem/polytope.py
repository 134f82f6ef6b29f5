"""The set ``Ax ≤ b``, with an exact projection.

The nearest point to ``y`` in the metric of H is ``y − H⁻¹Aᵀλ``. Lawson and Hanson's
least-distance method finds the multipliers λ by non-negative least squares, in finitely many
steps, whether or not the constraints are independent.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from ..errors import InputError
from ..linalg import EPSILON, Mask, Matrix, Vector, factorize, norm
from .sets import Box, ConvexSet, Minimizer


class Polytope(ConvexSet):
    """``Ax ≤ b``, and inside ``box`` if there is one.

    Raises:
        InputError: No point meets all the constraints.
    """

    precision = 1e-12
    """Unless faces meet at under 10⁻³ radians: the last digit of A moves such a corner farther."""

    def __init__(self, A: Vector, b: Vector, box: Box | None = None) -> None:
        self.A, self.b, self.box = A, b, box
        if box is not None:
            identity = np.identity(A.shape[1])
            A, b = np.vstack([A, identity, -identity]), np.concatenate([b, box.upper, -box.lower])
        lengths = np.linalg.norm(A, axis=1)
        if (b[lengths == 0] < 0).any() or (b == -math.inf).any():
            raise _empty()
        binding = (lengths > 0) & (b < math.inf)
        self._normals = A[binding] / lengths[binding, None]
        self._offsets = b[binding] / lengths[binding]

        point = self.project(np.zeros(A.shape[1]))
        if not (self._normals @ point - self._offsets <= 1e-10 * (1 + norm(point))).all():
            raise _empty()

    def project(self, x: Vector) -> Vector:
        active = _active_rows(self._normals, self._sure_excess(x))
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
                active[:] = _active_rows(rows, self._sure_excess(free))
                x, _ = on_face(free)
            return self.project(x)

        return minimize

    def farthest(self, x: Vector) -> float:
        return self._bounding_box.farthest(x)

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
        size = self._normals.shape[1]
        if len(self._offsets) <= size:
            return Box(np.full(size, -math.inf), np.full(size, math.inf))

        from scipy.optimize import linprog

        def least(cost: Vector) -> float:
            answer = linprog(
                cost, self._normals, self._offsets, bounds=(None, None), method="highs"
            )
            # The margin is ten times the solver's own tolerance.
            return answer.fun - 1e-6 * (1 + abs(answer.fun)) if answer.success else -math.inf

        axes = np.identity(size)
        return Box(np.array([least(a) for a in axes]), np.array([-least(-a) for a in axes]))


def _active_rows(rows: Vector, excess: Vector) -> Mask:
    """The constraints with a positive multiplier in ``min ‖z‖`` subject to ``rows·z ≥ excess``."""
    if not (excess > 0).any():
        return np.zeros(len(excess), dtype=bool)

    system = np.vstack([rows.T / abs(rows).max(), excess / excess.max()])
    return _nonnegative_fit(system / np.linalg.norm(system, axis=0)) > 0


def _nonnegative_fit(columns: Vector) -> Vector:
    """The weights, none negative, that bring these unit columns nearest to the last axis.

    SciPy's ``nnls`` would do, but that of 1.12 to 1.14 fails on dependent columns.
    """
    # The violated constraints are often the active ones, and starting there saves most steps.
    used = columns[-1] > 0
    while (fitted := _fit(columns, used)) is None or (fitted[0][used] <= 0).any():
        used &= False if fitted is None else fitted[0] > 0
    weights, gains = fitted

    for _ in range(50 * len(weights)):
        best = int(gains.argmax())
        if gains[best] <= EPSILON:
            break
        used = weights > 0
        used[best] = True
        fitted = _fit(columns, used)
        if fitted is None or fitted[0][best] <= 0:  # the gain was only rounding
            gains[best] = 0
            continue
        while fitted is not None and (blocked := np.flatnonzero(fitted[0] < 0)).size:
            shares = weights[blocked] / (weights - fitted[0])[blocked]
            weights = np.maximum(weights + shares.min() * (fitted[0] - weights), 0)
            used[blocked[shares.argmin()]] = False
            fitted = _fit(columns, used)
        assert fitted is not None, "fewer columns are no less independent"
        weights, gains = fitted
    return weights


def _fit(columns: Vector, used: Mask) -> tuple[Vector, Vector] | None:
    """The least-squares weights of the used columns, and what each other column would gain.

    Returns:
        None if the used columns are dependent.
    """
    weights = np.zeros(len(used))
    if not used.any():
        return weights, columns[-1].copy()
    basis, triangle = np.linalg.qr(columns[:, used])
    if used.sum() > len(columns) or abs(triangle.diagonal()).min() < 50 * EPSILON:
        return None
    weights[used] = np.linalg.solve(triangle, basis[-1])
    rest = -basis @ basis[-1]
    rest[-1] += 1
    rest -= basis @ (rest @ basis)  # twice, or rounding would swamp a small rest
    return weights, np.where(used, 0.0, rest @ columns / max(norm(rest), EPSILON))


def _empty() -> InputError:
    return InputError(
        "the polytope is empty: no point has Ax ≤ b within the bounds",
        "Check the signs of A and b, or loosen a constraint.",
    )
