"""One team's real processes, which can be started, killed and frozen one by one."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from blockqp_ros.core.linalg import Vector
from blockqp_ros.core.problem.problem import Problem
from blockqp_ros.core.team.result import Result
from blockqp_ros.files.robot_file import split
from blockqp_ros.files.team_file import write_team
from blockqp_ros.files.teams.keys import TEAM
from blockqp_ros.files.teams.layers import assemble
from blockqp_ros.files.teams.results import parse_result
from blockqp_ros.ros.bringup.processes import Process, agent_process

from ..cases.ring import ACCURACY, distance, minimiser
from .stage import Stage
from .waiting import PATIENCE

MONITOR = "monitor"

_KEYS = {"rate": 50, "stale_after": 2}


class Outcome(NamedTuple):
    """A certified answer, the seconds since the rig was made, and the answer's true error."""

    result: Result
    seconds: float
    error: float


class Rig(Stage):
    """The team of one problem, with a file for each agent, whose label is its name.

    Args:
        keys: Of the team file, such as ``link="wifi"``.
    """

    def __init__(self, problem: Problem, **keys: Any) -> None:
        super().__init__()
        self.problem, self.names = problem, problem.names
        self.team = assemble(problem, [replace(TEAM, required=()).read({**_KEYS, **keys}, "")])
        self.team_file = self.folder / "team" / "team.yaml"
        write_team(self.team, self.team_file)
        split(self.team, self.folder / "robots")
        self._started = time.monotonic()

    def robot_file(self, name: str) -> Path:
        """What ``split`` wrote for this agent."""
        return self.folder / "robots" / f"{name}.yaml"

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

    def result(self, monitor: str = MONITOR) -> Result:
        """A monitor's best answer so far."""
        path = self.folder / f"{monitor}.json"
        return parse_result(path.read_text()) if path.exists() else Result.at_start(self.team, "")

    def wait_for_reason(self, text: str, monitor: str = MONITOR) -> None:
        """Until the monitor says that this holds the team up."""
        self.wait(f"the reason '{text}'", lambda: text in self.result(monitor).reason)

    def certified(
        self,
        monitor: str = MONITOR,
        meanwhile: Callable[[], object] = lambda: None,
        patience: float = PATIENCE,
    ) -> Outcome:
        """Wait for the verdict "converged", and require that it is true."""
        converged = partial(self._converged, monitor)
        result = self.wait("the verdict 'converged'", converged, meanwhile, patience)
        outcome = self._judged(result, self.problem.r)
        if not self._is_true(outcome):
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
        """Wait for a verdict "converged" that is true of the minimiser for ``r``."""

        def arrived() -> Outcome | None:
            if (result := self._converged(monitor)) is None:
                return None
            return outcome if self._is_true(outcome := self._judged(result, r)) else None

        return self.wait("a certified answer for the new r", arrived, meanwhile)

    def _converged(self, monitor: str) -> Result | None:
        result = self.result(monitor)
        return result if result.status == "converged" else None

    def _judged(self, result: Result, r: Vector) -> Outcome:
        seconds = time.monotonic() - self._started
        return Outcome(result, seconds, self._true_error(result.x, r))

    def _true_error(self, x: Vector, r: Vector) -> float:
        return distance(self.problem, x, minimiser(self.problem, r))

    def _is_true(self, outcome: Outcome) -> bool:
        tolerance = self.team.team_settings.tolerance
        return outcome.error - ACCURACY <= outcome.result.error_bound <= tolerance
