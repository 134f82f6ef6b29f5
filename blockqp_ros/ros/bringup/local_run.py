"""Runs a team over real DDS on this machine, and follows the monitor to its verdict."""

from __future__ import annotations

import logging
import os
import socket
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

from ...core.team.result import Result, Watch
from ...core.team.team import Team
from ...core.theory.settings import IDLE_RANGE
from ...files.teams.results import parse_result
from ..transport import names
from ..transport.loopback import overridden
from .children import Children, child_environment
from .processes import team_processes

_log = logging.getLogger(__name__)
_POLL = 0.1


def ros_available() -> bool:
    """Whether nodes can run on this interpreter."""
    return find_spec("rclpy") is not None


def run_team(
    team: Team,
    *,
    timeout: float,
    namespace: str = "/",
    processes: int | None = None,
    watch: Watch = lambda *_: True,
) -> Result:
    """Start the team, and stop it at the verdict, the time-out, or the first crash."""
    if own := overridden(os.environ):
        _log.warning(
            "run keeps the team on Fast DDS over loopback, and overrides your %s. To keep your "
            "settings, use team.launch.py with network:=system.",
            own,
        )
    if team.has_range:
        _log.warning(IDLE_RANGE)
    started, blank = time.monotonic(), Result.at_start(team, "dds")
    result = replace(blank, reason="the monitor has not started")
    with tempfile.TemporaryDirectory(prefix="blockqp-") as name, _claim(namespace) as namespace:
        folder = Path(name)
        latest = folder / "result.json"
        listed = team_processes(team, folder, namespace, processes, {"result": str(latest)})
        with Children(folder, child_environment(folder, len(listed))) as children:
            for process in listed:
                children.start(process)
            cause = None
            while result.status == "timeout" and cause is None:
                time.sleep(_POLL)
                seconds = time.monotonic() - started
                if latest.exists():
                    result = parse_result(latest.read_text())
                if not watch(seconds, result.error, result.reason):
                    cause = "interrupted"
                elif seconds >= timeout:
                    cause = f"time ran out after {timeout:g} s"
                else:
                    cause = children.first_exit()

    if result.status == "timeout":
        result = replace(result, reason=f"{cause}; {result.reason}")
    if not len(result.x):
        unheard = ("x", "sizes", "agents", "regularization_bound", "proof")
        result = replace(result, **{key: getattr(blank, key) for key in unheard})
    elif result.agents.keys() == blank.agents.keys():
        result = replace(result, agents=blank.agents)
    return replace(result, guarantee=blank.guarantee, seconds=seconds)


@contextmanager
def _claim(namespace: str) -> Iterator[str]:
    """Lock a namespace for this run, or else give it one of its own below that.

    Two runs in one namespace would mix their messages. The lock is an abstract socket's name,
    which the kernel frees however its holder ends.
    """
    with socket.socket(socket.AF_UNIX) as lock:
        try:
            lock.bind(f"\0blockqp/{os.environ.get('ROS_DOMAIN_ID') or 0}{namespace}"[:100])
        except OSError:
            namespace = names.join(namespace, f"run_{os.getpid()}")
            _log.warning("another run is using this namespace, so this one uses %s", namespace)
        yield namespace
