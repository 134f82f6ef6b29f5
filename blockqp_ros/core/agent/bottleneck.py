"""Causes that keep a team from converging, whatever its method."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..errors import listing
from .mailbox import LinkReport
from .report import AgentReport


def named_links(reports: Sequence[AgentReport]) -> list[tuple[str, LinkReport]]:
    """Every link, with what a message calls it."""
    return [(f"{link.peer} → {r.name}", link) for r in reports for link in r.links]


def broken_links(reports: Sequence[AgentReport]) -> str:
    """The links that cannot deliver or never have; empty if there are none."""
    links = named_links(reports)
    if unmatched := [f"{name} ({link.incompatible})" for name, link in links if link.incompatible]:
        return f"incompatible QoS on {listing(unmatched, 3)}"
    if unheard := [name for name, link in links if link.age == math.inf]:
        return f"nothing has arrived on {listing(unheard, 3)}"
    return ""


def largest_residual(name: str, residual: float) -> str:
    """The cause to give when no link is to blame."""
    return f"{name} has the largest residual ({residual:.2g})"
