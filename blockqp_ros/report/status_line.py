"""Live progress on standard error."""

from __future__ import annotations

import shutil
import sys


class StatusLine:
    """On a terminal one line is redrawn; elsewhere a line is added every two seconds."""

    def __init__(self) -> None:
        self._terminal, self._shown = sys.stderr.isatty(), 0.0

    def __enter__(self) -> StatusLine:
        return self

    def __exit__(self, *_: object) -> None:
        if self._terminal:
            print("\r\033[K", end="", file=sys.stderr, flush=True)

    def is_due(self, seconds: float) -> bool:
        """Whether it is time for a new line, so many seconds after the start."""
        return seconds - self._shown >= (0.2 if self._terminal else 2.0)

    def show(self, seconds: float, text: str) -> None:
        """Show the seconds since the start, and this text."""
        self._shown, line = seconds, f"{seconds:5.1f} s  {text}"
        if self._terminal:
            line = f"\r\033[K{line[: shutil.get_terminal_size().columns - 1]}"
        print(line, end="" if self._terminal else "\n", file=sys.stderr, flush=True)
