"""Any small convex QP as plain numbers, and the exact truth about a verdict on it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from blockqp_ros.core.agent.optimality import Optimality
from blockqp_ros.core.linalg import Vector

from .claims import Claim, at_most
from .exact import Numbers, Point, minimize


class Row(NamedTuple):
    """``lower ≤ aᵀx + offset ≤ upper``, which is soft if it has a finite weight."""

    a: Vector
    lower: float
    upper: float
    weight: float = math.inf
    offset: Fraction = Fraction()

    def faces(self, *slack: float) -> Iterator[Numbers]:
        """As inequalities, with these coefficients for further variables."""
        for sign, bound in (1, self.upper), (-1, self.lower):
            if math.isfinite(bound):
                entries = (sign * entry for entry in [*self.a.tolist(), *slack])
                yield [*entries, sign * (Fraction(bound) - self.offset)]


@dataclass(frozen=True)
class General:
    """``min ½xᵀQx + rᵀx`` under some rows and bounds."""

    Q: Vector
    r: Vector
    rows: Sequence[Row]
    lower: Vector
    upper: Vector

    @property
    def bounds(self) -> list[Row]:
        """The bounds, as rows."""
        return list(map(Row, np.identity(len(self.r)), self.lower, self.upper))

    def feasible(self, rows: Iterable[Row]) -> bool:
        """Whether some point within the bounds meets all the hard ones of these rows."""
        hard = [row for row in [*rows, *self.bounds] if row.weight == math.inf]
        return self._has_point([face for row in hard for face in row.faces()])

    def unbounded(self) -> bool:
        """Whether there is a feasible point, and a ray from it along which the cost falls."""
        walls = [*self.rows, *self.bounds, *(Row(row, 0.0, 0.0) for row in self.Q)]
        cone = [[*face[:-1], 0] for row in walls for face in row.faces()]
        return self.feasible(self.rows) and self._has_point([*cone, [*self.r.tolist(), -1]])

    def optimum(self) -> Point | None:
        """The minimiser, for a definite Q; None if no point is feasible."""
        size, soft = len(self.r), [row for row in self.rows if row.weight < math.inf]
        H = np.diag([0.0] * size + [row.weight for row in soft])
        H[:size, :size] = self.Q
        faces = [
            face
            for row in [*self.rows, *self.bounds]
            for face in row.faces(*(-float(row is other) for other in soft))
        ]
        found = minimize(H.tolist(), self.r.tolist() + [0.0] * len(soft), faces)
        return found and found[:size]

    def kkt_error(self, x: Vector, y: Vector) -> Fraction | float:
        """As the manual defines it, with the best multiplier for each bound."""
        point = list(map(Fraction, x.tolist()))
        errors = list(map(_row_error, self.rows, [point] * len(y), map(Fraction, y.tolist())))
        for k, bound in enumerate(self.bounds):
            column = np.array([row.a[k] for row in self.rows])
            forces = _products(column, y)
            gradient = sum([*_products(self.Q[k], point), *forces], Fraction(self.r[k]))
            terms = [*_products(self.Q[k], map(_size, point)), *forces]
            free = abs(gradient) / sum((abs(term) for term in terms), Fraction(1))
            side = bound.lower if gradient > 0 else bound.upper
            room = abs(point[k] - Fraction(side)) if math.isfinite(side) else math.inf
            errors += [
                min(free, room / (1 + _size(point[k]))),
                _row_error(bound, point, Fraction()),
            ]
        return max(errors)

    def judge(self, who: str, status: str, x: Vector, said: Optimality) -> Iterator[Claim]:
        """Judge all that a result or a monitor says, but a bound on the distance."""
        if status == "infeasible":
            named = [self.rows[row] for row in said.conflict]
            yield Claim(f"{who}: infeasible", not self.feasible(named), f"{said.conflict}")
        elif status == "unbounded":
            yield Claim(f"{who}: unbounded", self.unbounded())
        elif said.kkt_error < math.inf:
            error = self.kkt_error(x, said.y)
            if isinstance(error, Fraction):
                yield from at_most(f"{who}: KKT error", error**2, said.kkt_error)
            else:
                yield Claim(f"{who}: KKT error", False, "a multiplier points to no bound")

    def _has_point(self, faces: Sequence[Numbers]) -> bool:
        size = len(self.r)
        return minimize(np.identity(size).tolist(), [0] * size, faces) is not None


def _row_error(row: Row, x: Point, y: Fraction) -> Fraction | float:
    terms = _products(row.a, x)
    value = sum(terms) + row.offset - (y / Fraction(row.weight) if row.weight < math.inf else 0)
    lowest, highest = row.upper if y > 0 else row.lower, row.lower if y < 0 else row.upper
    if lowest == math.inf or highest == -math.inf:
        return math.inf
    size = _size(sum(map(abs, terms), Fraction()))
    errors = (
        sign * (value - Fraction(bound)) / (1 + min(abs(Fraction(bound)), size))
        for sign, bound in ((1, highest), (-1, lowest))
        if math.isfinite(bound)
    )
    return max([Fraction(), *errors])


def _size(number: Fraction) -> Fraction:
    return max(min(abs(number), Fraction(10)), abs(number) / 10**6)


def _products(a: Vector, x: Iterable[float | Fraction]) -> list[Fraction]:
    return [Fraction(one) * Fraction(other) for one, other in zip(a.tolist(), x, strict=True)]
