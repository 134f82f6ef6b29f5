"""Whether the agents hold parts of one problem.

A fingerprint is only a number in a robot's file, and stays the same when the file is edited. So
each report carries checksums of the data that the agent really uses.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache

from ..agent.mailbox import LinkReport
from ..errors import listing
from ..problem.problem import Problem
from .report import Report


class Agreement:
    """Holds the reports to each other, and to the whole problem if that is known."""

    def __init__(self, problem: Problem | None) -> None:
        self._rows = cache(problem.rows) if problem else None

    def objection(self, reports: Sequence[Report]) -> str:
        """Who disagrees, given a report from every agent; empty if none do."""
        links = {(report.name, link.peer): link for report in reports for link in report.links}
        pairs = {
            " and ".join(sorted(ends))
            for ends, link in links.items()
            if not _mirrors(link, links.get(ends[::-1]))
        }
        if pairs:
            cause = f"{listing(sorted(pairs), 3)} disagree on their coupling in Q"
        elif edited := [report.name for report in reports if self._departs(report)]:
            cause = f"the Q or set of {listing(edited)} is not that of the team file"
        else:
            return ""
        return f"{cause}; split the team file again"

    def _departs(self, report: Report) -> bool:
        if self._rows is None:
            return False
        rows = self._rows(report.index_in_team)
        expected = dict(zip((peer.name for peer in rows.peers), rows.link_checksums, strict=True))
        return (
            report.checksum not in (0, rows.checksum)
            or expected.keys() != {link.peer for link in report.links}
            or any(link.checksum not in (0, expected[link.peer]) for link in report.links)
        )


def _mirrors(link: LinkReport, back: LinkReport | None) -> bool:
    if back is None:
        return False
    if link.checksum and back.checksum:
        return link.checksum == back.checksum
    return math.isclose(link.norm, back.norm, rel_tol=1e-7)
