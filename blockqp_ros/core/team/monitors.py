"""Which monitor to make where there is no whole team to ask."""

from __future__ import annotations

from collections.abc import Sequence

from ..admm.agent import PartSpec
from ..admm.monitor import AdmmMonitor
from ..agent.agent import AgentSpec
from ..agent.monitor import Monitor
from ..block.monitor import BlockMonitor
from ..theory.settings import TeamSettings


def monitor_of_robots(settings: TeamSettings, robots: Sequence[str]) -> Monitor:
    """For robots that state parts of their own, and are known only by name.

    With no names, it is a stand-in until the first report tells the kind of team.
    """
    return AdmmMonitor(settings, expected=robots) if robots else BlockMonitor(settings)


def monitor_of_spec(spec: AgentSpec, robots: Sequence[str]) -> Monitor:
    """For the team of this one agent."""
    team = spec.cut_from[0] if spec.cut_from else 0
    if isinstance(spec, PartSpec):
        return AdmmMonitor(spec.team_settings, team=team, expected=robots)
    return BlockMonitor(spec.team_settings, team=team)


def monitor_of_report(settings: TeamSettings, text: str) -> Monitor:
    """For whichever team sent this report. Only those of ``admm`` have the key ``packed_rows``."""
    return AdmmMonitor(settings) if '"packed_rows":' in text else BlockMonitor(settings)
