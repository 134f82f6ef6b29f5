"""Awkward QPs as plain numbers, with their exact minimisers."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise

import numpy as np
from numpy.random import Generator

from blockqp_ros.core.linalg import Vector
from blockqp_ros.core.problem.polytope import Polytope
from blockqp_ros.core.problem.problem import Problem
from blockqp_ros.core.problem.sets import Box

from .claims import squared_distance
from .exact import Numbers, Point, minimize
from .regions import Region, draw_region, magnitude


@dataclass(frozen=True)
class Program:
    """``min ½xᵀQx + rᵀx`` with each block in its region. ``scale`` is the size of its features."""

    Q: Vector
    r: Vector
    regions: list[Region]
    scale: float
    _known: dict[bytes, Point | None] = field(default_factory=dict)

    @property
    def sizes(self) -> list[int]:
        """The length of each block."""
        return [len(region.lower) for region in self.regions]

    @property
    def blocks(self) -> list[slice]:
        """Where each block stands in x."""
        return [slice(*ends) for ends in pairwise(np.cumsum([0, *self.sizes]).tolist())]

    def build(self) -> Problem:
        """The package's form of it.

        Raises:
            InputError: The package refuses it.
        """
        built = enumerate(region.build() for region in self.regions)
        shapes = {index: own for index, own in built if isinstance(own, Polytope)}
        lower, upper = np.hstack([[region.lower, region.upper] for region in self.regions])
        names = [f"robot_{index}" for index in range(len(self.regions))]
        return Problem(self.Q, self.r, self.sizes, names, Box(lower, upper), shapes)

    def optimum(self, r: Vector, alpha: Vector) -> Point | None:
        """The minimiser with this r and each agent's α; None if a set is empty.

        Raises:
            NotDefiniteError: There may be none, or many.
        """
        key = r.tobytes() + alpha.tobytes()
        if key not in self._known:
            H = [list(map(Fraction, row)) for row in self.Q.tolist()]
            for k, shift in enumerate(np.repeat(alpha, self.sizes).tolist()):
                H[k][k] += Fraction(shift)
            faces = [
                [*[0.0] * own.start, *face[:-1], *[0.0] * (len(r) - own.stop), face[-1]]
                for own, region in zip(self.blocks, self.regions, strict=True)
                for face in region.faces()
            ]
            self._known[key] = minimize(H, r.tolist(), faces)
        return self._known[key]

    def squared_error(self, x: Numbers, optimum: Numbers) -> Fraction:
        """Of the block that is farthest off."""
        return max(squared_distance(x[own], optimum[own]) for own in self.blocks)

    def cost(self, x: Point) -> Fraction:
        """``f(x)``, without regularization."""
        terms = (
            x[i] * (Fraction(self.r[i]) + Fraction(self.Q[i, i]) * x[i] / 2)
            + sum(Fraction(self.Q[i, j]) * x[i] * x[j] for j in range(i))
            for i in range(len(x))
        )
        return sum(terms, Fraction())


def draw_program(rng: Generator, bounded: bool = False, harsh: bool = True) -> Program:
    """Two or three agents. A ``harsh`` Q may be of any class, stiff, or definite by a hair."""
    sizes = rng.integers(1, 3, rng.integers(2, 4))
    size, scale = int(sizes.sum()), magnitude(rng, -9, 9)
    Q = np.triu(rng.normal(size=(size, size)) * (rng.random((size, size)) < 0.8), 1)
    Q += Q.T
    edges = [abs(Q).sum(axis=1), np.linalg.eigvalsh(abs(Q))[-1], -np.linalg.eigvalsh(Q)[0]]
    margin = magnitude(rng, -16, 0) if harsh and rng.random() < 0.3 else rng.uniform(0.2, 4)
    diagonal = edges[rng.integers(3 if harsh else 2)] * (1 + margin) + margin
    Q += np.identity(size) * diagonal
    if harsh and rng.random() < 0.3:
        units = 10 ** (rng.uniform(0, 9, size) * (rng.random(size) < 0.5))
        Q *= np.outer(units, units)
    Q *= magnitude(rng, -9, 9) if rng.random() < 0.95 else magnitude(rng, -280, 20)

    free = scale * rng.normal(size=size)
    regions = []
    for own in np.split(free, np.cumsum(sizes)[:-1]):
        center = own + scale * magnitude(rng, -3, 1) * rng.normal(size=len(own))
        if bounded or rng.random() < 0.5:
            regions.append(draw_region(rng, center, scale, bounded))
        else:
            far = np.full(len(own), np.inf)
            regions.append(Region(-far, far, np.zeros((0, len(own))), np.zeros(0)))
    return Program(Q, -Q @ free, regions, scale)


def draw_alpha(rng: Generator, program: Program) -> Vector:
    """Each agent's regularization. Most teams have none."""
    count = len(program.regions)
    used = (rng.random(count) < 0.8) & (rng.random() < 0.35)
    return np.asarray(used * program.Q.diagonal().min() * 10 ** rng.uniform(-6, 1, count))
