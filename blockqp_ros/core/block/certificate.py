"""Proofs of how far a point is from the minimiser, in the largest 2-norm of a block.

All start from the residual ``g = ‖x − Π(x − γ∇)‖ / γ``, for a γ that does not overshoot. The
minimiser is a fixed point of that step and Π expands nothing, so ``λeᵢ − Σ‖Qᵢⱼ‖eⱼ ≤ gᵢ``.
The point need not be feasible: its distance from the set is part of g.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from scipy import sparse

from ..linalg import (
    EPSILON,
    ROUNDING,
    Vector,
    eigenvalue_floor,
    norm,
    row_sums,
    smallest_eigenvalue,
)
from ..problem.problem import Problem
from ..theory.guarantee import Guarantee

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
        seen, _ = self._residual(x, r, self._stepsizes)
        return self._problem.blocks.norms(seen)

    def distance(self, residuals: Vector) -> float:
        """At least the error of any point whose blocks have at most these residuals."""
        blocks, comparison, best = self._problem.blocks, self._guarantee.comparison, math.inf
        if self._guarantee.name == "entrywise":
            best = self._compared(residuals[blocks.owners])
        elif comparison is not None:
            best = comparison.errors(residuals).max()
        if self._smallest > 0:
            best = min(best, norm(residuals) / self._smallest)
        return float(best) * (1 + ROUNDING)

    def _bound(self, x: Vector, r: Vector, share: float) -> float:
        """From all that rounding could hide of the residual, and this share of what is seen."""

        def residual_for(gamma: Vector) -> Vector:
            seen, hidden = self._residual(x, r, gamma)
            return share * seen + hidden

        best, residual = math.inf, None
        if self._guarantee.comparison is not None:
            residual = residual_for(self._stepsizes)
            best = self._compared(residual)
        if self._smallest > 0:
            if residual is None or self._problem.constrained:  # only then does γ matter
                residual = residual_for(np.full(len(x), 1 / self._largest))
            best = min(best, norm(residual) / self._smallest)
        return best * (1 + ROUNDING)

    def _compared(self, residual: Vector) -> float:
        blocks, comparison = self._problem.blocks, self._guarantee.comparison
        assert comparison is not None
        if self._guarantee.name == "entrywise":
            return float(blocks.norms(comparison.errors(residual)).max())
        return float(comparison.errors(blocks.norms(residual)).max())

    def _residual(self, x: Vector, r: Vector, gamma: Vector) -> tuple[Vector, Vector]:
        """The residual of each variable, and what rounding could hide of it.

        A ball or polytope has one residual for its whole block, which stands in the first entry.
        """
        problem, gradient = self._problem, self._hessian @ x + r
        hidden = EPSILON * self._terms * (self._magnitudes @ abs(x) + abs(r))
        if not problem.constrained:
            return abs(gradient), hidden
        seen = problem.box.residuals(x, gradient, gamma)
        for index, shape in problem.shapes.items():
            own = problem.blocks[index]
            residual = shape.residual(x[own], gradient[own], gamma[own.start])
            rounding = norm(hidden[own])
            seen[own] = hidden[own] = 0.0
            seen[own.start], hidden[own.start] = residual.seen, residual.hidden + rounding
        return seen, hidden

    @cached_property
    def _largest(self) -> float:
        return float(row_sums(self._magnitudes).max())

    @cached_property
    def _smallest(self) -> float:
        """At most the Hessian's smallest eigenvalue; 0 where that is not worth finding."""
        if self._guarantee.comparison is not None and len(self._terms) > _EIGENVALUE_SIZE:
            return 0.0
        rounding = ROUNDING * self._largest
        smallest = smallest_eigenvalue(self._hessian) - rounding
        return smallest if smallest > rounding else max(smallest, eigenvalue_floor(self._hessian))
