"""Words for why a drive failed, from what its robots did."""

from __future__ import annotations

import math

import numpy as np

from ..core.errors import listing
from ..core.linalg import Vector
from ..robots.scenario import Scenario
from .collisions import AN_OBSTACLE, Collision
from .drive_simulator import DriveSimulator
from .recording import Tracks

_WATCHED = 5.0
"""Seconds at the end of a drive over which headway is judged."""
_OFTEN = 0.2
_CRAWL = 0.15
"""The share of its top speed below which a robot makes no headway."""


def touched(collisions: list[Collision]) -> str:
    """The first few collisions."""
    first = collisions[0]
    kind = "a robot touched an obstacle" if first.second == AN_OBSTACLE else "two robots touched"
    return f"{kind}: {listing([str(each) for each in collisions], 3)}"


def why_not_arrived(
    scenario: Scenario, simulator: DriveSimulator, robot: int, place: Vector
) -> str:
    """A clause that says what kept a robot from its place, or else nothing."""
    body, stop_reason = scenario.body, simulator.pilots[robot].stop_reason
    if stop_reason:
        advice = stop_reason.is_silence and body.forget_after == math.inf
        return f", halted because {stop_reason.text}" + " (see robots.forget_after)" * advice
    gaps = np.linalg.norm(simulator.tracks.poses[-1][:, :2] - place, axis=1)
    stopped = np.flatnonzero(~simulator.running & (gaps < body.personal_space + body.leash_length))
    if len(stopped):
        return f", as {listing([scenario.names[k] for k in stopped])} fell silent too close to it"
    if (share := simulator.halts[robot] / max(simulator.rounds, 1)) > _OFTEN:
        return (
            f", and stood for {share:.0%} of the time for want of fresh poses from silent teammates"
        )
    return jam(scenario, simulator.tracks, robot)


def jam(scenario: Scenario, tracks: Tracks, robot: int) -> str:
    """A clause that names what hems in a robot that makes no headway, or else nothing."""
    body, end = scenario.body, tracks.times[-1]
    lately = tracks.positions[np.searchsorted(tracks.times, end - _WATCHED) :]
    position = lately[-1, robot]
    headway = np.linalg.norm(lately[:, robot] - position, axis=1).max()
    if end < _WATCHED or headway > _CRAWL * body.max_speed * _WATCHED:
        return ""
    gaps = np.linalg.norm(lately[-1] - position, axis=1)
    close = [k for k in np.argsort(gaps) if k != robot and gaps[k] < 1.5 * body.personal_space]
    names = [scenario.names[k] for k in close]
    if scenario.obstacles.clearance(position)[0] < scenario.terrain.comfort:
        names.append(AN_OBSTACLE)
    return f", jammed by {listing(names, 4)}" if names else ""
