"""Closes the loop around a team in virtual time, and measures what the bodies do."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.distance import pdist

from blockqp_ros import Part, Simulation, make_part
from blockqp_ros.core.linalg import Vector

from .vehicles import Keys, Vehicle

_START = 2.0
"""Seconds in which the robots find each other, before they set out."""
_SLICE, _SLICES = 0.01, 5
"""Seconds between two phases, and the phases in a round at the default rate."""
DELAY = 0.05


class Outcome(NamedTuple):
    """What one run came to."""

    distance: float
    """The least between two robots' centres."""
    cost: float
    """The mean of the robots' own."""

    @classmethod
    def of(cls, robots: Sequence[Vehicle], tracks: Vector, phases: Vector) -> Outcome:
        """``tracks`` has each robot's position after each tick, which is late by its phase."""
        ticks = np.arange(len(tracks)) * robots[0].tick
        times = np.add.outer(ticks, np.unique(phases)).ravel()
        together = [
            [np.interp(times, ticks + phase, axis) for axis in tracks[:, k].T]
            for k, phase in enumerate(phases)
        ]
        least = min(pdist(places).min() for places in np.transpose(together, (2, 0, 1)))
        return cls(float(least), float(np.mean([robot.cost for robot in robots])))


class _Unaligned(Simulation):
    """Each agent steps at the default rate, and at a phase of its own."""

    def __init__(self, parts: Sequence[Part], **settings: Any) -> None:
        super().__init__(parts, **settings)
        self._phases = np.random.default_rng([settings["seed"], 1]).integers(0, _SLICES, len(parts))
        self._team.network.period = _SLICE

    def advance(self, seconds: float) -> None:
        network = self._team.network
        for _ in range(round(seconds / _SLICE)):
            network.round(self._phases == network.rounds % _SLICES)


def true_outlooks(robots: Sequence[Vehicle]) -> dict[str, dict[str, Vector]]:
    """What each robot would know of the others, if it knew all."""
    known = {robot.name: robot.outlook() for robot in robots}
    return {own: {name: known[name] for name in known if name != own} for own in known}


def run_central(robots: Sequence[Vehicle], solve: Callable[[list[Keys]], list[Vector]]) -> Outcome:
    """One computer knows everything at once, and ``solve`` turns the parts into their blocks."""
    tracks = [[robot.position for robot in robots]]
    while _goes_on(robots, tracks):
        known = true_outlooks(robots)
        parts = [robot.fixed | robot.problem(known[robot.name], np.inf) for robot in robots]
        for robot, block in zip(robots, solve(parts), strict=True):
            robot.move(block)
        tracks.append([robot.position for robot in robots])
    return Outcome.of(robots, np.array(tracks), np.zeros(len(robots)))


def run_aligned(
    robots: Sequence[Vehicle], loss: float, seed: int, reach: float = np.inf
) -> Outcome:
    """All robots tick at once, know each other's true outlooks, and hear each other at once."""
    team = Simulation(_parts(robots, reach), link={"loss": loss}, seed=seed)
    team.advance(_START)
    tracks = [[robot.position for robot in robots]]
    while _goes_on(robots, tracks):
        for robot in robots:
            robot.move(team.block(robot.name))
        for robot, outlooks in zip(robots, true_outlooks(robots).values(), strict=True):
            team.update(robot.name, **robot.problem(outlooks, reach), **robot.hints())
        team.advance(robots[0].tick)
        tracks.append([robot.position for robot in robots])
    return Outcome.of(robots, np.array(tracks), np.zeros(len(robots)))


def run_unaligned(
    robots: Sequence[Vehicle], loss: float, seed: int, reach: float = np.inf
) -> Outcome:
    """Each robot ticks at a phase of its own, messages are late, and outlooks are broadcast."""
    team = _Unaligned(_parts(robots, reach), link={"loss": loss, "delay": DELAY}, seed=seed)
    slices = round(robots[0].tick / _SLICE)
    phases = np.random.default_rng([seed, 2]).integers(0, slices, len(robots))
    for _ in range(round(_START / robots[0].tick)):
        for robot in robots:
            team.broadcast(robot.name, robot.news())
        team.advance(robots[0].tick)
    tracks = [[robot.position for robot in robots]]
    while _goes_on(robots, tracks):
        for phase in range(slices):
            for robot in compress(robots, phases == phase):
                robot.move(team.block(robot.name))
                team.broadcast(robot.name, robot.news())
                heard = team.broadcasts(robot.name).items()
                outlooks = {name: robot.aged(news.values, news.age + DELAY) for name, news in heard}
                team.update(robot.name, **robot.problem(outlooks, reach), **robot.hints())
            team.advance(_SLICE)
        tracks.append([robot.position for robot in robots])
    return Outcome.of(robots, np.array(tracks), phases.astype(float) * _SLICE)


def _goes_on(robots: Sequence[Vehicle], tracks: Sequence[object]) -> bool:
    return len(tracks) <= robots[0].ticks and not all(robot.done for robot in robots)


def _parts(robots: Sequence[Vehicle], reach: float) -> list[Part]:
    parts = []
    for robot, outlooks in zip(robots, true_outlooks(robots).values(), strict=True):
        keys = robot.problem(outlooks, reach)
        keys["couplings"] = {name: side for name, side in keys["couplings"].items() if side}
        parts.append(make_part(robot.name, **robot.fixed, **keys))
    return parts
