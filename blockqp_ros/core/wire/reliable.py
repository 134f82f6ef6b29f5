"""Reliable delivery between one writer and one reader, by the rules and timers of Fast DDS.

The reader hands samples over in order, so all wait behind one that is missing. It asks for that one
only in answer to a *heartbeat*, in which the writer lists its history. A heartbeat also frees what
waits behind samples that have left the history.

Heartbeats are 3 s apart, but while the history is full, one goes with every sample. A volatile
writer drops what has been acknowledged, so a loss is noticed only ``depth`` samples later. A
transient-local writer keeps its history full, and a loss is noticed at the next sample.

The rules are those of ``StatefulWriter`` and ``WriterProxy``, whose timers rmw_fastrtps leaves at
their defaults. A history without keys has no holes, so no GAP is ever sent.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any, Generic, NamedTuple

from .datagrams import datagram_sizes, schedule, transmit
from .links import Link, Message
from .qos import Qos

_FIRST_HEARTBEAT = 0.012
_HEARTBEAT_PERIOD = 3.0
_RESPONSE_DELAY = 0.005
"""Of the reader to a heartbeat, and of the writer to a request."""
_MOST_REQUESTED = 256
_CONTROL_BYTES = 32
"""Of a heartbeat, and of an ACKNACK."""


class _Sample(NamedTuple):
    number: int
    message: Any
    written_at: float
    sizes: list[int]
    """Of its datagrams."""


class _Heartbeat(NamedTuple):
    serial: int
    first: int
    last: int


class _AckNack(NamedTuple):
    serial: int
    base: int
    """The reader needs no sample before this one."""
    missing: dict[int, frozenset[int]]
    """The samples that it asks for, each with the datagrams that it has already."""


class _Timer:
    """Fires once. Starting it while it runs changes nothing."""

    def __init__(self, link: Link[Any], delay: float, action: Callable[[float], None]) -> None:
        self._link, self._delay, self._action = link, delay, action
        self._running = False

    def start(self, now: float) -> None:
        if not self._running:
            self._running = True
            schedule(self._link, now + self._delay, self._fire)

    def _fire(self, now: float) -> None:
        self._running = False
        self._action(now)


class Writer(Generic[Message]):
    """The sending end. The reader's answers take the same link, and fare no better.

    Args:
        hand_over: Called by its reader with each message, the time it was written, and the time.
        spend: Called with the bytes of each heartbeat, ACKNACK and repair.
    """

    def __init__(
        self,
        link: Link[Any],
        qos: Qos,
        hand_over: Callable[[Message, float, float], None],
        spend: Callable[[int], None],
    ) -> None:
        self._link, self._qos, self._spend = link, qos, spend
        self._reader = _Reader(link, hand_over, self._carry_acknack)
        self._history = deque[_Sample](maxlen=qos.depth)
        self._written = self._acknowledged = self._heartbeats = self._acknacks = 0
        self._requested: dict[int, frozenset[int]] = {}
        self._repair = _Timer(link, _RESPONSE_DELAY, self._resend)
        # Only a write starts this one, so a sender that has died falls silent.
        self._periodic = _Timer(link, _HEARTBEAT_PERIOD, self._remind)

    def write(self, message: Message, size: int, now: float) -> None:
        """Send a new sample, which pushes the oldest out of a full history."""
        if not self._written:
            schedule(self._link, now + _FIRST_HEARTBEAT, self._remind)
        self._expire(now)
        self._history.append(sample := _Sample(self._written, message, now, datagram_sizes(size)))
        self._written += 1
        for part in range(len(sample.sizes)):
            self._send(sample, part, now)
        self._periodic.start(now)

    @property
    def _first(self) -> int:
        return self._written - len(self._history)

    def _expire(self, now: float) -> None:
        while self._history and now - self._history[0].written_at > self._qos.lifespan:
            self._history.popleft()

    def _send(self, sample: _Sample, part: int, now: float) -> None:
        urgent = len(self._history) == self._qos.depth or self._acknowledged < self._first
        arrive = partial(self._reader.on_data, sample, part, self._heartbeat() if urgent else None)
        transmit(self._link, sample.sizes[part] + _CONTROL_BYTES * urgent, now, arrive)

    def _heartbeat(self) -> _Heartbeat:
        self._heartbeats += 1
        self._spend(_CONTROL_BYTES)
        return _Heartbeat(self._heartbeats, self._first, self._written - 1)

    def _remind(self, now: float) -> None:
        self._expire(now)
        if self._acknowledged < self._written:
            arrive = partial(self._reader.on_heartbeat, self._heartbeat())
            transmit(self._link, _CONTROL_BYTES, now, arrive)

    def _carry_acknack(self, acknack: _AckNack, now: float) -> None:
        self._spend(_CONTROL_BYTES)
        transmit(self._link, _CONTROL_BYTES, now, partial(self._on_acknack, acknack))

    def _on_acknack(self, acknack: _AckNack, now: float) -> None:
        if acknack.serial <= self._acknacks:
            return
        self._acknacks, self._acknowledged = acknack.serial, max(acknack.base, self._first)
        while self._qos.durability == "volatile" and self._first < self._acknowledged:
            self._history.popleft()
        if acknack.missing:
            self._requested |= acknack.missing
            self._repair.start(now)

    def _resend(self, now: float) -> None:
        self._expire(now)
        requested, self._requested = self._requested, {}
        for number, present in sorted(requested.items()):
            if number >= self._first:
                sample = self._history[number - self._first]
                for part, size in enumerate(sample.sizes):
                    if part not in present:
                        self._spend(size)
                        self._send(sample, part, now)


class _Reader:
    """The receiving end."""

    def __init__(
        self,
        link: Link[Any],
        hand_over: Callable[[Any, float, float], None],
        answer: Callable[[_AckNack, float], None],
    ) -> None:
        self._hand_over, self._answer = hand_over, answer
        self._next = self._acknacks = 0
        self._heartbeat = _Heartbeat(0, 0, -1)
        self._parts: dict[int, frozenset[int]] = {}
        self._waiting: dict[int, _Sample] = {}
        self._response = _Timer(link, _RESPONSE_DELAY, self._respond)

    def on_data(self, sample: _Sample, part: int, heartbeat: _Heartbeat | None, now: float) -> None:
        if (number := sample.number) >= self._next:
            self._parts[number] = parts = self._parts.get(number, frozenset()) | {part}
            if len(parts) == len(sample.sizes):
                self._waiting[number] = sample
                self._release(now)
        if heartbeat:
            self.on_heartbeat(heartbeat, now)

    def on_heartbeat(self, heartbeat: _Heartbeat, now: float) -> None:
        if heartbeat.serial > self._heartbeat.serial:
            self._heartbeat = heartbeat
            self._release(now)
            self._response.start(now)

    def _release(self, now: float) -> None:
        while self._next in self._waiting or self._next < self._heartbeat.first:
            self._parts.pop(self._next, None)
            if sample := self._waiting.pop(self._next, None):
                self._hand_over(sample.message, sample.written_at, now)
            self._next += 1

    def _respond(self, now: float) -> None:
        listed = range(self._next, self._heartbeat.last + 1)[:_MOST_REQUESTED]
        missing = {n: self._parts.get(n, frozenset()) for n in listed if n not in self._waiting}
        self._acknacks += 1
        self._answer(_AckNack(self._acknacks, self._next, missing), now)
