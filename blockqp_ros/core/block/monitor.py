"""The monitor of a team with the paper's updates."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..agent.assessment import Assessment
from ..agent.monitor import Monitor, confirmed
from ..errors import MessageError, listing
from ..linalg import Vector
from ..problem.problem import Problem
from ..theory.guarantee import classify
from ..theory.settings import TeamSettings
from ..wire.ordering import Ordering
from .agreement import Agreement
from .bottleneck import bottleneck
from .certificate import Certificate
from .regularization import RegularizationGap, needs_gap, regularization_bounds
from .report import Report
from .reports_bound import bound_from_reports, gap_from_reports

DIVERGED_GROWTH = 1e8
"""A team with no guarantee has diverged when its bound is this many times its best."""
_BY_BLOCK = ("dominant", "weighted")


class BlockMonitor(Monitor):
    """Bounds the distance to the minimiser, from the whole problem or from reports alone."""

    def __init__(
        self, team_settings: TeamSettings, problem: Problem | None = None, team: int | None = None
    ) -> None:
        super().__init__(team_settings, problem, team)
        self._team_size = len(problem.names) if problem else None
        self._reports: dict[int, Report] = {}
        self._orderings: dict[int, Ordering] = {}
        self._strangers: set[str] = set()
        self._certificate: tuple[bytes, Certificate, RegularizationGap] | None = None
        self._agreement = Agreement(problem)
        self._met_at: float | None = None
        self._best = math.inf

    def assess(self, now: float) -> Assessment:
        order = sorted(self._reports)
        reports = tuple(self._reports[index] for index in order)
        heard = [self._orderings[index].heard_at or 0.0 for index in order]
        ages = tuple(now - time for time in heard)
        if absent := self._absent(reports):
            return Assessment("waiting", absent, reports, ages)
        if objection := self._agreement.objection(reports):
            self._met_at = None
            unproved = tuple(report._replace(bound=math.inf) for report in reports)
            return Assessment("waiting", objection, unproved, ages)

        x = np.concatenate([report.x for report in reports])
        alpha = np.array([report.final_alpha for report in reports])
        with np.errstate(over="ignore"):  # a diverged team's bound is infinite
            whole, gap = self._whole_bounds(reports, x, alpha)
            alone = bound_from_reports(reports)
        bound = whole if whole < math.inf else alone
        self._best = min(self._best, bound)
        if bound > self.team_settings.tolerance:
            self._met_at = None
        elif self._met_at is None:
            self._met_at = now

        status, reason = self._judge(reports, ages, bound, now)
        spectra, magnitudes = [r.spectrum for r in reports], [r.extent for r in reports]
        cost = regularization_bounds(spectra, magnitudes, alpha)
        if needs_gap(spectra, alpha):
            cost = cost._replace(state=min(cost.state, gap, gap_from_reports(reports, bound)))
        return Assessment(status, reason, reports, ages, x, whole, alone, cost)

    def _keep(self, text: str, now: float) -> None:
        report = Report.decode(text)
        self._require_fit(report)
        self._team, self._team_size, index = report.team, report.team_size, report.index_in_team
        ordering = self._orderings.setdefault(index, Ordering())
        if ordering.admit(report.session, report.sequence, now):
            before = self._reports.get(index)
            if before and (before.session, before.epoch) != (report.session, report.epoch):
                self._best = math.inf
            self._reports[index] = report
        elif report.session != ordering.session:
            raise MessageError("twin", f"another start of {report.name} is heard. Is it run twice?")

    def _judge(
        self, reports: Sequence[Report], ages: Sequence[float], bound: float, now: float
    ) -> tuple[str, str]:
        aged = list(zip(reports, ages, strict=True))
        if silent := [
            f"{r.name} for {age:.0f} s" for r, age in aged if age > self.team_settings.stale_after
        ]:
            return "waiting", f"no report from {listing(silent)}"
        if lost := [report.name for report in reports if report.diverged]:
            return "diverged", f"the block of {listing(lost)} grows without bound"
        grown = DIVERGED_GROWTH * max(self._best, self.team_settings.tolerance) < bound < math.inf
        if grown and self.team_settings.allow_unproven:
            return "diverged", "the error grows without bound"
        if bound == math.inf and self._problem is None and reports[0].guarantee not in _BY_BLOCK:
            return "solving", "the reports alone cannot certify this class; give the team file"
        if self._met_at is None:
            return "solving", bottleneck(reports)
        return confirmed(reports, ages, now - self._met_at)

    def _absent(self, reports: Sequence[Report]) -> str:
        """Who has yet to report, or whose reports do not fit together."""
        if self._problem:
            missing = [n for i, n in enumerate(self._problem.names) if i not in self._reports]
            if missing:
                astray = [name for name in missing if name in self._strangers]
                hint = f"; {listing(astray)} is heard with another problem" if astray else ""
                return f"no report yet from {listing(missing)}{hint}"
        if not reports:
            return "no report yet from any agent"
        sizes = {report.name: len(report.x) for report in reports}
        links = [link for report in reports for link in report.links]
        if unknown := sorted({link.peer for link in links} - sizes.keys()):
            return f"no report yet from {listing(unknown)}"
        if (count := reports[0].team_size - len(sizes)) > 0:
            return f"no report yet from {count} of the agents"
        for link in links:
            if (link.columns >= sizes[link.peer]).any():
                return f"{link.peer} and its peers disagree on the size of its block"
        return ""

    def _require_fit(self, report: Report) -> None:
        if self._team not in (None, report.team) or self._team_size not in (None, report.team_size):
            if self._problem and report.name in self._problem.names:
                self._strangers.add(report.name)
            raise MessageError("other_team", f"{report.name} solves another problem")
        if problem := self._problem:
            index = report.index_in_team
            if problem.names[index] != report.name:
                raise MessageError("other_team", f"{report.name} is not agent {index} of this team")
            if len(report.x) != problem.blocks.sizes[index]:
                raise MessageError("wrong_size", f"{report.name} has {len(report.x)} entries")

    def _whole_bounds(
        self, reports: Sequence[Report], x: Vector, alpha: Vector
    ) -> tuple[float, float]:
        """Bound ``‖x − x̂_A‖`` and ``‖x̂ − x̂_A‖``: Q and sets are the file's, r and α reported."""
        problem = self._problem
        if problem is None or any(report.own_set for report in reports):
            return math.inf, math.inf
        if self._certificate is None or self._certificate[0] != alpha.tobytes():
            new = Certificate(problem, alpha, classify(problem, alpha))
            self._certificate = alpha.tobytes(), new, RegularizationGap(problem, alpha, new)
        _, certificate, gap = self._certificate
        r = np.concatenate([report.r for report in reports])
        needed = needs_gap(problem.spectra, alpha)
        return certificate.bound(x, r), gap.bound(x, r) if needed else math.inf
