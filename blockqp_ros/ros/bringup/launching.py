"""What the launch files share: arguments from the option table, and actions from processes."""

from __future__ import annotations

import atexit
import shutil
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch.logging import get_logger
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from ...core.errors import closest
from ...files.options import describe
from ..main import ONE_THREAD
from ..transport.loopback import loopback_environment
from .processes import Process

Arguments = Mapping[str, str]

_FILE_ARGUMENTS = ("team", "config", "scenario")
"""What the launch files call their file."""


def argument(name: str, default: str | None, meaning: str, choices: Sequence[str] = ()) -> Any:
    """Declare a launch argument. It is required if it has no default."""
    return DeclareLaunchArgument(
        name, default_value=default, description=f"{meaning}.", choices=list(choices) or None
    )


def switch(name: str, default: bool, meaning: str) -> Any:
    """Declare a launch argument that is true or false."""
    return argument(name, str(default).lower(), meaning, ["true", "false", "True", "False"])


def is_on(given: Arguments, name: str) -> bool:
    """The value of a switch."""
    return given[name].lower() == "true"


def option_arguments(options: Iterable[str]) -> list[Any]:
    """Declare arguments that override the file where they are given."""
    return [argument(option, "", f"Overrides the file: {describe(option)}") for option in options]


def network_argument() -> Any:
    """Declare the argument that ``environment`` reads."""
    meaning = "loopback keeps DDS on UDP over 127.0.0.1; system leaves your own DDS settings"
    return argument("network", "loopback", meaning, ["loopback", "system"])


def environment(given: Arguments, folder: Path, processes: int) -> dict[str, str]:
    """The variables that the argument ``network`` asks for."""
    return loopback_environment(folder, processes) if given["network"] == "loopback" else {}


def description(arguments: Sequence[Any], start: Callable[[Arguments, Path], list[Any]]) -> Any:
    """Declare the arguments, and then call ``start`` with their values and a scratch folder.

    ``start`` reads and checks everything before it returns an action, so bad input fails once,
    and no node starts.
    """

    def resolve(context: Any) -> list[Any]:
        folder = tempfile.mkdtemp(prefix="blockqp-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        given = {each.name: context.launch_configurations[each.name] for each in arguments}
        _warn_of_slips(context.argv, given)
        return start(given, Path(folder))

    return LaunchDescription([*arguments, OpaqueFunction(function=resolve)])


def _warn_of_slips(typed: Iterable[str], given: Arguments) -> None:
    """Launch takes any argument. One unlike ours may be for a file that includes this one."""
    for name in {word.partition(":=")[0] for word in typed} - given.keys():
        meant = closest(name, given, 0.8)
        if name in _FILE_ARGUMENTS:
            meant = next(own for own in _FILE_ARGUMENTS if own in given)
        if meant:
            get_logger("blockqp_ros").warning(f"{name}:= is ignored here. Did you mean {meant}:=?")


def node_action(process: Process, variables: Mapping[str, str], *, last: bool = False) -> Any:
    """Start a process. If it is the ``last`` word, its exit ends the launch."""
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
