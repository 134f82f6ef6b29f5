"""Awkward sets, as plain numbers."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from blockqp_ros.core.linalg import Vector
from blockqp_ros.core.problem.polytope import Polytope
from blockqp_ros.core.problem.sets import Box


class Region(NamedTuple):
    """``lower ≤ x ≤ upper`` and ``Ax ≤ b``. It may be empty."""

    lower: Vector
    upper: Vector
    A: Vector
    b: Vector

    def faces(self) -> list[list[float]]:
        """Every constraint as ``(*a, b)``."""
        axes = np.identity(len(self.lower))
        A, b = np.vstack([self.A, axes, -axes]), np.concatenate([self.b, self.upper, -self.lower])
        return list(np.column_stack([A, b])[b < math.inf].tolist())

    def build(self) -> Box | Polytope:
        """The package's form of it.

        Raises:
            InputError: The package calls it empty.
        """
        box = Box(self.lower, self.upper)
        return Polytope(self.A, self.b, box) if len(self.b) else box


def magnitude(rng: Generator, low: float, high: float) -> float:
    """Between ``10^low`` and ``10^high``, and as likely in each decade."""
    return float(10 ** rng.uniform(low, high))


def near(rng: Generator, x: Vector, scale: float) -> Vector:
    """A point at any distance from ``x``: from less than its rounding to far away."""
    return x + scale * magnitude(rng, -17, 3) * rng.normal(size=len(x))


def draw_region(rng: Generator, center: Vector, scale: float, bounded: bool = False) -> Region:
    """A set about ``center`` whose features are no larger than about ``scale``."""
    size = len(center)
    A, slack = _SHAPES[rng.integers(len(_SHAPES))](rng, size)
    if rng.random() < 0.3:
        lengths = 2.0 ** rng.integers(-30, 31, len(A))
        A, slack = A * lengths[:, None], slack * lengths
    reach = scale * magnitude(rng, 0, rng.choice([1, 9])) * rng.random((2, size))
    reach[:, rng.random(size) < 0.1] = 0  # fixed variables
    if not bounded:
        reach[rng.random((2, size)) < rng.choice([0.5, 1])] = math.inf
    return Region(center - reach[0], center + reach[1], A, A @ center + scale * slack)


def draw_typed_region(rng: Generator, size: int) -> Region:
    """Short decimals, whose faces meet or are parallel as typed but perhaps not as doubles."""
    A = rng.integers(-3, 4, (size + 1, size))
    A = np.vstack([A, -rng.integers(1, 4) * A[0]])
    b = A @ rng.integers(-9, 10, size) + rng.choice([0, 0, 0, 1, -1], len(A))
    return Region(np.full(size, -math.inf), np.full(size, math.inf), A / 10, b / 100)


def _hair(rng: Generator) -> float:
    """A width that is tiny, zero or negative."""
    return float(rng.choice([1, 1, 0, -1])) * magnitude(rng, -17, -2)


def _box(rng: Generator, size: int) -> tuple[Vector, Vector]:
    return np.zeros((0, size)), np.zeros(0)


def _slab(rng: Generator, size: int) -> tuple[Vector, Vector]:
    normal = rng.normal(size=size)
    return np.array([normal, -normal]), np.array([0.0, _hair(rng)])


def _wedge(rng: Generator, size: int) -> tuple[Vector, Vector]:
    """Two faces that are nearly parallel, or nearly opposite."""
    normal = rng.normal(size=size)
    other = rng.choice([-1, -1, 1]) * normal + magnitude(rng, -16, -2) * rng.normal(size=size)
    return np.array([normal, other]), np.array([0.0, _hair(rng)])


def _speck(rng: Generator, size: int) -> tuple[Vector, Vector]:
    """A simplex that has shrunk to about a point."""
    A = rng.normal(size=(size, size))
    return np.vstack([A, -A.sum(axis=0)]), np.append(np.zeros(size), _hair(rng))


def _corner(rng: Generator, size: int) -> tuple[Vector, Vector]:
    """More faces through one point than it takes, some of them repeated or zero."""
    return rng.integers(-2, 3, (size + 2, size)).astype(float), np.zeros(size + 2)


def _roomy(rng: Generator, size: int) -> tuple[Vector, Vector]:
    return rng.normal(size=(size + 1, size)), rng.random(size + 1)


_SHAPES: list[Callable[[Generator, int], tuple[Vector, Vector]]] = [
    _box,
    _slab,
    _wedge,
    _wedge,
    _speck,
    _corner,
    _roomy,
]
