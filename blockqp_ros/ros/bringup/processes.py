"""The processes of a team on one machine, which ``blockqp run`` and ``ros2 launch`` start."""

from __future__ import annotations

import json
import os
import re
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path

from ...core.blocks import even_sizes
from ...core.team.team import Team
from ...core.theory.settings import DEFAULT_RATE
from ...files.reading.schema import note_hidden
from ...files.robot_file import split
from ...files.team_file import write_team
from ..transport import names

Parameters = Mapping[str, str | bool | float]

SMALL_TEAM = 12
"""Up to this many agents get a process each."""
_FASTEST = 100.0
_MESSAGES_A_SECOND = 4000.0
"""Publications plus receptions that two cores carry with room to spare, in shared processes."""


@dataclass(frozen=True)
class Process:
    """One executable of this package, with its node's name, namespace and parameters."""

    executable: str
    name: str
    namespace: str
    parameters: Parameters
    remappings: Mapping[str, str] = field(default_factory=dict, kw_only=True)

    def __post_init__(self) -> None:
        names.require_node_fits(self.namespace, self.name)
        for name in self.namespace, *self.remappings, *self.remappings.values():
            names.require_remappable(name)

    def command(self) -> list[str]:
        """How to start it on this interpreter, without ``launch``."""
        words = [sys.executable, "-m", "blockqp_ros.ros.main", self.executable, "--ros-args"]
        words += ["-r", f"__node:={self.name}", "-r", f"__ns:={self.namespace}"]
        for topic, target in self.remappings.items():
            words += ["-r", f"{topic}:={target}"]
        for key, value in self.parameters.items():
            words += ["-p", f"{key}:={json.dumps(value, ensure_ascii=False)}"]
        return words


def team_processes(
    team: Team,
    folder: Path,
    namespace: str,
    processes: int | None = None,
    monitor: Parameters | None = None,
) -> list[Process]:
    """Write each robot's file and the monitor's into ``folder``, and list what to start.

    Args:
        processes: How many the agents share. By default a small team has one for each agent,
            and a large one has one for each core.
        monitor: Parameters for the monitor, which comes first in the list.
    """
    team.require_guarantee()
    agents = team.problem.names
    names.require_node_fits(names.join(namespace, max(agents, key=len)), "blockqp_agent")
    if processes is None:
        processes = (
            len(agents) if len(agents) <= SMALL_TEAM else min(os.cpu_count() or 1, SMALL_TEAM)
        )
    processes = min(processes, len(agents))
    robots = folder / "robots"
    split(_paced(team, processes), robots)
    if team.parts:
        known = {"config": str(robots / f"{agents[0]}.yaml"), "robots": " ".join(agents)}
    else:
        write_team(team, folder / "team.yaml")
        known = {"config": str(folder / "team.yaml")}

    parameters = {**known, **(monitor or {})}
    listed, rest = [Process("monitor_node", "blockqp_monitor", namespace, parameters)], iter(agents)
    for number, size in enumerate(even_sizes(len(agents), processes)):
        group = list(islice(rest, size))
        if size == 1:
            listed.append(agent_process(robots / f"{group[0]}.yaml", group[0], namespace))
        else:
            parameters = {"folder": str(robots), "agents": " ".join(group)}
            listed.append(Process("agent_group", f"blockqp_agents_{number}", namespace, parameters))
    return listed


def robot_processes(
    team: Team,
    scenario: Path,
    folder: Path,
    namespace: str,
    monitor: Parameters | None = None,
) -> list[Process]:
    """Likewise for the moving robots of a scenario, one process each, in simulated time."""
    note_hidden(team.problem.names)
    settings = [replace(own, rate=own.rate or DEFAULT_RATE) for own in team.requested]
    paced, shared = Team(team.problem, settings, team.team_settings), {"scenario": str(scenario)}
    first, *agents = team_processes(
        paced, folder, namespace, len(settings), {**shared, **(monitor or {})}
    )
    more: Parameters = {**shared, "use_sim_time": True}
    clock = _own_clock(namespace)
    robots = (
        Process("robot_node", p.name, p.namespace, {**p.parameters, **more}, remappings=clock)
        for p in agents
    )
    return [first, *robots]


def kinematics_process(scenario: Path, robots: int, namespace: str) -> Process:
    """The built-in simulator."""
    parameters: Parameters = {"scenario": str(scenario), "agents": robots}
    return Process(
        "kinematics_node",
        "blockqp_kinematics",
        namespace,
        parameters,
        remappings=_own_clock(namespace),
    )


def watchdog_process(scenario: Path, robots: int, namespace: str) -> Process:
    """What Gazebo lacks of the built-in simulator: a command time-out and a collision log."""
    parameters: Parameters = {"scenario": str(scenario), "agents": robots}
    return Process("watchdog_node", "blockqp_watchdog", namespace, parameters)


def agent_process(config: Path, agent: str, namespace: str) -> Process:
    """One agent, in its robot's namespace, or in the team's if ROS cannot be told the other."""
    if not names.is_remappable(agent):
        node = re.sub("(?<=_)_", "U", f"blockqp_agent_{agent}")
        return Process("agent_node", node, namespace, {"config": str(config), "agent": agent})
    return Process(
        "agent_node", "blockqp_agent", names.join(namespace, agent), {"config": str(config)}
    )


def _own_clock(namespace: str) -> dict[str, str]:
    """The remapping that keeps a simulation's time in its namespace."""
    return {names.CLOCK: names.join(namespace, names.CLOCK)}


def _paced(team: Team, processes: int) -> Team:
    """Give agents that have no rate of their own the fastest that one machine carries."""
    agents = len(team.problem.names)
    links = len(team.method.links())
    budget = _MESSAGES_A_SECOND / (1 + processes / (2 * SMALL_TEAM))
    rate = float(max(1, min(_FASTEST, budget // (agents + links))))
    settings = [own if own.rate else replace(own, rate=rate) for own in team.requested]
    return team.with_settings(settings)
