"""Checks every kind of bound that a team's reports give, while its r keeps changing."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from blockqp_ros.core.block.monitor import BlockMonitor
from blockqp_ros.core.block.report import Report
from blockqp_ros.core.errors import MessageError
from blockqp_ros.core.linalg import Vector
from blockqp_ros.core.team.team import Team

from ..cases.ring import ACCURACY, distance, minimiser


@dataclass
class Tally:
    """Finite bounds of one kind."""

    checked: int = 0
    false: int = 0

    def add(self, bound: float, error: float) -> None:
        """Compare a bound with the true error."""
        if bound < math.inf:
            self.checked += 1
            self.false += not error - ACCURACY <= bound


class Audit:
    """Feeds the reports to a monitor of its own, whose x and r are thus known."""

    def __init__(self, team: Team) -> None:
        self.whole, self.alone = Tally(), Tally()
        self._problem = team.problem
        self._monitor = BlockMonitor(team.team_settings, team.problem)
        self._epochs: dict[int, list[Report]] = defaultdict(list)
        self._minimisers: dict[bytes, Vector] = {}

    def receive(self, text: str, now: float) -> None:
        """Check the monitor's two bounds as they stand with this report."""
        try:
            self._monitor.receive(text, now)
        except MessageError:
            return
        report = Report.decode(text)
        self._epochs[report.epoch].append(report._replace(links=()))
        seen = self._monitor.assess(now)
        if seen.x is not None:
            optimum = self._minimiser([report.r for report in seen.reports])
            error = distance(self._problem, seen.x, optimum)
            self.whole.add(seen.whole_bound, error)
            self.alone.add(seen.reports_bound, error)

    def own_bounds(self) -> Tally:
        """Each robot's own bound against its epoch's problem, where every agent's r is known."""
        tally, problem = Tally(), self._problem
        for reports in self._epochs.values():
            terms = {report.index_in_team: report.r for report in reports}
            if len(terms) < len(problem.names):
                continue
            optimum = self._minimiser([terms[index] for index in sorted(terms)])
            for report in reports:
                own = optimum[problem.blocks[report.index_in_team]]
                tally.add(report.bound, float(np.linalg.norm(report.x - own)))
        return tally

    def _minimiser(self, terms: list[Vector]) -> Vector:
        r = np.concatenate(terms)
        if r.tobytes() not in self._minimisers:
            self._minimisers[r.tobytes()] = minimiser(self._problem, r)
        return self._minimisers[r.tobytes()]
