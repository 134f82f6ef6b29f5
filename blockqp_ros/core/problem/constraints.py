"""Linear constraints ``lower ≤ Ax ≤ upper``, of one robot or of a whole team."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..errors import InputError
from ..linalg import Indices, Mask, Matrix, Vector

NO_BOUND = 0.999999e20
"""Solvers write 1e20 or more for no bound, and some files have it a rounding error short."""


@dataclass(frozen=True, eq=False)
class LinearConstraints:
    """``lower ≤ Ax ≤ upper``, row by row. A bound may be infinite, and two equal ones an equality.

    A row of finite weight w is *soft*: it need not hold, and costs ``½w·dist(aᵀx, [l, u])²``.
    """

    A: Matrix
    """Sparse rows for a team, and an array for one robot."""
    lower: Vector
    upper: Vector
    weight: Vector

    @classmethod
    def hard(cls, A: Matrix, lower: Vector, upper: Vector) -> LinearConstraints:
        """Rows that must all hold."""
        return cls(A, lower, upper, np.full(len(lower), math.inf))

    @classmethod
    def none(cls, size: int) -> LinearConstraints:
        """No rows, on ``size`` variables."""
        return cls.hard(np.zeros((0, size)), np.zeros(0), np.zeros(0))

    @classmethod
    def stack(cls, pieces: Sequence[LinearConstraints]) -> LinearConstraints:
        """All the rows of at least one piece, in order. They are sparse if any piece is."""
        matrices = [piece.A for piece in pieces]
        if any(map(sparse.issparse, matrices)):
            A = sparse.vstack(list(map(sparse.csr_matrix, matrices)), format="csr")
        else:
            A = np.concatenate(matrices)
        columns = zip(*((piece.lower, piece.upper, piece.weight) for piece in pieces), strict=True)
        return cls(A, *map(np.concatenate, columns))

    def __len__(self) -> int:
        return len(self.lower)

    def __getitem__(self, rows: Indices | Mask | slice) -> LinearConstraints:
        return LinearConstraints(
            self.A[rows], self.lower[rows], self.upper[rows], self.weight[rows]
        )

    def soft_cost(self, values: Vector) -> float:
        """What the soft rows cost where ``Ax`` has these values."""
        soft = np.isfinite(self.weight)
        excess = (values - np.clip(values, self.lower, self.upper))[soft]
        return float(self.weight[soft] @ excess**2) / 2

    def require_ordered(self) -> None:
        """Refuse a row whose own two bounds leave no room."""
        sound = (self.lower <= self.upper) & (self.lower < math.inf) & (self.upper > -math.inf)
        if not sound.all():
            row = int(np.argmin(sound))
            low, high = float(self.lower[row]), float(self.upper[row])
            raise InputError(
                f"row {row} (counted from 0) must lie between {low!r} and {high!r}",
                "Keep each lower bound at or below its upper bound.",
            )
