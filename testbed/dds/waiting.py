"""Waiting for a condition, so that a busy machine makes a run slower and never wrong."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import TypeVar

Found = TypeVar("Found")

PATIENCE = 120.0
"""Seconds after which a condition is taken never to come."""
PAUSE = 0.05


def wait_for(
    what: str,
    condition: Callable[[], Found | None],
    *,
    pause: Callable[[float], object] = time.sleep,
    patience: float = PATIENCE,
) -> Found:
    """The first true value of ``condition``.

    Raises:
        TimeoutError: None came.
    """
    deadline = time.monotonic() + patience
    while not (found := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {patience:g} s in vain for {what}")
        pause(PAUSE)
    return found
