"""What robots must agree on before they can keep clear of each other."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.linalg import Vector
from ..formations import distances
from ..motion import Pose

ON_START = 0.1
"""Metres by which a robot may have been nudged, or set down beside its start."""
_QUORUM_SIZES = 3, 13


@dataclass(frozen=True, eq=False)
class Lineup:
    """The robots, which are numbered in the order of ``names``, and where they start."""

    names: tuple[str, ...]
    starts: tuple[Pose, ...]
    offsets: Vector | None = None
    """Where each will be among the others, if that is known."""
    radio_range: float = math.inf

    @cached_property
    def quorums(self) -> list[tuple[int, ...]]:
        """For each robot, itself and its witnesses, in the team's order.

        Those are the robots nearest to it both at the start and at their offsets. Beyond the first
        few, they must be within radio range in both.
        """
        apart = distances(np.array([start[:2] for start in self.starts]))
        if self.offsets is not None:
            apart = np.maximum(apart, distances(self.offsets))
        np.fill_diagonal(apart, 0.0)
        sizes = np.clip((apart <= self.radio_range).sum(axis=1), *_QUORUM_SIZES)
        nearest = np.argsort(apart.round(6), axis=1, kind="stable").tolist()
        return [tuple(sorted(row[:size])) for row, size in zip(nearest, sizes, strict=True)]

    def on_start(self, robot: int, x: float, y: float) -> bool:
        """Whether a robot at this position still stands at its start."""
        return math.dist((x, y), self.starts[robot][:2]) <= ON_START
