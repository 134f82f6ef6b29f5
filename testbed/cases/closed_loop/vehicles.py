"""Drones with MPC, and unicycles behind a barrier filter. Each crosses the middle of a circle."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from blockqp_ros.core.linalg import Vector

Keys = dict[str, Any]
WEIGHT = 1000.0
"""Of every coupling."""


class Vehicle(ABC):
    """One robot's body, and the problem that its controller states."""

    tick: ClassVar[float]
    """Seconds."""
    ticks: ClassVar[int]
    """The length of a run, unless all are done before."""
    fixed: ClassVar[Keys]
    """What never changes of its part."""
    reach: ClassVar[float]
    """Metres between two outlooks, from which a robot that picks its couplings has one."""

    def __init__(self, name: str, start: Vector) -> None:
        self.name, self.position, self.goal = name, start, -start
        self.cost, self.done = 0.0, False

    @classmethod
    def team(cls, count: int, seed: int) -> list[Vehicle]:
        """Robots near evenly spaced places on the circle."""
        random, turns = np.random.default_rng(seed), np.arange(count) * 2 * np.pi / count
        return [cls._placed(f"robot_{k:02}", turn, count, random) for k, turn in enumerate(turns)]

    def problem(self, outlooks: Mapping[str, Vector], reach: float) -> Keys:
        """Its r, and a coupling with each other robot, which is None beyond ``reach``."""
        own, couplings = self.outlook(), dict[str, Keys | None]()
        for other, theirs in outlooks.items():
            distances = np.linalg.norm(own - theirs, axis=1)
            side = self._side((own - theirs) / distances[:, None], (own + theirs) / 2)
            side |= {"weight": WEIGHT, "needs": [other]}
            pair = "_".join(sorted([self.name, other]))
            couplings[pair] = side if distances.min() < reach else None
        return {"r": self._linear_term(), "couplings": couplings}

    def hints(self) -> Keys:
        """The ``shift`` and the ``guess`` of its updates."""
        return {}

    @abstractmethod
    def news(self) -> Vector:
        """What it broadcasts."""

    @abstractmethod
    def aged(self, news: Vector, age: float) -> Vector:
        """A teammate's present outlook, from its news of ``age`` seconds ago."""

    @abstractmethod
    def outlook(self) -> Vector:
        """Where it expects to be: a point for each row of a coupling."""

    @abstractmethod
    def move(self, block: Vector) -> None:
        """Follow the block for one tick."""

    @classmethod
    @abstractmethod
    def _placed(cls, name: str, turn: float, count: int, random: np.random.Generator) -> Vehicle:
        """The robot that starts at this angle."""

    @abstractmethod
    def _linear_term(self) -> Vector: ...

    @abstractmethod
    def _side(self, normals: Vector, middles: Vector) -> Keys:
        """Its share of the distance along the normals, counted from the middle of the pair."""


def _responses(steps: int, tick: float) -> tuple[Vector, Vector]:
    """What an acceleration in each step adds to the position, and the speed, after each step."""
    lag = np.subtract.outer(np.arange(steps), np.arange(steps))
    return (lag >= 0) * (lag + 0.5) * tick**2, np.tri(steps) * tick


class Drone(Vehicle):
    """A point in space. Its block is its accelerations over one second."""

    tick, ticks, reach = 0.1, 80, 1.2
    APART, _STEPS, _DRAG, _EFFORT = 0.6, 10, 0.5, 0.1
    _PLACES, _SPEEDS = _responses(_STEPS, tick)
    _AXIS = _PLACES.T @ _PLACES + _DRAG * _SPEEDS.T @ _SPEEDS + _EFFORT * np.identity(_STEPS)
    fixed: ClassVar[Keys] = {"Q": np.kron(_AXIS, np.identity(3)), "lower": -3, "upper": 3}

    def __init__(self, name: str, start: Vector) -> None:
        super().__init__(name, start)
        self._velocity, self._plan = np.zeros(3), np.zeros((self._STEPS, 3))

    def hints(self) -> Keys:
        return {"shift": 1, "guess": self._plan.ravel()}

    def news(self) -> Vector:
        return self.outlook().ravel()

    def aged(self, news: Vector, age: float) -> Vector:
        path, steps = news.reshape(-1, 3), np.arange(self._STEPS) + age / self.tick
        before = np.minimum(steps.astype(int), self._STEPS - 2)
        return np.asarray(path[before] + (steps - before)[:, None] * np.diff(path, axis=0)[before])

    def outlook(self) -> Vector:
        return np.asarray(self._coasting() + self._PLACES @ self._plan)

    def move(self, block: Vector) -> None:
        push, self._plan = block[:3], np.append(block[3:], np.zeros(3)).reshape(-1, 3)
        self.position = self.position + self.tick * (self._velocity + self.tick / 2 * push)
        self._velocity = self._velocity + self.tick * push
        squares = np.square([self.position - self.goal, self._velocity, push]).sum(axis=1)
        self.cost += self.tick * float(squares @ [1, self._DRAG, self._EFFORT])

    @classmethod
    def _placed(cls, name: str, turn: float, count: int, random: np.random.Generator) -> Vehicle:
        place = 2.5 * np.array([np.cos(turn), np.sin(turn), 0])
        return cls(name, place + random.uniform(-0.2, 0.2, 3))

    def _coasting(self) -> Vector:
        return np.asarray(self.position + np.outer(self._SPEEDS.sum(axis=1), self._velocity))

    def _linear_term(self) -> Vector:
        drag = self._DRAG * np.outer(self._SPEEDS.sum(axis=0), self._velocity)
        return np.ravel(self._PLACES.T @ (self._coasting() - self.goal) + drag)

    def _side(self, normals: Vector, middles: Vector) -> Keys:
        A = (self._PLACES[:, :, None] * normals[:, None]).reshape(self._STEPS, -1)
        offset = (normals * (self._coasting() - middles)).sum(axis=1)
        return {"A": A, "offset": offset, "lower": self.APART}


class Unicycle(Vehicle):
    """Its block is the velocity of a point ahead of its axle, and its cost its time to arrive."""

    tick, ticks, reach = 0.05, 600, 1.0
    RADIUS, _APART, _AHEAD, _GAIN, _SPEED, _ARRIVED = 0.12, 0.4, 0.05, 2.0, 0.5, 0.05
    _VEER = np.array([[np.cos(0.2), np.sin(0.2)], [-np.sin(0.2), np.cos(0.2)]])
    fixed: ClassVar[Keys] = {"Q": np.identity(2), "lower": -_SPEED, "upper": _SPEED}

    def __init__(self, name: str, start: Vector, yaw: float) -> None:
        super().__init__(name, start)
        self._yaw, self._velocity = yaw, np.zeros(2)

    def news(self) -> Vector:
        return np.append(self.outlook(), self._velocity)

    def aged(self, news: Vector, age: float) -> Vector:
        return np.array([news[:2] + age * news[2:]])

    def outlook(self) -> Vector:
        return np.array([self.position + self._AHEAD * self._axes()[0]])

    def move(self, block: Vector) -> None:
        forward, sideways = self._axes() @ block
        self.position = self.position + self.tick * forward * self._axes()[0]
        self._yaw += self.tick * sideways / self._AHEAD
        self._velocity, self.cost = block, self.cost + self.tick
        self.done = bool(np.linalg.norm(self.goal - self.outlook()) < self._ARRIVED)

    @classmethod
    def _placed(cls, name: str, turn: float, count: int, random: np.random.Generator) -> Vehicle:
        """A large team gets a wider circle, so that no two start too close."""
        place = max(1.5, count / 8) * np.array([np.cos(turn), np.sin(turn)])
        return cls(name, place + random.uniform(-0.15, 0.15, 2), turn + np.pi)

    def _axes(self) -> Vector:
        cos, sin = np.cos(self._yaw), np.sin(self._yaw)
        return np.array([[cos, sin], [-sin, cos]])

    def _linear_term(self) -> Vector:
        wish = self._VEER @ (self.goal - self.outlook()[0])
        return np.asarray(-wish / max(1.0, float(np.linalg.norm(wish)) / self._SPEED))

    def _side(self, normals: Vector, middles: Vector) -> Keys:
        room = float(np.vdot(normals, self.outlook() - middles)) - self._APART / 2
        return {"A": normals, "offset": self._GAIN * room, "lower": 0}
