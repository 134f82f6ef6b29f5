"""How much a file may ask for. Each limit is checked before the memory is taken."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ...core.errors import InputError

FILE_BYTES = 512 << 20
"""Of a matrix or vector, after decompression."""
TEXT_BYTES = 128 << 20
"""Of delimited text, which is dense. A larger matrix belongs in a sparse format."""
YAML_BYTES = 64 << 20
YAML_VALUES = 5_000_000
YAML_ALIASED_VALUES = 1_000_000
"""The values that aliases add, were they written out."""
YAML_DEPTH = 32
VARIABLES = 10_000_000
ENTRIES = 50_000_000
FILE_ENTRIES = 100_000_000
"""Of all the matrices that one file holds or names, each as often as it is used."""
EMPTY_ROWS = 1_000_000
"""Of all its constraints and couplings. Such a row takes memory, and no room in the file."""
AGENTS = 1_000_000
ROBOTS = 500
"""In a scenario, where each robot hears every other's pose."""
MAP_CELLS = 64_000_000
TRACE_SAMPLES = 1_000_000
"""A day of ten pings a second fits, and so does its copy in a robot's file."""


def require_within(amount: int, limit: int, what: str) -> None:
    """Refuse an amount above its limit."""
    if amount > limit:
        raise InputError(
            f"{amount:,} {what} is past the limit of {limit:,}",
            "Check that the file is what you meant, or make the problem smaller.",
        )


def require_shape(shape: Sequence[int], *, dense: bool) -> None:
    """Refuse a shape that a header claims, before anything of that shape is made."""
    require_within(max(shape, default=0), VARIABLES, "rows or columns")
    if dense:
        require_within(math.prod(shape), ENTRIES, "entries")


class MatrixBudget:
    """What the matrices of one file have asked for so far."""

    def __init__(self) -> None:
        self._entries = self._empty_rows = 0

    def add_entries(self, count: int) -> None:
        """Count the numbers that a matrix will store."""
        self._entries += count
        require_within(self._entries, FILE_ENTRIES, "entries in all matrices together")

    def add_rows(self, rows: int, entries: int) -> None:
        """Count the rows that so few entries must leave empty."""
        self._empty_rows += max(0, rows - entries)
        require_within(self._empty_rows, EMPTY_ROWS, "empty rows in all matrices together")
