"""Keeps a log readable: news at most once in a while, and no warning of what soon passes."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable

from rclpy.node import Node

_PERIOD = 5.0
_LASTING = 5.0


class Throttle:
    """A logger with a rate limit for each kind of message.

    rclpy throttles by line of code, so one frequent cause would hide all the others.
    """

    def __init__(self, node: Node) -> None:
        self._logger = node.get_logger()
        self._last: dict[str, float] = {}

    def warn(self, kind: str, text: str) -> None:
        """Log a warning, unless one of this kind was logged lately."""
        if self.due(kind):
            self._logger.warning(text)

    def inform(self, kind: str, text: str) -> None:
        """Likewise, for good news."""
        if self.due(kind):
            self._logger.info(text)

    def due(self, kind: str) -> bool:
        """Whether news of this kind may be logged now. If so, its next turn is a period away."""
        now = time.monotonic()
        if now - self._last.get(kind, -math.inf) < _PERIOD:
            return False
        self._last[kind] = now
        return True


class LastingWarnings:
    """Logs a warning once, when its cause has lasted for a while: robots never start together."""

    def __init__(self, node: Node) -> None:
        self._logger = node.get_logger()
        self._since: dict[str, float] = {}

    def update(self, warnings: Iterable[str]) -> None:
        """Take all the warnings that hold at present."""
        now = time.monotonic()
        self._since = {text: self._since.get(text, now) for text in warnings}
        for text, since in self._since.items():
            if now - since >= _LASTING:
                self._logger.warning(text)
                self._since[text] = math.inf
