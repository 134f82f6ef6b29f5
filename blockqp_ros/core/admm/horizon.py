"""Lines up a peer's rows with the agent's own, while both move their horizons on.

After a *shift*, row i stands for what row i + 1 did. A message may be of an earlier or a later
shift than its receiver's, since robots do not tick together and messages are late. So each message
says what the sender's clock shows, and how long ago it last shifted. The receipts give the offset
between the two clocks, and the sender's shift is paired with the receiver's nearest one.

All this only makes the solve quicker. Once the shifts have stopped, row i is row i.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..linalg import Vector
from ..wire.shares import ECHOES

_REMEMBERED = 8
"""Shifts. A message from before them is out of date in any case."""
_DRIFT = 0.01
"""Seconds per second by which what is known of a peer's clock fades."""
_WRAP = ECHOES / 1000
"""Seconds. A clock on the wire counts milliseconds in 16 bits."""
_TIE = 0.44
"""Ticks. Two robots that are about half a tick apart must pair their shifts alike. So a shift
counts as this much farther off if its number is odd for one of them, and even for the other."""


class Shift(NamedTuple):
    """One move of the horizon."""

    rows: Mapping[str, int]
    """By how many rows each coupling has moved."""
    spans: Mapping[str, slice]
    jumps: Vector
    """By how much each of the agent's shares has changed only because its row was stated anew."""


@dataclass
class _Clock:
    """A peer's clock minus the agent's lies between ``least`` and ``most``."""

    session: int
    least: float
    most: float
    read_at: float


class Horizon:
    """The agent's latest shifts, and what it knows of its peers' clocks."""

    def __init__(self) -> None:
        self._count = 0
        self._shifts: deque[tuple[float, Shift]] = deque(maxlen=_REMEMBERED)
        self._pending: list[Shift] = []
        self._clocks: dict[str, _Clock] = {}
        self._now = 0.0

    def add(self, shift: Shift) -> None:
        """The agent has shifted. That counts from its next step."""
        self._pending.append(shift)

    def advance(self, now: float, *, riding: bool) -> bool:
        """Begin a step, and say whether the messages held must be lined up anew."""
        self._now, changed = now, bool(self._pending or (self._shifts and not riding))
        self._shifts.extend((now, shift) for shift in self._pending)
        self._count += len(self._pending)
        self._pending.clear()
        if not riding:
            self._shifts.clear()
        return changed

    @property
    def stamp(self) -> tuple[int, int]:
        """For a message: the clock and the time since the last shift, in milliseconds.

        The last bit of the second says whether the number of shifts is odd.
        """
        age = self._now - self._shifts[-1][0] if self._shifts else math.inf
        milliseconds = round(min(1000 * age, ECHOES - 1))
        return round(1000 * self._now) % ECHOES, milliseconds & ~1 | self._count & 1

    def read_clock(self, peer: str, session: int, stamp: tuple[int, int], asked_at: float) -> None:
        """A message was sent before now, and after the one in its receipt went out."""
        now, clock = self._now, self._clocks.get(peer)
        least = stamp[0] / 1000 - now
        if clock is None or clock.session != session:
            clock = self._clocks[peer] = _Clock(session, least, math.inf, now)
        least = _nearest(least, clock.least)
        fade, clock.read_at = _DRIFT * (now - clock.read_at), now
        clock.least = max(clock.least - fade, least)
        clock.most = min(clock.most + fade, least + now - asked_at)

    def since(self, time: float) -> list[Shift]:
        """The agent's shifts after this time."""
        return [shift for at, shift in self._shifts if at > time]

    def missed(self, peer: str, stamp: tuple[int, int] | None) -> list[Shift] | None:
        """The agent's shifts that a message has not made; None if it is a shift ahead."""
        clock = self._clocks.get(peer)
        if not self._shifts or stamp is None or clock is None or clock.most == math.inf:
            return []
        sent_at = _nearest(stamp[0] / 1000 - (clock.least + clock.most) / 2, self._now)
        times, age = [time for time, _ in self._shifts], stamp[1] / 1000
        tick = (times[-1] - times[0]) / max(len(times) - 1, 1)
        if age > 2 * tick:  # the peer does not keep step
            return self.since(sent_at + tick / 2)
        times = [times[0] - tick, *times, times[-1] + tick]
        offsets = [
            abs(sent_at - age - time) + _TIE * tick * ((count + stamp[1]) % 2)
            for count, time in enumerate(times, self._count + 2 - len(times))
        ]
        paired = offsets.index(min(offsets))
        return None if paired == len(times) - 1 else self.since(times[paired])


def moved_on(numbers: Vector, shifts: list[Shift], coupling: str, *, jump: bool = False) -> Vector:
    """One coupling's numbers after these shifts. The last row goes on from itself.

    Args:
        jump: They are the other party's v. Stating a row anew leaves its sum as it is, so they
            change by the opposite of the agent's own share.
    """
    for shift in shifts:
        span = shift.spans.get(coupling)
        if (count := shift.rows.get(coupling)) and span and span.stop - span.start == len(numbers):
            numbers = numbers.take(np.arange(count, count + len(numbers)), mode="clip")
            numbers = numbers - shift.jumps[span] if jump else numbers
    return numbers


def _nearest(reading: float, about: float) -> float:
    return about + (reading - about + _WRAP / 2) % _WRAP - _WRAP / 2
