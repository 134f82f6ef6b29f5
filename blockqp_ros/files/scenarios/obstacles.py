"""A scenario's map and obstacles, and the checks that its robots can get to their goal."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from ...core.errors import InputError, listing
from ...core.linalg import Vector
from ...robots.maps.capsules import to_complex, to_rows
from ...robots.maps.geometry import Obstacles
from ...robots.maps.shapes import Circle, Polygon, Shape
from ...robots.motion import Pose
from ...robots.planning.places import final_places
from ...robots.scenario import Goal, Scenario
from ..reading.document import Document
from .map_file import read_map


def read_obstacles(data: Mapping[str, Any], document: Document) -> Obstacles:
    """The map, which comes first if there is one, and the listed shapes."""
    shapes: list[Shape] = []
    if "map" in data:
        with document.blame("map"):
            shapes.append(read_map(document.locate(data["map"]), document.inputs))
    for k, entry in enumerate(data.get("obstacles", [])):
        if len(entry) != 1:
            remedy = "Give each obstacle an entry of its own."
            raise InputError("it needs one circle or one polygon", remedy, key=f"obstacles.{k}")
        if circle := entry.get("circle"):
            shapes.append(Circle(tuple(circle["center"]), circle["radius"]))
        else:
            shapes.append(_polygon(entry["polygon"], f"obstacles.{k}.polygon"))
    return Obstacles(shapes)


def among_obstacles(scenario: Scenario, *, starts_given: bool) -> Scenario:
    """The scenario with its goal led round the obstacles, or an error that says what is in the way.

    If robots cannot line up along the west wall, they start in formation about the goal.
    """
    if not scenario.obstacles:
        return scenario
    goal = _led_round(scenario)
    try:
        _require_way_from_starts(scenario)
    except InputError:
        if starts_given:
            raise
        first, spacing = goal.path[0], scenario.body.spacing
        places = final_places(scenario.terrain, first, first + scenario.offsets, spacing)
        if len(np.unique(places, axis=0)) < len(places):
            cause = "the robots have no room to start in"
            raise InputError(cause, "Give their starts.", key="robots") from None
        scenario = replace(scenario, starts=tuple(Pose(*place) for place in places.tolist()))
    return replace(scenario, goal=goal)


def _polygon(points: list[list[float]], key: str) -> Polygon:
    corners = to_complex(points)
    corners = corners[corners != np.roll(corners, 1)]  # a ring may be closed by its first corner
    if len(corners) < 3 or not ((corners - corners[0]) / (corners[1] - corners[0])).imag.any():
        raise InputError("it has no area", "Give three or more corners, not in a line.", key=key)
    edges = np.roll(corners, -1) - corners
    for k, (corner, edge) in enumerate(zip(corners, edges, strict=True)):
        a, b = (corners - corner) / edge, (corners + edges - corner) / edge
        astride = (np.minimum(a.imag, b.imag) < -1e-9) & (np.maximum(a.imag, b.imag) > 1e-9)
        crossings = (a.conj() * b).imag[astride] / (b - a).imag[astride]
        if (abs(crossings - 0.5) < 0.5 - 1e-9).any():
            cause = f"the edge from {_shown(to_rows(corners[k]))} crosses another"
            raise InputError(cause, "List the corners in their order round the outline.", key=key)
    return Polygon(to_rows(corners))


def _led_round(scenario: Scenario) -> Goal:
    """A leg that a robot cannot drive becomes a way that it can, and takes the same time."""
    goal, terrain = scenario.goal, scenario.terrain
    for point, gap in zip(goal.path, scenario.obstacles.clearance(goal.path), strict=True):
        if gap <= 0:
            cause = f"the goal {_shown(point)} is {_inside(scenario, point)}"
            raise InputError(cause, "Give a goal on free floor.", key="goal.path")
    points = to_complex(goal.path).tolist()
    path, times = points[:1], [0.0]
    for (start, end), arrival in zip(pairwise(points), goal.times[1:], strict=True):
        corners: list[complex] | None = []
        if terrain.clearance(start, end) < terrain.radius:
            corners = terrain.way(terrain.on_floor(start), terrain.on_floor(end))
        if corners is None:
            ends = f"to the goal {_shown(to_rows(end))} from {_shown(to_rows(start))}"
            raise _no_way(scenario, ends)
        marks = np.cumsum(abs(np.diff([start, *corners, end])))
        times += np.interp(marks, [0, marks[-1]], [times[-1], arrival]).tolist()
        path += [*corners, end]
    return replace(goal, path=to_rows(path), schedule=np.array(times))


def _require_way_from_starts(scenario: Scenario) -> None:
    terrain, first = scenario.terrain, scenario.goal.path[0]
    starts = np.array([start.position for start in scenario.starts])
    gaps = scenario.obstacles.clearance(starts)
    for name, start, gap in zip(scenario.names, starts, gaps, strict=True):
        if gap <= scenario.body.radius:
            where = f"only {gap:.2g} m from an obstacle" if gap > 0 else _inside(scenario, start)
            raise InputError(
                f"{name} would start at {_shown(start)}, {where}",
                f"Keep its centre more than its radius, {scenario.body.radius:g} m, from them all.",
                key="robots.starts",
            )
    # A way to the nearest robot that has one is quicker to find than one to the goal.
    joined, cut_off = [terrain.on_floor(to_complex(first)[0])], []
    for name, point in zip(scenario.names, to_complex(starts).tolist(), strict=True):
        if terrain.way(point, joined[int(abs(np.array(joined) - point).argmin())]) is None:
            cut_off.append(name)
        else:
            joined.append(point)
    if cut_off:
        raise _no_way(scenario, f"to the goal {_shown(first)} for {listing(cut_off)}")


def _no_way(scenario: Scenario, ends: str) -> InputError:
    width = 2 * scenario.terrain.radius + scenario.terrain.pitch
    remedy = f"Move the goal, or open a passage of {width:.2g} m or more."
    return InputError(f"there is no way {ends}", remedy, key="goal.path")


def _inside(scenario: Scenario, point: Vector) -> str:
    listed = [shape for shape in scenario.obstacles.shapes if isinstance(shape, Circle | Polygon)]
    for k, shape in enumerate(listed):
        if Obstacles([shape]).clearance(point)[0] <= 0:
            return f"inside an obstacle (obstacles.{k})"
    return "inside an obstacle (an occupied or unknown cell of the map, or off its edge)"


def _shown(point: Vector) -> str:
    return f"[{point[0]:g}, {point[1]:g}]"
