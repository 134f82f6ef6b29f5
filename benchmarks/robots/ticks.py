"""The CPU time of a robot's tick in ``drive``: beside the release's, and as the team grows."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import yaml

from blockqp_ros.simulation.drive_simulator import DriveSimulator
from testbed.releases import unpack

from ..table import print_table
from .cases import marching, swap_keys

_ROOT = Path(__file__).resolve().parents[2]
_REPEATS, _MARCH, _TEAMS = 3, 15, (20, 200)
_TIMER = """
import sys, time, pathlib
try:
    from blockqp_ros.files.reading.document import Document
    from blockqp_ros.files.scenarios.scenario_file import read_scenario
except ModuleNotFoundError:  # in the release
    from blockqp_ros.files.document import Document
    from blockqp_ros.files.scenario_file import read_scenario
from blockqp_ros.simulation.drive import drive
scenario, team = read_scenario(Document.read(pathlib.Path(sys.argv[1])))
started = time.process_time()
rounds = drive(scenario, team).result.rounds
print((time.process_time() - started) / rounds / len(scenario.names))
"""


def _tick(package: Path, scenario: Path) -> float:
    command, variables = [sys.executable, "-c", _TIMER, str(scenario)], {"PYTHONPATH": str(package)}
    return float(subprocess.check_output(command, cwd=package, env=os.environ | variables))


def _beside_the_release(release: Path) -> Iterator[list[str]]:
    """The release freezes in the swap, so that is timed only for as long as a crossing takes."""
    swap = release / "swap8.yaml"
    swap.write_text(yaml.safe_dump(swap_keys(8, 0, jittered=False) | {"duration": 10}))
    for path in (
        *(release / "config" / f"drive_{k}.yaml" for k in ("formation", "trajectory")),
        swap,
    ):
        pairs = [(_tick(release, path), _tick(_ROOT, path)) for _ in range(_REPEATS)]
        before, now = map(min, zip(*pairs, strict=True))
        yield [path.stem, f"{1e3 * before:.2f} ms", f"{1e3 * now:.2f} ms", f"{now / before:.2f}"]


def _growth() -> Iterator[list[object]]:
    """The teams take turns, a second at a time, so that a change in the machine's speed cancels."""
    simulators, seconds = (
        [DriveSimulator(*marching(count, _MARCH)) for count in _TEAMS],
        np.zeros(len(_TEAMS)),
    )
    for second in range(1, _MARCH + 1):
        for team, simulator in enumerate(simulators):
            started = time.process_time()
            while simulator.now < second:
                simulator.round()
            seconds[team] += time.process_time() - started
    for count, simulator, cpu in zip(_TEAMS, simulators, seconds, strict=True):
        in_range = np.mean([len(heard) - 1 for heard in simulator.in_range()])
        received = simulator.received / count / simulator.rounds
        yield [
            count,
            f"{cpu:.1f} s",
            f"{cpu / seconds[0]:.1f}",
            f"{in_range:.1f}",
            f"{received:.0f}",
        ]


def main() -> None:
    """Print both tables. The first needs the project's history."""
    with tempfile.TemporaryDirectory() as folder:
        try:
            unpack("0.1.0", Path(folder))
        except FileNotFoundError as error:
            print(f"Skipped: {error}.")
        else:
            print_table(["scenario", "release", "now", "ratio"], _beside_the_release(Path(folder)))
    print()
    heading = ["robots", "CPU", "ratio", "teammates in range", "bytes of beacons heard in a tick"]
    print_table(heading, _growth())


if __name__ == "__main__":
    main()
