"""Which row of the whole problem each row of each part is."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..linalg import Indices, Vector
from .part import Layout


class ActiveConstraint(NamedTuple):
    """A row between robots that holds the answer back."""

    name: str
    robots: tuple[str, ...]
    multiplier: float
    """What a unit more room would save. It is positive at an upper bound."""


class Numbering:
    """The map between the rows of some parts and those of the whole problem.

    Parts that were cut from a problem know their rows. Others are numbered here, part by part:
    its own constraints, and then those of its couplings that no earlier part has.

    Args:
        stated: The rows of the user's A, if the parts were cut from a problem.
    """

    def __init__(self, layouts: Sequence[Layout], stated: int | None = None) -> None:
        self._layouts, self._named = layouts, stated is None
        self.couplings: dict[str, Indices] = {}
        self.count = stated or 0
        self.rows = [self._number(layout) for layout in layouts]
        """For each part, the numbers of its own rows and then of its couplings'."""
        self._all = np.concatenate(self.rows)
        self.count = max(self.count, int(self._all.max(initial=-1)) + 1)
        self.stated = self.count if stated is None else stated
        """The rows that the user knows. The faces of polytopes come after them."""

    def gather(self, multipliers: Iterable[Vector]) -> Vector:
        """One multiplier for each row, from every part's: the smallest, where they differ."""
        values = np.concatenate(list(multipliers))
        order = np.argsort(abs(values))
        rows, first = np.unique(self._all[order], return_index=True)
        y = np.zeros(self.count + 1)  # the last entry takes the rows numbered −1
        y[rows] = values[order[first]]
        return y[:-1]

    def name(self, row: int) -> str:
        """What the user calls a row."""
        if self._named:
            return self._names[row]
        return f"row {row}" if row < self.stated else f"the set of {self.robots([row])[0]}"

    def robots(self, rows: Iterable[int]) -> tuple[str, ...]:
        """Who has a part in any of these rows."""
        places = sorted({place for row in rows for place in self._holders[row]})
        return tuple(self._layouts[place].robot for place in places)

    def active(self, y: Vector) -> list[ActiveConstraint]:
        """The rows between robots that have a multiplier, the largest first."""
        rows = [row for row in np.flatnonzero(y).tolist() if len(self._holders[row]) > 1]
        rows.sort(key=lambda row: -abs(y[row]))
        return [ActiveConstraint(self.name(row), self.robots([row]), float(y[row])) for row in rows]

    def _number(self, layout: Layout) -> Indices:
        if layout.numbers is not None:
            return layout.numbers
        own = self._fresh(layout.own)
        for name, size in layout.couplings.items():
            if name not in self.couplings:
                self.couplings[name] = self._fresh(size)
        return np.concatenate([own, *(self.couplings[name] for name in layout.couplings)])

    def _fresh(self, size: int) -> Indices:
        self.count += size
        return np.arange(self.count - size, self.count)

    @cached_property
    def _holders(self) -> list[list[int]]:
        holders: list[list[int]] = [[] for _ in range(self.count + 1)]
        for place, rows in enumerate(self.rows):
            for row in rows.tolist():
                holders[row].append(place)
        return holders

    @cached_property
    def _names(self) -> dict[int, str]:
        names = {}
        for layout, rows in zip(self._layouts, self.rows, strict=True):
            for k, row in enumerate(rows[: layout.own].tolist()):
                names[row] = f"row {k} of {layout.robot}'s constraints"
        for name, rows in self.couplings.items():
            for k, row in enumerate(rows.tolist()):
                names[row] = f"{name}[{k}]" if len(rows) > 1 else name
        return names
