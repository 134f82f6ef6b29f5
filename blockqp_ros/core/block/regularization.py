"""What regularization costs: bounds on how far x̂_A is from x̂, from numbers that agents report.

The paper takes the constrained minimiser for the projection of the free one, which it is not.
These bounds compare the two constrained minimisers directly: at x̂, the residual of the
regularized problem is at most ``αᵢ‖x̂ᵢ‖``.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..agent.optimality import NO_ERROR, RegularizationBounds
from ..linalg import ROUNDING, Solve, Vector, factorize_if_cheap, norm
from ..problem.problem import Problem
from ..problem.rows import Spectrum
from ..problem.sets import ConvexSet, Everywhere
from ..theory.guarantee import classify
from .certificate import Certificate


class Magnitudes(NamedTuple):
    """The sizes of an agent's linear term and set."""

    linear: float
    """``‖rᵢ‖``."""
    nearest: float
    """At least the smallest norm in Xᵢ."""
    farthest: float
    """Mᵢ, at least the largest norm in Xᵢ."""
    constrained: bool

    @classmethod
    def of(cls, r: Vector, allowed: ConvexSet) -> Magnitudes:
        """Measure one agent's data."""
        origin = np.zeros(len(r))
        constrained = not isinstance(allowed, Everywhere)
        nearest = sum(allowed.residual(origin, origin, 1.0))
        return cls(norm(r), nearest, allowed.farthest(origin), constrained)


def magnitudes_of(problem: Problem) -> list[Magnitudes]:
    """The sizes of each agent's linear term and set."""
    if not problem.constrained:
        lengths = problem.blocks.norms(problem.r).tolist()
        return [Magnitudes(length, 0.0, math.inf, False) for length in lengths]
    return [
        Magnitudes.of(problem.r[problem.blocks[index]], problem.set(index))
        for index in range(len(problem.names))
    ]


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
    eta = relative_state_error(alpha, delta) * (1 + ROUNDING)
    if eta == math.inf:
        return RegularizationBounds()

    radius, used = minimizer_radius(spectra, magnitudes), alpha > 0
    reach = np.minimum([own.farthest for own in magnitudes], radius)
    state = float((alpha[used] * reach[used] / (alpha + delta)[used]).max()) * (1 + ROUNDING)
    widest = min(max(own.farthest for own in magnitudes), radius + state)
    slope = sum(
        (spectrum.largest + spectrum.coupling) * widest + own.linear
        for spectrum, own in zip(spectra, magnitudes, strict=True)
    )
    cost = state * slope if state else 0.0  # the slope may be infinite
    free = not any(own.constrained for own in magnitudes) and bool((delta > 0).all())
    return RegularizationBounds(state, eta, cost, eta**2 if free else math.inf)


class RegularizationGap:
    """Bounds on ``‖x̂ − x̂_A‖`` for any definite Q, for whoever holds the whole problem.

    At x̂ the regularized problem has residuals of at most ``αᵢ‖x̂ᵢ‖``, and at x̂_A the true one has
    at most ``αᵢ‖x̂_A,ᵢ‖``. The certificates turn either into a distance.
    """

    def __init__(self, problem: Problem, alpha: Vector, regularized: Certificate) -> None:
        self._problem, self._alpha, self._regularized = problem, alpha, regularized

    def bound(self, x: Vector, r: Vector) -> float:
        """From any point. It is tight if that is near x̂_A, and infinite if Q is singular."""
        to_true, to_regularized = self._true.bound(x, r), self._regularized.bound(x, r)
        if to_true + to_regularized == math.inf:
            return math.inf
        lengths = self._problem.blocks.norms(x)
        return min(
            min(to_true, self._by_way_of_guess(x, r)) + to_regularized,
            self._regularized.distance(self._alpha * (lengths + to_true)),
            self._true.distance(self._alpha * (lengths + to_regularized)),
        )

    def _by_way_of_guess(self, x: Vector, r: Vector) -> float:
        """At least ``‖x − x̂‖``, and tight if no set holds x̂. The guess is certified, too."""
        if self._solve is None:
            return math.inf
        guess = self._problem.project(self._solve(-r))
        apart = float(self._problem.blocks.norms(x - guess).max())
        return (apart + self._true.bound(guess, r)) * (1 + ROUNDING)

    @cached_property
    def _solve(self) -> Solve | None:
        return factorize_if_cheap(self._problem.Q)

    @cached_property
    def _true(self) -> Certificate:
        none = 0 * self._alpha
        return Certificate(self._problem, none, classify(self._problem, none))


def needs_gap(spectra: Sequence[Spectrum], alpha: Vector) -> bool:
    """Whether Q is regularized and not dominant, so that the bounds from δ say little."""
    return bool(alpha.any()) and any(own.delta <= own.rounding for own in spectra)
