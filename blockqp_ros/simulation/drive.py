"""Robots, their pilots and their agents, all in virtual time."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from ..core.linalg import Vector
from ..core.team.result import ErrorHistory, Result, Watch
from ..core.team.team import Team
from ..robots.planning.costs import resting_places
from ..robots.scenario import Scenario
from .diagnosis import touched, why_not_arrived
from .drive_simulator import DriveSimulator
from .ending import Ending
from .recording import Blackout, Frame, Tracks, link_outages, stops

ARRIVED = 0.05
"""A robot this near its optimal place is in formation."""
_DISPLACED = 0.005
"""Metres. A place that is moved by less is the one that was asked for."""
_FRAME_PERIOD = 0.25
_FRAMES_PER_BOUND = 40


class Substitute(NamedTuple):
    """The place that a robot was sent to, as obstacles or the arena's walls took its own."""

    robot: str
    asked: list[float]
    place: list[float]
    distance: float


@dataclass(frozen=True, eq=False)
class Drive:
    """How a drive went. Its result is ``converged`` only if the robots also got there unhurt."""

    result: Result
    formation_error: float
    """The largest distance of a robot from its optimal place at the end."""
    min_clearance: float
    """The least gap between two bodies at any time."""
    min_obstacle_clearance: float
    """The least gap between a body and an obstacle."""
    makespan: float | None
    """The time from which every running robot stayed near its final place, if they did."""
    slots: list[int]
    """Each robot's row of the formation's offsets."""
    places: Vector
    substitutes: list[Substitute]
    """Those of the running robots, once the goal has stopped."""
    planner_failures: dict[str, int]
    """For each robot whose planner's numbers ever failed, the steps for which it stood."""
    frames: list[Frame]
    tracks: Tracks
    outages: list[Blackout]

    def places_in(self, frame: Frame) -> Vector:
        """Each robot's place then, which is its final one once the goal has stopped."""
        return self.places if (frame.goal == self.frames[-1].goal).all() else frame.places


def drive(
    scenario: Scenario, team: Team, *, timeout: float = math.inf, watch: Watch = lambda *_: True
) -> Drive:
    """Drive for the scenario's duration, or without one until the team has arrived or is stuck."""
    team.require_guarantee()
    started, simulator, history = time.monotonic(), DriveSimulator(scenario, team), ErrorHistory()
    bound, cut_short = math.inf, ""
    frames: list[Frame] = []
    formation, ending = _Formation(scenario, simulator), Ending(scenario, team)

    def arrived() -> bool:
        if formation.errors(frames[-1]).max() > ARRIVED:
            return False
        return (
            bool(simulator.collisions) or _proof(team, simulator)[0] <= team.team_settings.tolerance
        )

    while simulator.now < (scenario.duration or math.inf):
        if simulator.now >= len(frames) * _FRAME_PERIOD:
            frames.append(simulator.frame())
            if len(frames) % _FRAMES_PER_BOUND == 0:
                bound = _proof(team, simulator)[0]
                history.add(simulator.rounds, bound)
            seconds = time.monotonic() - started
            if seconds >= timeout or not watch(seconds, bound, f"at {simulator.now:.0f} s"):
                cut_short = "time ran out; " if seconds >= timeout else "interrupted; "
                break
            if not scenario.duration and ending.reached(frames[-1], simulator.goal_time, arrived):
                cut_short = "the team is stuck; " * ending.stuck
                break
        simulator.round()
    frames.append(last := simulator.frame())

    bound, explain = _proof(team, simulator)
    places, errors = formation.places(last), formation.errors(last)
    reason = ""
    if simulator.collisions:
        reason = touched(simulator.collisions)
    elif errors.max() > ARRIVED:
        worst = int(errors.argmax())
        reason = f"{scenario.names[worst]} ended {errors.max():.2f} m from its place"
        reason += why_not_arrived(scenario, simulator, worst, places[worst])
    elif bound > team.team_settings.tolerance:
        reason = explain()
    result = replace(
        _certified(team, simulator, bound),
        status="timeout" if reason else "converged",
        reason=reason and cut_short + reason,
        x=last.plans.ravel(),
        seconds=time.monotonic() - started,
        rounds=simulator.rounds,
        history=history.points,
    )
    resting = simulator.goal_time >= scenario.goal.rest_time
    return Drive(
        result,
        formation_error=float(errors.max()),
        min_clearance=simulator.detector.least_gap,
        min_obstacle_clearance=simulator.detector.least_obstacle_gap,
        makespan=simulator.tracks.makespan(places, last.running) if resting else None,
        slots=simulator.slots.tolist(),
        places=places,
        substitutes=formation.substitutes(last) if resting else [],
        planner_failures={
            name: count
            for name, count in zip(scenario.names, simulator.failures.tolist(), strict=True)
            if count
        },
        frames=frames,
        tracks=simulator.tracks,
        outages=link_outages(team) + stops(frames, scenario.names),
    )


class _Formation:
    """Where the robots belong in the simulator's newest frame, if the goal were to stay there."""

    def __init__(self, scenario: Scenario, simulator: DriveSimulator) -> None:
        self._scenario, self._simulator = scenario, simulator
        self._found = b"", np.zeros(0)
        """It takes searches, so it is kept with the goal and the offsets that it is for."""

    def places(self, frame: Frame) -> Vector:
        scenario, times = self._scenario, np.array([self._simulator.goal_time])
        offsets = scenario.goal.turned(scenario.offsets, times)[0]
        if (key := frame.goal.tobytes() + offsets.tobytes()) != self._found[0]:
            self._found = key, resting_places(scenario, frame.goal, offsets)
        return self._found[1][self._simulator.slots]

    def errors(self, frame: Frame) -> Vector:
        return np.asarray(np.hypot(*(frame.poses[:, :2] - self.places(frame)).T) * frame.running)

    def substitutes(self, frame: Frame) -> list[Substitute]:
        rows = self._scenario.names, frame.places.tolist(), self.places(frame).tolist()
        return [
            Substitute(name, asked, place, distance)
            for name, asked, place, running in zip(*rows, frame.running, strict=True)
            if running and (distance := math.dist(asked, place)) > _DISPLACED
        ]


def _certified(team: Team, simulator: DriveSimulator, bound: float) -> Result:
    """A result with the agents' traffic, and with the bound of ``_proof`` in its place."""
    agents = [pilot.agent for pilot in simulator.pilots]
    result = Result.at_start(team, "simulated").counting([a.report(simulator.now) for a in agents])
    return replace(result, **team.method.bounds(bound, agents))


def _proof(team: Team, simulator: DriveSimulator) -> tuple[float, Callable[[], str]]:
    """The error of the running robots' blocks in their present QP, and words for what causes it."""
    if not simulator.running.any():
        return math.inf, lambda: "no robot is running"
    running = compress(simulator.pilots, simulator.running)
    return team.method.certify([pilot.agent.report(simulator.now) for pilot in running])
