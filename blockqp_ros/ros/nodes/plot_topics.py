"""A topic for each number of a link or a coupling, to echo, record and plot."""

from __future__ import annotations

import math
import re
from array import array
from collections.abc import Iterator
from typing import Any, NamedTuple

from rcl_interfaces.msg import SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter
from std_msgs.msg import Float64, Float64MultiArray

from ...core.agent.assessment import Assessment
from ...core.agent.monitor import CouplingState, Monitor
from ...core.errors import InputError
from ..transport import names
from ..transport.qos import no_events
from .parameters import given_text, show

_PARAMETER = "plot_topics"
_MOST = 64
"""Topics that are offered unasked. Every process of the team must discover each of them."""
_OFFER_PERIOD = 1.0
_LINGER = 10.0
"""Seconds for which a topic outlasts its link or coupling: those of moving robots come and go."""


class _Series(NamedTuple):
    """One field of the link from ``subject`` to ``receiver``, or without one, of a coupling."""

    receiver: str
    subject: str
    field: str

    @property
    def topic(self) -> str:
        folder = f"{self.receiver}/{names.LINK_FROM}" if self.receiver else names.COUPLINGS
        return f"{folder}/{self.subject}/{self.field}"


class PlotTopics:
    """The monitor's publishers of them. A value is worked out only for a topic that is heard."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._pattern = _read_pattern(text := given_text(node, _PARAMETER))
        self._publishers: dict[_Series, Any] = {}
        self._seen_at: dict[_Series, float] = {}
        self._offered_at = self._published_at = -math.inf
        meaning = f"a regular expression for the topics to offer; by default the first {_MOST}"
        show(node, _PARAMETER, meaning, text, live=True)
        node.add_on_set_parameters_callback(self._on_parameters)

    def update(self, monitor: Monitor, assessment: Assessment, now: float) -> None:
        """Publish what the reports since the last call have brought."""
        if now - self._offered_at >= _OFFER_PERIOD:
            self._offer(_all_series(monitor, assessment), now)
        since, self._published_at = now - self._published_at, now
        heard = {k: p for k, p in self._publishers.items() if p.get_subscription_count()}
        if not heard:
            return
        aged = zip(assessment.reports, assessment.ages, strict=True)
        fresh = [report for report, age in aged if age < since]
        links = {(report.name, link.peer): link for report in fresh for link in report.links}
        wanted = {series.subject for series in heard if not series.receiver}
        couplings = monitor.coupling_states(wanted) if wanted and fresh else {}
        for (receiver, subject, field), publisher in heard.items():
            if link := links.get((receiver, subject)):
                publisher.publish(Float64(data=float(getattr(link, field))))
            elif not receiver and subject in couplings:
                rows = getattr(couplings[subject], field)
                publisher.publish(Float64MultiArray(data=array("d", rows)))

    def _offer(self, present: Iterator[_Series], now: float) -> None:
        self._offered_at = now
        for series in present:
            if series in self._publishers or self._advertise(series):
                self._seen_at[series] = now
        for series in [each for each, seen in self._seen_at.items() if now - seen > _LINGER]:
            self._withdraw(series)

    def _advertise(self, series: _Series) -> bool:
        node = self._node
        if not self._pattern and len(self._publishers) >= _MOST:
            node.get_logger().info(
                f"Only {_MOST} topics of links and couplings are offered. Choose others with: ros2 "
                f"param set {node.get_fully_qualified_name()} {_PARAMETER} {series.subject}",
                once=True,
            )
            return False
        if not self._is_chosen(series) or not names.is_topic(series.topic, node.get_namespace()):
            return False
        kind = Float64 if series.receiver else Float64MultiArray
        self._publishers[series] = node.create_publisher(
            kind, series.topic, 10, event_callbacks=no_events()
        )
        return True

    def _is_chosen(self, series: _Series) -> bool:
        if not self._pattern:
            return True
        return bool(
            self._pattern.search(f"{self._node.get_namespace().rstrip('/')}/{series.topic}")
        )

    def _withdraw(self, series: _Series) -> None:
        self._node.destroy_publisher(self._publishers.pop(series))
        del self._seen_at[series]

    def _on_parameters(self, parameters: list[Parameter]) -> SetParametersResult:
        for parameter in (each for each in parameters if each.name == _PARAMETER):
            try:
                self._pattern = _read_pattern(parameter.value)
            except InputError as error:
                return SetParametersResult(successful=False, reason=str(error))
            kept = list(filter(self._is_chosen, self._publishers))
            for series in self._publishers.keys() - set(kept if self._pattern else kept[:_MOST]):
                self._withdraw(series)
        return SetParametersResult(successful=True)


def _all_series(monitor: Monitor, assessment: Assessment) -> Iterator[_Series]:
    for coupling in monitor.coupling_names():
        yield from (_Series("", coupling, field) for field in CouplingState._fields)
    for report in assessment.reports:
        for link in report.links:
            yield from (_Series(report.name, link.peer, field) for field in ("loss", "age"))


def _read_pattern(value: Any) -> re.Pattern[str] | None:
    try:
        return None if value in (None, "") else re.compile(str(value))
    except re.error as error:
        cause, remedy = f"this is no regular expression ({error})", "Try 'robot_7/|charger'."
        raise InputError(cause, remedy, key=f"parameter {_PARAMETER}") from None
