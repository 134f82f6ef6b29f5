"""The monitor node: reports in, diagnostics and a verdict out."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from std_msgs.msg import String

from ...core.agent.assessment import Assessment
from ...core.agent.monitor import Monitor
from ...core.errors import MessageError
from ...core.team.best_answer import BestAnswer
from ...core.team.monitors import monitor_of_report, monitor_of_robots, monitor_of_spec
from ...core.team.team import Team
from ...core.theory.settings import TeamSettings
from ...core.wire.qos import QOS_PRESETS, Qos
from ...files.output import prepare, write_files
from ...files.reading.document import Document
from ...files.reading.schema import POSITIVE, Flag
from ...files.robot_file import is_one_robot, read_agent
from ...files.scenarios.scenario_file import is_scenario, read_scenario
from ...files.sources import inputs_of, read_any_team, read_documents
from ...files.teams.layers import Layer, apply_team_settings
from ...files.teams.part_message import read_part_message
from ...files.teams.results import result_json
from ..transport import names
from ..transport.loop import Loop
from ..transport.qos import profile
from ..transport.throttle import LastingWarnings, Throttle
from .answer import answer_lines, has_moved
from .diagnostics import statuses
from .parameters import declare, declare_text, given_keys, layer, show_keys
from .plot_topics import PlotTopics
from .team_tuning import TuningRelay

_PERIOD = 0.25
_DIAGNOSTICS_PERIOD = 1.0
_QUEUE = 1000
_KEYS = ["tolerance", "stale_after", "allow_unproven"]


class MonitorNode:
    """The monitor of one team, as a node. It keeps wall time, as the agents' reports do."""

    def __init__(self, loop: Loop, node: Node) -> None:
        config = declare_text(node, "config", "the team file, any robot's file, or nothing")
        robots = declare_text(
            node, "robots", "parts to wait for, in x's order and separated by spaces"
        )
        self.scenario = declare_text(node, "scenario", "a scenario, to publish its robots' markers")
        result = declare_text(node, "result", "a JSON file to keep the best answer so far in")
        stop = declare(node, "stop_at_verdict", "exit once there is a verdict", False)
        timeout = declare(node, "timeout", "exit after this many seconds")
        zero = declare(node, "exit_zero", "exit with 0 whatever the verdict", False)
        team_settings = layer(given_keys(node, _KEYS))
        self._stop_at_verdict = Flag().read(stop or False, "parameter stop_at_verdict")
        self._exit_zero = Flag().read(zero or False, "parameter exit_zero")
        self._timeout = POSITIVE.read(timeout, "parameter timeout") if timeout else math.inf

        documents = read_documents([config]) if config else []
        moving = bool(self.scenario) or any(map(is_scenario, documents))
        self.monitor, self.team = _monitor(documents, team_settings, robots.split(), moving=moving)
        self._undecided = not documents and not robots
        self._hears_parts = False
        self._notices = LastingWarnings(node)
        show_keys(node, {key: getattr(self.monitor.team_settings, key) for key in _KEYS})
        self.assessment = self.monitor.assess(0.0)
        self._result_path = Path(result).expanduser() if result else None
        if path := self._result_path:
            prepare(path.parent, [path.name], inputs_of(documents))

        self._loop, self._node, self._throttle = loop, node, Throttle(node)
        self._best = BestAnswer(self.monitor.team_settings.tolerance)
        self._result = self._best.update(self.assessment, 0.0)
        self._logged = self._result
        self._in_log = False
        """Whether the last verdict in the log says converged."""
        self._started, self._published = time.monotonic(), -math.inf
        self._diagnostics = node.create_publisher(DiagnosticArray, names.DIAGNOSTICS, 10)
        self._plots = PlotTopics(node)
        self._subscriptions = loop.subscriptions(node)
        self._subscriptions.subscribe(
            String, names.REPORTS, self._on_report, profile(Qos(depth=_QUEUE))
        )
        TuningRelay(self._subscriptions)
        loop.every(_PERIOD, self._tick)
        loop.at_exit(self._log_verdict)

    def _now(self) -> float:
        return time.monotonic() - self._started

    def _on_report(self, message: String) -> None:
        if self._undecided:  # the first sound report says which kind of team this is
            monitor = monitor_of_report(self.monitor.team_settings, message.data)
            if type(monitor) is not type(self.monitor):
                self.monitor = monitor
        try:
            self.monitor.receive(message.data, self._now())
            self._undecided = False
        except MessageError as error:
            self._throttle.warn(error.kind, f"dropped a report: {error}")

    def _follow_parts(self) -> None:
        """Subscribe to the robots' parts while the monitor wants them, and log its new notices."""
        monitor = self.monitor
        if monitor.wants_parts and not self._hears_parts:
            qos = profile(replace(QOS_PRESETS["reliable"], depth=_QUEUE))
            self._subscriptions.subscribe(String, names.PARTS, self._on_part, qos)
        elif self._hears_parts and not monitor.wants_parts:
            self._subscriptions.unsubscribe(names.PARTS)
        self._hears_parts = monitor.wants_parts
        if self.assessment.status != "waiting":
            self._notices.update(monitor.notices())

    def _on_part(self, message: String) -> None:
        try:
            self.monitor.learn(*read_part_message(message.data))
        except MessageError as error:
            self._throttle.warn("part", f"dropped a part: {error}")

    def _tick(self) -> None:
        self._subscriptions.poll()
        now, before = self._now(), self.assessment.status
        self.assessment = assessment = self.monitor.assess(now)
        self._result = self._best.update(assessment, now)
        self._follow_parts()
        self._plots.update(self.monitor, assessment, now)
        if self.team and _solves_the_file(self.team, assessment):
            self._result = self._result.with_multipliers(self.team)
        if path := self._result_path:
            write_files(path.parent, {path.name: result_json(self._result)})

        changed, final = assessment.status != before, self._result.status != "timeout"
        if changed or now - self._published >= _DIAGNOSTICS_PERIOD:
            self._publish(assessment)
            self._published = now
        if final and self._stop_at_verdict:
            self._stop()
        elif now >= self._timeout:
            self._node.get_logger().info(f"Stopping, as the timeout of {self._timeout:g} s is up.")
            self._stop()
        elif assessment.status == "converged" and self._is_new_answer():
            if self._result.robots != self._logged.robots or self._throttle.due("converged"):
                self._log_verdict()
        elif self._in_log and assessment.status != "converged":
            self._in_log = False
            self._node.get_logger().info(f"The verdict is withdrawn. {assessment.verdict}")
        elif changed or not final:
            self._throttle.inform(assessment.status, assessment.verdict)

    def _stop(self) -> None:
        self._loop.stop(0 if self._exit_zero or self.assessment.status == "converged" else 1)

    def _publish(self, assessment: Assessment) -> None:
        array = DiagnosticArray(
            status=statuses(self.monitor, assessment, self._node.get_namespace())
        )
        array.header.stamp = self._node.get_clock().now().to_msg()
        self._diagnostics.publish(array)

    def _is_new_answer(self) -> bool:
        result, logged = self._result, self._logged
        return result.robots != logged.robots or has_moved(result.x, logged.x, result.tolerance)

    def _log_verdict(self) -> None:
        """Log the best x by robot, and then what is proved of it."""
        result, lines = self._result, []
        if len(result.x) and result.status in ("converged", "timeout"):
            lines = answer_lines(result.blocks, result.tolerance)
        self._logged, self._in_log = result, result.status == "converged"
        for line in [*lines, result.verdict]:
            self._node.get_logger().info(line)


def _monitor(
    documents: Sequence[Document], overrides: Layer, robots: Sequence[str], *, moving: bool
) -> tuple[Monitor, Team | None]:
    """The monitor that these files call for, and their team if they describe all of it."""
    if not documents:
        return monitor_of_robots(apply_team_settings(TeamSettings(), overrides), robots), None
    if len(documents) == 1 and is_one_robot(documents[0]):
        return monitor_of_spec(read_agent(documents[0], None, overrides), robots), None
    team = read_any_team(documents, overrides)
    return team.method.monitor(robots, moving=moving), team


def _solves_the_file(team: Team, assessment: Assessment) -> bool:
    """Whether the team has converged with the file's own r, α and sets."""
    reports = assessment.reports
    return (
        assessment.status == "converged"
        and not any(report.own_set for report in reports)
        and np.array_equal([report.final_alpha for report in reports], team.alpha)
        and np.array_equal(np.concatenate([report.r for report in reports]), team.problem.r)
    )


def start_monitor(loop: Loop) -> None:
    """The monitor's process."""
    node = loop.node("blockqp_monitor")
    monitor = MonitorNode(loop, node)
    if monitor.scenario:
        from .scene import Scene

        scenario, team = read_scenario(Document.read(Path(monitor.scenario).expanduser()))
        Scene(loop, node, scenario, (monitor.team or team).problem, lambda: monitor.assessment)
