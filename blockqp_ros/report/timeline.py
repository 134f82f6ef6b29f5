"""A drive's formation error and clearances over time, with its outages."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..robots.colors import robot_color
from ..robots.scenario import Scenario
from ..simulation.drive import Drive
from .drawing import COLORS

_WIDEST_GAP = 1.0
"""Metres. Larger clearances are of no interest, and would flatten the small ones."""
OUTAGE = "#d55e00"


def plot_errors(axes: Any, scenario: Scenario, drive: Drive, end: float) -> None:
    """Each running robot's distance from its place."""
    times = [frame.time for frame in drive.frames]
    errors = np.array(
        [
            np.where(frame.running, np.hypot(*(frame.poses[:, :2] - places).T), np.nan)
            for frame, places in zip(drive.frames, map(drive.places_in, drive.frames), strict=True)
        ]
    )
    for robot, error in enumerate(errors.T):
        axes.plot(times, error, color=robot_color(robot, len(scenario.names)), linewidth=1)
    if drive.makespan is not None:
        label = f"in formation at {drive.makespan:.1f} s"
        axes.axvline(drive.makespan, color="k", linestyle="--", linewidth=1, label=label)
    axes.margins(y=0.15)
    axes.set_ylim(bottom=0.0)
    _finish(axes, drive, end, "distance from its place (m)")


def plot_clearances(axes: Any, scenario: Scenario, drive: Drive, end: float) -> None:
    """The least gap between two bodies, and between a body and an obstacle."""
    kinds = [
        ("between robots", drive.min_clearance),
        ("to obstacles", drive.min_obstacle_clearance),
    ]
    gaps = np.array(drive.tracks.gaps)
    for gap, (kind, least), color in zip(gaps.T, kinds, (COLORS[0], COLORS[-1]), strict=True):
        if np.isfinite(least):
            label = f"{kind}, least {100 * least:.0f} cm"
            axes.plot(drive.tracks.times, gap, color=color, linewidth=1, label=label)
    if (finite := gaps[np.isfinite(gaps)]).size:
        top = min(finite.max(), max(_WIDEST_GAP, 2 * finite.min()))
        axes.set_ylim(min(finite.min(), 0.0), 1.15 * max(top, scenario.body.radius))
    _finish(axes, drive, end, "clearance (m)")


def _finish(axes: Any, drive: Drive, end: float, quantity: str) -> None:
    end = max(end, 1.0)
    for k, outage in enumerate(each for each in drive.outages if each.start < end):
        axes.axvspan(outage.start, min(outage.end, end), color=OUTAGE, alpha=0.12, linewidth=0)
        late = outage.start > 0.6 * end
        where = min(outage.end, end) if late else outage.start, 0.93 - 0.09 * (k % 6)
        style = {"transform": axes.get_xaxis_transform(), "fontsize": 8, "clip_on": True}
        axes.text(
            *where, f" {outage.label} ", color=OUTAGE, ha="right" if late else "left", **style
        )
    axes.set(xlim=(0, end), xlabel="time (s)", ylabel=quantity)
    axes.set_ylim(bottom=min(axes.get_ylim()[0], 0.0))
    axes.grid(alpha=0.25)
    for side in "top", "right":
        axes.spines[side].set_visible(False)
    if axes.get_legend_handles_labels()[0]:
        above = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "borderaxespad": 0}
        axes.legend(fontsize=8, ncol=2, frameon=False, handlelength=1.5, columnspacing=1, **above)
