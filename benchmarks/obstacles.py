"""Teams among obstacles: how many end in formation, and how near they come to anything.

``python -m benchmarks.obstacles WORLD …`` runs only some worlds.
"""

from __future__ import annotations

import math
import sys
import tempfile
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from blockqp_ros.core.errors import InputError
from blockqp_ros.core.team.team import Team
from blockqp_ros.files.document import Document
from blockqp_ros.files.scenario_file import read_scenario
from blockqp_ros.robots.scenario import Scenario
from blockqp_ros.simulation.drive import Drive, drive

from .harness.public import public_folder
from .harness.table import print_table

Keys = dict[str, Any]
Chance = np.random.Generator

SEEDS = range(20)
GIVEN = ["sandbox", "depot"]
UPDATES: dict[str, Keys] = {"paper's": {}, "MPC": {"trajectory": {"waypoints": 10, "step": 0.4}}}
_SHORT = 45.0
"""Seconds. Most made-up drives are over by then, and only the others run for their whole time."""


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


WORLDS = {"pillars": _pillars, "door": _door, "corridor": _corridor, "trap": _trap, "rooms": _rooms}


def made_up(world: str, seed: int, **keys: Any) -> tuple[Scenario, Team]:
    """Three to eight robots from scattered starts, at 30% loss. Bad input is drawn again."""
    chance = np.random.default_rng(seed)
    while True:
        count, goal = int(chance.integers(3, 9)), chance.uniform([2.5, -1.5], [3.8, 1.5]).tolist()
        data = {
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
            try:
                return read_scenario(Document(data | WORLDS[world](chance, Path(folder)) | keys))
            except InputError as error:
                if error.key not in ("robots.starts", "goal.path"):
                    raise


def given(name: str, seed: int) -> tuple[Scenario, Team]:
    """A public scenario on one of Nav2's maps."""
    document = Document.read(public_folder().parent / "scenarios" / f"{name}.yaml")
    return read_scenario(document, {"seed": seed})


def _drive_until_done(scenario: Scenario, team: Team) -> Drive:
    short = drive(replace(scenario, duration=_SHORT), team)
    return short if short.result.status == "converged" else drive(scenario, team)


def _figures(drives: Iterable[Drive]) -> list[str]:
    rows = [
        (d.result.status == "converged", d.makespan, d.min_clearance, d.min_obstacle_clearance)
        for d in drives
    ]
    arrived, times, between, beside = np.array(rows, dtype=float).T
    return [
        f"{arrived.sum():.0f} of {len(rows)}",
        f"{np.nanmedian(times):.0f} s, {np.nanmax(times):.0f} s",
        *(f"{100 * gaps.min():.1f} cm" for gaps in (between, beside)),
    ]


def _rows(worlds: list[str]) -> Iterable[list[str]]:
    for world in worlds:
        if world in GIVEN:
            yield [world, "MPC", *_figures(drive(*given(world, seed)) for seed in SEEDS)]
            continue
        for update, keys in UPDATES.items():
            drives = (_drive_until_done(*made_up(world, seed, **keys)) for seed in SEEDS)
            yield [world, update, *_figures(drives)]


def main() -> None:
    """Print the table."""
    heading = ["world", "update", "in formation", "makespan: median, worst"]
    heading += ["least gap between robots", "to an obstacle"]
    print_table(heading, _rows(sys.argv[1:] or [*GIVEN, *WORLDS]))


if __name__ == "__main__":
    main()
