"""Robots, their pilots and their agents, all in virtual time."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from ..core.linalg import Vector
from ..core.team.bottleneck import bottleneck
from ..core.team.reports_bound import bound_from_reports
from ..core.team.result import History, Result, Watch
from ..core.team.team import Team
from ..core.theory.regularization import regularization_bounds
from ..robots.collisions import Collision, CollisionDetector
from ..robots.costs import resting_places
from ..robots.motion import Model
from ..robots.pilot import Pilot
from ..robots.scenario import Scenario
from .diagnosis import jam, touched
from .network import Network
from .recording import Blackout, Frame, Tracks, link_outages, stops

ARRIVED = 0.05
"""A robot this near its optimal place is in formation."""
_MODEL_STEP = 0.025
_FRAME_PERIOD = 0.25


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
    places: Vector
    frames: list[Frame]
    tracks: Tracks
    outages: list[Blackout]

    def places_in(self, frame: Frame) -> Vector:
        """Each robot's place then, which is its final one once the goal has stopped."""
        return self.places if (frame.goal == self.frames[-1].goal).all() else frame.places


def drive(
    scenario: Scenario, team: Team, *, timeout: float = math.inf, watch: Watch = lambda *_: True
) -> Drive:
    """Drive for the scenario's duration."""
    team.require_guarantee()
    started, fleet, history = time.monotonic(), _Fleet(scenario, team), History()
    network, bound, cut_short = fleet.network, math.inf, ""
    frames: list[Frame] = []
    while network.now < scenario.duration:
        if network.now >= len(frames) * _FRAME_PERIOD:
            frames.append(fleet.frame())
            if len(frames) % 4 == 0:
                bound = bound_from_reports(network.reports())
                history.add(network.rounds, bound)
            seconds = time.monotonic() - started
            if seconds >= timeout or not watch(seconds, bound, f"at {network.now:.0f} s"):
                cut_short = "time ran out; " if seconds >= timeout else "interrupted; "
                break
        fleet.round()
    frames.append(fleet.frame())

    reports = network.reports()
    bound = bound_from_reports(reports)
    places = resting_places(scenario, frames[-1].goal)
    errors = np.hypot(*(frames[-1].poses[:, :2] - places).T) * frames[-1].running
    reason = ""
    if fleet.collisions:
        reason = touched(fleet.collisions)
    elif errors.max() > ARRIVED:
        worst = fleet.pilots[int(errors.argmax())]
        reason = f"{scenario.names[worst.robot]} ended {errors.max():.2f} m from its place"
        if worst.hindrance:
            reason += f", halted because {worst.hindrance}"
        elif (share := fleet.halts[worst.robot] / max(network.rounds, 1)) > 0.2:
            reason += f", and stood for {share:.0%} of the time for want of fresh poses"
            reason += ", as teammates were silent"
        else:
            reason += jam(scenario, fleet.tracks, worst.robot)
    elif bound > team.team_settings.tolerance:
        reason = bottleneck(reports)
    result = replace(
        Result.at_start(team, "simulated").counting(reports),
        status="timeout" if reason else "converged",
        reason=reason and cut_short + reason,
        x=network.x,
        error_bound=bound,
        regularization_bound=regularization_bounds(
            team.problem.spectra, [report.extent for report in reports], team.alpha
        ).state,
        seconds=time.monotonic() - started,
        rounds=network.rounds,
        history=history.points,
    )
    resting = network.now >= scenario.goal.times[-1]
    return Drive(
        result,
        formation_error=float(errors.max()),
        min_clearance=fleet.detector.least_gap,
        min_obstacle_clearance=fleet.detector.least_obstacle_gap,
        makespan=fleet.tracks.makespan(places, frames[-1].running) if resting else None,
        places=places,
        frames=frames,
        tracks=fleet.tracks,
        outages=link_outages(team) + stops(frames, scenario.names),
    )


class _Fleet:
    def __init__(self, scenario: Scenario, team: Team) -> None:
        self.network = Network(team)
        self.pilots = [
            Pilot(scenario, agent, team.team_settings.partitions) for agent in self.network.agents
        ]
        self.detector = CollisionDetector(scenario)
        self.collisions: list[Collision] = []
        self.halts = np.zeros(len(self.pilots))
        """The rounds in which each robot was made to stand."""
        self._scenario = scenario
        self._models = [Model(scenario.body, start) for start in scenario.starts]
        self.tracks = Tracks()
        self._measure(0.0)

    def round(self) -> None:
        network, now, due = self.network, self.network.now, self.network.due()
        robots = list(compress(zip(self.pilots, self._models, strict=True), due))
        for pilot, model in robots:
            pilot.on_odometry(model.odometry, now)
            pilot.sense(now)
        network.round(due)
        for pilot, model in robots:
            model.obey(pilot.command())
            if (beacon := pilot.beacon()) is not None:
                for other in self.pilots:
                    other.on_beacon(beacon, now)

        self.halts += [bool(pilot.hindrance) for pilot in self.pilots]

        steps = math.ceil(network.period / _MODEL_STEP)
        for step in range(1, steps + 1):
            for model in self._models:
                model.advance(network.period / steps)
            self._measure(now + step * network.period / steps)

    def _measure(self, now: float) -> None:
        poses = np.array([model.pose for model in self._models])
        self.collisions += self.detector.update(poses[:, :2], now)
        self.tracks.add(now, poses, self.detector.gaps)

    def frame(self) -> Frame:
        now = self.network.now
        ages = {
            (peer.index, index): link.age
            for index, agent in enumerate(self.network.agents)
            for peer, link in zip(agent.spec.rows.peers, agent.link_reports(now), strict=True)
        }
        goal = self._scenario.goal.at(np.array([now]))[0]
        return Frame(
            now,
            np.array([model.pose for model in self._models]),
            self.network.x.reshape(len(self._models), -1, 2),
            goal,
            ages,
            places=goal + self._scenario.offsets,
            running=np.ones(len(self._models), dtype=bool),
        )
