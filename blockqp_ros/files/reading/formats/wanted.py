"""What the reader of a file knows in advance, which settles most doubts about it."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

from ....core.errors import InputError, listing, nearest


@dataclass(frozen=True)
class Wanted:
    """A vector, a square matrix, or a matrix with so many columns."""

    name: str
    """Of the array to take from a file that holds several."""
    kind: str
    """``vector``, ``square`` or ``columns``."""
    size: int | None = None
    chosen: bool = False
    """Whether the user gave the name, as ``file:name``. If not, it is the key's."""

    def fits(self, rows: int, columns: int) -> bool:
        """Whether a table of this shape will do."""
        if self.kind == "vector":
            return min(rows, columns) == 1 and self.size in (None, rows * columns)
        return columns == rows > 0 if self.kind == "square" else columns == self.size

    def __str__(self) -> str:
        if self.kind == "vector":
            return f"a row or column of {self.size} numbers" if self.size else "a row or column"
        return "a square matrix" if self.kind == "square" else f"a matrix of {self.size} columns"

    def choose(self, names: Collection[str]) -> str:
        """The array of the wanted name, or else the only one."""
        if self.name in names:
            return self.name
        if not names:
            raise InputError("it holds no array of numbers", "Save a plain or sparse matrix.")
        if self.chosen:
            raise InputError(f"it has no array {self.name}", nearest(self.name, names))
        if len(names) > 1:
            remedy = f"Say which, as FILE:{next(iter(names))}."
            raise InputError(f"it holds several arrays ({listing(list(names))})", remedy)
        return next(iter(names))
