"""How much a file may ask for. Each limit is checked before the memory is taken."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..core.errors import InputError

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
AGENTS = 1_000_000
ROBOTS = 500
"""In a scenario, where each robot hears every other's pose."""
MAP_CELLS = 64_000_000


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
