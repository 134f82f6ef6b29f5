"""What the launch files for moving robots share, whichever simulator moves them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ament_index_python.packages import PackageNotFoundError, get_package_share_directory
from launch.actions import GroupAction, SetEnvironmentVariable
from launch_ros.actions import Node

from ...core.errors import InputError
from ...files.reading.document import Document
from ...files.reading.examples import config_folder, find
from ...files.reading.schema import POSITIVE
from ...files.scenarios.scenario_file import read_scenario
from ...files.scenarios.start_record import record_path
from ...files.teams.options import OPTIONS, read_options
from ...robots.scenario import Scenario
from . import launching
from .launching import Arguments, argument, is_on, switch
from .processes import robot_processes

Simulator = Callable[[Arguments, Path, Document, Scenario, str], list[Any]]
"""Takes the arguments, a scratch folder, the scenario and the namespace, and returns actions."""


def share_folder(package: str, debian_name: str) -> Path:
    """Where an optional package is installed."""
    try:
        return Path(get_package_share_directory(package))
    except PackageNotFoundError:
        remedy = f"Install it: sudo apt install ros-$ROS_DISTRO-{debian_name}"
        raise InputError(f"this needs the package {package}", remedy) from None


def drive_description(simulator: Simulator, more: Sequence[Any] = ()) -> Any:
    """The robots' nodes, the monitor and perhaps RViz, around a simulator."""

    def start(given: Arguments, folder: Path) -> list[Any]:
        namespace = launching.namespace(given)
        path = find(given["scenario"]).absolute()
        document = Document.read(path)
        scenario, team = read_scenario(document, read_options(given, "{}:="))
        ending = (
            {"timeout": POSITIVE.read(given["timeout"], "timeout:=")} if given["timeout"] else {}
        )
        monitor, *robots = robot_processes(team, path, folder, namespace, ending)
        for name in scenario.names:  # no robot has run in a world that is new
            record = record_path(team.problem.fingerprint, namespace, name, simulated=True)
            with suppress(OSError):
                record.unlink()
        variables = launching.environment(given, folder, len(robots) + 4)
        actions = [
            *(SetEnvironmentVariable(name, value) for name, value in variables.items()),
            *simulator(given, folder, document, scenario, namespace),
            launching.monitor_action(monitor, {}),
            *(launching.node_action(robot, {}) for robot in robots),
            *([_rviz(scenario, namespace)] if is_on(given, "rviz") else []),
        ]
        return [GroupAction(actions)]  # which keeps the variables from a parent's other nodes

    arguments = [
        argument("scenario", "drive_formation", "A scenario file, or a shipped example's name"),
        launching.namespace_argument(),
        switch("rviz", False, "Show the robots, their links and the verdict in RViz"),
        argument("timeout", "", "End the launch after this many seconds on the wall"),
        launching.network_argument(),
        *more,
        *launching.option_arguments(OPTIONS),
    ]
    return launching.description(arguments, start)


def _rviz(scenario: Scenario, namespace: str) -> Any:
    """The action that starts RViz. Its configuration has relative topics, for any namespace."""
    share_folder("rviz2", "rviz2")
    options = ["-d", str(config_folder() / "blockqp.rviz"), "-f", scenario.frame]
    return Node(package="rviz2", executable="rviz2", namespace=namespace, arguments=options)
