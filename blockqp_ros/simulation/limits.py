"""When a simulated run is given up."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..core.agent.judge import Cutoff
from ..core.team.result import Watch
from ..files.reading.schema import COUNT, Number

MAX_ROUNDS = 1_000_000


class RunLimits(NamedTuple):
    """The rounds and the seconds after which a run is given up."""

    rounds: int = MAX_ROUNDS
    seconds: float = math.inf
    """Of real time."""

    def reached(self, rounds: int, seconds: float, bound: float, watch: Watch) -> Cutoff | None:
        """Why the run ends here, if it does."""
        if rounds >= self.rounds:
            return Cutoff(f"stopped after {self.rounds} rounds")
        if seconds >= self.seconds:
            return Cutoff(f"time ran out after {self.seconds:g} s")
        goes_on = watch(seconds, bound, f"round {rounds}")
        return None if goes_on else Cutoff("interrupted", by_user=True)


def read_limits(max_rounds: int | None, timeout: float) -> RunLimits:
    """Check the user's limits."""
    rounds = MAX_ROUNDS if max_rounds is None else int(COUNT.read(max_rounds, "max_rounds"))
    return RunLimits(rounds, Number(0, ends="(]").read(timeout, "timeout"))
