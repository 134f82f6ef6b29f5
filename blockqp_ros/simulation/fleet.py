"""A scenario's robots in virtual time: their bodies, pilots and agents, and their radios."""

from __future__ import annotations

import math

import numpy as np

from ..core.agent.agent import Agent
from ..core.agent.part_agent import PartAgent
from ..core.linalg import Indices, Vector
from ..core.team.team import Team
from ..core.theory.settings import DEFAULT_RATE
from ..robots.collisions import Collision, CollisionDetector
from ..robots.motion import Model
from ..robots.mpc.planner import mpc_spec
from ..robots.pilot import Pilot
from ..robots.scenario import Scenario
from .recording import Frame, Tracks

_MODEL_STEP = 0.025


class Fleet:
    """A round lasts one period of the fastest robot. All step first, and then all receive.

    A robot that is stopped neither sends nor commands, so its base rolls until its time-out. One
    that is started again remembers nothing.
    """

    def __init__(self, scenario: Scenario, team: Team) -> None:
        self._scenario, self._team, count = scenario, team, len(scenario.names)
        rates = [own.rate or DEFAULT_RATE for own in team.settings]
        self.rounds, self.period = 0, 1 / max(rates)
        self._shares = [rate / max(rates) for rate in rates]
        self._events = list(reversed(scenario.events))
        self.running = np.ones(count, dtype=bool)
        self.pilots = [self._switch_on(robot) for robot in range(count)]
        self.models = [Model(scenario.body, start) for start in scenario.starts]
        self.halts = np.zeros(count)
        """The rounds in which each robot was made to stand."""
        self.detector = CollisionDetector(scenario)
        self.collisions: list[Collision] = []
        self.tracks = Tracks()
        self.received = 0
        """The bytes of all beacons, counted for each robot in range."""
        self._measure(0.0)

    @property
    def now(self) -> float:
        """Virtual seconds."""
        return self.rounds * self.period

    @property
    def slots(self) -> Indices:
        """The slot that each robot takes to be its own."""
        return np.array([pilot.slots[pilot.robot] for pilot in self.pilots])

    def round(self) -> None:
        """One time step."""
        now, k = self.now, self.rounds
        while self._events and self._events[-1].time <= now + 1e-9:
            _, robot, running = self._events.pop()
            if running:
                self.pilots[robot] = self._switch_on(robot)
            self.running[robot] = running
        listening = [pilot for pilot in self.pilots if self.running[pilot.robot]]

        packets, beacons = {}, {}
        for pilot in listening:
            robot, share = pilot.robot, self._shares[pilot.robot]
            if math.ceil((k + 1) * share) > math.ceil(k * share):
                pilot.on_odometry(self.models[robot].odometry, now)
                pilot.sense(now)
                if (packet := pilot.agent.step(now)) is not None:
                    packets[robot] = packet
                self.models[robot].obey(pilot.command())
                if (data := pilot.beacon()) is not None:
                    beacons[robot] = pilot.read_beacon(data), data.nbytes
            self.halts[robot] += bool(pilot.hindrance)

        for pilot in listening:
            audible = self._audible(pilot.robot)
            for sender in audible:
                if sender in beacons:
                    beacon, size = beacons[sender]
                    pilot.on_beacon(beacon, now)
                    self.received += size
            if isinstance(pilot.agent, PartAgent):
                for name in sorted(pilot.agent.linked):
                    if (k := self._scenario.names.index(name)) in packets and k in audible:
                        pilot.agent.receive(name, packets[k], now)
                continue
            for slot, peer in enumerate(pilot.agent.spec.rows.peers):
                if peer.index in packets and peer.index in audible:
                    pilot.agent.receive(slot, packets[peer.index], now)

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
            (peer.index, pilot.robot): link.age
            for pilot in self.pilots
            for peer, link in zip(
                pilot.agent.spec.rows.peers, pilot.agent.link_reports(now), strict=True
            )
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

    @property
    def goal_time(self) -> float:
        """The seconds that the goal has been on its path."""
        return max(pilot.course.time(self.now) for pilot in self.pilots)

    def _switch_on(self, robot: int) -> Pilot:
        session = round(self.now * 1e6)
        agent: Agent | PartAgent
        if self._team.division:
            agent = PartAgent(mpc_spec(self._scenario, self._team.part_spec(robot)), session)
        else:
            agent = Agent(self._team.spec(robot), session)
        return Pilot(self._scenario, self._team, agent, session, self.now)

    def _audible(self, robot: int) -> list[int]:
        offsets: Vector = self._poses[:, :2] - self._poses[robot, :2]
        near = np.hypot(*offsets.T) <= self._scenario.body.radio_range
        near[robot] = False
        return list(np.flatnonzero(near).tolist())

    def _measure(self, now: float) -> None:
        self._poses = np.array([model.pose for model in self.models])
        self.collisions += self.detector.update(self._poses[:, :2], now)
        self.tracks.add(now, self._poses, self.detector.gaps)
