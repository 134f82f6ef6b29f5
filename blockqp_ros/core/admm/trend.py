"""Guesses the next answer from the last ones, for a problem that moves smoothly.

If the shares and prices at the end of each tick keep moving the same way, the next tick starts
that much farther on. The last step of theirs is trusted as far as the one before it foretold it,
so wishes that jump about are not carried on.
"""

from __future__ import annotations

import numpy as np

from ..linalg import Mask, Vector


class Trend:
    """The last two steps of an agent's shares and prices."""

    def __init__(self) -> None:
        self._points: list[Vector] = []

    def forget(self) -> None:
        """The rows have moved, or the last problem was left far from solved."""
        self._points = []

    def next_step(
        self, shares: Vector, prices: Vector, compliances: Vector, active: Mask
    ) -> Vector:
        """Take the end of a tick, and return the changes that the next is expected to bring."""
        self._points = [*self._points[-2:], np.array([shares, prices])]
        if len(self._points) < 3:
            return np.zeros((2, len(shares)))
        before, last = np.diff(self._points, axis=0) * active
        weighted = before * np.array([1 / compliances, compliances])
        trust = np.vdot(weighted, last) / (np.vdot(weighted, before) or np.inf)
        return np.asarray(min(max(trust, 0.0), 1.0) * last)
