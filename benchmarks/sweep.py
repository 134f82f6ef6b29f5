"""What a sweep costs beyond its solves, and whether its memory grows with its runs."""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
import time
from itertools import product

import blockqp_ros as bq
from blockqp_ros.simulation.solve import solve

from .table import print_table

_TEAM = "formation"
_LOSSES = [percent / 100 for percent in range(0, 20, 2)]
_SEEDS = 10, 100
_MEASURED = """
import json, resource, sys
from blockqp_ros.cli.main import main
assert main(sys.argv[1:]) == 0
used = [resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
cpu = sum(each.ru_utime + each.ru_stime for each in used)
print(json.dumps([cpu, *(each.ru_maxrss / 1024 for each in used)]))
"""


def _sweep(seeds: int) -> list[float]:
    """The CPU seconds of the whole command, and the peak MB of the sweep and of a worker."""
    with tempfile.TemporaryDirectory() as folder:
        words = ["sweep", _TEAM, "--seeds", str(seeds), "--out", folder]
        words += ["--vary", f"link.loss={','.join(map(str, _LOSSES))}"]
        command = [sys.executable, "-c", _MEASURED, *words]
        printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return list(json.loads(printed.splitlines()[-1]))


def _solves(seeds: int) -> float:
    """The CPU seconds of the same solves, without reading a file, making a team or a trial."""
    seconds = 0.0
    for seed, loss in product(range(seeds), _LOSSES):
        team = bq.load_team(_TEAM, link={"loss": loss}, seed=seed)
        started = time.process_time()
        solve(team)
        seconds += time.process_time() - started
    return seconds


def main() -> None:
    """Print both sizes of sweep."""
    rows = []
    for seeds in _SEEDS:
        (cpu, own, worker), alone = _sweep(seeds), _solves(seeds)
        cells = [f"{cpu:.1f}", f"{alone:.1f}", f"{cpu / alone:.2f}", f"{own:.0f}", f"{worker:.0f}"]
        rows.append([seeds * len(_LOSSES), *cells])
    print_table(
        ["runs", "CPU seconds", "of the solves alone", "ratio", "peak MB", "of a worker"], rows
    )


if __name__ == "__main__":
    main()
