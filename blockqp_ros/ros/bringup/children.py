"""Child processes that never outlive their parent."""

from __future__ import annotations

import ctypes
import os
import signal
import subprocess
import sys
import time
from collections.abc import Mapping
from pathlib import Path
from types import TracebackType

from ..main import ONE_THREAD
from ..transport.loopback import loopback_environment
from .processes import Process

_PATIENCE = 5.0
"""Seconds between asking the children to end and killing them."""
_PR_SET_PDEATHSIG = 1


def child_environment(folder: Path, processes: int) -> dict[str, str]:
    """This process's environment, confined to loopback, with this very package on the path."""
    environment = {**os.environ, **ONE_THREAD, **loopback_environment(folder, processes)}
    root = str(Path(__file__).absolute().parents[3])
    if not any(Path(entry).absolute() == Path(root) for entry in sys.path[1:]):
        paths = [root, environment.get("PYTHONPATH")]
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    environment["ROS_LOG_DIR"] = str(folder / "ros_log")
    return environment


class Children:
    """Starts processes with their output in ``folder``, and ends them all on exit.

    Each has a session of its own, so Ctrl-C reaches only the parent, which keeps the order.
    """

    def __init__(self, folder: Path, environment: Mapping[str, str]) -> None:
        self._folder = folder
        self._environment = environment
        self._running: list[tuple[Process, subprocess.Popen[bytes], Path]] = []

    def __enter__(self) -> Children:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        children = [child for _, child, _ in self._running]
        for child in children:
            child.terminate()
        deadline = time.monotonic() + _PATIENCE
        for child in children:
            try:
                child.wait(max(0.0, deadline - time.monotonic()))
            except subprocess.TimeoutExpired:
                child.kill()
                child.wait()

    def start(self, process: Process) -> subprocess.Popen[bytes]:
        """Start one more. On Linux the kernel kills it if this process dies, even by SIGKILL."""
        prctl = getattr(ctypes.CDLL(None), "prctl", None)
        log = self._folder / f"process_{len(self._running)}.log"
        with log.open("wb") as output:
            child = subprocess.Popen(
                process.command(),
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                env=self._environment,
                cwd=self._folder,
                start_new_session=True,
                preexec_fn=(lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)) if prctl else None,
            )
        self._running.append((process, child, log))
        return child

    def first_exit(self) -> str | None:
        """Which child has ended and how, if any has."""
        for process, child, log in self._running:
            if (code := child.poll()) is None:
                continue
            name = f"{process.namespace.rstrip('/')}/{process.name}"
            if code < 0:
                return f"{name} was killed by {signal.Signals(-code).name}"
            last = log.read_text(errors="replace").strip().rpartition("\n")[2]
            return f"{name} exited with code {code}" + (f" ({last})" if code and last else "")
        return None
