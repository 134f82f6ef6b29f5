"""Names the agent or link that keeps the paper's updates from converging."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..agent.bottleneck import broken_links, largest_residual, named_links
from ..agent.mailbox import LinkReport
from ..errors import listing
from .report import Report
from .reports_bound import staleness

_OLD = 2.0
"""Seconds after which a link is suspect, if the value that it delivered is out of date too."""


def bottleneck(reports: Sequence[Report]) -> str:
    """The likeliest cause, given a report from every agent."""
    by_name = {report.name: report for report in reports}
    if broken := broken_links(reports):
        return broken
    if unproved := [report.name for report in reports if report.residual == math.inf]:
        return f"the residual of {listing(unproved)} cannot be bounded; is its polytope too thin?"

    def gap(link: LinkReport) -> float:
        return staleness(link, by_name[link.peer])

    old = [(gap(link), name, link.age) for name, link in named_links(reports) if link.age > _OLD]
    if old and max(old)[0] > max(report.residual for report in reports):
        _, name, age = max(old)
        return f"the link {name} has delivered nothing new for {age:.0f} s"
    residual, name = max((r.residual + sum(map(gap, r.links)), r.name) for r in reports)
    return largest_residual(name, residual)
