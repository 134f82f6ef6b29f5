"""One combination of a sweep, ready to be sent to a worker and run with any seed."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..core.problem.part import Subproblem
from ..core.problem.problem import Problem
from ..core.team.result import Watch
from ..core.team.team import Team
from ..core.theory.settings import DEFAULT_RATE, Settings, TeamSettings
from ..files.teams.results import finite
from ..report.sweep_summary import RunRecord
from ..robots.scenario import Scenario
from ..ros.bringup.local_run import run_team
from ..simulation.drive import drive
from ..simulation.limits import RunLimits
from ..simulation.solve import solve

_DDS_SECONDS = 300.0


@dataclass(frozen=True)
class SweepCase:
    """What a team is made from. The team itself holds factorizations, which cannot be sent."""

    problem: Problem
    settings: Sequence[Settings]
    team_settings: TeamSettings
    parts: Sequence[Subproblem] | None
    scenario: Scenario | None
    limits: RunLimits
    dds: bool

    def run(self, seed: int, watch: Watch) -> RunRecord:
        """Do what ``simulate``, ``drive`` or ``run`` would, but count the team's own seconds."""
        team = Team(self.problem, self.settings, replace(self.team_settings, seed=seed), self.parts)
        rounds, timeout = self.limits
        makespan = clearance = None
        if self.scenario:
            done = drive(self.scenario, team, timeout=timeout, watch=watch)
            result, makespan, clearance = done.result, done.makespan, finite(done.min_clearance)
        elif self.dds:
            timeout = timeout if timeout < math.inf else _DDS_SECONDS
            result = run_team(team, timeout=timeout, namespace=f"/sweep_{os.getpid()}", watch=watch)
        else:
            result = solve(team, max_rounds=rounds, timeout=timeout, watch=watch)
        rate = max(own.rate or DEFAULT_RATE for own in self.settings)
        seconds = round(result.seconds if result.rounds is None else result.rounds / rate, 6)
        reason = "" if result.status == "converged" else result.reason
        return RunRecord(
            result.status, result.rounds, seconds, result.bytes, makespan, clearance, reason
        )
