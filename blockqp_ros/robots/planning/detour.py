"""Gets a robot out of a jam: in their cells, two that meet head on would stand for ever.

While a robot is blocked and makes no headway, it turns its wish ever farther to the right, until
it finds room. It then follows the edge of what blocks it, and straightens out as it gets on. Robots
that all do so form a roundabout. If that does not help for long, it may try the left. This is a
heuristic: it usually works, and never leaves the cell.
"""

from __future__ import annotations

import math
import random

import numpy as np

from ...core.linalg import Vector
from ..safety.cell import SafeCell

_CRAWL = 0.3
"""The share of its top speed below which a robot makes no headway."""
_MEMORY = 0.4
"""Seconds over which headway is judged."""
_TURNING, _STRAIGHTENING = 1.2, 0.6
"""Radians a second."""
_WIDEST = 2.4
_NEAR = 1.0
"""Seconds. A robot that will be there so soon is in no hurry, and can settle in a crowd."""
_THERE = 1e-3
"""Metres. A shorter move needs no detour."""
_STUBBORN = 12.0
"""Radian seconds of detour until the side is drawn anew."""


class Detour:
    """One robot's impatience."""

    def __init__(self, max_speed: float, chance: random.Random) -> None:
        self._speed, self._chance = max_speed, chance
        self._last: tuple[float, complex] | None = None
        self._velocity = 0j
        self._angle = self._tried = 0.0
        self._side = -1.0

    def bend(self, cell: SafeCell, wish: Vector, now: float) -> Vector:
        """The move to make in place of the one that the robot would make if it had no cell."""
        position, move = complex(*cell.position.tolist()), complex(*wish.tolist())
        then, before = self._last or (now, position)
        self._last, seconds = (now, position), min(max(now - then, 0.0), _MEMORY)
        self._velocity += (position - before - seconds * self._velocity) / _MEMORY
        if cell.halted:
            return wish
        slow = abs(self._velocity) < _CRAWL * self._speed
        if not self._angle and not (slow and abs(move) > _THERE):
            return wish

        bent = self._turned(move)
        stuck = slow and cell.blocks(
            complex(*bent.tolist()), _CRAWL * min(self._speed, abs(move) / _NEAR)
        )
        change = seconds * (_TURNING if stuck else -_STRAIGHTENING)
        self._angle = min(max(self._angle + change, 0.0), _WIDEST)
        self._tried += seconds * self._angle
        if self._tried > _STUBBORN:
            self._tried, self._side = 0.0, self._chance.choice([-1.0, 1.0])
        elif not self._angle:
            self._tried, self._side = 0.0, -1.0
        return bent

    def straighten(self) -> None:
        """Give up the present detour."""
        self._angle = 0.0

    def _turned(self, move: complex) -> Vector:
        angle = self._side * self._angle
        move *= complex(math.cos(angle), math.sin(angle))
        return np.array([move.real, move.imag])
