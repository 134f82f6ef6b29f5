"""The convex sets that a block may be held to.

A set answers four questions: which of its points is nearest (the gradient update), which
minimises a quadratic (the exact update), how far its farthest point is, and how far a point is
from stationary (the bounds). The last two answers are proved, and do not rely on the first two.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from ..errors import InputError
from ..linalg import EPSILON, Mask, Matrix, Solve, Vector, factorize, norm, row_sums, shifted

Minimizer: TypeAlias = Callable[[Vector, Vector], Vector]
"""Takes ``c`` and a warm start, and returns ``argmin ½xᵀHx + cᵀx`` over a set."""

_MOST_ITERATIONS = 100


class Residual(NamedTuple):
    """Two numbers whose sum is at least ``‖x − Π(x − γ∇)‖ / γ``."""

    seen: float
    hidden: float = 0.0
    """What the projection's error could hide. Infinite if that is not known."""


class ConvexSet(ABC):
    """A closed convex set that is not empty."""

    @property
    @abstractmethod
    def data(self) -> list[Vector]:
        """The numbers that define the set."""

    @abstractmethod
    def project(self, x: Vector) -> Vector:
        """The point of the set that is nearest to ``x``."""

    @abstractmethod
    def minimizer(self, hessian: Matrix) -> Minimizer:
        """Prepare to minimise many quadratics with this positive definite Hessian."""

    @abstractmethod
    def farthest(self, x: Vector) -> float:
        """At least the distance from ``x`` to any point of the set; infinite if unbounded."""

    @abstractmethod
    def residual(self, x: Vector, gradient: Vector, gamma: float) -> Residual:
        """How far a projected gradient step of size γ would move ``x``, over γ."""


class Everywhere(ConvexSet):
    """No constraint."""

    @property
    def data(self) -> list[Vector]:
        return []

    def project(self, x: Vector) -> Vector:
        return x

    def minimizer(self, hessian: Matrix) -> Minimizer:
        solve = factorize(hessian)
        return lambda linear, start: -solve(linear)

    def farthest(self, x: Vector) -> float:
        return math.inf

    def residual(self, x: Vector, gradient: Vector, gamma: float) -> Residual:
        return Residual(norm(gradient))


@dataclass(frozen=True, eq=False)
class Box(ConvexSet):
    """``lower ≤ x ≤ upper``, entry by entry. Bounds may be infinite."""

    lower: Vector
    upper: Vector

    def __post_init__(self) -> None:
        sound = (self.lower <= self.upper) & (self.lower < math.inf) & (self.upper > -math.inf)
        if not sound.all():
            k = int(np.argmin(sound))
            lower, upper = (repr(float(side[k])).removesuffix(".0") for side in self.data)
            raise InputError(
                f"the box is empty: entry {k + 1} must lie between {lower} and {upper}",
                "Keep each lower bound at or below its upper bound.",
            )

    @classmethod
    def everywhere(cls, size: int) -> Box:
        """No bounds on ``size`` variables."""
        return cls(np.full(size, -math.inf), np.full(size, math.inf))

    @property
    def data(self) -> list[Vector]:
        return [self.lower, self.upper]

    def project(self, x: Vector) -> Vector:
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def minimizer(self, hessian: Matrix) -> Minimizer:
        return _ProjectedNewton(self, hessian)

    def farthest(self, x: Vector) -> float:
        return norm(np.maximum(x - self.lower, self.upper - x))

    def residual(self, x: Vector, gradient: Vector, gamma: float) -> Residual:
        return Residual(norm(self.residuals(x, gradient, gamma)))

    def residuals(self, x: Vector, gradient: Vector, gamma: Vector | float) -> Vector:
        """The residual of each entry, in a form that loses no digits however short the step."""
        with np.errstate(over="ignore"):
            least, most = (x - self.upper) / gamma, (x - self.lower) / gamma
        return np.asarray(abs(np.minimum(np.maximum(gradient, least), most)))


class _ProjectedNewton:
    """Minimises over a box: a gradient step picks a face, and Newton steps solve on it.

    No bound is released before a face is solved, so the cost falls and no face comes twice.
    The last face's factors are kept, so a warm start near the answer costs one solve. A cold
    start on thousands of bounds may run out of faces to try; the next call carries on from there.
    """

    def __init__(self, box: Box, hessian: Matrix) -> None:
        self._box = box
        self._hessian = hessian
        self._stepsizes = 1 / row_sums(abs(hessian))
        self._face: tuple[bytes, Solve] | None = None

    def __call__(self, linear: Vector, start: Vector) -> Vector:
        box, hessian = self._box, self._hessian
        x, held = box.project(start), None
        for _ in range(_MOST_ITERATIONS):
            stepped = box.project(x - self._stepsizes * (hessian @ x + linear))
            if held is not None and (stepped == x)[held].all():
                break
            x, held = self._solve_face(linear, stepped)
        return x

    def _solve_face(self, linear: Vector, x: Vector) -> tuple[Vector, Mask]:
        """Minimise while holding every bound that is met on the way. Also says which those are."""
        box, hessian = self._box, self._hessian
        while (free := (x > box.lower) & (x < box.upper)).any():
            if self._face is None or self._face[0] != free.tobytes():
                self._face = free.tobytes(), factorize(hessian[free][:, free])
            gradient, move = hessian @ x + linear, np.zeros_like(x)
            move[free] = -self._face[1](gradient[free])
            target = x + move
            if not ((target < box.lower) | (target > box.upper)).any():
                return target, ~free
            x = self._descend(x, gradient, move)
        return x, ~free

    def _descend(self, x: Vector, gradient: Vector, move: Vector) -> Vector:
        """Shorten a move that leaves the box until it lowers the cost, but not off every bound."""
        nearest = self._box.project(x + move)
        outside = np.flatnonzero(nearest != x + move)
        shares = (nearest - x)[outside] / move[outside]
        share = 1.0
        while share > max(shares.min(), 1e-9):
            trial = self._box.project(x + share * move)
            change = trial - x
            lower = change @ (gradient + 0.5 * (self._hessian @ change)) < 0
            if lower and (trial == nearest)[outside].any():
                return trial
            share /= 2
        trial, first = self._box.project(x + shares.min() * move), outside[shares.argmin()]
        trial[first] = nearest[first]
        return trial


@dataclass(frozen=True, eq=False)
class Ball(ConvexSet):
    """``‖x − center‖₂ ≤ radius``."""

    center: Vector
    radius: float

    @property
    def data(self) -> list[Vector]:
        return [self.center, np.array([self.radius])]

    def project(self, x: Vector) -> Vector:
        offset = x - self.center
        distance = norm(offset)
        return x if distance <= self.radius else self.center + offset * (self.radius / distance)

    def minimizer(self, hessian: Matrix) -> Minimizer:
        """Newton's method on the ball's multiplier (Moré and Sorensen), from the last one."""
        multiplier, solve = 0.0, factorize(hessian)

        def minimize(linear: Vector, start: Vector) -> Vector:
            nonlocal multiplier, solve
            if self.radius == 0:
                return self.center
            gradient, before = hessian @ self.center + linear, math.inf
            for _ in range(_MOST_ITERATIONS):
                offset = -solve(gradient)
                length = norm(offset)
                excess = length / self.radius - 1
                if length == 0 or (excess < 0 and multiplier == 0):
                    return self.center + offset
                if abs(excess) < 1e-14 or before / 2 < abs(excess) < 1e-6:  # only rounding is left
                    break
                before = abs(excess)
                change = excess * length**2 / float(offset @ solve(offset))
                multiplier = max(0.0, multiplier + change)
                solve = factorize(shifted(hessian, multiplier))
            return self.center + offset * (self.radius / length)

        return minimize

    def farthest(self, x: Vector) -> float:
        return norm(x - self.center) + self.radius

    def residual(self, x: Vector, gradient: Vector, gamma: float) -> Residual:
        here, rounding = x - self.center, (len(x) + 8) * EPSILON
        there = here - gamma * gradient
        length = norm(there)
        doubt = rounding * (norm(here) + length)
        if length + doubt <= self.radius:
            return Residual(norm(gradient))
        nearest = there * (self.radius / length) if length > self.radius else there
        return Residual(norm(here - nearest) / gamma, doubt / gamma)
