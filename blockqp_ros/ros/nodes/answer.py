"""A team's x by robot, as lines for a log."""

from __future__ import annotations

import math
from collections.abc import Mapping

from ...core.errors import listing
from ...core.linalg import Vector

_MOST_AGENTS = 20
_MOST_NUMBERS = 12


def has_moved(x: Vector, logged: Vector, tolerance: float) -> bool:
    """Whether x has moved by more than two certified answers to one problem can differ."""
    return x.shape != logged.shape or bool(abs(x - logged).max(initial=0) > 2 * tolerance)


def block_line(name: str, block: Vector, tolerance: float) -> str:
    """One agent's block, rounded to the decimal place of the tolerance."""
    decimals = max(0, -math.floor(math.log10(tolerance)))
    numbers = [f"{round(value, decimals) + 0.0:.15g}" for value in block.tolist()]
    return f"x of {name}: [{listing(numbers, _MOST_NUMBERS)}]"


def answer_lines(blocks: Mapping[str, Vector], tolerance: float) -> list[str]:
    """A line for each of the first agents' blocks."""
    first = list(blocks.items())[:_MOST_AGENTS]
    lines = [block_line(name, block, tolerance) for name, block in first]
    if len(blocks) > _MOST_AGENTS or max(map(len, blocks.values())) > _MOST_NUMBERS:
        lines.append("The rest of x is on <agent>/blockqp/block, and in the file of result:=.")
    return lines
