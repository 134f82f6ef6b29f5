"""The scenarios of the robots' benchmarks, as the keys of their files."""

from __future__ import annotations

import math
import random
from typing import Any

import numpy as np

from blockqp_ros.core.team.team import Team
from blockqp_ros.files.reading.document import Document
from blockqp_ros.files.reading.examples import find
from blockqp_ros.files.scenarios.scenario_file import read_scenario
from blockqp_ros.robots.scenario import Scenario
from testbed.cases.public import public_folder

Case = tuple[Scenario, Team]

CIRCLES = {8: 2.0, 16: 3.0, 30: 4.0}
"""The radius of the circle for each number of robots."""
_JITTER = 0.1
_MPC: dict[str, Any] = {"version": 1, "trajectory": {"waypoints": 10, "step": 0.4}}


def swap_keys(count: int, seed: int, *, jittered: bool, loss: float = 0.3) -> dict[str, Any]:
    """Holonomic robots on a circle, each of which crosses to the opposite side."""
    chance, radius = random.Random(seed), CIRCLES[count]
    angles = np.arange(count) * math.tau / count
    points = (radius * np.column_stack([np.cos(angles), np.sin(angles)])).round(3)
    moved = points + [[chance.uniform(-_JITTER, _JITTER) * jittered for _ in p] for p in points]
    starts = np.column_stack([moved, (angles + math.pi) % math.tau])
    return _MPC | {
        "robots": {"drive": "holonomic", "starts": starts.tolist()},
        "formation": {"offsets": (-points).tolist()},
        "arena": {axis: [-radius - 1, radius + 1] for axis in "xy"},
        "duration": 60 if loss < 0.5 else 180,
        "link": {"loss": loss},
        "seed": seed,
    }


def swap(count: int, seed: int, *, jittered: bool, loss: float = 0.3) -> Case:
    """The same, as a scenario."""
    return read_scenario(Document(swap_keys(count, seed, jittered=jittered, loss=loss)))


def crossing(seed: int, count: int = 20) -> Case:
    """Random starts and places in a 6 m square, for differential drives if the seed is odd."""
    chance = random.Random(seed)

    def scattered() -> list[list[float]]:
        points: list[list[float]] = []
        while len(points) < count:
            point = [chance.uniform(-2.8, 2.8), chance.uniform(-2.8, 2.8)]
            if all(math.dist(point, other) > 0.45 for other in points):
                points.append(point)
        return points

    starts = [[*point, chance.uniform(-math.pi, math.pi)] for point in scattered()]
    keys = {
        "robots": {"drive": "differential" if seed % 2 else "holonomic", "starts": starts},
        "formation": {"offsets": scattered()},
        "arena": {"x": [-3, 3], "y": [-3, 3]},
        "duration": 60,
        "link": {"loss": 0.3},
        "seed": seed,
    }
    return read_scenario(Document(_MPC | keys))


def public(name: str, seed: int) -> Case:
    """One of the public scenarios, which lie beside the public problems."""
    path = public_folder().parent / "scenarios" / f"{name}.yaml"
    return read_scenario(Document.read(path), {"seed": seed})


def shipped(name: str, seed: int) -> Case:
    """One of the package's examples."""
    return read_scenario(Document.read(find(name)), {"seed": seed})


def marching(count: int, seconds: float) -> Case:
    """A square grid of robots that hear each other within 2 m, and follow a moving goal."""
    keys: dict[str, Any] = {
        "version": 1,
        "robots": {"count": count, "radio_range": 2},
        "formation": "grid",
        "arena": {"x": [-50, 50], "y": [-50, 50]},
        "goal": {"path": [[0, 0], [10, 0]], "speed": 0.3},
        "duration": seconds,
        "link": {"loss": 0.3},
    }
    offsets = read_scenario(Document(keys))[0].offsets
    keys["robots"]["starts"] = np.column_stack([offsets, np.zeros(count)]).tolist()
    return read_scenario(Document(keys))
