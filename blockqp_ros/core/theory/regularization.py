"""What regularization costs: bounds on how far x̂_A is from x̂, from numbers that agents report.

The paper takes the constrained minimiser for the projection of the free one, which it is not.
These bounds compare the two constrained minimisers directly: at x̂, the residual of the
regularized problem is at most ``αᵢ‖x̂ᵢ‖``.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..linalg import Vector, norm
from ..problem.rows import Spectrum
from ..problem.sets import ConvexSet, Everywhere


class Magnitudes(NamedTuple):
    """The sizes of an agent's linear term and set."""

    linear: float
    """``‖rᵢ‖``."""
    nearest: float
    """The smallest norm in Xᵢ."""
    farthest: float
    """Mᵢ, at least the largest norm in Xᵢ."""
    constrained: bool

    @classmethod
    def of(cls, r: Vector, allowed: ConvexSet) -> Magnitudes:
        """Measure one agent's data."""
        origin = np.zeros(len(r))
        constrained = not isinstance(allowed, Everywhere)
        return cls(norm(r), norm(allowed.project(origin)), allowed.farthest(origin), constrained)


class RegularizationBounds(NamedTuple):
    """Each is infinite where nothing is known."""

    state: float = math.inf
    """On ``‖x̂ − x̂_A‖``."""
    relative_state: float = math.inf
    """η, on ``‖x̂ − x̂_A‖ / ‖x̂‖``."""
    cost: float = math.inf
    """On ``|f(x̂) − f(x̂_A)|``."""
    relative_cost: float = math.inf
    """η², on that as a share of ``|f(x̂)|``. It holds only without sets."""


NO_ERROR = RegularizationBounds(0.0, 0.0, 0.0, 0.0)


def relative_state_error(alpha: Vector, delta: Vector) -> float:
    """``η = max α/(α + δ)``; infinite unless ``Q + A`` is dominant."""
    return float((alpha / (alpha + delta)).max()) if (alpha + delta > 0).all() else math.inf


def minimizer_radius(spectra: Sequence[Spectrum], magnitudes: Sequence[Magnitudes]) -> float:
    """At least ``‖x̂‖``. Where every set holds the origin, it is ``max‖rᵢ‖ / min δᵢ`` or less."""
    radius = max(own.farthest for own in magnitudes)
    delta = min(spectrum.delta - spectrum.rounding for spectrum in spectra)
    if delta <= 0:
        return radius
    offset = max(own.nearest for own in magnitudes)
    gradient = max(
        own.linear + (spectrum.largest + spectrum.coupling) * offset
        for spectrum, own in zip(spectra, magnitudes, strict=True)
    )
    return min(radius, offset + gradient / delta)


def regularization_bounds(
    spectra: Sequence[Spectrum], magnitudes: Sequence[Magnitudes], alpha: Vector
) -> RegularizationBounds:
    """The tightest of the bounds that hold for these agents."""
    if not alpha.any():
        return NO_ERROR
    delta = np.array([spectrum.delta - spectrum.rounding for spectrum in spectra])
    eta = relative_state_error(alpha, delta)
    if eta == math.inf:
        return RegularizationBounds()

    radius, used = minimizer_radius(spectra, magnitudes), alpha > 0
    reach = np.minimum([own.farthest for own in magnitudes], radius)
    state = float((alpha[used] * reach[used] / (alpha + delta)[used]).max())
    widest = min(max(own.farthest for own in magnitudes), radius + state)
    slope = sum(
        (spectrum.largest + spectrum.coupling) * widest + own.linear
        for spectrum, own in zip(spectra, magnitudes, strict=True)
    )
    cost = state * slope if state else 0.0  # the slope may be infinite
    free = not any(own.constrained for own in magnitudes) and bool((delta > 0).all())
    return RegularizationBounds(state, eta, cost, eta**2 if free else math.inf)
