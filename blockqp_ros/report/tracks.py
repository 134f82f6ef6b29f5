"""A drive as a picture of its tracks, errors and clearances, and as an animation."""

from __future__ import annotations

import io
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from PIL import Image

from ..core.problem.sets import Box
from ..robots.colors import age_color, robot_color
from ..robots.scenario import Scenario
from ..simulation.drive import Drive
from ..simulation.recording import Frame, stops
from .drawing import render
from .floor_plan import draw_floor, legend_entries, view
from .timeline import OUTAGE, plot_clearances, plot_errors

_MOST_FRAMES = 120
_STILL = 0.01
"""Metres. The motion has ended when every robot stays this near its last position."""
_NO_DITHER: Any = 0
"""Pillow 9.0 has no enumeration for this yet."""
_LEGEND: Any = {"frameon": False, "fontsize": 8, "handletextpad": 0.4, "columnspacing": 1.2}


def tracks_picture(scenario: Scenario, drive: Drive) -> bytes:
    """Each robot's way from its start to its place, above plots of the drive, as a PNG."""
    shown, width, last = _view(scenario, drive), 9.0, drive.frames[-1]
    height = _height(shown, width - 0.7, 5.5) + 1.1
    figure = Figure(figsize=(width, height + 2.8), constrained_layout=True)
    grid = figure.add_gridspec(2, 2, height_ratios=[height - 1.1, 2.1])
    axes: Any = figure.add_subplot(grid[0, :])
    draw_floor(axes, scenario, shown)
    _draw_team(axes, scenario, drive, last)
    onsets = _first_in_each_outage(drive)
    for frame in onsets:
        axes.scatter(*frame.poses[:, :2].T, 40, OUTAGE, marker="|", linewidths=1.5, zorder=2.5)
    entries = legend_entries(scenario, stopped=not last.running.all(), links=False)
    if onsets:
        entries += axes.plot([], [], "|", color=OUTAGE, mew=1.5, label="outage begins")
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.legend(handles=entries, ncol=8, loc="lower center", bbox_to_anchor=(0.5, 1), **_LEGEND)
    end = last.time
    if drive.makespan is not None:  # the rest is flat
        end = min(end, 1.3 * drive.frames[_end_of_motion(drive)].time + 1)
    plot_errors(figure.add_subplot(grid[1, 0]), scenario, drive, end)
    plot_clearances(figure.add_subplot(grid[1, 1]), scenario, drive, end)
    return render(axes)


def animation(scenario: Scenario, drive: Drive) -> bytes:
    """A small looping GIF, which ends when the motion does."""
    shown, width = _view(scenario, drive), 7.2
    stopped = bool(stops(drive.frames, scenario.names))
    entries = legend_entries(scenario, stopped=stopped, links=any(f.ages for f in drive.frames))
    below, floor = 0.15 + 0.19 * -(-len(entries) // 7), _height(shown, width - 0.2, 4.5)
    height = below + floor + 0.35
    figure = Figure(figsize=(width, height), dpi=100)
    canvas: Any = FigureCanvasAgg(figure)
    axes = figure.add_axes((0.1 / width, below / height, 1 - 0.2 / width, floor / height))
    draw_floor(axes, scenario, shown)
    axes.set(xticks=[], yticks=[])
    for spine in axes.spines.values():
        spine.set_visible(False)
    figure.legend(handles=entries, ncol=7, loc="lower center", **_LEGEND)
    canvas.draw()
    background, images = canvas.copy_from_bbox(figure.bbox), []

    for k in np.unique(np.linspace(0, _end_of_motion(drive), _MOST_FRAMES).astype(int)):
        frame = drive.frames[k]
        news = [each.label for each in drive.outages if each.start <= frame.time < each.end]
        caption = "    ".join([f"{frame.time:.0f} s", *news[:3]])
        canvas.restore_region(background)
        for artist in [
            _draw_links(axes, frame),
            *_draw_team(axes, scenario, drive, frame),
            figure.text(0.02, 1 - 0.25 / height, caption, color=OUTAGE if news else "k"),
        ]:
            figure.draw_artist(artist)
            artist.remove()
        images.append(Image.fromarray(np.array(canvas.buffer_rgba())).convert("RGB"))
    return _gif(images)


def _view(scenario: Scenario, drive: Drive) -> Box:
    return view(scenario, np.vstack([drive.tracks.positions.reshape(-1, 2), drive.places]))


def _height(shown: Box, width: float, most: float) -> float:
    across, up = shown.upper - shown.lower
    return float(np.clip(width * up / across, 1.0, most))


def _end_of_motion(drive: Drive) -> int:
    """The first frame from which nothing moves."""
    positions = np.array([frame.poses[:, :2] for frame in drive.frames])
    moving = np.linalg.norm(positions - positions[-1], axis=2).max(axis=1) > _STILL
    return int(np.flatnonzero(moving).max(initial=-1)) + 1


def _first_in_each_outage(drive: Drive) -> list[Frame]:
    firsts = (next((f for f in drive.frames if f.time >= o.start), None) for o in drive.outages)
    return [frame for frame in firsts if frame]


def _draw_links(axes: Any, frame: Frame) -> Any:
    """The half of a link that is next to a robot shows the age of what that robot has heard."""
    at = frame.poses[:, :2]
    ages = {link: age for link, age in frame.ages.items() if frame.running[link[1]]}
    halves = [[(at[sender] + at[receiver]) / 2, at[receiver]] for sender, receiver in ages]
    width = 1.5 if len(ages) < 60 else 0.4
    lines = LineCollection(halves, colors=list(map(age_color, ages.values())), linewidths=width)
    return axes.add_collection(lines, autolim=False)


def _draw_team(axes: Any, scenario: Scenario, drive: Drive, frame: Frame) -> list[Any]:
    """One frame, with the tracks that led to it. Returns what it drew, from the bottom up."""
    radius, count = scenario.body.radius, len(scenario.names)
    colors = np.array([robot_color(robot, count) for robot in range(count)])
    at, yaws, running = frame.poses[:, :2], frame.poses[:, 2], frame.running
    past = np.array(drive.tracks.poses[: np.searchsorted(drive.tracks.times, frame.time) + 1 : 2])
    tracks = np.vstack([past[:, :, :2], at[None]]).swapaxes(0, 1)
    rings = [Circle(place, 1.6 * radius) for place in drive.places_in(frame)[running]]
    noses = np.stack([at, at + radius * np.column_stack([np.cos(yaws), np.sin(yaws)])], axis=1)
    layers = [
        LineCollection(list(tracks), colors=colors, linewidths=1, alpha=0.6),
        PatchCollection(rings, facecolors="none", edgecolors=colors[running], linewidths=1),
        PatchCollection([Circle(p, radius) for p in at], facecolors=colors, linewidths=0, zorder=3),
        LineCollection(list(noses), colors="white", linewidths=1, zorder=3),
    ]
    plans = frame.plans[running]
    return [
        axes.scatter(*tracks[:, 0].T, 10, colors, marker="s", linewidths=0),
        axes.scatter(*plans.reshape(-1, 2).T, 3, np.repeat(colors[running], plans.shape[1], 0)),
        *(axes.add_collection(layer, autolim=False) for layer in layers),
        axes.scatter(*frame.goal, 36, "k", marker="*", linewidths=0, zorder=3.5),
        axes.scatter(*at[~running].T, 60, "k", marker="x", zorder=4),
    ]


def _gif(images: list[Image.Image]) -> bytes:
    # One palette for all frames lets each store only what changed.
    sample = np.vstack([np.asarray(image) for image in images[:: max(1, len(images) // 8)]])
    # The commonest colours are kept exactly, and the rest covers the edges between them.
    whole: Any = Image.fromarray(sample)
    commonest = sorted(whole.getcolors(sample.size), reverse=True)[:32]
    palette = whole.quantize(64, method=1)
    palette.putpalette([v for _, color in commonest for v in color] + palette.getpalette()[:192])
    first, *rest = (image.quantize(palette=palette, dither=_NO_DITHER) for image in images)
    buffer = io.BytesIO()
    durations = [100] * len(rest) + [1500] if rest else 100
    first.save(buffer, "GIF", save_all=True, append_images=rest, duration=durations, loop=0)
    return buffer.getvalue()
