"""The colours that drawings, Gazebo and RViz share."""

from __future__ import annotations

from colorsys import hsv_to_rgb

Color = tuple[float, float, float]

OBSTACLE: Color = 0.62, 0.64, 0.68
_OLD = 2.0


def robot_color(robot: int, count: int) -> Color:
    """Hues spread evenly over the team."""
    return hsv_to_rgb((0.58 + robot / count) % 1, 0.75, 0.8)


def age_color(seconds: float) -> Color:
    """Green for fresh data, through yellow, to red at two seconds."""
    return hsv_to_rgb((1 - min(seconds / _OLD, 1.0)) / 3, 0.8, 0.85)
