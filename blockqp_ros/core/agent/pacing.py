"""Send on change: a settled agent repeats itself for a while, and then keeps only a heartbeat.

The repeats carry the last change over a link that loses most messages, and the heartbeat makes
good whatever they missed. So every link still delivers now and then, which is all that the
convergence proof asks.
"""

from __future__ import annotations

import numpy as np

from ..linalg import Vector
from ..theory.settings import DEFAULT_RATE, Settings
from ..wire.messages import State
from ..wire.qos import Qos

REPEATS = 50
"""At 90% loss, one in 200 peers misses them all."""
_HEARTBEAT_STEPS = 20
_HEARTBEAT_SECONDS = 2.0
_NEGLIGIBLE = 1e-6
"""Of the tolerance. An ill-conditioned problem is far from done when its steps are that small."""


class Heartbeat:
    """Counts the steps since the last change, and says at which ones a message goes out.

    Args:
        longest_gap: The seconds between two messages, at most.
    """

    def __init__(self, settings: Settings, longest_gap: float = _HEARTBEAT_SECONDS) -> None:
        self._always = settings.send != "on_change"
        self._longest_gap, self._rate = longest_gap, settings.rate or DEFAULT_RATE
        self._since = 0
        self.follow(settings.qos)

    def follow(self, qos: Qos) -> None:
        """Beat twice within its deadline and its lease."""
        gap = min(self._longest_gap, qos.deadline / 2, qos.lease / 2)
        self._heartbeat = max(1, min(_HEARTBEAT_STEPS, int(gap * self._rate)))

    @property
    def quiet(self) -> bool:
        """Whether only the heartbeat is left."""
        return self._since > REPEATS

    def wake(self) -> None:
        """Someone new is listening: repeat as after a change."""
        self._since = 0

    def beats(self, changed: bool) -> bool:
        """Count one step, and say whether its message goes out."""
        self._since = 0 if changed or self._always else self._since + 1
        return not self.quiet or (self._since - REPEATS) % self._heartbeat == 0


class Pacing(Heartbeat):
    """Decides which of an agent's state messages are sent."""

    def __init__(self, settings: Settings, tolerance: float) -> None:
        super().__init__(settings)
        self._tolerance = tolerance
        self._news: State | None = None

    def sends(self, state: State) -> bool:
        """Take this step's message, and say whether it goes out."""
        changed = self._always or self._is_news(state)
        if changed:
            self._news = state
        return self.beats(changed)

    def _is_news(self, state: State) -> bool:
        last = self._news
        if last is None or state.epoch != last.epoch:
            return True
        tighter = state.bound < 0.9 * last.bound and last.bound > self._tolerance / 100
        return (
            tighter
            or self._differ(state.block, last.block)
            or self._differ(state.payload, last.payload)
        )

    def _differ(self, new: Vector, old: Vector) -> bool:
        if len(new) != len(old) or not len(new):
            return len(new) != len(old)
        rounding = 1e-13 * abs(new)
        return bool(np.any(abs(new - old) > _NEGLIGIBLE * self._tolerance + rounding))
