"""The monitor of a team that uses ``admm``. It only listens, and needs to know nothing beforehand.

The wait for a verdict starts anew whenever a robot joins, leaves, restarts or changes its part.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from ..agent.assessment import Assessment
from ..agent.monitor import CouplingState, Monitor, confirmed
from ..agent.optimality import NO_ERROR, RegularizationBounds, conflict_text, multiplier_fields
from ..block.regularization import RegularizationGap
from ..errors import InputError, MessageError, listing
from ..linalg import Vector
from ..problem.assembly import assemble_parts, lone_couplings
from ..problem.part import Subproblem
from ..problem.problem import Problem
from ..theory.settings import TeamSettings
from .bottleneck import part_bottleneck
from .joint_check import JointCheck
from .kkt_checker import DOUBTFUL, Errors, KktChecker, Stall, Unsolvable, suspicious
from .report import PartReport
from .roster import Roster

_STALL = 3.0
"""Seconds without progress, after which it asks whether there is a solution at all."""


class _Case:
    """One version of the team's problem, and what has been found out about it."""

    def __init__(self, reports: Sequence[PartReport], now: float) -> None:
        self.versions = [report.version for report in reports]
        self.outlines = list(map(_outline, reports))
        self.check = JointCheck(reports)
        self.reports = reports
        """Those that were last assessed."""
        self.stall = Stall(_STALL, now)
        self.met_at: float | None = None
        self.search_due = False
        self.searched = False
        self.unsolvable: Unsolvable | None = None


def _outline(report: PartReport) -> object:
    """What a case relies on. The version settles the rest only if the sender is sound."""
    sizes = len(report.x), len(report.own_multipliers), report.stated_rows
    return report.version, sizes, report.couplings, report.numbers.tobytes()


class AdmmMonitor(Monitor):
    """Bounds the KKT error, or proves that there is no solution.

    Args:
        expected: The robots to wait for, in the order of x.
    """

    def __init__(
        self,
        team_settings: TeamSettings,
        problem: Problem | None = None,
        team: int | None = None,
        expected: Sequence[str] = (),
    ) -> None:
        super().__init__(team_settings, problem, team)
        self._roster = Roster(team_settings.stale_after, problem.names if problem else expected)
        self._case: _Case | None = None
        self._checker: KktChecker | None = None
        self._gap: RegularizationGap | None = None
        self._alpha = np.zeros(0)
        self._parts: dict[tuple[str, int, int], Subproblem] = {}

    @property
    def wants_parts(self) -> bool:
        return self._case is not None and self._case.search_due

    def notices(self) -> list[str]:
        """A sentence for each coupling that binds one robot alone.

        One that needs another robot is left to its agent, which knows if it merely waits for that
        robot to take it up, as moving robots do whenever they meet.
        """
        if self._case is None:
            return []
        return lone_couplings(self._case.check.couplings, robots=set())

    def coupling_names(self) -> Collection[str]:
        return self._case.check.named_rows if self._case else ()

    def coupling_states(self, names: Collection[str]) -> dict[str, CouplingState]:
        case, known = self._case, set(names).intersection(self.coupling_names())
        return case.check.states(case.reports, known) if case and known else {}

    def _keep(self, text: str, now: float) -> None:
        report = PartReport.decode(text)
        self._require_fit(report)
        self._roster.keep(report, now)
        self._team = report.team

    def learn(self, part: Subproblem, session: int, epoch: int) -> None:
        if self._case and (part.name, session, epoch) in self._case.versions:
            self._parts[part.name, session, epoch] = part

    def assess(self, now: float) -> Assessment:
        reports = self._roster.present(now)
        ages = tuple(self._roster.age(report.name, now) for report in reports)
        waiting = Assessment("waiting", "", reports, ages, proof="kkt")
        if awaited := self._roster.awaited(reports, now):
            self._case = None
            return replace(waiting, reason=awaited)
        if self._case is None or self._case.outlines != list(map(_outline, reports)):
            self._case, self._parts = _Case(reports, now), {}
        case = self._case
        case.reports = reports
        if case.check.disagreements:
            return replace(waiting, reason=listing(case.check.disagreements, 3))

        x, y = np.concatenate([report.x for report in reports]), case.check.multipliers(reports)
        whole = self._whole(reports)
        r = np.concatenate([report.r for report in reports])
        with np.errstate(all="ignore"):
            errors = whole.errors(x, y, r) if whole else Errors(case.check.error(reports))
            objective = whole.problem.objective(x, r) if whole else case.check.objective(reports)
        tolerance = self.team_settings.tolerance
        met = errors.decisive <= tolerance
        if met and not whole and not case.searched:
            # A run-away has a small KKT error too, but not small residuals in the agents' own eyes.
            met = all(report.residual <= DOUBTFUL * tolerance for report in reports)
        if met:
            case.met_at = now if case.met_at is None else case.met_at
            case.search_due |= suspicious(x, y) and not case.searched
        else:
            case.met_at = None
            case.search_due |= case.stall.noticed(errors.decisive, now)
        if case.search_due:
            self._search(case, whole, x, r)

        status, reason = self._judge(case, reports, ages, now)
        conflict = case.unsolvable.rows if case.unsolvable else np.zeros(0, np.intp)
        return replace(
            waiting,
            status=status,
            reason=reason,
            x=x,
            whole_bound=errors.distance,
            regularization=self._regularization(reports, whole, x, r),
            proof=errors.proof,
            kkt_error=errors.kkt,
            objective=objective,
            conflict=conflict[conflict < case.check.numbering.stated].tolist(),
            robots=() if reports[0].team else [report.name for report in reports],
            **multiplier_fields(case.check.numbering, y),
        )

    def _judge(
        self, case: _Case, reports: Sequence[PartReport], ages: Sequence[float], now: float
    ) -> tuple[str, str]:
        if found := case.unsolvable:
            return found.status, found.reason or conflict_text(case.check.numbering, found.rows)
        if case.met_at is None:
            return "solving", part_bottleneck(reports)
        if case.search_due and not case.searched:
            return "solving", "within the tolerance; checking that so large an answer is one"
        return confirmed(reports, ages, now - case.met_at)

    def _search(self, case: _Case, whole: KktChecker | None, x: Vector, r: Vector) -> None:
        """Without the whole problem, the search waits until every robot has sent its part."""
        if whole:
            case.unsolvable = whole.unsolvable(x, r)
        elif len(self._parts) == len(case.versions):
            case.unsolvable = self._search_parts(case, x)
        else:
            return
        case.search_due, case.searched = False, True

    def _search_parts(self, case: _Case, x: Vector) -> Unsolvable | None:
        try:
            problem, numbering = assemble_parts([self._parts[v] for v in case.versions])
        except InputError:
            return None
        known = case.check.numbering.rows
        if list(map(len, numbering.rows)) != list(map(len, known)) or len(problem.r) != len(x):
            return None
        checker = KktChecker(problem, self._alpha, self.team_settings.tolerance)
        if found := checker.unsolvable(x, problem.r):
            renumbered = np.zeros(numbering.count, np.intp)
            renumbered[np.concatenate(numbering.rows)] = np.concatenate(known)
            rows = np.sort(renumbered[found.rows])
            return found._replace(rows=rows[rows >= 0])
        return None

    def _whole(self, reports: Sequence[PartReport]) -> KktChecker | None:
        """The check against the file's Q, constraints and sets, with the reported r and α."""
        self._alpha = alpha = np.array([report.final_alpha for report in reports])
        if self._problem is None or any(report.own_set for report in reports):
            return None
        if self._checker is None or (self._checker.alpha != alpha).any():
            self._checker = KktChecker(self._problem, alpha, self.team_settings.tolerance)
            proof = self._checker.certificate
            self._gap = RegularizationGap(self._problem, alpha, proof) if proof else None
        return self._checker

    def _regularization(
        self, reports: Sequence[PartReport], whole: KktChecker | None, x: Vector, r: Vector
    ) -> RegularizationBounds:
        if not any(report.final_alpha for report in reports):
            return NO_ERROR
        return RegularizationBounds(self._gap.bound(x, r) if whole and self._gap else math.inf)

    def _require_fit(self, report: PartReport) -> None:
        if self._team not in (None, report.team):
            raise MessageError("other_team", f"{report.name} solves another problem")
        if problem := self._problem:
            index, rows = report.index_in_team, len(problem.all_constraints)
            if report.team_size != len(problem.names) or problem.names[index] != report.name:
                raise MessageError("other_team", f"{report.name} is not agent {index} of this team")
            fits = report.stated_rows == len(problem.constraints) and (report.numbers < rows).all()
            if len(report.x) != problem.blocks.sizes[index] or not fits:
                raise MessageError("wrong_size", f"{report.name} has other variables or rows")
