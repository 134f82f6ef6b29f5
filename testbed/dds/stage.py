"""Real processes in a namespace of their own, which can be started, killed and frozen."""

from __future__ import annotations

import itertools
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from blockqp_ros.ros.bringup.children import Children, child_environment
from blockqp_ros.ros.bringup.processes import Process

from .waiting import PATIENCE, Found, wait_for

if TYPE_CHECKING:
    from .probe import Probe

_PARTICIPANTS = 32
_serial = itertools.count()
_Stage = TypeVar("_Stage", bound="Stage")


@dataclass(frozen=True)
class Script(Process):
    """A node that is a Python file of the user's."""

    def command(self) -> list[str]:
        words = super().command()
        return [sys.executable, self.executable, *words[words.index("--ros-args") :]]


@dataclass(frozen=True)
class _Command(Process):
    words: Sequence[str] = ()

    def command(self) -> list[str]:
        return list(self.words)


class Stage:
    """A context that ends all that it started. Each process has a label."""

    def __init__(self) -> None:
        self.namespace = f"/team_{os.getpid()}_{next(_serial)}"
        self.prefixes: dict[str, Sequence[str]] = {}
        """By label, the words to put before a process's command."""
        self.processes: dict[str, subprocess.Popen[bytes]] = {}

        self._stack = ExitStack()
        self.folder = Path(self._stack.enter_context(tempfile.TemporaryDirectory()))
        self.environment = child_environment(self.folder, _PARTICIPANTS)
        self.children = self._stack.enter_context(Children(self.folder, self.environment))
        self._labels: list[str] = []

    def __enter__(self: _Stage) -> _Stage:
        return self

    def __exit__(self, *_: object) -> None:
        with self._stack:
            for label in self.processes:
                self.thaw(label)

    @cached_property
    def probe(self) -> Probe:
        """A node of this process. Once it exists, ``wait`` spins it."""
        from .probe import Probe

        probe = Probe(self.namespace, self.environment)
        self._stack.callback(probe.close)
        return probe

    def launch(self, label: str, process: Process) -> None:
        """Start a process, behind the prefix of its label."""
        words = [*self.prefixes.get(label, ()), *process.command()]
        command = _Command(process.executable, process.name, process.namespace, {}, words)
        self.processes[label] = self.children.start(command)
        self._labels.append(label)

    def kill(self, label: str) -> None:
        """With SIGKILL."""
        self.processes[label].kill()
        self.processes[label].wait()

    def stop(self, label: str, number: int = signal.SIGINT) -> int:
        """Ask a process to end, and return its exit code."""
        self.processes[label].send_signal(number)
        return self.processes[label].wait(PATIENCE)

    def freeze(self, label: str) -> None:
        """With SIGSTOP."""
        self.processes[label].send_signal(signal.SIGSTOP)

    def thaw(self, label: str) -> None:
        """Let a frozen process go on."""
        self.processes[label].send_signal(signal.SIGCONT)

    def log(self, label: str) -> str:
        """All that the processes of this label have written."""
        numbers = [number for number, own in enumerate(self._labels) if own == label]
        return "".join((self.folder / f"process_{number}.log").read_text() for number in numbers)

    def wait(
        self,
        what: str,
        condition: Callable[[], Found | None],
        meanwhile: Callable[[], object] = lambda: None,
        patience: float = PATIENCE,
    ) -> Found:
        """Repeat ``meanwhile`` until ``condition`` is true. A traceback in any log ends that."""

        def pause(seconds: float) -> None:
            meanwhile()
            self.require_no_traceback()
            (self.probe.spin if "probe" in vars(self) else time.sleep)(seconds)

        try:
            return wait_for(what, condition, pause=pause, patience=patience)
        except TimeoutError as error:
            logs = "".join(f"\n{label}:\n{self.log(label)[-1500:]}" for label in self.processes)
            raise TimeoutError(f"{error}{logs}") from None

    def require_no_traceback(self) -> None:
        """Fail if any process has printed one."""
        for label in self.processes:
            if "Traceback" in (log := self.log(label)):
                raise AssertionError(f"{label} printed a traceback:\n{log}")
