"""Names the agent or link that keeps a team from converging."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..admm.report import PartReport
from ..agent.mailbox import LinkReport
from ..block.report import Report
from ..block.reports_bound import staleness
from ..errors import listing

_OLD = 2.0
"""Seconds after which a link is suspect, if the value that it delivered is out of date too."""
_FAILURES = 3
_AT_REST = 1e-12
"""A residual so small is rounding, and explains nothing."""


def bottleneck(reports: Sequence[Report]) -> str:
    """The likeliest cause, given a report from every agent."""
    by_name = {report.name: report for report in reports}
    links = [(f"{link.peer} → {r.name}", link) for r in reports for link in r.links]
    if broken := _broken(links):
        return broken
    if unproved := [report.name for report in reports if report.residual == math.inf]:
        return f"the residual of {listing(unproved)} cannot be bounded; is its polytope too thin?"

    def gap(link: LinkReport) -> float:
        return staleness(link, by_name[link.peer])

    old = [(gap(link), name, link.age) for name, link in links if link.age > _OLD]
    if old and max(old)[0] > max(report.residual for report in reports):
        _, name, age = max(old)
        return f"the link {name} has delivered nothing new for {age:.0f} s"
    residual, name = max((r.residual + sum(map(gap, r.links)), r.name) for r in reports)
    return largest_residual(name, residual)


def part_bottleneck(reports: Sequence[PartReport]) -> str:
    """The same for a team that uses ``admm``."""
    links = [(f"{link.peer} → {r.name}", link) for r in reports for link in r.links]
    if broken := _broken(links):
        return broken
    if failing := [report.name for report in reports if report.failures > _FAILURES]:
        return f"the local QP of {listing(failing)} cannot be solved; is it badly scaled?"
    age, name = max(((link.age, name) for name, link in links), default=(0.0, ""))
    if age > 2 * _OLD:
        return f"the link {name} has delivered nothing new for {age:.0f} s"
    hosts: dict[str, PartReport] = {}
    for report in sorted(reports, key=lambda report: report.name):
        for coupling in report.couplings:
            host = hosts.setdefault(coupling.name, report)
            for one, other in (host, report), (report, host):
                if one is not other and other.name not in one.parties:
                    title = report.layout.title(coupling.name)
                    return f"{one.name} does not hear {other.name}, its party in {title}"
    residual, name = max((report.residual, report.name) for report in reports)
    if residual < _AT_REST:
        return "every robot is at rest, short of the tolerance; is the problem badly scaled?"
    return largest_residual(name, residual)


def _broken(links: Sequence[tuple[str, LinkReport]]) -> str:
    if unmatched := [f"{name} ({link.incompatible})" for name, link in links if link.incompatible]:
        return f"incompatible QoS on {listing(unmatched, 3)}"
    if unheard := [name for name, link in links if link.age == math.inf]:
        return f"nothing has arrived on {listing(unheard, 3)}"
    return ""


def largest_residual(name: str, residual: float) -> str:
    """The cause to give when no link is to blame."""
    return f"{name} has the largest residual ({residual:.2g})"
