"""What the package has claimed, and whether that is true."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple


class Claim(NamedTuple):
    """One bound or verdict of the package."""

    what: str
    true: bool
    detail: str = ""


def at_most(what: str, squared: Fraction, bound: float) -> list[Claim]:
    """Judge a bound on the root of ``squared``. An infinite bound claims nothing."""
    if bound == math.inf:
        return []
    if bound >= 0 and squared <= Fraction(bound) ** 2:
        return [Claim(what, True)]
    return [Claim(what, False, f"the bound is {bound!r}, and the truth {math.sqrt(squared)!r}")]


def squared_distance(x: Iterable[float | Fraction], y: Iterable[float | Fraction]) -> Fraction:
    """``‖x − y‖₂²``, without rounding."""
    return sum(((Fraction(a) - Fraction(b)) ** 2 for a, b in zip(x, y, strict=True)), Fraction())
