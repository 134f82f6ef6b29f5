"""Tells the arguments meant for a launch file from those of a file that includes it.

Launch keeps all arguments in one table. So it takes any name without complaint, and a parent's
``delay`` or ``rate`` reaches an included file that happens to use the same word.
"""

from __future__ import annotations

import logging
import sys
import traceback
from collections.abc import Collection, Mapping
from typing import Any

from launch.actions import IncludeLaunchDescription
from launch.logging import get_logger
from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions

from ...core.errors import InputError, closest
from ...files.teams.options import OPTIONS, read_options

PUSHED_NAMESPACE = "ros_namespace"
"""Where ``PushRosNamespace`` keeps its namespace among the arguments."""

_FILE_ARGUMENTS = ("team", "config", "scenario")
"""What the launch files call their file."""
_READ_BY_LAUNCH = (
    "launch-prefix",
    "launch-prefix-filter",
    "sigterm_timeout",
    "sigkill_timeout",
    "emulate_tty",
    PUSHED_NAMESPACE,
)


def warn(text: str) -> None:
    """Log one line as this package."""
    get_logger("blockqp_ros").warning(text)


def log_notices() -> None:
    """Send the package's notices to launch's log, which cuts each new logger from its parent."""
    get_logger("blockqp_ros")
    for name, logger in logging.root.manager.loggerDict.items():
        if name.startswith("blockqp_ros.") and isinstance(logger, logging.Logger):
            logger.propagate = True
            logger.addFilter(_fill_in)


def _fill_in(record: logging.LogRecord) -> bool:
    """Launch prints a message's template, without its arguments."""
    record.msg, record.args = record.getMessage(), ()
    return True


def own_arguments(
    context: Any, declared: Collection[str], never_inherited: Collection[str]
) -> dict[str, str]:
    """The values in force, with a warning for each argument that is ignored or only inherited.

    Args:
        never_inherited: Those that count only if they are passed to this very file.
    """
    given = {name: context.launch_configurations[name] for name in declared}
    passed = _passed_names(context)
    for name in sorted(passed - {*declared, *_READ_BY_LAUNCH}):
        warn(f"{name}:= is ignored here. {_hint(name, given)}")

    for name, value in given.items():
        if not value or name in passed or not (name in OPTIONS or name in never_inherited):
            continue
        source = f"{name}:={value} is an argument of an including launch file"
        if name in never_inherited or not _is_valid(name, value):
            given[name] = ""
            warn(f"{source}, and is ignored here. To use it, pass it in launch_arguments.")
        else:
            warn(f"{source}, and overrides {OPTIONS[name]}. If it should not, pass {name}:=''.")
    return {**given, PUSHED_NAMESPACE: context.launch_configurations.get(PUSHED_NAMESPACE, "")}


def _passed_names(context: Any) -> set[str]:
    """The arguments of the action that includes the running file. ``ros2 launch`` makes one too.

    The context does not hold that action. Launch visits its entities recursively, so it is the
    nearest one on the stack.
    """
    for frame, _ in traceback.walk_stack(sys._getframe()):
        for value in frame.f_locals.values():
            if isinstance(value, IncludeLaunchDescription):
                return {
                    perform_substitutions(context, normalize_to_list_of_substitutions(name))
                    for name, _ in value.launch_arguments
                }
    return {word.partition(":=")[0] for word in context.argv}


def _hint(name: str, given: Mapping[str, str]) -> str:
    meant = closest(name, given, 0.8)
    if name in _FILE_ARGUMENTS:
        meant = next(own for own in _FILE_ARGUMENTS if own in given)
    return f"Did you mean {meant}:=?" if meant else "--show-args lists this file's arguments."


def _is_valid(option: str, value: str) -> bool:
    try:
        read_options({option: value}, "{}:=")
    except InputError:
        return False
    return True
