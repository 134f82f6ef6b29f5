"""What the update rules that work on a block and its peers' blocks have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from ...linalg import Vector, compact, shifted
from ...problem.rows import Rows
from ...problem.sets import ConvexSet
from ...theory.tuning import Tuning

_NOTHING = np.zeros(0)


class Update(ABC):
    """One agent's rule. Most need only the peers' blocks; some also send them a *payload*."""

    def __init__(self, rows: Rows, tuning: Tuning) -> None:
        self._rows = rows
        self._tuning = tuning
        self._hessian = compact(shifted(rows.diagonal, tuning.alpha))

    @abstractmethod
    def step(self, x: Vector, r: Vector, view: Vector, allowed: ConvexSet) -> Vector:
        """The next block. ``view`` holds the peers' coupled entries, however old."""

    def payload(self) -> Vector:
        """What travels with the block."""
        return _NOTHING

    def read_payload(self, peer: int, payload: Vector) -> None:
        """Take in what came with the newest block of ``rows.peers[peer]``."""
        return
