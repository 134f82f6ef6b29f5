"""How far rows and their multipliers are from the KKT conditions, and in what scale."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..linalg import EPSILON, Indices, Vector
from ..problem.constraints import LinearConstraints

_LARGEST_SIZE = 10.0
_LEAST_SHARE = 1e-6
"""Of a huge number, so that the default tolerance asks for no more than 12 of its 16 digits."""


def size(numbers: Vector) -> Vector:
    """What numbers count for in a denominator. A large one may only be far from the origin."""
    sizes = abs(numbers)
    return np.asarray(np.maximum(np.minimum(sizes, _LARGEST_SIZE), _LEAST_SHARE * sizes))


def row_errors(rows: LinearConstraints, values: Vector, y: Vector) -> Vector:
    """How far each row is from where its multiplier says it is, if ``Ax`` has these values."""
    return np.asarray(_excesses(rows, values, y)[0].max(axis=0, initial=0.0))


def scaled_row_errors(
    rows: LinearConstraints,
    values: Vector,
    y: Vector,
    magnitudes: Vector,
    hidden: Vector,
    offsets: Vector | float = 0.0,
) -> Vector:
    """The rows' KKT errors, with ``|a|ᵀ|x|`` and what rounding could hide of each value."""
    excesses, bounds = _excesses(rows, values, y)
    scales = 1 + np.minimum(abs(bounds + offsets), size(magnitudes))
    return np.asarray(((excesses + hidden) / scales).max(axis=0, initial=0.0))


def rounding(terms: int | Indices) -> Any:
    """The error of a sum of so many products, as a share of the sum of their sizes."""
    return (terms + 8) * EPSILON


def _excesses(rows: LinearConstraints, values: Vector, y: Vector) -> tuple[Vector, Vector]:
    """How far each row is above its highest and below its lowest value, and those two bounds."""
    held = values - y / rows.weight
    highest = np.where(y < 0, rows.lower, rows.upper)
    lowest = np.where(y > 0, rows.upper, rows.lower)
    return np.array([held - highest, lowest - held]), np.array([highest, lowest])
