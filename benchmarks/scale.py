"""``check`` and ``simulate`` on 10,000 and 100,000 agents, each in a fresh process."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import time
import timeit
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

import blockqp_ros
from blockqp_ros.core.team.team import Team
from blockqp_ros.core.theory.settings import TeamSettings
from blockqp_ros.simulation.solve import solve

from .table import print_table

SIZES = (10_000, 100_000)
LOSS = 0.3
_ROUNDS = 100


class Usage(NamedTuple):
    """What a command took."""

    seconds: float
    megabytes: float
    output: Any


def random_team(agents: int) -> Team:
    """Two variables each, on a ring with random chords: four peers, and full 2 × 2 blocks."""
    generator, ring = np.random.default_rng(0), np.arange(agents)
    ends = np.concatenate([(ring + 1) % agents, generator.permutation(agents)])
    half = sparse.csr_matrix((np.ones(2 * agents), (np.tile(ring, 2), ends)), (agents, agents))
    graph = half + half.T
    laplacian = sparse.diags(np.ravel(graph.sum(axis=1))) - graph
    Q = sparse.kron(laplacian, [[1.0, 0.1], [0.1, 1.0]]) + 2 * sparse.identity(2 * agents)
    r = generator.normal(size=2 * agents)
    return blockqp_ros.make_team(Q, r, agents=agents, link={"loss": LOSS}, tolerance=1e-6)


def products_per_round(team: Team) -> float:
    """A round, certificates included, in products with Q. Set-up is left out."""
    endless = Team(team.problem, team.requested, TeamSettings(tolerance=1e-300))
    marks: list[float] = []

    def watch(*_: object) -> bool:
        marks.append(time.process_time())
        return True

    solve(endless, max_rounds=_ROUNDS, watch=watch)
    one_round = (marks[-1] - marks[0]) / (len(marks) - 1) * len(marks) / _ROUNDS
    Q, x = team.problem.Q, team.problem.r
    return one_round / (timeit.timeit(lambda: Q @ x, timer=time.process_time, number=100) / 100)


def usage(*arguments: str) -> Usage:
    """The CPU time and peak memory of ``blockqp`` with these arguments."""
    command = [sys.executable, "-m", "blockqp_ros", *arguments, "--json"]
    with tempfile.TemporaryFile() as output:
        child = subprocess.Popen(command, stdout=output, stderr=subprocess.DEVNULL)
        used = os.wait4(child.pid, 0)[2]
        output.seek(0)
        return Usage(used.ru_utime + used.ru_stime, used.ru_maxrss / 1024, json.load(output))


def main() -> None:
    """Print the table."""
    figures = []
    for agents in SIZES:
        team = random_team(agents)
        with tempfile.TemporaryDirectory() as folder:
            blockqp_ros.save_team(team, path := Path(folder, "team.yaml"))
            check, run = usage("check", str(path)), usage("simulate", str(path))
        assert run.output["status"] == "converged"
        figures.append(
            [
                check.seconds,
                run.seconds,
                run.megabytes,
                run.output["rounds"],
                products_per_round(team),
            ]
        )
    names = [
        "`check`, CPU seconds",
        "`simulate`, CPU seconds",
        "`simulate`, peak MB",
        "rounds to a certified 1e-6",
        "products with Q for each round",
    ]
    rows = (
        [n, f"{a:.1f}", f"{b:.1f}", f"{b / a:.1f}"] for n, a, b in zip(names, *figures, strict=True)
    )
    print_table(["", *(f"{agents:,} agents" for agents in SIZES), "ratio"], rows)


if __name__ == "__main__":
    main()
