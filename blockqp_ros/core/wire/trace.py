"""A link's loss and delay over time, to be replayed over and over."""

from __future__ import annotations

from bisect import bisect_right
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..linalg import Vector


class Sample(NamedTuple):
    """What a one-way trip meets from ``time`` until the next sample. Times in seconds."""

    time: float
    loss: float
    delay: float
    duplicate: float = 0.0


CLEAR = Sample(0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Trace:
    """Samples whose times rise from 0, and that start again after ``period`` seconds."""

    samples: tuple[Sample, ...] = field(repr=False)
    period: float
    staggered: bool = False
    """Whether each pair of robots starts at a point of its own. If not, all start at 0."""
    file: str = field(default="", compare=False)
    """Where it was read from, if it had a file of its own."""

    def at(self, now: float, phase: float) -> Sample:
        """The sample in force on a link that, if staggered, starts at this share of the period."""
        time = (now + self.staggered * phase * self.period) % self.period
        return self.samples[bisect_right(self._times, time) - 1]

    @cached_property
    def mean_loss(self) -> float:
        """Over one period."""
        losses, lengths = self._losses
        return float(np.average(losses, weights=lengths))

    def share_passing(self, packets: int) -> float:
        """How often so many packets that are sent at once all arrive, over one period."""
        losses, lengths = self._losses
        return float(np.average((1 - losses) ** packets, weights=lengths))

    @cached_property
    def usual_delay(self) -> float:
        """The median over one period."""
        delays, lengths = [s.delay for s in self.samples], np.diff([*self._times, self.period])
        order = np.argsort(delays)
        return float(delays[order[np.searchsorted(lengths[order].cumsum(), self.period / 2)]])

    @cached_property
    def _losses(self) -> tuple[Vector, Vector]:
        """Each sample's loss, and how long it holds."""
        return np.array([s.loss for s in self.samples]), np.diff([*self._times, self.period])

    @cached_property
    def _times(self) -> list[float]:
        return [sample.time for sample in self.samples]
