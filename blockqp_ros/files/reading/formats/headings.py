"""Tells a table's heading and index from its numbers, where they are numbers too."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ..text import parse_number


def is_counting_heading(cells: Sequence[str], width: int) -> bool:
    """Such as ``,0,1,2`` above four columns."""
    filled = [cell for cell in cells if cell]
    if width < 2 or len(filled) != width - 1 or cells[0]:
        return False
    return any(counts(filled, first) for first in (0, 1))


def counts(cells: Sequence[str], first: int = 0) -> bool:
    """Whether these are 0, 1, 2, …, written as pandas writes its default labels."""
    return all(cell == str(number) for number, cell in enumerate(cells, first))


def only_numbers(cells: Sequence[str]) -> bool:
    """Whether some other dialect would find nothing but numbers here, so that it is no title."""
    words = re.findall(r"[^,;|\s]+", " ".join(cells))
    return bool(words) and all(parse_number(word) is not None for word in words)


def ends_in_cell(label: str) -> bool:
    """Such as ``a;1``, which is no label but what is left of ``a;1,5`` when cut at its comma."""
    return bool(re.search(r"[;\t|] *[-+−]?\d+$", label))


def doubtful_part(rows: Sequence[Sequence[str]]) -> str:
    """The first row or column, if pandas may have written it as labels; or else nothing.

    pandas writes all of a column alike: as whole numbers, or each with a point or an exponent.
    """
    if len(rows) < 2:
        return ""
    top, below = rows[0], [cell for row in rows[1:] for cell in row]
    whole = [_is_whole(cell) for cell in below]
    if counts(top) and (not any(whole) or (all(whole) and set(below) != {"0"})):
        return "first row"
    if _stand_out(top, below):
        return "first row"
    left, beside = [row[0] for row in rows], [cell for row in rows for cell in row[1:]]
    return "first column" if counts(left) and _stand_out(left, beside) else ""


def _stand_out(labels: Sequence[str], others: Sequence[str]) -> bool:
    """Whether they are written as 2 where the others would have 2.0."""
    if not all(label.isdecimal() for label in labels) or any(map(_is_whole, others)):
        return False
    return any(cell.endswith((".0", ",0")) for cell in others)


def _is_whole(cell: str) -> bool:
    return cell.lstrip("-").isdecimal()
