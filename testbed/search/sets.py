"""The family of single sets: whether one is empty, a residual in it, and its farthest point."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction

import numpy as np
from numpy.random import Generator

from blockqp_ros.core.errors import InputError
from blockqp_ros.core.linalg import ROUNDING, Vector
from blockqp_ros.core.problem.sets import Ball, ConvexSet

from .claims import Claim, at_most, squared_distance
from .exact import Numbers, Point, minimize, root
from .regions import Region, draw_region, draw_typed_region, magnitude, near

_FARTHEST_CHANCE = 0.03
"""The farthest point of a polytope takes linear programs, which cost as much as ten cases."""


def sets(rng: Generator) -> Iterator[Claim]:
    """A box, ball or polytope of up to three variables."""
    size, scale, kind = int(rng.integers(1, 4)), magnitude(rng, -9, 9), rng.random()
    center = scale * rng.choice([0, 1, 1, 1e6]) * rng.normal(size=size)
    if kind < 0.1:
        ball = Ball(center, scale * magnitude(rng, -9, 1))
        yield from _bounds(rng, ball, lambda y: _into_ball(ball, y), center, scale)
    elif kind < 0.2:
        # The package may read short decimals as typed or as doubles, but must keep to one.
        region, seed = draw_typed_region(rng, size), rng.integers(2**32)
        doubles = region.faces()
        typed = [[Fraction(repr(entry)) for entry in face] for face in doubles]
        claims = list(_region(np.random.default_rng(seed), region, typed, np.zeros(size), 1.0))
        if not all(claim.true for claim in claims):
            claims = list(
                _region(np.random.default_rng(seed), region, doubles, np.zeros(size), 1.0)
            )
        yield from claims
    else:
        region = draw_region(rng, center, scale)
        yield from _region(rng, region, region.faces(), center, scale)


def _region(
    rng: Generator, region: Region, faces: Sequence[Numbers], center: Vector, scale: float
) -> Iterator[Claim]:
    identity = np.identity(len(center)).tolist()

    def project(target: Numbers) -> Point:
        nearest = minimize(identity, [-entry for entry in target], faces)
        if nearest is None:
            raise _EmptyError
        return nearest

    try:
        allowed = region.build()
    except InputError:
        yield Claim("a set is empty", minimize(identity, [0] * len(center), faces) is None)
        return
    try:
        yield from _bounds(rng, allowed, project, center, scale)
    except _EmptyError:
        yield Claim("a set is not empty", False)
    else:
        yield Claim("a set is not empty", True)


def _bounds(
    rng: Generator,
    allowed: ConvexSet,
    project: Callable[[Numbers], Point],
    center: Vector,
    scale: float,
) -> Iterator[Claim]:
    """At a point that the package takes for stationary, or near it."""
    target, gamma = near(rng, center, 100 * scale), magnitude(rng, -9, 9)
    x = allowed.project(target)
    gradient = (x - target) / gamma
    if rng.random() < 0.3:
        x = near(rng, x, scale)
    step = Fraction(gamma)
    nearest = project([Fraction(a) - step * Fraction(g) for a, g in zip(x, gradient, strict=True)])
    residual = sum(allowed.residual(x, gradient, gamma)) * (1 + ROUNDING)
    yield from at_most("a set's residual", squared_distance(x, nearest) / step**2, residual)
    if rng.random() < _FARTHEST_CHANCE:
        rim = project((x + 1e30 * rng.normal(size=len(x))).tolist())
        reach = allowed.farthest(x) * (1 + 1e-14)
        yield from at_most("a set's farthest point", squared_distance(x, rim), reach)


def _into_ball(ball: Ball, target: Numbers) -> Point:
    length = root(squared_distance(target, ball.center))
    share = min(Fraction(1), Fraction(ball.radius) / length) if length else Fraction(1)
    pairs = zip(ball.center, target, strict=True)
    return [(1 - share) * Fraction(center) + share * Fraction(entry) for center, entry in pairs]


class _EmptyError(Exception):
    """The set has no point."""
