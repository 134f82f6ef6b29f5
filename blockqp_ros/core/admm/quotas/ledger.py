"""What one robot holds of a shared limit, now and at every moment to come.

Its *balance* at a time is its own quota, plus what it has borrowed, less what it has lent and what
it has set aside for its own use. Each of these is a lease that runs out by itself. The ledger never
makes an entry, or gives a lease back, if the balance would then be negative at any time ahead. So
that stays true whatever becomes of the robot, and whichever messages never come.

A lender counts a lease for at least as long as its borrower does. Summed over the team, borrowed is
therefore at most lent, and all that is set aside is at most the sum of the quotas.
"""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from ...linalg import Vector

LONGEST = 6.0
"""The seconds that a lease may last. All robots, and all runs of one, must agree on this."""
DRIFT = 1.02
"""No robot's clock may run more than this many times as fast as another's."""

_SLOT = 0.1
"""Seconds. The time ahead is cut into slots, in each of which the worst case counts."""
_AHEAD: Vector = np.arange(0, LONGEST * DRIFT + 4 * _SLOT, _SLOT, dtype=float)
_ROUNDING = 1e-14
"""Of what the robot has and has borrowed."""


class Lease(NamedTuple):
    """An amount for each row, until a time on the robot's own clock."""

    sequence: float
    """Of the note that gave it."""
    end: float
    amount: Vector


class Ledger:
    """Leases are filed by the other party's account. Of one party's, only the largest counts."""

    def __init__(self, rows: int) -> None:
        self._borrowed: dict[Hashable, list[Lease]] = {}
        self._lent: dict[Hashable, list[Lease]] = {}
        self._times: Vector = _AHEAD
        self._nothing = np.zeros((len(_AHEAD) - 1, rows))
        self._balance = self._nothing
        self._owed: dict[Hashable, Vector] = {}

    def open(self, now: float, own: Vector) -> None:
        """Work out the balance from now on, for a robot that has this much of its own."""
        times: Vector = now + _AHEAD
        self._times = times
        for book in self._borrowed, self._lent:
            for party, leases in list(book.items()):
                book[party] = [lease for lease in leases if lease.end > now]
                if not book[party]:
                    del book[party]
        self._owed = {party: _largest(leases, times[:-1]) for party, leases in self._lent.items()}
        borrowed = (_largest(leases, times[1:]) for leases in self._borrowed.values())
        self._balance = own + sum(borrowed, self._nothing) - sum(self._owed.values(), self._nothing)

    def lend(self, party: Hashable, wanted: Lease) -> Vector:
        """Lend as much of this as is there until it ends, and return how much that is."""
        owed, starts = self._owed.get(party, self._nothing), self._times[:-1]
        # Two more slots, since they are cut anew at each step, and the backing must not seem gone.
        room = (self._balance + owed)[starts < wanted.end + 2 * _SLOT].min(axis=0, initial=np.inf)
        lease = wanted._replace(amount=np.maximum(np.minimum(wanted.amount, room), 0.0))
        if lease.amount.any():
            self._lent[party] = [*_needed(self._lent.get(party, [])), lease]
            self._owed[party] = np.maximum(owed, _largest([lease], starts))
            self._balance = self._balance + owed - self._owed[party]
        return lease.amount

    def cut_last(self, party: Hashable, sequence: float, used: Vector) -> None:
        """No more than this was used of the lease with this number, and no more will be."""
        if (leases := self._lent.get(party)) and leases[-1].sequence == sequence:
            leases[-1] = leases[-1]._replace(amount=np.minimum(leases[-1].amount, used))

    def take_back(self, party: Hashable, oldest: float) -> None:
        """The party has said that it relies on no lease before this one."""
        if party in self._lent:
            self._lent[party] = [each for each in self._lent[party] if each.sequence >= oldest]

    def borrow(self, party: Hashable, lease: Lease) -> None:
        """Enter a lease that is newer than all from this party so far. It counts once opened."""
        self._borrowed[party] = _needed([*self._borrowed.get(party, []), lease])

    def give_back(self, party: Hashable) -> float | None:
        """Drop the party's older leases that are not needed, and say which is the oldest kept."""
        if not (leases := self._borrowed.get(party)):
            return None
        if len(leases) > 1:
            newest_first = _spread(leases[::-1], self._times[1:])
            kept = np.maximum.accumulate(newest_first)
            lost = kept[-1] - kept
            spared = (lost == 0) | (lost <= self._balance + _ROUNDING * (self._balance + kept[-1]))
            count = int(spared.all(axis=(1, 2)).argmax()) + 1
            self._balance = self._balance - lost[count - 1]
            del leases[:-count]
        return leases[0].sequence


def _needed(leases: list[Lease]) -> list[Lease]:
    """The leases without those that the last makes needless."""
    if not leases:
        return []
    *older, last = leases
    return [*(old for old in older if old.end > last.end or (old.amount > last.amount).any()), last]


def _spread(leases: list[Lease], times: Vector) -> Vector:
    """Each lease's amount at each time, in each row."""
    _, ends, amounts = zip(*leases, strict=True)
    return np.asarray((np.array(ends)[:, None] > times)[:, :, None] * np.array(amounts)[:, None])


def _largest(leases: list[Lease], times: Vector) -> Vector:
    return np.asarray(_spread(leases, times).max(axis=0))
