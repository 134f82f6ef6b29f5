"""What the launch files share: arguments from the option table, and actions from processes."""

from __future__ import annotations

import atexit
import os
import shutil
import tempfile
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    OpaqueFunction,
    PopLaunchConfigurations,
    PushLaunchConfigurations,
    Shutdown,
)
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from ...files.reading.schema import Choice, Flag
from ...files.teams.options import describe
from ..main import ONE_THREAD
from ..transport import names
from ..transport.loopback import loopback_environment, overridden
from .inclusion import PUSHED_NAMESPACE, log_notices, own_arguments, warn
from .processes import Process

Arguments = Mapping[str, str]


def argument(name: str, default: str | None, meaning: str) -> Any:
    """Declare a launch argument. It is required if it has no default."""
    return DeclareLaunchArgument(name, default_value=default, description=f"{meaning}.")


def switch(name: str, default: bool, meaning: str) -> Any:
    """Declare a launch argument that is true or false. Launch's own choices would mind the case."""
    return argument(name, str(default).lower(), f"{meaning} (true, false)")


def is_on(given: Arguments, name: str) -> bool:
    """The value of a switch."""
    return Flag().read(given[name], f"{name}:=")


def option_arguments(options: Iterable[str]) -> list[Any]:
    """Declare arguments that override the file where they are given."""
    return [argument(option, "", f"Overrides the file: {describe(option)}") for option in options]


def namespace_argument() -> Any:
    """Declare the argument that ``namespace`` reads."""
    return argument("namespace", "", "The team's namespace, below a pushed one unless absolute")


def namespace(given: Arguments, agent: str | None = None) -> str:
    """The team's absolute namespace.

    Args:
        agent: A pushed namespace that ends in this name is the robot's own, below the team's.
    """
    own = names.read_namespace(given["namespace"], "namespace:=")
    if given["namespace"].startswith("/"):
        return own
    pushed = names.join(given[PUSHED_NAMESPACE])
    team = names.team_namespace(pushed, agent) if agent else pushed
    # A parent often pushes the value of its own argument `namespace`, which this file sees too.
    return team if pushed.endswith(own) or team.endswith(own) else names.join(team, own)


def network_argument() -> Any:
    """Declare the argument that ``environment`` reads."""
    meaning = "loopback keeps DDS on UDP over 127.0.0.1; system leaves your own DDS settings"
    return argument("network", "loopback", meaning)


def environment(given: Arguments, folder: Path, processes: int) -> dict[str, str]:
    """The variables that the argument ``network`` asks for."""
    if Choice("loopback", "system").read(given["network"], "network:=") == "system":
        return {}
    if own := overridden(os.environ):
        warn(f"network:=loopback overrides your {own}. To keep your settings, use network:=system.")
    return loopback_environment(folder, processes)


def description(
    arguments: Sequence[Any],
    start: Callable[[Arguments, Path], list[Any]],
    never_inherited: Collection[str] = (),
) -> Any:
    """Declare the arguments, and then call ``start`` with their values and a scratch folder.

    ``start`` reads and checks everything before it returns an action, so bad input fails once,
    and no node starts. The defaults do not leak into a file that includes this one.

    Args:
        never_inherited: The arguments that such a file must pass, and not merely have.
    """

    def resolve(context: Any) -> list[Any]:
        folder = tempfile.mkdtemp(prefix="blockqp-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        log_notices()
        given = own_arguments(context, [each.name for each in arguments], never_inherited)
        return start(given, Path(folder))

    actions = [*arguments, OpaqueFunction(function=resolve)]
    return LaunchDescription([PushLaunchConfigurations(), *actions, PopLaunchConfigurations()])


def monitor_action(monitor: Process, variables: Mapping[str, str]) -> Any:
    """Start the monitor, which ends the launch if it is told when to stop.

    Launch calls any exit code but 0 a death, so the verdict is left to the log and the result.
    """
    parameters = {**monitor.parameters, "exit_zero": True}
    ends = bool(parameters.get("stop_at_verdict")) or "timeout" in parameters
    return node_action(replace(monitor, parameters=parameters), variables, last=ends)


def node_action(process: Process, variables: Mapping[str, str], *, last: bool = False) -> Any:
    """Start a process. With ``last``, its exit ends the launch."""
    parameters = {
        # Plain text would be parsed as YAML once more, and `no` would become false.
        key: ParameterValue(value, value_type=type(value))
        for key, value in process.parameters.items()
    }
    return Node(
        package="blockqp_ros",
        executable=process.executable,
        name=process.name,
        namespace=process.namespace,
        parameters=[parameters],
        remappings=list(process.remappings.items()),
        additional_env={**ONE_THREAD, **variables},
        output="screen",
        on_exit=[Shutdown(reason=f"{process.name} has ended")] if last else None,
    )
