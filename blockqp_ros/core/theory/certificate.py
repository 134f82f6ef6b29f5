"""Proofs of how far a point is from the minimiser, in the largest 2-norm of a block.

All start from the residual ``g = ‖x − Π(x − γ∇)‖ / γ``, for a γ that does not overshoot. The
minimiser is a fixed point of that step and Π expands nothing, so ``λeᵢ − Σ‖Qᵢⱼ‖eⱼ ≤ gᵢ``.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from scipy import sparse

from ..linalg import EPSILON, ROUNDING, Vector, norm, row_sums, smallest_eigenvalue
from ..problem.problem import Problem
from ..problem.sets import ConvexSet
from .guarantee import Guarantee

_EIGENVALUE_SIZE = 3000
"""Up to this size Q's smallest eigenvalue is cheap enough to try beside a comparison matrix."""


class Certificate:
    """The bound of whoever holds the whole problem."""

    def __init__(self, problem: Problem, alpha: Vector, guarantee: Guarantee) -> None:
        self._problem = problem
        self._guarantee = guarantee
        owners = problem.blocks.owners
        self._hessian = (problem.Q + sparse.diags(alpha[owners])).tocsr()
        self._magnitudes = abs(self._hessian)
        self._terms = np.diff(self._hessian.indptr) + 4.0
        self._precision = np.full(len(owners), ConvexSet.precision)
        for index, shape in problem.shapes.items():
            own = problem.blocks[index]
            self._precision[own] = shape.precision * math.sqrt(own.stop - own.start)
        if guarantee.name == "entrywise":
            self._stepsizes = 1 / self._hessian.diagonal()
        else:
            self._stepsizes = 1 / (np.array([s.largest for s in problem.spectra]) + alpha)[owners]

    def bound(self, x: Vector, r: Vector) -> float:
        """At least ``‖x − x̂_A‖`` for the linear term ``r``; infinite if nothing can be proved."""
        return self._bound(x, r, 1.0)

    def resolution(self, x: Vector, r: Vector) -> float:
        """The part of the bound that allows for rounding. Nothing finer can be proved near x."""
        return self._bound(x, r, 0.0)

    def residuals(self, x: Vector, r: Vector) -> Vector:
        """Each block's residual at ``x``."""
        seen, _ = self._residual(x, self._hessian @ x + r, self._stepsizes)
        return self._problem.blocks.norms(seen)

    def _bound(self, x: Vector, r: Vector, share: float) -> float:
        """From all that rounding could hide of the residual, and this share of what is seen."""
        blocks, comparison = self._problem.blocks, self._guarantee.comparison
        gradient = self._hessian @ x + r
        rounding = EPSILON * self._terms * (self._magnitudes @ abs(x) + abs(r))

        def residual_for(gamma: Vector | float) -> Vector:
            seen, hidden = self._residual(x, gradient, gamma)
            return np.asarray(share * seen + hidden + rounding)

        best = math.inf
        if comparison is not None:
            residual = residual_for(self._stepsizes)
            if self._guarantee.name == "entrywise":
                best = blocks.norms(comparison.errors(residual)).max()
            else:
                best = comparison.errors(blocks.norms(residual)).max()
        if comparison is None or len(x) <= _EIGENVALUE_SIZE:
            smallest, largest = self._eigenvalues
            if smallest > 0:
                best = min(best, norm(residual_for(1 / largest)) / smallest)
        return float(best) * (1 + ROUNDING)

    def _residual(
        self, x: Vector, gradient: Vector, gamma: Vector | float
    ) -> tuple[Vector, Vector | float]:
        """The residual of each variable, and what the projection's rounding could hide of it."""
        if not self._problem.constrained:
            return abs(gradient), 0.0
        target = x - gamma * gradient
        nearest = self._problem.project(target)
        hidden = self._precision * (abs(target) + abs(nearest))
        return abs(x - nearest) / gamma, hidden / gamma

    @cached_property
    def _eigenvalues(self) -> tuple[float, float]:
        largest = float(row_sums(self._magnitudes).max())
        return smallest_eigenvalue(self._hessian) - ROUNDING * largest, largest
