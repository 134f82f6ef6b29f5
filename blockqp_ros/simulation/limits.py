"""When a simulated run is given up."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..core.team.result import Watch
from ..files.reading.schema import COUNT, Number

MAX_ROUNDS = 1_000_000
STALLED = "rounding keeps the bound above the tolerance; raise that, or scale the problem"


class Limits(NamedTuple):
    """The rounds and the seconds after which a run is given up."""

    rounds: int = MAX_ROUNDS
    seconds: float = math.inf
    """Of real time."""

    def reached(self, rounds: int, seconds: float, bound: float, watch: Watch) -> str:
        """Why the run ends here; empty if it goes on."""
        if rounds >= self.rounds:
            return f"stopped after {self.rounds} rounds"
        if seconds >= self.seconds:
            return f"time ran out after {self.seconds:g} s"
        return "" if watch(seconds, bound, f"round {rounds}") else "interrupted"


def read_limits(max_rounds: int | None, timeout: float) -> Limits:
    """Check the user's limits."""
    rounds = MAX_ROUNDS if max_rounds is None else int(COUNT.read(max_rounds, "max_rounds"))
    return Limits(rounds, Number(0, ends="(]").read(timeout, "timeout"))
