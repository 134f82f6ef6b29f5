"""A scenario's robots in virtual time: their bodies, pilots and agents, and their radios."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from itertools import compress

import numpy as np
from scipy.spatial import cKDTree

from ..control.handle import SolveHandle
from ..core.agent.agent import Agent, Encoded
from ..core.linalg import Indices
from ..core.team.team import Team
from ..core.theory.settings import DEFAULT_RATE
from ..robots.motion import Model
from ..robots.pilot import Pilot
from ..robots.planning.registry import planner_class
from ..robots.safety.beacons import Beacon
from ..robots.scenario import Scenario
from ..robots.stop_reason import StopCause
from .collisions import Collision, CollisionDetector
from .durability import LastSamples
from .network import deliver, is_due, links_of
from .recording import Frame, Tracks

_MODEL_STEP = 0.025


class _Air:
    """What the robots have sent in one round, by sender."""

    def __init__(self) -> None:
        self.beacons: dict[int, Beacon] = {}
        self.sizes: dict[int, int] = {}
        self.messages: dict[str, Encoded | None] = {}
        self.slot_messages: dict[str, Encoded | None] = {}


class DriveSimulator:
    """A round lasts one period of the fastest robot. All step first, and then all receive.

    A robot that is stopped neither sends nor commands, so its base rolls until its time-out. One
    that is started again remembers only that it has run before.
    """

    def __init__(self, scenario: Scenario, team: Team) -> None:
        self._scenario, self._team, count = scenario, team, len(scenario.names)
        self._numbers = {name: robot for robot, name in enumerate(scenario.names)}
        rates = [own.rate or DEFAULT_RATE for own in team.settings]
        self.rounds, self.period = 0, 1 / max(rates)
        self._paces = [rate / max(rates) for rate in rates]
        self._events = list(reversed(scenario.events))
        self.running = np.ones(count, dtype=bool)
        self._has_run: set[int] = set()
        self.failures = np.zeros(count, dtype=int)
        """The rounds in which each robot stood because its planner's numbers had failed."""
        self.pilots = [self._switch_on(robot) for robot in range(count)]
        self.models = [Model(scenario.body, start) for start in scenario.starts]
        self.halts = np.zeros(count)
        """The rounds in which each robot stood because others were silent."""
        self.detector = CollisionDetector(scenario)
        self.collisions: list[Collision] = []
        self.tracks = Tracks()
        self._last_samples = LastSamples(), LastSamples()
        self.received = 0
        """The bytes of all beacons, counted for each robot in range."""
        self._measure(0.0)

    @property
    def now(self) -> float:
        """Virtual seconds."""
        return self.rounds * self.period

    @property
    def slots(self) -> Indices:
        """The slot that each running robot takes to be its own, and others for those stopped."""
        slots = np.array([pilot.slots[pilot.robot] for pilot in self.pilots])
        free = sorted(set(range(len(slots))).difference(slots[self.running].tolist()))
        if self._scenario.assign:
            slots[~self.running] = free[: np.count_nonzero(~self.running)]
        return slots

    @property
    def goal_time(self) -> float:
        """The seconds that the goal has been on its path."""
        return max(pilot.course.time(self.now) for pilot in self.pilots)

    def round(self) -> None:
        """One time step."""
        now, air = self.now, _Air()
        while self._events and self._events[-1].time <= now + 1e-9:
            _, robot, running = self._events.pop()
            if running:
                self.pilots[robot] = self._switch_on(robot)
            self.running[robot] = running
        listening = list(compress(self.pilots, self.running.tolist()))

        for pilot in listening:
            if is_due(self._paces[pilot.robot], self.rounds):
                self._tick(pilot, air, now)
            if pilot.stop_reason and pilot.stop_reason.is_silence:
                self.halts[pilot.robot] += 1
        self._deliver(listening, air, now)

        steps = math.ceil(self.period / _MODEL_STEP)
        for step in range(1, steps + 1):
            for model in self.models:
                model.advance(self.period / steps)
            self._measure(now + step * self.period / steps)
        self.rounds += 1

    def frame(self) -> Frame:
        """This instant. The goal is where the foremost running robot takes it to be."""
        now, scenario = self.now, self._scenario
        ages = {
            (self._numbers[link.peer], pilot.robot): link.age
            for pilot in self.pilots
            for link in pilot.agent.link_reports(now)
        }
        times = np.array([self.goal_time])
        goal, offsets = scenario.goal.at(times)[0], scenario.goal.turned(scenario.offsets, times)[0]
        return Frame(
            now,
            self._poses,
            np.array([pilot.agent.x.reshape(-1, 2) for pilot in self.pilots]),
            goal,
            ages,
            places=goal + offsets[self.slots],
            running=self.running.copy(),
        )

    def in_range(self) -> Sequence[Sequence[int]]:
        """For each robot, those that it can hear, and itself."""
        positions, reach = self._poses[:, :2], self._scenario.body.radio_range
        if reach == math.inf:
            return [range(len(positions))] * len(positions)
        return list(cKDTree(positions).query_ball_point(positions, reach, return_sorted=True))

    def _switch_on(self, robot: int) -> Pilot:
        scenario, team, session = self._scenario, self._team, round(self.now * 1e6)
        planner = planner_class(scenario.planner)
        agent = planner.agent_spec(scenario, team.spec(robot)).start(session)
        first = robot not in self._has_run
        solve = SolveHandle(lambda: agent)
        return Pilot(planner(scenario, agent, solve), team, session, self.now, first_start=first)

    def _tick(self, pilot: Pilot, air: _Air, now: float) -> None:
        robot, model = pilot.robot, self.models[pilot.robot]
        self._has_run.add(robot)
        pilot.on_odometry(model.odometry, now)
        command, data = pilot.tick(now, partial(self._step_agents, pilot, air, now))
        model.obey(command)
        if pilot.stop_reason and pilot.stop_reason.cause is StopCause.PLANNER_FAILED:
            self.failures[robot] += 1
        if data is not None:
            air.beacons[robot], air.sizes[robot] = pilot.safety.read_beacon(data), data.nbytes

    def _step_agents(self, pilot: Pilot, air: _Air, now: float) -> None:
        air.messages[pilot.agent.name] = pilot.agent.step(now)
        if pilot.slot_agent:
            air.slot_messages[pilot.agent.name] = pilot.slot_agent.step(now)

    def _deliver(self, pilots: list[Pilot], air: _Air, now: float) -> None:
        in_range, numbers = self.in_range(), self._numbers

        def hears(sender: str, receiver: str) -> bool:
            return numbers[sender] in in_range[numbers[receiver]]

        for pilot in pilots:
            for sender in in_range[pilot.robot]:
                if sender in air.beacons and sender != pilot.robot:
                    pilot.safety.on_beacon(air.beacons[sender], now)
                    self.received += air.sizes[sender]
        solves: tuple[list[Agent], ...] = (
            [pilot.agent for pilot in pilots],
            [pilot.slot_agent for pilot in pilots if pilot.slot_agent],
        )
        messages = air.messages, air.slot_messages
        for agents, sent, last in zip(solves, messages, self._last_samples, strict=True):
            deliver(*last.owed(agents), now, hears)
            deliver(links_of(agents), sent, now, hears)
            last.keep(agents, sent)

    def _measure(self, now: float) -> None:
        self._poses = np.array([n for model in self.models for n in model.pose], float).reshape(
            -1, 3
        )
        self.collisions += self.detector.update(self._poses[:, :2], now)
        self.tracks.add(now, self._poses, self.detector.gaps)
