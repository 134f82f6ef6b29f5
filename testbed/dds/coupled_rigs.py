"""Real processes of teams that use ``admm``, whose verdicts are held to a central answer."""

from __future__ import annotations

import json
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from blockqp_ros.core.linalg import Vector, dense
from blockqp_ros.core.problem.problem import Problem
from blockqp_ros.core.team.result import Result
from blockqp_ros.files.teams.results import parse_result
from blockqp_ros.ros.bringup.processes import Process, agent_process

from ..cases.central import Keys, minimise, solve_parts
from .rig import MONITOR, Outcome, Rig
from .stage import Stage
from .waiting import PATIENCE

NEAR = 1e-4
"""How far an answer with a KKT error of 1e-6 may be from the central one, on these problems."""


class CoupledRig(Rig):
    """The team of a problem with constraints and a box.

    Args:
        solution: A minimiser, where Q is singular or large. Then x may be any other one.
    """

    def __init__(self, problem: Problem, solution: Vector | None = None, **keys: Any) -> None:
        super().__init__(problem, **keys)
        self._solution, rows, box = solution, problem.constraints, problem.box
        self._A = np.vstack([dense(rows.A), np.identity(len(problem.r))])
        self._bounds = np.append(rows.lower, box.lower), np.append(rows.upper, box.upper)

    def _true_error(self, x: Vector, r: Vector) -> float:
        Q, (lower, upper) = self.problem.Q, self._bounds
        if self._solution is None:
            alpha = self.team.alpha[self.problem.blocks.owners]
            central = minimise(dense(Q) + np.diag(alpha), r, self._A, lower, upper)
            return float(abs(x - central).max())
        ours, best = (each @ (Q @ each / 2 + r) for each in (x, self._solution))
        violation = np.maximum(lower - self._A @ x, self._A @ x - upper).max()
        return float(max(violation, abs(ours - best) / (1 + abs(best))))

    def _is_true(self, outcome: Outcome) -> bool:
        return outcome.error <= NEAR


class PartRig(Stage):
    """Robots that know only their own parts, and a monitor that knows nothing.

    Args:
        settings: Top-level keys for each robot's file, such as ``forget_after=3``.
    """

    def __init__(self, **settings: Any) -> None:
        super().__init__()
        self.settings = {"rate": 50, **settings}

    def write(self, part: Keys, **settings: Any) -> Path:
        """The file of this part."""
        path = self.folder / f"{part['name']}.yaml"
        path.write_text(json.dumps({"version": 1, "part": part, **self.settings, **settings}))
        return path

    def start(self, *parts: Keys, **parameters: Any) -> None:
        """Start an agent for each part, under the label of its name."""
        for part in parts:
            process = agent_process(self.write(part), part["name"], self.namespace)
            own = {**process.parameters, **parameters}
            self.launch(part["name"], replace(process, parameters=own))

    def start_monitor(self, label: str = MONITOR, **parameters: Any) -> None:
        """Start a monitor, by default with no file."""
        own = {"result": str(self.folder / f"{label}.json"), **parameters}
        self.launch(label, Process("monitor_node", label, self.namespace, own))

    def result(self, monitor: str = MONITOR) -> Result | None:
        """A monitor's best answer, once it has written one."""
        path = self.folder / f"{monitor}.json"
        return parse_result(path.read_text()) if path.exists() else None

    def wait_for_log(self, label: str, text: str) -> None:
        """Until a process has logged this."""
        self.wait(f"{label} to log '{text}'", lambda: text in self.log(label))

    def certified(
        self, parts: Iterable[Keys], monitor: str = MONITOR, patience: float = PATIENCE
    ) -> Result:
        """Wait for a verdict "converged" for just these robots, and require that it is true."""
        central = solve_parts(list(parts))

        def converged() -> Result | None:
            result = self.result(monitor)
            if not result or result.status != "converged" or set(result.robots) != set(central):
                return None
            blocks = result.blocks
            if any(abs(blocks[name] - block).max() > NEAR for name, block in central.items()):
                raise AssertionError(f"{blocks} is not {central}. {result.verdict}")
            return result

        return self.wait(f"a verdict for {', '.join(central)}", converged, patience=patience)
