"""A run's progress, and a Ctrl-C that asks it to stop."""

from __future__ import annotations

import math
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..core.agent.verdict import rounded_up
from ..core.team.result import Watch
from ..report.status_line import StatusLine

_SIGNALS = [signal.SIGINT, signal.SIGTERM] + ([signal.SIGHUP] if hasattr(signal, "SIGHUP") else [])


@contextmanager
def until_signalled() -> Iterator[Callable[[], bool]]:
    """A function that says to go on, until Ctrl-C or another request to end."""
    going = True

    def stop(*_: object) -> None:
        nonlocal going
        going = False

    before = {number: signal.signal(number, stop) for number in _SIGNALS}
    try:
        yield lambda: going
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def watching() -> Iterator[Watch]:
    """A ``Watch`` that shows progress, and that ends the run after Ctrl-C."""

    def watch(seconds: float, bound: float, note: str) -> bool:
        if going() and line.is_due(seconds):
            proved = f"error ≤ {rounded_up(bound, 2):.1e}" if bound < math.inf else "no bound yet"
            line.show(seconds, f"{proved}  {note}")
        return going()

    with StatusLine() as line, until_signalled() as going:
        yield watch
