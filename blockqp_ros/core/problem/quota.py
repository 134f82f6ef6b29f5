"""What one robot may take of a shared limit without asking anyone."""

from __future__ import annotations

from typing import NamedTuple

from ..linalg import Vector

_ROUNDING = 1e-13
"""Of the limit. Three quotas of 10/3 fit a limit of 10."""


class Quota(NamedTuple):
    """One robot's quota in one coupling, with what it has stated. Each has a number for each row.

    The team solves with the sum of the quotas that are present as its limit. So the solve sees
    each share less its quota, and an upper bound of zero.
    """

    amount: Vector
    limit: Vector
    """The coupling's ``upper``, as it was stated."""
    offset: Vector
    """The robot's ``offset``, as it was stated."""

    def admits(self, total: Vector) -> bool:
        """Whether quotas that add up to this fit the limit."""
        return bool((total <= self.limit * (1 + _ROUNDING)).all())

    def misfit(self, total: Vector, coupling: str) -> str:
        """A sentence on the row in which quotas with this total exceed the limit most."""
        row = int((total - self.limit).argmax())
        place = f"{coupling}[{row}]" if len(total) > 1 else coupling
        amounts = f"{total[row]:.12g}, which is more than its upper of {self.limit[row]:.12g}"
        return f"the quotas of {place} add up to {amounts}"
