"""What a sweep costs beyond its solves, and whether its memory grows with its runs."""

from __future__ import annotations

import csv
import json
import subprocess
import sys
import tempfile
import time
from itertools import cycle, product
from pathlib import Path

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


def measure(seeds: int) -> list[object]:
    """One row of the table.

    A virtual core's speed drifts by more than the target allows. So the solves alone are timed
    while the sweep runs, as many as fit, and scaled to the rounds of all its runs.
    """
    with tempfile.TemporaryDirectory() as folder:
        words = ["sweep", _TEAM, "--seeds", str(seeds), "--out", folder]
        words += ["--vary", f"link.loss={','.join(map(str, _LOSSES))}"]
        command = [sys.executable, "-c", _MEASURED, *words]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as sweep:
            a_round = _seconds_a_round(seeds, sweep)
            cpu, own, worker = json.loads(sweep.communicate()[0].splitlines()[-1])
        with Path(folder, "sweep.csv").open() as file:
            rounds = [int(row["rounds"]) for row in csv.DictReader(file)]
    alone = a_round * sum(rounds)
    return [
        len(rounds),
        round(cpu, 1),
        round(alone, 1),
        f"{cpu / alone:.2f}",
        int(own),
        int(worker),
    ]


def _seconds_a_round(seeds: int, sweep: subprocess.Popen[bytes]) -> float:
    """The CPU time of the same solves, without reading a file, making a team or a trial."""
    seconds, rounds = 0.0, 0
    for seed, loss in cycle(product(range(seeds), _LOSSES)):
        team = bq.load_team(_TEAM, link={"loss": loss}, seed=seed)
        started = time.process_time()
        rounds += solve(team).rounds or 0
        seconds += time.process_time() - started
        if sweep.poll() is not None:
            break
    return seconds / rounds


def main() -> None:
    """Print both sizes of sweep."""
    heading = ["runs", "CPU seconds", "of the solves alone", "ratio", "peak MB", "of a worker"]
    print_table(heading, map(measure, _SEEDS))


if __name__ == "__main__":
    main()
