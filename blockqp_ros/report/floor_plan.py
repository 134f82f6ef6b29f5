"""The parts of a drive's pictures that stand still: the floor, its obstacles, a scale, a legend."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib import patches
from matplotlib.colors import ListedColormap
from matplotlib.lines import Line2D
from matplotlib.transforms import Affine2D

from ..core.linalg import Vector
from ..core.problem.sets import Box
from ..robots.colors import OBSTACLE, age_color, robot_color
from ..robots.maps.shapes import Circle, OccupancyGrid, Polygon
from ..robots.scenario import Scenario

MOST_NAMED = 10
"""The legend of a larger team names no robot."""
_SURROUNDINGS = 1.5
"""Metres of floor that are shown beyond where anything happens."""
_GRAY = "#666666"


def view(scenario: Scenario, visited: Vector) -> Box:
    """The arena, or in a large one the part where something happens."""
    points, arena = np.vstack([visited, arena_path(scenario)]), scenario.arena
    lower = np.maximum(points.min(axis=0) - _SURROUNDINGS, arena.lower)
    upper = np.minimum(points.max(axis=0) + _SURROUNDINGS, arena.upper)
    if np.prod(upper - lower) > np.prod(arena.upper - arena.lower) / 2:
        lower, upper = arena.lower, arena.upper
    pad = 0.015 * (upper - lower).max()
    return Box(lower - pad, upper + pad)


def arena_path(scenario: Scenario) -> Vector:
    """The goal's path, as far as it is in the arena."""
    return scenario.arena.project(scenario.goal.path)


def draw_floor(axes: Any, scenario: Scenario, shown: Box) -> None:
    """The arena, the obstacles, the goal's path and a scale bar."""
    lower, upper = scenario.arena.lower, scenario.arena.upper
    axes.add_patch(patches.Rectangle(tuple(lower), *(upper - lower), fill=False, color=OBSTACLE))
    for shape in scenario.obstacles.shapes:
        if isinstance(shape, Circle):
            axes.add_patch(patches.Circle(shape.center, shape.radius, color=OBSTACLE, linewidth=0))
        elif isinstance(shape, Polygon):
            axes.add_patch(patches.Polygon(shape.corners, color=OBSTACLE, linewidth=0.5))
        else:
            _draw_map(axes, shape)
    axes.plot(*scenario.goal.path.T, ":", color=_GRAY, linewidth=1)
    (west, south), (east, north) = shown.lower, shown.upper
    axes.set(xlim=(west, east), ylim=(south, north), aspect="equal")

    power = 10.0 ** math.floor(math.log10((east - west) / 5))
    length = max(step * power for step in (1, 2, 5) if step * power <= (east - west) / 4.99)
    right, above = east - 0.03 * (east - west), south + 0.03 * (east - west)
    axes.plot([right - length, right], [above] * 2, "k", linewidth=2, solid_capstyle="butt")
    label = {"textcoords": "offset points", "ha": "center", "fontsize": 8}
    axes.annotate(f"{length:g} m", (right - length / 2, above), (0, 3), **label)


def legend_entries(scenario: Scenario, *, stopped: bool, links: bool) -> list[Any]:
    """The robots' colours, and then the symbols."""

    def entry(label: str, color: Any = _GRAY, linestyle: Any = "", **style: Any) -> Line2D:
        return Line2D([], [], label=label, color=color, linestyle=linestyle, **style)

    count = len(scenario.names)
    entries: list[Any] = [
        entry(name.lstrip("_"), robot_color(robot, count), marker="o")
        for robot, name in enumerate(scenario.names)
        if count <= MOST_NAMED
    ]
    entries += [
        entry("start", marker="s", markersize=3.5),
        entry("its place", marker="o", markersize=9, fillstyle="none"),
        entry("goal", "k", ":", marker="*", linewidth=1),
    ]
    if links and scenario.horizon.waypoints > 1:
        entries.append(entry("plan", marker="o", markersize=2))
    if stopped:
        entries.append(entry("stopped", "k", marker="x"))
    if links:
        entries += [entry("fresh link", age_color(0), "-"), entry("silent link", age_color(9), "-")]
    if scenario.obstacles:
        entries.append(patches.Patch(color=OBSTACLE, label="obstacle"))
    return entries


def _draw_map(axes: Any, grid: OccupancyGrid) -> None:
    x, y, yaw = grid.origin
    height, width = grid.free.shape
    axes.set_facecolor(OBSTACLE)  # beyond the map's edge
    axes.imshow(
        grid.free.astype(np.uint8),
        cmap=ListedColormap([OBSTACLE, (1.0, 1.0, 1.0)]),
        vmin=0,
        vmax=1,
        origin="lower",
        extent=(0, width, 0, height),
        interpolation="antialiased",
        transform=Affine2D().scale(grid.resolution).rotate(yaw).translate(x, y) + axes.transData,
    )
