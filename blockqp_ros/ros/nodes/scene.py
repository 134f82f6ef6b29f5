"""Markers for RViz: the arena and its obstacles, the robots, targets and links, and the verdict."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
from geometry_msgs.msg import Point
from rclpy.node import Node
from std_msgs.msg import ColorRGBA, Float64MultiArray
from visualization_msgs.msg import Marker, MarkerArray

from ...core.agent.assessment import Assessment
from ...core.agent.report import AgentReport
from ...core.errors import MessageError
from ...core.problem.problem import Problem
from ...core.wire.qos import Qos
from ...robots.colors import OBSTACLE, Color, age_color, robot_color
from ...robots.maps.capsules import to_rows
from ...robots.maps.shapes import Circle
from ...robots.motion import Pose
from ...robots.safety.beacons import Beacon
from ...robots.scenario import Scenario
from ..transport import geometry, names
from ..transport.ascii import to_ascii
from ..transport.loop import Loop
from ..transport.qos import profile

_PERIOD = 0.1
_OBSTACLES_EVERY = 20
"""Ticks. A map is large, and RViz keeps a marker until it is replaced."""
_SPACE = 0.4
"""The width of a space, over the height of the text. RViz's own is a metre or so."""
_WHITE = 1.0, 1.0, 1.0
_VERDICT_COLORS = {"converged": (0.2, 0.9, 0.3), "diverged": (1.0, 0.2, 0.2)}


class Scene:
    """Draws what the monitor knows, and only while someone looks.

    Args:
        problem: Says which team the robots are in, if they run MPC, as their reports do not.
    """

    def __init__(
        self,
        loop: Loop,
        node: Node,
        scenario: Scenario,
        problem: Problem,
        latest: Callable[[], Assessment],
    ) -> None:
        self._scenario, self._problem, self._latest = scenario, problem, latest
        self._poses: dict[int, Pose] = {}
        self._ticks_watched = 0
        self._markers = node.create_publisher(MarkerArray, names.MARKERS, 1)
        self._subscriptions = loop.subscriptions(node)
        queue = profile(Qos(depth=4 * len(scenario.names)))
        self._subscriptions.subscribe(Float64MultiArray, names.POSES, self._on_beacon, queue)
        loop.every(_PERIOD, self._tick)

    def _on_beacon(self, message: Float64MultiArray) -> None:
        if reports := self._numbered(self._latest().reports[:1]):
            with suppress(MessageError):  # the robots report these
                beacon = Beacon.decode(
                    np.array(message.data), reports[0].team, reports[0].team_size
                )
                self._poses[beacon.robot] = Pose(beacon.x, beacon.y, beacon.yaw)

    def _numbered(self, reports: Sequence[AgentReport]) -> list[AgentReport]:
        """The reports, each with its robot's place in the team."""
        team, order = self._problem.fingerprint, self._problem.names
        return [
            each._replace(team=team, team_size=len(order), index_in_team=order.index(each.name))
            if not each.team and each.name in order
            else each
            for each in reports
        ]

    def _tick(self) -> None:
        if not self._markers.get_subscription_count():
            self._ticks_watched = 0
            return
        self._subscriptions.poll()
        markers = list(self._draw(self._latest()))
        if self._ticks_watched % _OBSTACLES_EVERY == 0:
            markers += self._obstacles
        self._ticks_watched += 1
        self._markers.publish(MarkerArray(markers=markers))

    @cached_property
    def _obstacles(self) -> list[Marker]:
        """Circles are cylinders, and polygons and maps are outlines."""
        markers = []
        for k, shape in enumerate(self._scenario.obstacles.shapes):
            if isinstance(shape, Circle):
                size, at = 2 * shape.radius, Pose(*shape.center)
                marker = self._marker("obstacles", k, Marker.CYLINDER, OBSTACLE, size, at)
                marker.scale.z = self._scenario.body.radius
            else:
                ends = to_rows(np.column_stack([shape.outline.starts, shape.outline.ends]).ravel())
                marker = self._marker("obstacles", k, Marker.LINE_LIST, OBSTACLE, 0.03)
                marker.points = _points(ends)
            markers.append(marker)
        return markers

    def _draw(self, assessment: Assessment) -> Iterator[Marker]:
        (west, south), (east, north) = self._scenario.arena.lower, self._scenario.arena.upper
        corners = [(west, south), (east, south), (east, north), (west, north), (west, south)]
        yield self._marker("arena", 0, Marker.LINE_STRIP, _WHITE, 0.02, points=_points(corners))
        text = assessment.verdict
        color = _VERDICT_COLORS.get(assessment.status, (1.0, 0.8, 0.2))
        above = Pose((west + east) / 2, north + 0.3)
        yield self._marker(
            "verdict", 0, Marker.TEXT_VIEW_FACING, color, 0.2, above, text=to_ascii(text)
        )

        reports = self._numbered(assessment.reports)
        placed = [each for each in reports if each.team_size and each.index_in_team in self._poses]
        at = {report.name: self._poses[report.index_in_team].position for report in placed}
        ends, colors = [], []
        for report, age in zip(reports, assessment.ages, strict=True):
            if report.name not in at:
                continue
            yield from self._robot(report)
            for link in (link for link in report.links if link.peer in at):
                ends += [(at[link.peer] + at[report.name]) / 2, at[report.name]]
                colors += [_rgba(age_color(link.age + age))] * 2
        if ends:
            yield self._marker(
                "links", 0, Marker.LINE_LIST, _WHITE, 0.03, points=_points(ends), colors=colors
            )

    def _robot(self, report: AgentReport) -> Iterator[Marker]:
        index, size = report.index_in_team, 2 * self._scenario.body.radius
        pose, color = self._poses[index], robot_color(index, report.team_size)
        body = self._marker("robots", index, Marker.CYLINDER, color, size, pose)
        nose = self._marker("headings", index, Marker.ARROW, _WHITE, size / 8, pose)
        body.scale.z, nose.scale.x, nose.pose.position.z = size / 4, size / 2, size / 4
        label = Pose(pose.x, pose.y + size)
        plan = _points(zip(report.x[::2], report.x[1::2], strict=False))
        yield from (body, nose)
        yield self._marker(
            "names", index, Marker.TEXT_VIEW_FACING, color, size / 2, label, text=report.name
        )
        yield self._marker("targets", index, Marker.SPHERE_LIST, color, size / 3, points=plan)

    def _marker(
        self,
        group: str,
        index: int,
        kind: int,
        color: Color,
        size: float,
        at: Pose | None = None,
        **fields: Any,
    ) -> Marker:
        """Its stamp stays zero, which RViz takes as now on any clock."""
        marker = Marker(ns=group, id=index, type=kind, color=_rgba(color), **fields)
        marker.header.frame_id = self._scenario.frame
        # RViz warns of a scale that a kind of marker does not use.
        lines, text = kind in (Marker.LINE_STRIP, Marker.LINE_LIST), kind == Marker.TEXT_VIEW_FACING
        marker.scale.x = _SPACE * size if text else size
        marker.scale.y = 0.0 if text or lines else size
        marker.scale.z = 0.0 if lines else size
        geometry.write_pose(marker.pose, at or Pose(0, 0))
        return marker


def _rgba(color: Color) -> ColorRGBA:
    return ColorRGBA(r=float(color[0]), g=float(color[1]), b=float(color[2]), a=1.0)


def _points(pairs: Iterable[Any]) -> list[Point]:
    return [Point(x=float(x), y=float(y)) for x, y in pairs]
