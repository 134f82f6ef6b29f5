"""Polytopes in exact arithmetic, for the questions that rounding leaves open.

Whether a thin set is empty, and where nearly parallel faces meet, can turn on the last digit of
the data. Here each face is a row of whole numbers, and nothing is rounded.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from operator import mul
from typing import TypeAlias

Face: TypeAlias = tuple[int, ...]
"""``(*a, b)`` for ``aᵀx ≤ b``."""

_MOST_WORK = 300_000
"""Operations on long numbers, after which a question is left open. They take about a second."""


class ConflictError(Exception):
    """No point meets these faces together."""

    def __init__(self, faces: Iterable[int]) -> None:
        self.faces = sorted(faces)


def whole(numbers: Sequence[Fraction]) -> tuple[Face, int]:
    """The numerators over a common denominator, and that denominator."""
    unit = math.lcm(*(number.denominator for number in numbers))
    return tuple(number.numerator * (unit // number.denominator) for number in numbers), unit


def direction(row: Sequence[int]) -> Face:
    """The same for all the multiples of a row that is not zero, negative ones too."""
    divisor = math.gcd(*row) * (1 if next(filter(None, row)) > 0 else -1)
    return tuple(entry // divisor for entry in row)


def meeting_rank(faces: Sequence[Face]) -> int | None:
    """The rank of these faces' normals. None if no point lies on them all, or if that is open."""
    rows, rank, work = sorted({direction(face) for face in faces}, key=_filled, reverse=True), 0, 0
    while rows:
        pivot = rows.pop()
        column = next(k for k, entry in enumerate(pivot) if entry)
        touched = [row for row in rows if row[column]]
        work += len(touched) * len(pivot)
        if column == len(pivot) - 1 or work > _MOST_WORK:
            return None
        reduced = (
            [
                pivot[column] * own - row[column] * other
                for own, other in zip(row, pivot, strict=True)
            ]
            for row in touched
        )
        rows = [direction(r) for r in reduced if any(r)] + [r for r in rows if not r[column]]
        rank += 1
    return rank


def nearest_point(faces: Sequence[Face], target: Sequence[float]) -> list[Fraction] | None:
    """The projection of ``target``, by the dual active-set method of Goldfarb and Idnani.

    The point is always ``target − Σλa``, with no λ negative and each face of a positive λ met.
    So it is the projection as soon as it violates no face.

    Returns:
        None if it would take too long.

    Raises:
        ConflictError: The polytope is empty.
    """
    normals = [face[:-1] for face in faces]
    lengths = [math.isqrt(_dot(normal, normal)) for normal in normals]
    x, work = [Fraction(entry) for entry in target], 0
    multipliers: dict[int, Fraction] = {}
    while work <= _MOST_WORK:
        point, unit = whole(x)
        excess = [_dot(face, (*point, -unit)) for face in faces]
        if max(excess, default=0) <= 0:
            return x
        new = max(range(len(faces)), key=lambda k: -(-excess[k] // lengths[k]))
        violation, gained = Fraction(excess[new], unit), Fraction(0)
        while violation:
            held = [normals[k] for k in multipliers]
            work += len(held) ** 2 * (len(held) + len(x)) + len(faces) * len(x) // 10
            weights, scale = _combination(held, normals[new])
            rest = [
                scale * entry - _dot(weights, [normal[k] for normal in held])
                for k, entry in enumerate(normals[new])
            ]
            shares = dict(zip(multipliers, weights, strict=True))
            steps = [(multipliers[k] / share, k) for k, share in shares.items() if share > 0]
            if slope := _dot(rest, normals[new]):
                steps.append((violation / slope, new))
            if not steps:
                raise ConflictError([new, *(k for k, share in shares.items() if share)])
            step, stop = min(steps)
            x = [entry - step * move for entry, move in zip(x, rest, strict=True)]
            multipliers = {k: multipliers[k] - step * shares[k] for k in shares if k != stop}
            violation, gained = violation - step * slope, gained + step * scale
        multipliers[new] = gained
    return None


def _combination(rows: Sequence[Face], target: Face) -> tuple[list[int], int]:
    """The least-squares weights of independent rows, over a positive denominator (Bareiss)."""
    table, previous = [[_dot(row, other) for other in (*rows, target)] for row in rows], 1
    for k in range(len(rows)):
        pivot = table[k]
        table = [
            row
            if row is pivot
            else [(pivot[k] * a - row[k] * b) // previous for a, b in zip(row, pivot, strict=True)]
            for row in table
        ]
        previous = pivot[k]
    return [row[-1] for row in table], previous


def _dot(left: Sequence[int], right: Sequence[int]) -> int:
    return int(sum(map(mul, left, right)))


def _filled(row: Face) -> int:
    return sum(map(bool, row))
