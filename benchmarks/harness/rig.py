"""One team's real processes, which can be started, killed and frozen one by one."""

from __future__ import annotations

import itertools
import os
import signal
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from blockqp_ros.core.linalg import Vector
from blockqp_ros.core.problem.problem import Problem
from blockqp_ros.core.team.result import Result
from blockqp_ros.files.keys import TEAM
from blockqp_ros.files.layers import assemble
from blockqp_ros.files.results import parse_result
from blockqp_ros.files.robot_file import split
from blockqp_ros.files.team_file import write_team
from blockqp_ros.ros.bringup.children import Children, child_environment
from blockqp_ros.ros.bringup.processes import Process, agent_process

from .truth import ACCURACY, distance, minimiser
from .waiting import PATIENCE, Found, wait_for

if TYPE_CHECKING:
    from .probe import Probe

MONITOR = "monitor"

_KEYS = {"rate": 50, "stale_after": 2}
_PARTICIPANTS = 32
_serial = itertools.count()


class Outcome(NamedTuple):
    """A certified answer, the seconds since the rig was made, and the answer's true error."""

    result: Result
    seconds: float
    error: float


@dataclass(frozen=True)
class _Prefixed(Process):
    prefix: Sequence[str] = ()

    def command(self) -> list[str]:
        return [*self.prefix, *super().command()]


class Rig:
    """A context that ends all that it started. Each process has a label: an agent's is its name.

    Args:
        keys: Of the team file, such as ``link="wifi"``.
    """

    def __init__(self, problem: Problem, **keys: Any) -> None:
        self.problem, self.names = problem, problem.names
        self.team = assemble(problem, [replace(TEAM, required=()).read({**_KEYS, **keys}, "")])
        self.namespace = f"/team_{os.getpid()}_{next(_serial)}"
        self.prefixes: dict[str, Sequence[str]] = {}
        """By label, the words to put before a process's command."""
        self.processes: dict[str, subprocess.Popen[bytes]] = {}

        self._stack = ExitStack()
        self.folder = Path(self._stack.enter_context(tempfile.TemporaryDirectory()))
        self.team_file = self.folder / "team" / "team.yaml"
        write_team(self.team, self.team_file)
        split(self.team, self.folder / "robots")
        self.environment = child_environment(self.folder, _PARTICIPANTS)
        self.children = self._stack.enter_context(Children(self.folder, self.environment))
        self._labels: list[str] = []
        self._started = time.monotonic()

    def __enter__(self) -> Rig:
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

    def robot_file(self, name: str) -> Path:
        """What ``split`` wrote for this agent."""
        return self.folder / "robots" / f"{name}.yaml"

    def launch(self, label: str, process: Process) -> None:
        """Start any of the package's executables."""
        prefixed = _Prefixed(**vars(process), prefix=self.prefixes.get(label, ()))
        self.processes[label] = self.children.start(prefixed)
        self._labels.append(label)

    def start(self, name: str, **parameters: Any) -> None:
        """Start an agent from its own file."""
        process = agent_process(self.robot_file(name), name, self.namespace)
        self.launch(name, replace(process, parameters={**process.parameters, **parameters}))

    def start_monitor(self, label: str = MONITOR, **parameters: Any) -> None:
        """Start a monitor, by default with the team file."""
        own = {"config": str(self.team_file), "result": str(self.folder / f"{label}.json")}
        self.launch(label, Process("monitor_node", label, self.namespace, own | parameters))

    def start_all(self) -> None:
        """Start the monitor and every agent."""
        self.start_monitor()
        for name in self.names:
            self.start(name)

    def kill(self, label: str) -> None:
        """With SIGKILL."""
        self.processes[label].kill()
        self.processes[label].wait()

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

    def result(self, monitor: str = MONITOR) -> Result:
        """A monitor's best answer so far."""
        path = self.folder / f"{monitor}.json"
        return parse_result(path.read_text()) if path.exists() else Result.at_start(self.team, "")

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

    def wait_for_reason(self, text: str, monitor: str = MONITOR) -> None:
        """Until the monitor says that this holds the team up."""
        self.wait(f"the reason '{text}'", lambda: text in self.result(monitor).reason)

    def certified(
        self,
        monitor: str = MONITOR,
        meanwhile: Callable[[], object] = lambda: None,
        patience: float = PATIENCE,
    ) -> Outcome:
        """Wait for the verdict "converged", and require that its bound is true."""

        def converged() -> Result | None:
            result = self.result(monitor)
            return result if result.status == "converged" else None

        result = self.wait("the verdict 'converged'", converged, meanwhile, patience)
        outcome = self._outcome(result, minimiser(self.problem))
        if not outcome.error - ACCURACY <= result.error_bound <= self.team.team_settings.tolerance:
            raise AssertionError(f"the true error is {outcome.error:.2e}. {result.verdict}")
        return outcome

    def follows(self, r: Vector, monitor: str = MONITOR) -> Outcome:
        """Publish each agent's part of ``r`` until the team has certified its minimiser."""
        from .probe import numbers

        def publish() -> None:
            for index, name in enumerate(self.names):
                own = numbers(r[self.problem.blocks[index]])
                self.probe.publish(f"{name}/blockqp/linear_term", own)

        return self.arrives(r, monitor, publish)

    def arrives(
        self, r: Vector, monitor: str = MONITOR, meanwhile: Callable[[], object] = lambda: None
    ) -> Outcome:
        """Wait for a verdict "converged" whose bound is true of the minimiser for ``r``."""
        optimum = minimiser(self.problem, r)

        def arrived() -> Outcome | None:
            if (result := self.result(monitor)).status != "converged":
                return None
            outcome = self._outcome(result, optimum)
            return outcome if outcome.error - ACCURACY <= result.error_bound else None

        return self.wait("a certified answer for the new r", arrived, meanwhile)

    def require_no_traceback(self) -> None:
        """Fail if any process has printed one."""
        for label in self.processes:
            if "Traceback" in (log := self.log(label)):
                raise AssertionError(f"{label} printed a traceback:\n{log}")

    def _outcome(self, result: Result, optimum: Vector) -> Outcome:
        error = distance(self.problem, result.x, optimum)
        return Outcome(result, time.monotonic() - self._started, error)
