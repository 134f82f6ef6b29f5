"""Runs the nodes of one process until a signal, or until one of them is done.

Each task keeps its own period. One that falls behind skips ticks, and never bursts to catch up.
The executor is left with parameters, QoS events and ``/clock``, and is spun only a few times a
second, or once a tick in simulated time. So a fast ``/clock`` costs little, and a paused one
pauses the tasks.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from rclpy.exceptions import NameValidationException, ParameterException
from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.node import Node

from .startup import refusal
from .subscriptions import Subscriptions, can_poll

_SERVICE_PERIOD = 0.2
_CLOCK_PERIOD = 0.01


@dataclass
class _Task:
    period: float
    action: Callable[[], None]
    clock: Callable[[], float]
    due: float = -math.inf


class Loop:
    """The nodes and periodic tasks of a process."""

    def __init__(self) -> None:
        self.polled = can_poll()
        self.exit_code: int | None = None
        self.suspended: Callable[[], bool] = lambda: False
        """While this holds, only the executor runs, so the process seems to be switched off."""
        self._executor = SingleThreadedExecutor()
        self.nodes: list[Node] = []
        self._tasks: list[_Task] = []
        self._deferred: list[Callable[[], None]] = []
        self._last_acts: list[Callable[[], None]] = []

    def node(self, name: str, **options: Any) -> Node:
        """Make a node that this loop spins and destroys."""
        try:
            self.nodes.append(Node(name, **options))
        except (NameValidationException, ParameterException) as error:
            raise refusal(error) from None
        self._executor.add_node(self.nodes[-1])
        return self.nodes[-1]

    def subscriptions(self, node: Node) -> Subscriptions:
        """Subscriptions for a node that acts only on its ticks."""
        return Subscriptions(node, polled=self.polled)

    def every(self, period: float, action: Callable[[], None], node: Node | None = None) -> None:
        """Call ``action`` periodically: in simulated time if ``node`` uses it, else on the wall."""
        clock: Callable[[], float] = time.monotonic
        if node is not None and node.get_parameter("use_sim_time").value:
            ros_clock = node.get_clock()

            def clock() -> float:
                return float(ros_clock.now().nanoseconds) / 1e9

        self._tasks.append(_Task(period, action, clock))

    def defer(self, action: Callable[[], None]) -> None:
        """Call ``action`` once the current callback or task has ended, and before the next."""
        self._deferred.append(action)

    def at_exit(self, action: Callable[[], None]) -> None:
        """Call ``action`` when the loop ends, however it does, while publishing still works."""
        self._last_acts.append(action)

    def stop(self, exit_code: int = 0) -> None:
        """End after the current task."""
        if self.exit_code is None:
            self.exit_code = exit_code

    def run(self) -> None:
        """Spin until ``stop``."""
        simulated = any(task.clock is not time.monotonic for task in self._tasks)
        service_period = _CLOCK_PERIOD if simulated else _SERVICE_PERIOD
        self.every(service_period, self._serve)
        try:
            while self.exit_code is None:
                self._run_due_tasks()
                wake = min(task.due for task in self._tasks if task.clock is time.monotonic)
                self._wait(wake)
        finally:
            for action in self._last_acts:
                action()

    def close(self) -> None:
        """Destroy the nodes, so that peers learn at once that they have left."""
        self._executor.shutdown()
        for node in self.nodes:
            node.destroy_node()

    def _run_due_tasks(self) -> None:
        for task in self._tasks:
            now = task.clock()
            if now >= task.due or now < task.due - 2 * task.period:  # a simulation was reset
                late = abs(now - task.due) > task.period
                task.due = (now if late else task.due) + task.period
                if task.action == self._serve or not self.suspended():
                    task.action()
                    self._run_deferred()

    def _serve(self) -> None:
        """Run what is ready, which ``spin_once`` would do only one callback at a time.

        It ends when an entity comes up again. On a busy machine ``/clock`` is always ready, and
        would starve the tasks.
        """
        served = set()
        with suppress(TimeoutException):
            while True:
                handler, entity, _ = self._executor.wait_for_ready_callbacks(timeout_sec=0)
                handler()
                handler.result()  # raises what the callback raised
                self._run_deferred()
                if id(entity) in served:
                    return
                served.add(id(entity))

    def _wait(self, until: float) -> None:
        if self.polled:
            time.sleep(max(0.0, until - time.monotonic()))
            return
        self._executor.spin_once(timeout_sec=max(0.0, until - time.monotonic()))
        self._run_deferred()

    def _run_deferred(self) -> None:
        while self._deferred:
            self._deferred.pop(0)()
