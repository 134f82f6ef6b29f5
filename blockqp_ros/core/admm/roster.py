"""Which robots a monitor takes to be in a team that uses ``admm``, from their newest reports.

A team that was cut from one problem always has all its agents. Among robots with their own parts,
one is out when it has said farewell, or when it is silent and no other takes it for a party.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..errors import MessageError, listing
from ..wire.ordering import Ordering
from .report import PartReport


class Roster:
    """The newest report of each robot.

    Args:
        expected: Robots to wait for until each has been heard. They stand first, in this order.
    """

    def __init__(self, stale_after: float, expected: Sequence[str]) -> None:
        self._stale_after = stale_after
        self._places = {name: place for place, name in enumerate(expected)}
        self._reports: dict[str, PartReport] = {}
        self._orderings: dict[str, Ordering] = {}

    def keep(self, report: PartReport, now: float) -> None:
        """Hold a report, if it is the newest.

        Raises:
            MessageError: It is from a second process with that robot's name.
        """
        ordering = self._orderings.setdefault(report.name, Ordering())
        if ordering.admit(report.session, report.sequence, now):
            self._reports[report.name] = report
        elif report.session != ordering.session and not report.farewell:
            raise MessageError("twin", f"another start of {report.name} is heard. Is it run twice?")

    def age(self, name: str, now: float) -> float:
        """Seconds since that robot's newest report came."""
        return now - (self._orderings[name].heard_at or 0.0)

    def present(self, now: float) -> list[PartReport]:
        """The reports of the robots that are in, in the order of x."""
        reports = [report for report in self._reports.values() if not report.farewell]
        silent = set(self._silent(reports, now))
        counted = {name for r in reports if r.name not in silent for name in r.parties}
        reports = [r for r in reports if r.team or r.name not in silent - counted]
        return sorted(
            reports, key=lambda r: (r.index_in_team, self._places.get(r.name, math.inf), r.name)
        )

    def awaited(self, reports: Sequence[PartReport], now: float) -> str:
        """Why these, the present ones, are not yet the whole team; empty if they are."""
        names = {report.name for report in reports}
        counted = {name for report in reports for name in report.parties}
        if unheard := sorted((counted | self._places.keys()) - self._reports.keys()):
            return f"no report yet from {listing(unheard)}"
        if not reports:
            return "every robot has left" if self._reports else "no report yet from any agent"
        if (count := reports[0].team_size - len(names)) > 0:
            return f"no report yet from {count} of the agents"
        if silent := self._silent(reports, now):
            times = [f"{name} for {self.age(name, now):.0f} s" for name in silent]
            return f"no report from {listing(times)}"
        if gone := sorted(counted - names):
            return f"{listing(gone)} has left, but not every robot has heard its farewell yet"
        return ""

    def _silent(self, reports: Sequence[PartReport], now: float) -> list[str]:
        return [
            report.name
            for report in reports
            if self.age(report.name, now) > min(self._stale_after, report.forget_after)
        ]
