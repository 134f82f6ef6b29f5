"""How an agent scales its variables and chooses its penalties ρ, from what it alone knows.

A penalty starts at the agent's cost scale over ``‖a‖²``, in equilibrated variables. Ever more
rarely it then moves toward ``|Δλ|/|Δs|``, the curvature that the row has shown since. An inactive
row gets a tenth, since there the penalty only holds the agent back.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ...linalg import Indices, Mask, Vector
from ...problem.part import Part
from ...wire.shares import SHORT_RANGE, shortened

_EQUILIBRATIONS = 10
_INACTIVE = 0.1
_RANGE = 1e3
"""How far a penalty may move either way. Beyond that the local solver fails."""
_FIRST_PERIOD = 7.0
"""Messages heard on each row between two adaptations, at first."""
_SLOWING = 0.02
_LARGEST_RATIO = 4.0
_EXPONENT = 0.3


def equilibrate(part: Part) -> Vector:
    """A unit for each variable, in which the columns of Q and of all rows are alike (Ruiz)."""
    curvature = abs(_curvature(part))
    rows = abs(np.vstack([part.constraints.A, part.coupled.rows.A[~_is_cost(part)]]))
    scale = np.ones(len(part.r))
    for _ in range(_EQUILIBRATIONS):
        columns = _root(np.maximum(curvature.max(axis=0), rows.max(axis=0, initial=0.0)))
        rows /= _root(rows.max(axis=1))[:, None] * columns
        curvature /= columns[:, None] * columns
        scale /= columns
    return scale


def cost_scale(part: Part, scale: Vector) -> float:
    """The size of the agent's cost in the equilibrated variables; 1 if it has none."""
    curvature = abs(scale[:, None] * _curvature(part) * scale).max(axis=0).mean()
    return float(max(curvature, abs(part.r * scale).max())) or 1.0


class Penalties:
    """The penalty of each of an agent's coupling rows, held as its compliance 1/ρ."""

    def __init__(self) -> None:
        self.compliances = np.zeros(0)
        self._starts, self._factors, self._active = np.zeros(0), np.zeros(0), np.zeros(0, bool)
        self._shares, self._prices = np.zeros(0), np.zeros(0)
        self._heard = self._age = 0.0
        self._fixed = False

    @property
    def exhausted(self) -> Mask:
        """The rows whose penalty can rise no more."""
        return self._factors >= _RANGE

    def change(self, part: Part, scale: Vector, cost: float, kept: Indices | None) -> None:
        """Follow a changed part. ``kept`` is as for ``carried``."""
        rows, self._fixed = part.coupled.rows, part.penalty is not None
        if part.penalty is not None:
            self._factors = np.ones(len(rows))
            self.compliances = shortened(self._factors / part.penalty)
            return
        scaled = rows.A * scale
        lengths = np.einsum("ij,ij->i", scaled, scaled)
        starts = np.minimum(cost / np.where(lengths > 0, lengths, 1.0), rows.weight)
        self._starts = np.where(_is_cost(part), rows.weight, starts)
        self._factors = carried(self._factors, kept, 1.0)
        self._active = carried(self._active, kept, rows.lower == rows.upper)
        self._shares = carried(self._shares, kept, np.nan)
        self._prices = carried(self._prices, kept, 0.0)
        self._age = 0.0
        self._settle()

    def restart(self, rows: Mask) -> None:
        """Take these rows back to their first penalty."""
        self._factors[rows], self._shares[rows] = 1.0, np.nan
        self._settle()

    def adapt(self, heard: float, shares: Vector, prices: Vector, multipliers: Vector) -> bool:
        """Count news on this share of the rows, and say whether the penalties have changed."""
        self._heard += heard
        self._age += heard
        if self._fixed or self._heard < _FIRST_PERIOD + _SLOWING * self._age:
            return False
        moved, pushed = abs(shares - self._shares), abs(prices - self._prices) * self.compliances
        active = multipliers != 0
        telling = active & (moved + pushed > 1e-12 * (1 + abs(shares)))
        ratios = pushed[telling] / np.maximum(moved[telling], 1e-300)
        steps = np.clip(ratios, 1 / _LARGEST_RATIO, _LARGEST_RATIO) ** _EXPONENT
        self._factors[telling] = np.clip(self._factors[telling] * steps, 1 / _RANGE, _RANGE)
        self._active, self._shares, self._prices, self._heard = active, shares, prices, 0.0
        before = self.compliances
        self._settle()
        return bool((before != self.compliances).any())

    def _settle(self) -> None:
        penalties = self._starts * self._factors * np.where(self._active, 1.0, _INACTIVE)
        self.compliances = shortened(1 / np.clip(penalties, 1 / SHORT_RANGE, SHORT_RANGE))


def carried(old: Vector | Mask, kept: Indices | None, new: Vector | Mask | float) -> Any:
    """Each row's value after a change of the couplings.

    Args:
        kept: The old place of each row, or −1 for a row that takes ``new``. None if none has moved.
    """
    if kept is None:
        return old
    return np.where(kept < 0, new, old[kept] if len(old) else new)


def _is_cost(part: Part) -> Mask:
    """The soft equalities, which are plain terms of a quadratic cost."""
    rows = part.coupled.rows
    return np.asarray(np.isfinite(rows.weight) & (rows.lower == rows.upper))


def _curvature(part: Part) -> Vector:
    terms = part.coupled.rows[_is_cost(part)]
    return np.asarray(part.Q + terms.A.T @ (terms.weight[:, None] * terms.A))


def _root(sizes: Vector) -> Vector:
    return np.sqrt(np.where(sizes > 0, sizes, 1.0))
