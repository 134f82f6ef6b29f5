"""What a robot says of its quota in one coupling.

A *note* travels in the robot's shares, as the values of a table entry that is no coupling. Robots
without quotas send none, and skip those of others.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..linalg import Vector
from .shares import Entry, Role, key_of

_NUMBERS = 4
"""Of a note before its arrays."""
_OFFER_NUMBERS = 5


class Offer(NamedTuple):
    """What a note says to one other party. Each array has a number for each row."""

    to: float
    """That party's account."""
    echo: float
    """The ``clock`` of its newest note. The lease counts from then."""
    seconds: float
    """How long the lease lasts."""
    wanted_seconds: float
    """How long the sender would like that party's leases to last."""
    oldest: float
    """The sender relies on no lease from a note of that party's with a lower ``sequence``."""
    lent: Vector
    """What the sender lends that party in all. It does not add to earlier leases."""
    asked: Vector
    """What the sender would like to borrow."""


class Note(NamedTuple):
    """One robot's side of the lending in one coupling."""

    account: float
    """Differs between robots, and each time that one starts or declares the coupling anew."""
    sequence: float
    """Counts this account's notes."""
    clock: float
    """The sender's time in seconds. Only the sender reads it, when an offer echoes it."""
    fitting: float
    """0 if the sender has found that the quotas do not fit, and otherwise 1."""
    quota: Vector
    spare: Vector
    """What the sender has of its own and does not want. It is negative if it wants more."""
    offers: tuple[Offer, ...]

    def packed(self) -> Vector:
        """As numbers for the wire."""
        offers = (np.hstack(offer) for offer in self.offers)
        return np.hstack([*self[:-1], *offers])

    @classmethod
    def unpack(cls, numbers: Vector, rows: int) -> Note | None:
        """The note for a coupling with so many rows, or None if these numbers are none."""
        head, each = _NUMBERS + 2 * rows, _OFFER_NUMBERS + 2 * rows
        if len(numbers) < head or (len(numbers) - head) % each:
            return None
        offers = tuple(
            Offer._make([*own[:_OFFER_NUMBERS].tolist(), *own[_OFFER_NUMBERS:].reshape(2, rows)])
            for own in numbers[head:].reshape(-1, each)
        )
        arrays = numbers[_NUMBERS:head].reshape(2, rows)
        return cls._make([*numbers[:_NUMBERS].tolist(), *arrays, offers])


def note_key(coupling: str) -> int:
    """The key of a coupling's note in a table. No coupling's name holds a space."""
    return key_of(f"{coupling} note")


def note_entry(coupling: str, rows: int, offers: int) -> Entry:
    """The table's entry for a note."""
    count = _NUMBERS + 2 * rows + offers * (_OFFER_NUMBERS + 2 * rows)
    return Entry(note_key(coupling), 0, count, Role.NONE)


def note_bytes(rows: int, offers: int) -> int:
    """The most that a note takes. In each row an offer lends or asks, so the other is a short 0."""
    return 9 * note_entry("", rows, offers).rows - 7 * rows * offers
