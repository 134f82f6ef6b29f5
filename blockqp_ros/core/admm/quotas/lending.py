"""Who asks for how much of one shared limit, and for how long. The ledger has the last word.

Each robot *wants* its share in the solve. The host asks the guests that want less than their quota
for what the others lack, and lends that on. With enough for everyone nothing is lent at all.

A borrower asks for leases of a few times the longest that a renewal has lately taken. Short ones
come back soon from a robot that is cut off, and long ones do not lapse on a bad link.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...linalg import Vector
from ...problem.quota import Quota
from ...wire.notes import Note, Offer
from .ledger import DRIFT, LONGEST, Lease, Ledger

GOOD_FOR = 0.25
"""The seconds for which a safe block may be used. A slow robot needs more, and longer leases."""

_SHORTEST, _HOP = 1.0, LONGEST / 2
"""The least and the most seconds of a lease, for each of the two links that a loan may cross."""
_AMPLE = 2.0
"""Times what it lacks that a robot may borrow, if others can spare it. Its want may yet grow."""
_PASSES, _NEARLY = 8, 1e-6
"""How often ``_on_offer`` repeats, and the shortfall that it overlooks."""
_MARGIN = 3.0
"""A borrower asks for leases of this many times its slowest recent renewal."""
_MEMORY = 30.0
"""Seconds in which a slow renewal is forgotten."""
_ITSELF = None
"""The party to which the robot lends what it uses."""


@dataclass
class _Party:
    """Another robot's newest note, and its newest offer to this account."""

    note: Note
    heard_at: float
    offer: Offer | None = None
    slowest: float = 0.0
    """The longest that a renewal has lately taken."""


class Account:
    """One robot's quota in one coupling, from when it declares that coupling.

    Args:
        number: See ``Note.account``.
        good_for: The seconds for which what the robot holds at a step stays its own.
    """

    def __init__(self, number: float, quota: Quota, good_for: float) -> None:
        self.quota = quota
        self.held = self._nothing = np.zeros(len(quota.amount))
        """The largest share that the robot may take."""
        self.busy = False
        """Whether anything is lent or asked for, so that notes must go out at every step."""
        self._number, self._good_for = number, good_for
        self._ledger = Ledger(len(quota.amount))
        self._parties: dict[str, _Party] = {}
        self._newest: dict[float, float] = {}
        """For each account, the highest sequence number heard."""
        self._earlier: deque[tuple[float, Vector]] = deque()
        """Until when each earlier quota must still be allowed for."""
        self._used = self._nothing
        self._in_force, self._now, self._sequence = self._nothing, 0.0, 0

    @property
    def total(self) -> Vector:
        """The robot's quota and those of the parties that it knows of, in all."""
        return sum((party.note.quota for party in self._parties.values()), self.quota.amount)

    @property
    def objector(self) -> str:
        """A party that has found that the quotas do not fit, if any."""
        return next((name for name, party in self._parties.items() if not party.note.fitting), "")

    def hear(self, name: str, note: Note, now: float, *, from_host: bool) -> None:
        """Take a party's note."""
        if note.sequence <= self._newest.get(note.account, -1):
            return
        self._newest[note.account] = note.sequence
        party = self._parties.get(name)
        if party is None or party.note.account != note.account:
            party = _Party(note, now)
        party.note, party.heard_at = note, now
        self._parties = {name: party} if from_host else {**self._parties, name: party}
        for offer in note.offers:
            if offer.to == self._number and offer.echo <= now:
                party.offer = offer
                end = offer.echo + min(offer.seconds, LONGEST)
                self._ledger.borrow(note.account, Lease(note.sequence, end, offer.lent))
                self._ledger.take_back(note.account, offer.oldest)

    def use(self, share: Vector) -> None:
        """A safe block with this share has been given out since the last step."""
        self._used = np.maximum(self._used, share)

    def see_off(self, name: str) -> None:
        """This party has left. Its leases run out by themselves."""
        self._parties.pop(name, None)

    def step(
        self, now: float, want: Vector, parties: Sequence[str], *, host: bool, agreed: bool
    ) -> Note:
        """Set ``held``, and make an offer to each of these parties.

        Args:
            want: The robot's share in the solve.
            agreed: Whether all parties that it has heard state a quota, and the same limit.
        """
        fitting = agreed and self.quota.admits(self.total)
        undisputed = fitting and not self.objector
        own = self._own(now) * undisputed
        live = self._live(parties, now) if undisputed else {}
        self._ledger.cut_last(_ITSELF, self._sequence, self._used)
        self._ledger.open(now, own)
        self._used = self._nothing
        self._sequence += 1

        spare = own - np.maximum(want, 0.0)
        offers = {name: party.offer for name, party in live.items() if party.offer}
        borrowed = sum((o.lent for o in offers.values() if o.echo + o.seconds > now), self._nothing)
        if host:
            loans, requests = _divide(spare, {n: p.note.spare for n, p in live.items()}, borrowed)
        else:
            loans = {n: np.minimum(o.asked, np.maximum(spare, 0.0)) for n, o in offers.items()}
            requests = {}
        kept = Lease(self._sequence, now + self._good_for, own + borrowed - sum(loans.values()))
        self.held = self._ledger.lend(_ITSELF, kept)
        offered = (offer.lent for offer in offers.values())  # also those that came too late
        self.busy = any(each.any() for each in (*offered, *loans.values(), *requests.values()))

        onward = max((offer.wanted_seconds for offer in offers.values()), default=0.0) * host
        made = (
            self._offer(name, loans.get(name), requests.get(name, self._nothing), onward)
            for name in parties
        )
        return Note(self._number, self._sequence, now, fitting, self.quota.amount, spare, (*made,))

    def _own(self, now: float) -> Vector:
        """The least that the quota has been within the longest lease. Before the start it was 0.

        An earlier run of this robot may have lent its quota, and a teammate that has just lowered
        its own may have lent that.
        """
        if self.quota.amount is not self._in_force:
            if (self.quota.amount != self._in_force).any():
                self._earlier.append((now + LONGEST * DRIFT, self._in_force))
            self._in_force = self.quota.amount
        while self._earlier and self._earlier[0][0] <= now:
            self._earlier.popleft()
        return np.asarray(np.min([self._in_force, *(each for _, each in self._earlier)], axis=0))

    def _live(self, names: Sequence[str], now: float) -> dict[str, _Party]:
        """The parties that have lately heard this robot, and been heard."""
        live, fading = {}, math.exp((self._now - now) / _MEMORY)
        for name in names:
            if (party := self._parties.get(name)) and party.offer:
                age = now - party.offer.echo
                party.slowest = max(fading * party.slowest, min(age, _HOP) * self.busy)
                if age < _HOP:
                    live[name] = party
        self._now = now
        return live

    def _offer(self, name: str, loan: Vector | None, request: Vector, onward: float) -> Offer:
        """A host asks for leases that outlast by one link those that it gives ``onward``."""
        if (party := self._parties.get(name)) is None:
            return Offer(0, 0, 0, 0, 0, self._nothing, self._nothing)
        note, lent, seconds = party.note, self._nothing, 0.0
        if loan is not None and party.offer:
            seconds = min(party.offer.wanted_seconds, LONGEST)
            end = party.heard_at + seconds * DRIFT
            if end > self._now:
                lent = self._ledger.lend(note.account, Lease(self._sequence, end, loan))
        oldest = self._ledger.give_back(note.account) or note.sequence + 1
        this_link = max(_MARGIN * party.slowest, _SHORTEST) + self._good_for - GOOD_FOR
        wanted = min(onward, _HOP) + min(this_link, _HOP)
        return Offer(note.account, note.clock, seconds, wanted, oldest, lent, request)


def _divide(
    own: Vector, guests: dict[str, Vector], borrowed: Vector
) -> tuple[dict[str, Vector], dict[str, Vector]]:
    """From what each robot can spare: what the host lends to each guest, and asks of it.

    Those that lack something all get the same multiple of it, and those that can spare something
    all give the same fraction of that.
    """
    spares = np.array([own, *guests.values()])
    lack = np.maximum(-spares, 0.0)
    surplus, needed = _on_offer(np.maximum(spares, 0.0), lack), _AMPLE * lack.sum(axis=0)
    loans = _AMPLE * lack[1:] * _fraction(surplus[0] + borrowed, needed)
    requests = surplus[1:] * _fraction(needed, surplus.sum(axis=0))
    return dict(zip(guests, loans, strict=True)), dict(zip(guests, requests, strict=True))


def _on_offer(surplus: Vector, lack: Vector) -> Vector:
    """What each robot can give up in each row, if it gets only so much of what it lacks in others.

    One that goes the same fraction of the way from its quota to its want in every row still meets
    its own constraints. Giving less leaves less for the others, so this is repeated.
    """
    way = np.ones((len(lack), 1))
    for _ in range(_PASSES):
        met = _fraction((way * surplus).sum(axis=0), lack.sum(axis=0))
        gets = np.where(lack > 0, met, 1.0).min(axis=1, keepdims=True)
        if not (short := gets < way - _NEARLY).any():
            return np.asarray(way * surplus)
        way = np.where(short, gets, way)
    return np.asarray(surplus * ~lack.any(axis=1, keepdims=True))


def _fraction(part: Vector, whole: Vector) -> Vector:
    return np.asarray(np.minimum(part, whole) / np.where(whole > 0, whole, 1.0))
