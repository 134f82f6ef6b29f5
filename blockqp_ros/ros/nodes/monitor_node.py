"""The monitor node: reports in, diagnostics and a verdict out."""

from __future__ import annotations

import math
import time
from pathlib import Path

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from std_msgs.msg import String

from ...core.errors import MessageError
from ...core.team.assessment import Assessment
from ...core.team.monitor import Monitor
from ...core.team.record import Record
from ...core.theory.settings import TeamSettings
from ...core.wire.qos import Qos
from ...files.document import Document
from ...files.layers import Layer, apply_team_settings
from ...files.output import prepare, write_files
from ...files.results import result_json
from ...files.robot_file import read_agent
from ...files.scenario_file import read_scenario
from ...files.schema import POSITIVE, Flag
from ...files.team_file import is_robot_file, read_team
from ..transport import names
from ..transport.loop import Loop
from ..transport.qos import profile
from ..transport.throttle import Throttle
from .answer import answer_lines, has_moved
from .diagnostics import statuses
from .parameters import declare, declare_text, given_keys, layer, show_keys

_PERIOD = 0.25
_DIAGNOSTICS_PERIOD = 1.0
_QUEUE = 1000
_KEYS = ["tolerance", "stale_after", "allow_unproven"]


class MonitorNode:
    """Listens to one team. It keeps wall time, since agents report on wall time too."""

    def __init__(self, loop: Loop, node: Node) -> None:
        config = declare_text(node, "config", "the team file, any robot's file, or nothing")
        result = declare_text(node, "result", "a JSON file to keep the best answer so far in")
        stop = declare(
            node, "stop_at_verdict", "exit once the team has converged or diverged", False
        )
        timeout = declare(node, "timeout", "exit after this many seconds")
        team_settings = layer(given_keys(node, _KEYS))
        self._stop_at_verdict = Flag().read(stop or False, "parameter stop_at_verdict")
        self._timeout = POSITIVE.read(timeout, "parameter timeout") if timeout else math.inf

        document = Document.read(Path(config).expanduser()) if config else None
        self.monitor = _monitor(document, team_settings)
        show_keys(node, {key: getattr(self.monitor.team_settings, key) for key in _KEYS})
        self.assessment = self.monitor.assess(0.0)
        self._result_path = Path(result).expanduser() if result else None
        if path := self._result_path:
            prepare(path.parent, [path.name], document.inputs if document else [])

        self._loop, self._node, self._throttle = loop, node, Throttle(node)
        self._record = Record(self.monitor.team_settings.tolerance)
        self._result = self._record.update(self.assessment, 0.0)
        self._logged_x = self._result.x
        self._started, self._published = time.monotonic(), -math.inf
        self._diagnostics = node.create_publisher(DiagnosticArray, names.DIAGNOSTICS, 10)
        self._subscriptions = loop.subscriptions(node)
        self._subscriptions.subscribe(
            String, names.REPORTS, self._on_report, profile(Qos(depth=_QUEUE))
        )
        loop.every(_PERIOD, self._tick)
        loop.at_exit(self._log_verdict)

    def _now(self) -> float:
        return time.monotonic() - self._started

    def _on_report(self, message: String) -> None:
        try:
            self.monitor.receive(message.data, self._now())
        except MessageError as error:
            self._throttle.warn(error.kind, f"dropped a report: {error}")

    def _tick(self) -> None:
        self._subscriptions.poll()
        now, before = self._now(), self.assessment.status
        self.assessment = assessment = self.monitor.assess(now)
        self._result = self._record.update(assessment, now)
        if path := self._result_path:
            write_files(path.parent, {path.name: result_json(self._result)})

        changed, final = assessment.status != before, self._result.status != "timeout"
        if changed or now - self._published >= _DIAGNOSTICS_PERIOD:
            self._publish(assessment)
            self._published = now
        if (final and self._stop_at_verdict) or now >= self._timeout:
            self._loop.stop(0 if assessment.status == "converged" else 1)
        elif assessment.status == "converged" and self._is_new_answer():
            if self._throttle.due("converged"):
                self._log_verdict()
        elif changed or not final:
            self._throttle.inform(assessment.status, assessment.verdict)

    def _publish(self, assessment: Assessment) -> None:
        array = DiagnosticArray(
            status=statuses(self.monitor, assessment, self._node.get_namespace())
        )
        array.header.stamp = self._node.get_clock().now().to_msg()
        self._diagnostics.publish(array)

    def _is_new_answer(self) -> bool:
        return has_moved(self._result.x, self._logged_x, self._result.tolerance)

    def _log_verdict(self) -> None:
        """Log the best x by robot, and then what is proved of it."""
        result, lines = self._result, []
        if result.status != "diverged":
            sizes = {report.name: len(report.x) for report in self.assessment.reports}
            lines = answer_lines(result.x, sizes, result.tolerance)
        self._logged_x = result.x
        for line in [*lines, result.verdict]:
            self._node.get_logger().info(line)


def _monitor(document: Document | None, team_settings: Layer) -> Monitor:
    if document is None:
        return Monitor(apply_team_settings(TeamSettings(), team_settings))
    if is_robot_file(document):
        spec = read_agent(document, None, team_settings)
        return Monitor(spec.team_settings, team=spec.team)
    team = read_team(document, team_settings)
    return Monitor(team.team_settings, team.problem)


def start_monitor(loop: Loop) -> None:
    """The monitor's process."""
    node = loop.node("blockqp_monitor")
    monitor = MonitorNode(loop, node)
    if path := declare_text(node, "scenario", "a scenario, to publish markers of its robots"):
        from .scene import Scene

        scenario = read_scenario(Document.read(Path(path).expanduser()))[0]
        Scene(loop, node, scenario, lambda: monitor.assessment)
