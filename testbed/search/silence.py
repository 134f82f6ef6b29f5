"""A seeded search for a schedule of faults that makes two robots touch.

The robots are reckless: each drives at a teammate's true position, as fast as its cell allows. So
only the rule for silent robots keeps them apart. Besides contact, the search checks the claim that
the rule rests on: every robot is truly inside every disc that any other robot holds for it.

Random restarts seldom find a witness on its start mark. So a second family of schedules keeps all
robots but one there, cuts that one off once it has set out, and then restarts the others.
"""

from __future__ import annotations

import math
import random
from typing import Any, NamedTuple

import numpy as np

from blockqp_ros.core.wire.links import LinkModel, Outage
from blockqp_ros.files.reading.document import Document
from blockqp_ros.files.scenarios.scenario_file import read_scenario
from blockqp_ros.robots.formations import distances
from blockqp_ros.robots.motion import Model
from blockqp_ros.robots.safety.beacons import Beacon
from blockqp_ros.robots.safety.filter import SafetyFilter
from blockqp_ros.robots.scenario import Scenario
from blockqp_ros.robots.steering import steer

_SECONDS, _PERIOD = 20.0, 0.1


class Outcome(NamedTuple):
    """What one schedule led to, in metres and ticks."""

    least_gap: float
    escape: float
    """The farthest that a robot was outside a disc."""
    passing: int
    """Ticks in which a robot drove on while it held a live teammate to be parked."""


class _Robot:
    """One life of a robot, with a clock of its own."""

    def __init__(self, scenario: Scenario, index: int, links: Any, now: float, seed: int) -> None:
        self.safety = SafetyFilter(
            scenario.lineup,
            index,
            scenario.body,
            session=round(1e6 * now) + 1,
            now=now,
            first_start=not now,
            link=lambda other: links[other][index],
            seed=seed,
        )
        self.skew = 100.0 * index - now


def _scenario(chance: random.Random) -> Scenario:
    count = chance.randint(2, 7)
    starts = [[0.8 * (k % 3), 0.8 * (k // 3), chance.uniform(-3, 3)] for k in range(count)]
    robots = {
        "starts": starts,
        "drive": chance.choice(["holonomic", "differential"]),
        "forget_after": chance.choice([0.1, 0.5, 1, 2]),
        "radio_range": chance.choice([1.2, 2, math.inf]),
    }
    arena = {"x": [-9, 9], "y": [-9, 9]}
    data = {"version": 1, "robots": robots, "formation": "grid", "arena": arena}
    return read_scenario(Document(data))[0]


def _links(chance: random.Random, count: int) -> list[list[LinkModel]]:
    """By sender and receiver: partitions, deaf and mute groups, single links, loss and delay."""
    cuts: dict[tuple[int, int], list[Outage]] = {}
    for _ in range(chance.randint(1, 6)):
        outage = Outage(chance.uniform(-2, _SECONDS), chance.choice([0.5, 2, 4, 8, math.inf]))
        group = chance.sample(range(count), chance.randint(1, count // 2))
        out = [(i, j) for i in group for j in range(count) if j not in group]
        back = [(j, i) for i, j in out]
        some = [pair for pair in out + back if chance.random() < 0.5]
        for pair in chance.choice([out + back, out, back, some]):
            cuts.setdefault(pair, []).append(outage)
    faults: dict[str, Any] = {"loss": chance.choice([0, 0.3, 0.6]), "burst": chance.choice([1, 5])}
    if chance.random() < 0.3:
        faults.update(delay=0.1, jitter=0.05, duplicate=0.05)
    return [
        [LinkModel(**faults, outages=tuple(cuts.get((i, j), ()))) for j in range(count)]
        for i in range(count)
    ]


class _Desertion:
    """One robot drives off and is cut off, or never comes up. The others wait, and restart."""

    def __init__(self, chance: random.Random, count: int) -> None:
        self.runner, self._cut_at = chance.randrange(count), chance.uniform(3, 7)
        self.never_up = chance.random() < 0.2
        together, spread = self._cut_at + chance.uniform(0, 3), chance.choice([0, 0, 1, 4])
        self._restarts = {
            index: together + chance.uniform(0, spread)
            for index in range(count)
            if index != self.runner and chance.random() < 0.85
        }
        self._free_at = max(self._restarts.values(), default=together)

    def links(self, chance: random.Random, count: int) -> list[list[LinkModel]]:
        """Lossy ones, of which the runner's fail for good."""
        loss, cut = chance.choice([0, 0.3]), (Outage(self._cut_at, math.inf),)
        return [
            [LinkModel(loss=loss, outages=cut * (self.runner in (i, j))) for j in range(count)]
            for i in range(count)
        ]

    def restarts(self, now: float) -> list[int]:
        """The robots whose computers restart in this tick."""
        return [index for index, time in self._restarts.items() if now <= time < now + _PERIOD]

    def waits(self, index: int, now: float) -> bool:
        """Whether this robot still keeps to its mark."""
        return index != self.runner and now <= self._free_at


def trial(seed: int, *, on_marks: bool = False) -> Outcome:
    """Drive through one random schedule, in which robots are also switched off and on."""
    chance = random.Random(seed)
    scenario = _scenario(chance)
    body, count = scenario.body, len(scenario.names)
    links, models = _links(chance, count), [Model(body, start) for start in scenario.starts]
    robots = {index: _Robot(scenario, index, links, 0.0, seed) for index in range(count)}
    least_gap, escape, passing, aims = math.inf, -math.inf, 0, list(range(count))
    if desertion := _Desertion(chance, count) if on_marks else None:
        links[:] = desertion.links(chance, count)
        if desertion.never_up:
            del robots[desertion.runner]

    for now in np.arange(0, _SECONDS, _PERIOD).tolist():
        index = chance.randrange(count)
        if desertion:
            robots |= {k: _Robot(scenario, k, links, now, seed) for k in desertion.restarts(now)}
        elif index in robots and chance.random() < 0.01:
            del robots[index]
        elif index not in robots and chance.random() < 0.1:
            robots[index] = _Robot(scenario, index, links, now, seed)
        if chance.random() < 0.2:
            aims[index] = chance.randrange(count)

        truth, beacons = np.array([model.pose[:2] for model in models]), []
        for index, robot in robots.items():
            safety, pose = robot.safety, models[index].pose
            safety.on_pose(pose, now)
            safety.sense(now)
            aim = truth[aims[index]]
            if aims[index] == index:  # it flees, which takes it from where it was heard
                aim = truth[index] + 10 * (truth[index] - truth.mean(axis=0))
            if desertion and desertion.waits(index, now):
                aim = truth[index]
            cell, beacon = safety.cell, safety.beacon()
            assert cell is not None
            assert beacon is not None
            models[index].obey(command := safety.limit(steer(body, pose, aim, _PERIOD, cell)))
            beacons.append(_skewed(beacon, robot.skew))

            seen = safety.peers
            outside = np.hypot(*(truth - seen.positions).T) - seen.reaches(now)
            escape = max(escape, np.delete(outside, index).max())
            passing += abs(command.forward) > 0.1 and not seen.parked.isdisjoint(robots)
        for beacon in beacons:
            for index, robot in robots.items():
                if math.dist(truth[index], truth[beacon.robot]) <= body.radio_range:
                    robot.safety.on_beacon(beacon, now)
        for _ in range(4):
            for model in models:
                model.advance(_PERIOD / 4)
        gaps = distances(np.array([model.pose[:2] for model in models])) - 2 * body.radius
        least_gap = min(least_gap, float(gaps.min()))
    return Outcome(least_gap, float(escape), passing)


def _skewed(beacon: Beacon, skew: float) -> Beacon:
    """The beacon as a robot would send it whose clock is this far ahead."""
    relays = tuple(
        relay._replace(
            time=relay.time + skew * (relay.sequence > 0),
            parked_until=relay.parked_until + skew * (relay.parked_until > -_SECONDS),
        )
        for relay in beacon.relays
    )
    return beacon._replace(time=beacon.time + skew, relays=relays)
