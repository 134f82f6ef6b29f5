"""Live progress on standard error, and a Ctrl-C that asks the run to stop."""

from __future__ import annotations

import math
import shutil
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from ..core.agent.verdict import rounded_up
from ..core.team.result import Watch

_SIGNALS = [signal.SIGINT, signal.SIGTERM] + ([signal.SIGHUP] if hasattr(signal, "SIGHUP") else [])


@contextmanager
def watching() -> Iterator[Watch]:
    """A ``Watch`` that shows progress, and that ends the run after Ctrl-C.

    On a terminal one line is redrawn; elsewhere a line is added every two seconds.
    """
    terminal, going, shown = sys.stderr.isatty(), True, 0.0

    def stop(*_: object) -> None:
        nonlocal going
        going = False

    def watch(seconds: float, bound: float, note: str) -> bool:
        nonlocal shown
        if going and seconds - shown >= (0.2 if terminal else 2.0):
            shown = seconds
            proved = f"error ≤ {rounded_up(bound, 2):.1e}" if bound < math.inf else "no bound yet"
            line = f"{seconds:5.1f} s  {proved}  {note}"
            if terminal:
                line = f"\r\033[K{line[: shutil.get_terminal_size().columns - 1]}"
            print(line, end="" if terminal else "\n", file=sys.stderr, flush=True)
        return going

    before = {number: signal.signal(number, stop) for number in _SIGNALS}
    try:
        yield watch
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        if terminal:
            print("\r\033[K", end="", file=sys.stderr, flush=True)
