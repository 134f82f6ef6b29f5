"""The QoS policies that only watch a link: its deadline, and its sender's liveliness."""

from __future__ import annotations

import math
from collections.abc import Callable

from .qos import Qos

_ASSERTION_PERIOD = 2 / 3
"""Of the lease, as rmw_fastrtps sets it."""
_ROUNDING = 1e-9


class Timeliness:
    """What DDS would tell a subscriber of one link. Neither policy acts before the first sample.

    Every sample is a sign of life. With ``automatic`` liveliness, the sender's process also gives
    one at intervals. It is taken to run until its next message is overdue.

    Args:
        fate: Given the time at which such a sign is sent, the delay of each copy that arrives.
    """

    def __init__(self, qos: Qos, fate: Callable[[float], list[float]]) -> None:
        self._qos, self._fate = qos, fate
        self._missed = 0
        self._heard_at: float | None = None
        self._sent_at: float | None = None
        self._runs_until = self._next_assertion = math.inf
        self._asserted_at = -math.inf
        self._on_their_way: list[float] = []

    def note_sent(self, now: float) -> None:
        """The sender has published a sample, which may never come."""
        self._take_assertions(now)
        if self._sent_at is not None:
            self._runs_until = now + (now - self._sent_at)
        if self._qos.liveliness == "automatic" and not now < self._next_assertion < math.inf:
            self._next_assertion = now + _ASSERTION_PERIOD * self._qos.lease
        self._sent_at = now

    def note_arrival(self, now: float) -> None:
        """A sample has been handed to the subscriber."""
        self._missed, self._heard_at = self.deadlines_missed(now), now

    def deadlines_missed(self, now: float) -> int:
        """One for each whole deadline that has passed without a sample."""
        if self._heard_at is None:
            return 0
        return self._missed + max(0, int((now - self._heard_at - _ROUNDING) / self._qos.deadline))

    def alive(self, now: float) -> bool:
        """Whether a sign of life has come within the lease."""
        if self._heard_at is None:
            return True
        self._take_assertions(now)
        return now - max(self._heard_at, self._asserted_at) <= self._qos.lease + _ROUNDING

    def _take_assertions(self, now: float) -> None:
        period, end = _ASSERTION_PERIOD * self._qos.lease, min(now, self._runs_until)
        # However short the lease, only the last few can matter.
        sent = max(self._next_assertion, end - 4 * period)
        while sent <= end and sent < sent + period:
            self._on_their_way += [sent + delay for delay in self._fate(sent)]
            self._next_assertion = sent = sent + period
        come = [time for time in self._on_their_way if time <= now]
        self._asserted_at = max([self._asserted_at, *come])
        self._on_their_way = [time for time in self._on_their_way if time > now]
