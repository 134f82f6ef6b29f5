"""Teams among obstacles: how many end in formation, and how near they come to anything.

``python -m benchmarks.obstacles WORLD …`` runs only some worlds.
"""

from __future__ import annotations

import math
import sys
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from blockqp_ros.core.errors import InputError
from blockqp_ros.core.team.team import Team
from blockqp_ros.files.reading.document import Document
from blockqp_ros.files.scenarios.scenario_file import read_scenario
from blockqp_ros.robots.planning.costs import resting_places
from blockqp_ros.robots.scenario import Scenario
from blockqp_ros.simulation.drive import ARRIVED
from blockqp_ros.simulation.drive_simulator import DriveSimulator
from testbed.cases.public import public_folder

from .table import print_table

Keys = dict[str, Any]
Chance = np.random.Generator
World = Callable[[Chance, Path], Keys]

SEEDS = range(20)
GIVEN = ["sandbox", "depot"]
UPDATES: dict[str, Keys] = {"paper's": {}, "MPC": {"trajectory": {"waypoints": 10, "step": 0.4}}}
_STAY = 2.0
"""Seconds for which a formation must hold."""


def _box(west: float, east: float, south: float, north: float) -> Keys:
    return {"polygon": [[west, south], [east, south], [east, north], [west, north]]}


def _pillars(chance: Chance, folder: Path) -> Keys:
    centers, radii = chance.uniform([-2, -3], [4, 3], (14, 2)), chance.uniform(0.05, 0.4, 14)
    circles = zip(centers.tolist(), radii.tolist(), strict=True)
    return {"obstacles": [{"circle": {"center": at, "radius": size}} for at, size in circles]}


def _door(chance: Chance, folder: Path) -> Keys:
    y, width, depth = chance.uniform([-2, 0.45, 0.05], [2, 0.9, 1.5])
    return {"obstacles": [_box(0, depth, -4, y), _box(0, depth, y + width, 4)]}


def _corridor(chance: Chance, folder: Path) -> Keys:
    """It has two bends, and is too narrow for two abreast."""
    south, north, width = chance.uniform([-2.5, 0.5, 0.45], [-1, 2, 0.65]).tolist()
    inner = [[-1.5, south], [width, south], [width, north], [1.8, north]]
    outer = [[-1.5, south + width], [0, south + width], [0, north + width], [1.8, north + width]]
    walls = [*inner, [1.8, -4], [-1.5, -4]], [*outer, [1.8, 4], [-1.5, 4]]
    return {"obstacles": [{"polygon": wall} for wall in walls]}


def _trap(chance: Chance, folder: Path) -> Keys:
    x, y = chance.uniform([-1.5, 0.8], [0, 2])
    upper = [[1, y], [x, y], [x, y + 0.1], [1.1, y + 0.1]]
    return {"obstacles": [{"polygon": upper + [[x, -y] for x, y in upper[::-1]]}]}


def _rooms(chance: Chance, folder: Path) -> Keys:
    """A turned map of rooms 3 m across, with a door in each wall and some specks."""
    shades = np.full((241, 241), 254, np.uint8)
    for view in shades, shades.T:
        for wall in range(30, 241, 60):
            view[wall : wall + 2] = 0
            for door in np.arange(-30, 241, 60) + chance.integers(6, 36, 5):
                view[wall : wall + 2, max(door, 0) : max(door + chance.integers(12, 19), 0)] = 254
    shades[chance.random(shades.shape) < 0.0004] = 0
    (folder / "rooms.pgm").write_bytes(b"P5 241 241 255\n" + shades.tobytes())
    yaw = chance.uniform(-math.pi, math.pi)
    corner = -(6 + 6j) * np.exp(1j * yaw)
    (folder / "rooms.yaml").write_text(
        f"image: rooms.pgm\nresolution: 0.05\norigin: [{corner.real}, {corner.imag}, {yaw}]\n"
        "negate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n"
    )
    return {"map": str(folder / "rooms.yaml")}


def _aisle(chance: Chance, folder: Path) -> Keys:
    """The formation must come to rest in it. Half of the aisles are dead ends."""
    half = chance.uniform(0.24, 0.6)
    walls = [_box(0, 4.4, half, 2.5), _box(0, 4.4, -2.5, -half), _box(4.2, 4.4, -half, half)]
    return {"obstacles": walls[: chance.integers(2, 4)], "goal": {"path": [[2.5, 0]]}}


def _two_way(chance: Chance, folder: Path) -> Keys:
    """Two groups change sides through a door or a corridor that takes one robot at a time."""
    count = int(chance.integers(2, 7))
    sides = np.array([[(-1) ** k * 3, k // 2 - 1] for k in range(count)])
    starts = np.column_stack([sides + chance.uniform(-0.3, 0.3, sides.shape), np.zeros(count)])
    return (_door, _corridor)[chance.integers(2)](chance, folder) | {
        "robots": {"starts": starts.tolist()},
        "formation": {"offsets": (sides * [-1, 1] - [4, 0]).tolist()},
        "goal": {"path": [[4, 0]]},
    }


def _on_map(name: str, lower: list[float], upper: list[float], spread: float) -> World:
    """Starts about one random point of a public map, and the goal at another."""

    def world(chance: Chance, folder: Path) -> Keys:
        middle, goal = chance.uniform(lower, upper, (2, 2))
        starts = chance.uniform([*middle - spread, -3], [*middle + spread, 3], (6, 3))
        return {
            "map": str(_public_scenarios() / "maps" / f"{name}.yaml"),
            "arena": None,
            "robots": {"starts": starts[: chance.integers(4, 7)].tolist()},
            "goal": {"path": [goal.tolist()]},
        }

    return world


WORLDS: dict[str, World] = {
    "pillars": _pillars,
    "door": _door,
    "corridor": _corridor,
    "trap": _trap,
    "rooms": _rooms,
    "aisle": _aisle,
    "two-way": _two_way,
    "sandbox-map": _on_map("tb3_sandbox", [-2, -2], [2, 2], 1.2),
    "depot-map": _on_map("depot", [12, 1], [29, 14], 1.5),
}


def made_up(world: str, seed: int, **keys: Any) -> tuple[Scenario, Team]:
    """Three to eight robots from scattered starts, at 30% loss. Bad input is drawn again."""
    chance = np.random.default_rng(seed)
    while True:
        count, goal = int(chance.integers(3, 9)), chance.uniform([2.5, -1.5], [3.8, 1.5]).tolist()
        data: Keys = {
            "version": 1,
            "robots": {
                "starts": chance.uniform([-4.7, -2.5, -3], [-2.3, 2.5, 3], (count, 3)).tolist(),
                "drive": str(chance.choice(["differential", "holonomic"])),
            },
            "formation": {
                "shape": str(chance.choice(["line", "circle", "wedge", "grid"])),
                **({"leader": "robot_0"} if chance.random() < 0.3 else {}),
            },
            "arena": {"x": [-5, 5], "y": [-3.5, 3.5]},
            "goal": {"path": [[-3, 0], goal][chance.integers(2) :], "speed": 0.3},
            "link": {"loss": 0.3},
            "seed": seed,
            "duration": 150,
        }
        with tempfile.TemporaryDirectory() as folder:
            own = WORLDS[world](chance, Path(folder))
            own["robots"] = data["robots"] | own.get("robots", {})
            given = {key: value for key, value in (data | own | keys).items() if value is not None}
            try:
                return read_scenario(Document(given))
            except InputError as error:
                if error.key not in ("robots.starts", "goal.path"):
                    raise


def public(name: str, seed: int, **keys: Any) -> tuple[Scenario, Team]:
    """A public scenario on one of Nav2's maps, with these keys in place of its ``trajectory``."""
    data = dict(Document.read(_public_scenarios() / f"{name}.yaml").data)
    del data["trajectory"]
    data |= {"map": str(_public_scenarios() / data["map"]), "seed": seed}
    return read_scenario(Document(data | keys))


def _public_scenarios() -> Path:
    return public_folder().parent / "scenarios"


class Outcome(NamedTuple):
    """How one drive went."""

    seconds: float
    """Until it was in formation, or NaN."""
    between: float
    beside: float


def drive_into_formation(scenario: Scenario, team: Team) -> Outcome:
    """Drive until every robot has been at its place for a while, or the time is up."""
    simulator, places = (
        DriveSimulator(scenario, team),
        resting_places(scenario, scenario.goal.path[-1]),
    )
    away_at = 0.0
    assert scenario.duration
    while simulator.now < scenario.duration and simulator.now - away_at < _STAY:
        simulator.round()
        if (
            np.hypot(*(simulator.tracks.poses[-1][:, :2] - places[simulator.slots]).T).max()
            > ARRIVED
        ):
            away_at = simulator.now
    seconds = away_at if simulator.now - away_at >= _STAY else math.nan
    return Outcome(seconds, simulator.detector.least_gap, simulator.detector.least_obstacle_gap)


def _rows(worlds: list[str]) -> Iterable[list[str]]:
    for world in worlds:
        make = public if world in GIVEN else made_up
        for update, keys in UPDATES.items():
            outcomes = [drive_into_formation(*make(world, seed, **keys)) for seed in SEEDS]
            seconds, between, beside = np.array(outcomes).T
            yield [
                world,
                update,
                f"{np.isfinite(seconds).sum()} of {len(outcomes)}",
                f"{np.nanmedian(seconds):.0f} s, {np.nanmax(seconds):.0f} s",
                *(f"{100 * gaps.min():.1f} cm" for gaps in (between, beside)),
            ]


def main() -> None:
    """Print the table."""
    heading = ["world", "update", "in formation", "time: median, worst"]
    heading += ["least gap between robots", "to an obstacle"]
    print_table(heading, _rows(sys.argv[1:] or [*GIVEN, *WORLDS]))


if __name__ == "__main__":
    main()
