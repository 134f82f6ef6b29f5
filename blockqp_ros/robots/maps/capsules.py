"""Outlines as capsules, which are segments with a thickness, and an index of those nearby."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...core.linalg import Mask, Vector

Points = NDArray[np.complex128]

_SMALLEST_TILE = -2
"""The side of a tile is a power of two, in metres. This is the least exponent."""
_FEW = 48
"""So few capsules are quicker to try than to index."""


def to_complex(points: ArrayLike) -> Points:
    """Points ``[x, y]``, one or many, as a flat array of x + iy."""
    return np.ascontiguousarray(points, dtype=float).reshape(-1).view(np.complex128)


def to_rows(points: ArrayLike) -> Vector:
    """Complex points as ``[x, y]`` along a new last axis."""
    return np.asarray(points, dtype=complex, order="C")[..., None].view(np.float64)


class Capsules:
    """The points within a radius of each of some segments. A circle's segment has no length."""

    def __init__(self, starts: Points, ends: Points, radii: Vector) -> None:
        self.starts, self.ends, self.radii = starts, ends, radii
        self._spans = ends - starts
        self._inverses = self._spans.conj() / np.maximum(abs(self._spans) ** 2, 1e-300)

    @classmethod
    def joined(cls, parts: Iterable[Capsules]) -> Capsules:
        """All of these in one."""
        arrays = [(part.starts, part.ends, part.radii) for part in parts]
        empty = np.empty(0, complex), np.empty(0, complex), np.empty(0)
        return cls(*map(np.concatenate, zip(empty, *arrays, strict=True)))

    def __len__(self) -> int:
        return len(self.radii)

    def __getitem__(self, chosen: Mask | NDArray[np.intp]) -> Capsules:
        return Capsules(self.starts[chosen], self.ends[chosen], self.radii[chosen])

    def towards(self, points: Any) -> Points:
        """From a point to the nearest point of each segment. A column of points gives a table."""
        offsets = points - self.starts
        shares = np.minimum(np.maximum((offsets * self._inverses).real, 0.0), 1.0)
        return np.asarray(shares * self._spans - offsets)

    def distances(self, points: Any) -> Vector:
        """From a point to each capsule. A column of points gives a table."""
        return np.asarray(abs(self.towards(points)) - self.radii)

    def distance_to_segment(self, start: complex, end: complex) -> float:
        """The least distance from any capsule to this segment, which is at most 0 if they meet."""
        if (length := abs(end - start)) < 1e-12 or not len(self):
            return float(self.distances(start).min(initial=math.inf))
        # In this frame the segment runs from 0 to its length along the real axis.
        tips = (np.array([self.starts, self.ends]) - start) * (length / (end - start))
        from_tips = abs(tips - np.minimum(np.maximum(tips.real, 0.0), length))
        from_ends = abs(self.towards(np.array([[start], [end]])))
        gaps = np.minimum(from_tips, from_ends).min(axis=0)
        if (astride := tips.imag[0] * tips.imag[1] < 0).any():
            a, b = tips[:, astride]
            crossings = (a.conj() * b).imag / (b - a).imag
            gaps[astride] *= (crossings < 0) | (crossings > length)
        return float((gaps - self.radii).min())


class CapsuleIndex:
    """A quadtree that grows where it is asked. Each tile keeps the capsules near it."""

    def __init__(self, capsules: Capsules) -> None:
        self.all = capsules
        self._tiles: dict[tuple[int, int, int], Capsules] = {}
        tips = np.concatenate([capsules.starts, capsules.ends])
        self._extent = float(abs(tips - tips[:1]).max(initial=0.0))

    def near(self, point: complex, reach: float) -> Capsules:
        """Every capsule within ``reach`` of the point, and some more."""
        if len(self.all) <= _FEW or reach >= self._extent:
            return self.all
        level = max(math.ceil(math.log2(max(reach, 1e-9) / 3)), _SMALLEST_TILE)
        side = 2.0**level
        key = level, math.floor(point.real / side), math.floor(point.imag / side)
        if key not in self._tiles:
            centre, radius = complex(key[1] + 0.5, key[2] + 0.5) * side, (3 + 0.71) * side
            wider = self.near(centre, radius)
            self._tiles[key] = wider[wider.distances(centre) <= radius]
        return self._tiles[key]
