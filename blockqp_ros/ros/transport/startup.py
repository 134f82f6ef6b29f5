"""Starts ROS, and turns its complaints about the command line into one plain error."""

from __future__ import annotations

import os
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager

import rclpy
from rclpy.signals import SignalHandlerOptions

from ...core.errors import InputError

_STDERR = 2
_NAMES = "Names hold letters, digits and underscores, with no digit first"
_REMEDIES = {
    "__ns:=": f"{_NAMES}, and a namespace starts with /.",
    "remap rule": f"Write -r FROM:=TO. {_NAMES}.",
    "Error opening": "Check the file's path.",
    "params file": "Put the parameters under the node's name and ros__parameters.",
    "parameter override": "Write -p NAME:=VALUE.",
    "log level": "Use debug, info, warn, error or fatal.",
}
"""By a phrase of rcl's message."""


def start_ros() -> None:
    """``rclpy.init``, without the signal handlers that would end it before a robot has stopped.

    Raises:
        InputError: ROS refuses an argument or a variable of its own.
    """
    try:
        with _quiet_on_failure():
            rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise refusal(error) from None


def refusal(error: Exception) -> InputError:
    """An error of rclpy, without the places in rcl's source and the state of its lexer."""
    cause = re.sub(r", at \S+:\d+|^failed to initialize rcl: ", "", str(error))
    cause = re.sub(r"\. Error: Expected lexeme.*", "", " ".join(cause.split())).rstrip(".")
    if type(error).__name__ == "UnknownROSArgsError":  # rclpy does not export it
        cause = f"ROS does not know {cause.rpartition(': ')[2]}"
    remedies = (remedy for phrase, remedy in _REMEDIES.items() if phrase in cause)
    remedy = next(remedies, "Check what follows --ros-args, and the ROS_ variables.")
    return InputError(cause, remedy, key="ROS arguments")


@contextmanager
def _quiet_on_failure() -> Iterator[None]:
    """Hold back what C code prints, as the exception says it again. Otherwise pass it on."""
    with tempfile.TemporaryFile() as held:
        original = os.dup(_STDERR)
        os.dup2(held.fileno(), _STDERR)
        try:
            yield
        finally:
            os.dup2(original, _STDERR)
            os.close(original)
        held.seek(0)
        sys.stderr.write(held.read().decode(errors="replace"))
