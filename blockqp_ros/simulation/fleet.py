"""A scenario's robots in virtual time: their bodies, pilots and agents, and their radios."""

from __future__ import annotations

import math
from collections.abc import Container, Sequence
from itertools import compress

import numpy as np
from scipy.spatial import cKDTree

from ..core.admm.agent import AdmmAgent
from ..core.block.agent import BlockAgent
from ..core.linalg import Indices
from ..core.team.team import Team
from ..core.theory.settings import DEFAULT_RATE
from ..core.wire.messages import Packet
from ..robots.motion import Model
from ..robots.pilot import Pilot
from ..robots.planning.mpc.planner import mpc_spec
from ..robots.safety.beacons import Beacon
from ..robots.scenario import Scenario
from .collisions import Collision, CollisionDetector
from .network import is_due
from .recording import Frame, Tracks

_MODEL_STEP = 0.025


class _Air:
    """What the robots have sent in one round, by sender."""

    def __init__(self) -> None:
        self.beacons: dict[int, Beacon] = {}
        self.sizes: dict[int, int] = {}
        self.states: dict[int, Packet | None] = {}
        self.shares: dict[int, bytes | None] = {}
        self.slot_shares: dict[int, bytes | None] = {}


class Fleet:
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
            if pilot.stop_reason and "silent" in pilot.stop_reason:
                self.halts[pilot.robot] += 1
        in_range = self.in_range()
        for pilot in listening:
            self._listen(pilot, air, in_range[pilot.robot], now)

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
        agent = (
            AdmmAgent(mpc_spec(scenario, team.spec(robot)), session)
            if team.method.takes_new_parts
            else BlockAgent(team.spec(robot), session)
        )
        return Pilot(
            scenario, team, agent, session, self.now, first_start=robot not in self._has_run
        )

    def _tick(self, pilot: Pilot, air: _Air, now: float) -> None:
        robot, model = pilot.robot, self.models[pilot.robot]
        self._has_run.add(robot)
        pilot.on_odometry(model.odometry, now)
        pilot.sense(now)
        if isinstance(pilot.agent, BlockAgent):
            air.states[robot] = pilot.agent.step(now)
        else:
            air.shares[robot] = pilot.agent.step(now)
        if pilot.slot_agent:
            air.slot_shares[robot] = pilot.slot_agent.step(now)
        model.obey(pilot.command())
        self.failures[robot] += pilot.failed
        if (data := pilot.beacon()) is not None:
            air.beacons[robot], air.sizes[robot] = pilot.read_beacon(data), data.nbytes

    def _listen(self, pilot: Pilot, air: _Air, in_range: Sequence[int], now: float) -> None:
        for sender in in_range:
            if sender in air.beacons and sender != pilot.robot:
                pilot.on_beacon(air.beacons[sender], now)
                self.received += air.sizes[sender]
        agent = pilot.agent
        if isinstance(agent, BlockAgent):
            for peer in agent.spec.rows.peers:
                if peer.index in in_range and (packet := air.states.get(peer.index)):
                    agent.receive(peer.name, packet, now)
        else:
            self._deliver(agent, air.shares, in_range)
        if pilot.slot_agent:
            self._deliver(pilot.slot_agent, air.slot_shares, in_range)

    def _deliver(
        self, agent: AdmmAgent, sent: dict[int, bytes | None], in_range: Container[int]
    ) -> None:
        for name in sorted(agent.linked):
            if (sender := self._numbers[name]) in in_range and (data := sent.get(sender)):
                agent.receive(name, data, self.now)

    def _measure(self, now: float) -> None:
        self._poses = np.array([n for model in self.models for n in model.pose], float).reshape(
            -1, 3
        )
        self.collisions += self.detector.update(self._poses[:, :2], now)
        self.tracks.add(now, self._poses, self.detector.gaps)
