"""Small QPs, solved without rounding and without any code of the package.

The optimality conditions are a linear complementarity problem. The criss-cross method solves it
or shows it infeasible in finitely many pivots, however degenerate it is.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import TypeAlias

Numbers: TypeAlias = Sequence[float | Fraction]
Point: TypeAlias = list[Fraction]

_BITS = 256
"""To which a root is taken."""


class NotDefiniteError(Exception):
    """The Hessian is not positive definite."""


def minimize(H: Sequence[Numbers], c: Numbers, faces: Sequence[Numbers] = ()) -> Point | None:
    """``argmin ½xᵀHx + cᵀx`` with ``aᵀx ≤ b`` for each face ``(*a, b)``; None if none is feasible.

    Raises:
        NotDefiniteError: H is not positive definite.
    """
    size, count = len(c), len(faces)
    whole = [_whole(face) for face in faces]
    gradient = [_whole([*H[k], *(face[k] for face in whole), c[k]]) for k in range(size)]
    slacks = [[*(-a for a in face[:-1]), *[0] * count, face[-1]] for face in whole]
    table = _Table(gradient + slacks)
    for k in range(size):  # x enters for good, and the gradient stays zero
        if table.rows[k][0] <= 0:
            raise NotDefiniteError
        table.pivot(k, 0)
        for row in table.rows:
            del row[0]

    while True:
        rows = table.rows[size:]
        r = next((k for k, row in enumerate(rows) if row[-1] < 0), None)
        if r is None:
            return [Fraction(row[-1], table.unit) for row in table.rows[:size]]
        s = r if rows[r][r] else next((k for k in range(count) if rows[r][k] > 0), None)
        if s is None:
            return None
        if rows[last := max(r, s)][last]:
            table.pivot(size + last, last)
        else:
            table.pivot(size + r, s)
            table.pivot(size + s, r)
            table.rows[size + r], table.rows[size + s] = table.rows[size + s], table.rows[size + r]
            for row in table.rows:
                row[r], row[s] = row[s], row[r]


def root(square: Fraction) -> Fraction:
    """The square root, to 77 digits or more."""
    scaled = square.numerator * square.denominator << 2 * _BITS
    return Fraction(math.isqrt(scaled), square.denominator << _BITS)


class _Table:
    """Each basic variable as whole multiples of the others and of 1, over a common unit."""

    def __init__(self, rows: list[list[int]]) -> None:
        self.rows, self.unit = rows, 1

    def pivot(self, index: int, column: int) -> None:
        """Exchange a row's variable with a column's. Every division is exact (Bareiss)."""
        chosen = self.rows[index]
        pivot, sign = chosen[column], 1 if chosen[column] > 0 else -1
        divisor = sign * self.unit
        for k, row in enumerate(self.rows):
            if k == index:
                new, entry = [-sign * a for a in row], self.unit
            else:
                entry = row[column]
                new = [(a * pivot - entry * b) // divisor for a, b in zip(row, chosen, strict=True)]
            new[column] = sign * entry
            self.rows[k] = new
        self.unit = abs(pivot)


def _whole(numbers: Numbers) -> list[int]:
    """A positive multiple of these numbers that has no fractions."""
    ratios = [number.as_integer_ratio() for number in numbers]
    unit = math.lcm(*(below for _, below in ratios))
    return [above * (unit // below) for above, below in ratios]
