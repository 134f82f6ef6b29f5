"""The comparison matrix M, on which every guarantee and most certificates rest.

M has a curvature on its diagonal and minus the size of each coupling off it. The errors e and
the residuals c of any point obey ``Me ≤ c``. If some positive weights w have ``Mw > 0``, then M
is positive definite, its inverse has no negative entry, and so ``e ≤ M⁻¹c``.

No solver is trusted here: what it returns is multiplied back and checked, with rounding allowed
for.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse

from ..linalg import FACTORIZED_SIZE, ROUNDING, Matrix, Solve, Vector, factorize, factorize_if_cheap

_MOST_ITERATIONS = 3000


class Comparison:
    """``M = diag(curvatures) − couplings``, with the couplings symmetric and not negative."""

    def __init__(self, curvatures: Vector, couplings: Matrix) -> None:
        self.curvatures = curvatures
        self.couplings = couplings

    def shifted(self, alpha: Vector | float) -> Comparison:
        """The comparison matrix after regularization."""
        return Comparison(self.curvatures + alpha, self.couplings)

    @cached_property
    def margins(self) -> Vector:
        """Each row's sum, less rounding. All are positive where M is dominant."""
        return self._times(np.ones(len(self.curvatures)))

    @property
    def definite(self) -> bool:
        """Whether M is proved positive definite."""
        return self._weights is not None

    def errors(self, residuals: Vector) -> Vector:
        """At least ``M⁻¹·residuals``, entry by entry, and never NaN. M must be definite."""
        assert self._weights is not None
        weights, image = self._weights
        with np.errstate(over="ignore", invalid="ignore"):
            if self._solve is None:
                errors = weights * (residuals / image).max()
            else:
                estimate = np.maximum(self._solve(residuals), 0.0)
                shortfall = ((residuals - self._times(estimate)) / image).max()
                errors = estimate + weights * np.maximum(shortfall, 0.0)
        return np.where(np.isnan(errors), np.inf, errors)

    def least_shift(self) -> float:
        """The least α, the same for all and to four digits, that makes M definite."""
        low, high = 0.0, 1.001 * float(-self.margins.min())
        while high - low > 1e-4 * high:
            middle = (low + high) / 2
            low, high = (low, middle) if self.shifted(middle).definite else (middle, high)
        return high

    def _times(self, vector: Vector) -> Vector:
        """At most ``M·vector``, for a vector with no negative entry."""
        own, others = self.curvatures * vector, self.couplings @ vector
        return np.asarray(own - others - ROUNDING * (abs(own) + others))

    @cached_property
    def _matrix(self) -> Matrix:
        return (sparse.diags(self.curvatures) - self.couplings).tocsr()

    @cached_property
    def _solve(self) -> Solve | None:
        """Without factors, the weights alone give the bound."""
        return factorize_if_cheap(self._matrix)

    @cached_property
    def _weights(self) -> tuple[Vector, Vector] | None:
        """Positive w with ``Mw > 0``, and that product."""
        if (self.margins > 0).all():
            return np.ones(len(self.margins)), self.margins
        if not (self.curvatures > 0).all():
            return None
        try:
            weights = self._search_weights()
        except np.linalg.LinAlgError:
            return None
        image = self._times(weights)
        return (weights, image) if (weights > 0).all() and (image > 0).all() else None

    def _search_weights(self) -> Vector:
        """Solve ``Mw = diag(M)`` roughly, by conjugate gradients if M is large.

        SciPy's would not stop at the negative curvature that shows M to be indefinite.
        """
        matrix, target = self._matrix, self.curvatures
        if len(target) > FACTORIZED_SIZE:
            weights, rest, direction = np.zeros(len(target)), target.copy(), np.ones(len(target))
            size = target.sum()
            for _ in range(_MOST_ITERATIONS):
                image = matrix @ direction
                curvature = direction @ image
                if curvature <= 0:
                    raise np.linalg.LinAlgError("the matrix is not positive definite")
                weights += size / curvature * direction
                rest -= size / curvature * image
                scaled = rest / target
                if abs(scaled).max() < 0.25:
                    return weights
                size, previous = rest @ scaled, size
                direction = scaled + size / previous * direction
        return factorize(matrix)(target)
