"""Names the agent or link that keeps ``admm`` from converging."""

from __future__ import annotations

from collections.abc import Sequence

from ..agent.bottleneck import broken_links, largest_residual, named_links
from ..errors import listing
from .report import PartReport

_OLD = 4.0
"""Seconds after which a link is suspect."""
_FAILURES = 3
_AT_REST = 1e-12
"""A residual so small is rounding, and explains nothing."""


def part_bottleneck(reports: Sequence[PartReport]) -> str:
    """The likeliest cause, given a report from every agent."""
    if broken := broken_links(reports):
        return broken
    if failing := [report.name for report in reports if report.failures > _FAILURES]:
        return f"the local QP of {listing(failing)} cannot be solved; is it badly scaled?"
    age, name = max(((link.age, name) for name, link in named_links(reports)), default=(0.0, ""))
    if age > _OLD:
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
