"""Robots with quotas on a network that does its worst, each with a clock of its own.

The network is written here, and shares no code with the package's. At every tick the shares of the
safe blocks are added up from the data that the robots were given. A block counts for as long as
the manual says that it is good, also after a newer one has come or its robot has died.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.random import Generator

from blockqp_ros import make_part
from blockqp_ros.core.admm.agent import AdmmAgent
from blockqp_ros.core.linalg import Vector

from .claims import Claim

_TICKS = 40
_GOOD_FOR = 0.25
_DRIFT = 1.02
_ROUNDING = 1e-12


@dataclass
class _Robot:
    keys: dict[str, Any]
    """Of its part, but for its wish."""
    agent: AdmmAgent | None = None
    started: float = 0.0
    pace: float = 1.0
    taken: list[tuple[float, dict[str, Vector]]] = field(default_factory=list)
    """Until when each safe block is good, and its shares."""

    def clock(self, now: float) -> float:
        return (now - self.started) * self.pace


def quotas(rng: Generator) -> Iterator[Claim]:
    """One schedule of faults for two to four robots, in one or two couplings."""
    schedule = _Schedule(rng)
    for tick in range(_TICKS):
        # The first ticks are far apart, to get past the wait at the start.
        schedule.tick(1.5 if tick < 4 else float(rng.choice([0.05, 0.05, 0.1, 0.25, 0.6])))
        if tick > 10 and rng.random() < 0.25:
            schedule.upset()
        excess, loan = schedule.excess(), "with" if schedule.borrows() else "without"
        detail = f"at tick {tick}, they were {excess:.3g} of a limit over it"
        yield Claim(f"the safe blocks keep the limits, {loan} a loan", excess <= _ROUNDING, detail)


class _Schedule:
    def __init__(self, rng: Generator) -> None:
        self._rng, self._now, self._starts = rng, 0.0, 0
        names, size = list("abcd"[: rng.choice([2, 2, 3, 3, 3, 4])]), int(rng.choice([1, 1, 2]))
        self._limits = {f"c{k}": rng.uniform(5, 20, size) for k in range(rng.choice([1, 1, 1, 2]))}
        self._robots = {name: _Robot({"lower": 0, "couplings": {}}) for name in names}
        for coupling, limit in self._limits.items():
            for name, fraction in zip(names, rng.dirichlet(np.ones(len(names))), strict=True):
                A = np.diag(rng.choice([0.5, 1, 2], size))
                own = {"A": A, "upper": limit, "quota": fraction * limit}
                self._robots[name].keys["couplings"][coupling] = own
        self._size, self._forget_after = size, float(rng.choice([1, 1, 1e9]))
        self._loss, self._late = rng.choice([0, 0, 0.3, 0.6]), rng.choice([0, 0.1, 0.3])
        self._cut: set[tuple[str, str]] = set()
        self._in_flight: list[tuple[float, str, str, Any]] = []
        for name in names:
            self._start(name)

    def upset(self) -> None:
        """One robot changes its wish, dies, leaves or restarts, or links are cut or mended."""
        rng, names = self._rng, list(self._robots)
        name = str(rng.choice([names[0], *names]))  # the host is the most telling victim
        robot = self._robots[name]
        kind = rng.choice(["wish", "wish", "cut", "cut", "stop", "start"])
        if kind == "cut":
            pairs = [(a, b) for a in names for b in names if a != b]
            alone = [pair for pair in pairs if name in pair]
            one_way = [pair for pair in pairs if rng.random() < 0.4]
            self._cut = set([alone, one_way, []][int(rng.integers(3))])
        elif kind == "start" or robot.agent is None:
            self._start(name)
        elif kind == "wish":
            robot.agent.set_linear_term(self._wish())
        else:
            if rng.random() < 0.5:
                self._send(name, *robot.agent.farewell())
            robot.agent = None

    def tick(self, seconds: float) -> None:
        """Deliver what is due, and step most of the robots, in any order."""
        self._now = now = self._now + seconds
        for name in self._rng.permutation(list(self._robots)).tolist():
            robot = self._robots[name]
            if (agent := robot.agent) is None or self._rng.random() < 0.05:
                continue
            self._deliver(name, agent, clock := robot.clock(now))
            self._send(name, agent.step(clock), agent.announcements(clock))
            if (x := agent.safe_block(clock)) is not None:
                shares = {c: own["A"] @ x for c, own in robot.keys["couplings"].items()}
                robot.taken.append((now + _GOOD_FOR / robot.pace, shares))

    def excess(self) -> float:
        """The most by which the blocks that are still good exceed a limit, over that limit."""
        for robot in self._robots.values():
            robot.taken = [each for each in robot.taken if each[0] > self._now + 1e-9]
        return max(
            float(max(sum(self._most(robot, c) for robot in self._robots.values()) / limit)) - 1
            for c, limit in self._limits.items()
        )

    def borrows(self) -> bool:
        """Whether some robot takes more than its quota."""
        return any(
            (self._most(robot, coupling) > 1.001 * own["quota"]).any()
            for robot in self._robots.values()
            for coupling, own in robot.keys["couplings"].items()
        )

    def _most(self, robot: _Robot, coupling: str) -> Any:
        return np.max([np.zeros(self._size), *(s[coupling] for _, s in robot.taken)], axis=0)

    def _wish(self) -> Vector:
        return np.asarray(-self._rng.choice([0.0, 40.0], self._size))

    def _start(self, name: str) -> None:
        """Its clock may have been set back, so that its session is lower than the last."""
        rng, robot, self._starts = self._rng, self._robots[name], self._starts + 1
        keys = {**robot.keys, "forget_after": self._forget_after, "send": "on_change"}
        spec = make_part(name, np.identity(self._size), self._wish(), **keys)
        robot.agent = spec.start(1000 + self._starts * int(rng.choice([1, 1, -1])))
        robot.started, robot.pace = self._now, float(rng.choice([1, _DRIFT]))

    def _send(self, sender: str, data: bytes | None, announcements: list[Any]) -> None:
        rng = self._rng
        for message in [data] * (data is not None) + announcements:
            for receiver in self._robots:
                if receiver != sender and (sender, receiver) not in self._cut:
                    for _ in range(int(rng.random() >= self._loss) + (rng.random() < 0.05)):
                        delay = rng.exponential(3) * (rng.random() < self._late)
                        self._in_flight.append((self._now + delay, sender, receiver, message))

    def _deliver(self, name: str, agent: AdmmAgent, clock: float) -> None:
        due = [each for each in self._in_flight if each[2] == name and each[0] <= self._now]
        self._in_flight = [e for e in self._in_flight if e[2] != name or e[0] > self._now]
        for _, sender, _, message in sorted(due, key=lambda each: each[0]):
            if isinstance(message, bytes):
                agent.receive(sender, message, clock)
            else:
                agent.hear(message, clock)
