"""A seeded model of a bad radio link, applied at the receiver."""

from __future__ import annotations

import heapq
import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from ..seeds import stream
from .trace import CLEAR, Sample, Trace

Message = TypeVar("Message")

_TAIL_SHAPE = 1.5
"""Of the Pareto delay: its mean is finite, its variance is not."""
_MOST_IN_FLIGHT = 10_000


class Outage(NamedTuple):
    """A time in which nothing gets through, in seconds since the receiver started."""

    start: float
    duration: float


class Range(NamedTuple):
    """A radio's reach in metres: loss rises evenly from nothing at ``full`` to all at ``none``."""

    full: float
    none: float

    def loss(self, distance: float) -> float:
        """The share of messages that this distance costs."""
        if distance >= self.none:
            return 1.0
        return (distance - self.full) / (self.none - self.full) if distance > self.full else 0.0


@dataclass(frozen=True)
class LinkModel:
    """The faults of one directed link, each on top of the others. Times in seconds."""

    loss: float = 0.0
    """The share of messages that are lost, outages aside."""
    burst: float = 1.0
    """The mean length of a run of losses, if that is longer than chance makes it."""
    delay: float = 0.0
    jitter: float = 0.0
    """The delay varies evenly by this much either way, which reorders messages."""
    tail: float = 0.0
    """The scale of a further, heavy-tailed delay with no bound."""
    duplicate: float = 0.0
    """The chance that a message arrives twice."""
    outages: tuple[Outage, ...] = ()
    trace: Trace | None = None
    range: Range | None = None

    @property
    def mean_loss(self) -> float:
        """The share of messages that are lost in the long run, outages and distance aside."""
        return self.loss + (1 - self.loss) * self.trace.mean_loss if self.trace else self.loss

    def chance_of_loss(self, after_loss: bool) -> float:
        """For the next packet, in Gilbert's chain, which spends the share ``loss`` losing."""
        loss, burst = self.loss, self.burst
        if burst * (1 - loss) <= 1:
            return loss
        return 1 - 1 / burst if after_loss and loss else loss / (burst * (1 - loss))

    @property
    def usual_delay(self) -> float:
        """The steady delay, with that which the trace mostly adds."""
        return self.delay + self.trace.usual_delay if self.trace else self.delay


class Hop(NamedTuple):
    """What all links between two robots share, whichever way they run and whatever they carry."""

    phase: float = 0.0
    """The share of a staggered trace at which they start."""
    distance: Callable[[], float] = lambda: 0.0
    """The metres between the two at present."""

    @classmethod
    def between(cls, one: str, other: str, seed: int, distance: Callable[[], float]) -> Hop:
        """The same at both ends."""
        return cls(stream(seed, "trace", *sorted([one, other])).random(), distance)


PERFECT = LinkModel()

LINK_PRESETS = {
    "perfect": PERFECT,
    "wifi": LinkModel(loss=0.05, burst=3, delay=0.01, jitter=0.008, tail=0.005, duplicate=0.01),
    "long_range": LinkModel(loss=0.3, burst=2, delay=0.3, jitter=0.1, tail=0.05),
    "jammed": LinkModel(loss=0.8, burst=20, delay=0.2, jitter=0.2, tail=0.3, duplicate=0.05),
}


class Link(Generic[Message]):
    """Holds messages until their model lets them through. The model may be replaced at any time."""

    def __init__(self, model: LinkModel, chance: random.Random, hop: Hop | None = None) -> None:
        self.model = model
        self._chance, self._hop = chance, hop or Hop()
        self._losing = False
        self._in_flight: list[tuple[float, int, Message]] = []
        self._count = 0

    @property
    def busy(self) -> bool:
        """Whether any message is on its way."""
        return bool(self._in_flight)

    def recorded(self, now: float) -> Sample:
        """What the trace adds to a message that is sent at this time."""
        return self.model.trace.at(now, self._hop.phase) if self.model.trace else CLEAR

    def send(self, message: Message, now: float) -> None:
        """Lose the message, or set the time at which it arrives."""
        for delay in self.fate(now):
            self.hold(message, now + delay)

    def fate(self, now: float) -> list[float]:
        """Draw the delay of each copy of one packet that arrives. There is none if it is lost."""
        model, chance = self.model, self._chance
        if self._loses():
            return []
        for start, length in model.outages:
            if 0 <= now - start < length:
                return []
        recorded = self.recorded(now)
        if recorded.loss and chance.random() < recorded.loss:
            return []
        far = model.range.loss(self._hop.distance()) if model.range else 0.0
        if far and chance.random() < far:
            return []
        duplicate = max(model.duplicate, recorded.duplicate)
        copies = 2 if duplicate and chance.random() < duplicate else 1
        delays = []
        for _ in range(min(copies, _MOST_IN_FLIGHT - len(self._in_flight))):
            delay = model.delay
            if model.jitter:
                delay = max(0.0, delay + chance.uniform(-model.jitter, model.jitter))
            if model.tail:
                delay += model.tail * (chance.paretovariate(_TAIL_SHAPE) - 1)
            delays.append(delay + recorded.delay)
        return delays

    def hold(self, message: Message, until: float) -> None:
        """Have the message arrive at this time, whatever the model says."""
        self._count += 1
        heapq.heappush(self._in_flight, (until, self._count, message))

    def arrivals(self, now: float) -> Iterator[Message]:
        """Take the messages that are due, in their order of arrival."""
        while self._in_flight and self._in_flight[0][0] <= now:
            yield heapq.heappop(self._in_flight)[2]

    def _loses(self) -> bool:
        self._losing = self._chance.random() < self.model.chance_of_loss(self._losing)
        return self._losing
