"""How an agent chooses the penalty ρ of each coupling row, from what it alone knows.

A penalty is the product of three numbers, rounded to a power of two:

* Its *start* is the agent's cost scale over ``‖a‖²``, in equilibrated variables, and at most the
  row's weight. A term of the cost starts at its weight.
* Its *factor* seeks the curvature ``|Δλ|/|Δs|`` that the row has shown since the last adaptation:
  it rises where the price has moved and the share has not, and falls in the opposite case. It stays
  if the row has hardly moved beside the agent's others, and does not go on once the penalty is 16
  times above or below those of the other parties, since then nothing is left to gain.
* Its *engagement* is 1 while the row has a multiplier. Otherwise the penalty only holds the agent
  back, so it fades at each adaptation. It returns with each message that shows a multiplier.

Adaptations are counted in messages heard, so loss slows them as it slows the solve. They become
ever rarer until the agent has settled, which lets any delay play out between two of them.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..linalg import Indices, Mask, Vector
from ..problem.part import Subproblem
from ..wire.shares import power_of_two
from .scaling import Scaling, cost_terms

_FIRST_PERIOD = 2.5
"""Messages heard on each row between two adaptations, at first."""
_SLOWING = 0.02
"""What each message heard adds to that period."""

_LARGEST_RATIO = 20.0
_EXPONENT = 0.3
"""One adaptation goes this much of the way to the curvature, on a logarithmic scale."""
_FAINT = 0.01
"""Of the mean over the agent's active rows: an energy too small to tell a curvature."""
_LEAST_MOVE, _ROUNDING = 1e-11, 1e-14
LEAD = 16.0
"""The most that a penalty runs ahead of the other parties' or behind them, as a factor."""
RANGE = 1e8
"""A factor stays between 1 over this and this. Badly scaled linear programs need all of it."""
_FAR_UP = 1e3
_CLIMB = 1.001
"""A price that grows by this factor between two adaptations is far from settled."""

_FIRST_ENGAGEMENT, _LEAST_ENGAGEMENT = 0.1, 1e-6
_FADING, _RETURNING = 1 / 8, 4.0


class Penalties:
    """The penalty of each of an agent's coupling rows, held as its compliance c = 1/ρ.

    A method that may change them puts a new array in ``compliances`` if, and only if, it does.
    """

    follows_data = True
    """Whether the agent may take another scale or rule as its part changes."""

    def __init__(self) -> None:
        self.compliances = np.zeros(0)
        self._starts = self._factors = self._engagements = np.zeros(0)
        self._shares = self._prices = np.zeros(0)
        self.climbing = self._hard = np.zeros(0, bool)
        """The hard rows whose price grows and moves the robot no more, as if they cannot be met."""
        self.age = 0.0
        """The messages heard on each row since the part changed, or the agent rested."""
        self._heard = 0.0

    @property
    def far_up(self) -> Mask:
        """The rows whose penalty has risen far above its start."""
        return self._factors >= _FAR_UP

    def take_over(self, other: Penalties, part: Subproblem, scaling: Scaling, cost: float) -> None:
        """Go on from the penalties that another rule has for this part."""
        self.compliances, self.climbing, self.age = other.compliances, other.climbing, other.age
        self._engagements, self._hard = other._engagements, other._hard
        self._shares, self._prices = other._shares * np.nan, other._prices
        self._starts, _ = self._first(part, scaling, cost)
        self._factors = other._starts * other._factors / self._starts

    def change(self, part: Subproblem, scaling: Scaling, cost: float, kept: Indices | None) -> None:
        """Follow a changed part. ``kept`` is as for ``carried``."""
        self._hard = np.isinf(part.coupled.rows.weight)
        self._starts, engagements = self._first(part, scaling, cost)
        self._factors = carried(self._factors, kept, 1.0)
        self._engagements = carried(self._engagements, kept, engagements)
        self._shares = carried(self._shares, kept, np.nan)
        self._prices = carried(self._prices, kept, 0.0)
        self.climbing = carried(self.climbing, kept, False)
        self.age = 0.0
        self._settle()

    def restart(self, rows: Mask) -> None:
        """Take these rows back to their first factor."""
        self._factors[rows], self._shares = 1.0, np.where(rows, np.nan, self._shares)
        self.climbing = self.climbing & ~rows
        self._settle()

    def engage(self, active: Mask, fresh: Mask) -> None:
        """These rows have a multiplier, and those have news."""
        if np.count_nonzero(rows := active & fresh & (self._engagements < 1)):
            self._engagements[rows] = np.minimum(self._engagements[rows] * _RETURNING, 1.0)
            self._settle()

    def due(self, heard: float) -> bool:
        """Count news on this share of the rows, and say whether it is time to ``adapt``."""
        self._heard += heard
        self.age += heard
        return self._heard >= _FIRST_PERIOD + _SLOWING * self.age

    def rest(self) -> None:
        """Skip an adaptation, since the agent has settled. The next disturbance finds it fresh."""
        self.climbing = np.zeros_like(self.climbing)
        self._heard = self.age = 0.0

    def adapt(self, shares: Vector, prices: Vector, active: Mask, others: Vector) -> float:
        """Move the factors of the ``active`` rows, and let the rest fade.

        Args:
            others: The mean compliance of each row's other parties.

        Returns:
            The energy ``Σ ρΔs² + Δλ²/ρ`` of all that has moved since the last call.
        """
        own = self.compliances
        primal, dual = (shares - self._shares) ** 2 / own, (prices - self._prices) ** 2 * own
        growing = abs(prices) > _CLIMB * abs(self._prices)
        self.climbing = active & self._hard & growing & (dual > primal)
        self._shares, self._prices, self._heard = shares, prices, 0.0
        self._move(primal, dual, active, others)
        self._settle()
        return float(np.fmax(primal + dual, 0.0).sum())  # a new row has NaN

    def _first(self, part: Subproblem, scaling: Scaling, cost: float) -> tuple[Vector, Vector]:
        """Each row's start, and its engagement if it is new."""
        rows = part.coupled.rows
        starts = np.minimum(scaling.penalties(rows.A, cost), rows.weight)
        engagements = np.where(rows.lower == rows.upper, 1.0, _FIRST_ENGAGEMENT)
        return np.where(cost_terms(part), rows.weight, starts), engagements

    def _move(self, primal: Vector, dual: Vector, active: Mask, others: Vector) -> None:
        own, energy = self.compliances, primal + dual
        telling = active & (energy * own > (_LEAST_MOVE + _ROUNDING * abs(self._shares)) ** 2)
        if count := np.count_nonzero(telling):
            faint = _FAINT * energy[telling].sum() / count
            ratios = np.sqrt((dual + faint) / (primal + faint))
            telling &= np.where(ratios > 1, LEAD * own >= others, own <= LEAD * others)
            steps = _within(ratios[telling], _LARGEST_RATIO) ** _EXPONENT
            self._factors[telling] = _within(self._factors[telling] * steps, RANGE)
        faded = np.maximum(self._engagements * _FADING, _LEAST_ENGAGEMENT)
        self._engagements = np.where(active, self._engagements, faded)

    def _settle(self) -> None:
        compliances = power_of_two(1 / (self._starts * self._factors * self._engagements))
        if compliances.tobytes() != self.compliances.tobytes():
            self.compliances = compliances


class FixedPenalties(Penalties):
    """One penalty for all rows, for a linear program whose scale is known. It has no curvature."""

    follows_data = False

    def __init__(self, penalty: float) -> None:
        super().__init__()
        self._penalty = penalty

    def due(self, heard: float) -> bool:
        return False

    def _first(self, part: Subproblem, scaling: Scaling, cost: float) -> tuple[Vector, Vector]:
        ones = np.ones(len(part.coupled.offset))
        return self._penalty * ones, ones


def carried(old: Vector | Mask, kept: Indices | None, new: Vector | Mask | float) -> Any:
    """Each row's value after a change of the couplings.

    Args:
        kept: The old place of each row, or −1 for a row that takes ``new``. None if none has moved.
    """
    if kept is None:
        return old
    if len(kept) and kept[kept.argmin()] >= 0:
        return old[kept]
    return np.where(kept < 0, new, old[kept] if len(old) else new)


def _within(numbers: Vector, limit: float) -> Vector:
    return np.minimum(np.maximum(numbers, 1 / limit), limit)
