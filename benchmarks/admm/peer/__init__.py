"""Rounds and bytes beside DISROPT, on ``assign10`` and on a shared budget.

DISROPT is tuned and loses nothing, while this package is untuned and loses 30%. DISROPT runs on
the links that this package uses, a star around the first robot, and on links between all pairs.
"""

from __future__ import annotations

from collections.abc import Iterator
from statistics import mean

import numpy as np

from blockqp_ros import Team
from blockqp_ros.core.linalg import Vector
from blockqp_ros.simulation.network import Network
from testbed.traffic import OVERHEAD

from ...table import print_table
from . import assignment, budget
from .threads import ACCURACIES, GRAPHS, INSTALL, Cost, load

_SEEDS = range(5)


def _ours(team: Team, solution: Vector) -> Iterator[Cost]:
    """The cost until every variable is within each of the accuracies."""
    network = Network.of(team)
    agents = network.agents
    for accuracy in ACCURACIES:
        while abs(np.concatenate([a.x for a in agents.values()]) - solution).max() > accuracy:
            network.round()
        senders = [agents[name] for agent in agents.values() for name in agent.linked]
        yield Cost(network.rounds, sum(a.bytes + OVERHEAD * a.messages for a in senders))


def _rows() -> Iterator[list[str]]:
    contests: list[assignment.Assignment | budget.Budget]
    contests = [assignment.Assignment(), budget.Budget(limited=False), budget.Budget(limited=True)]
    for contest in contests:
        teams = (contest.team(seed=seed, link={"loss": 0.3}) for seed in _SEEDS)
        runs = zip(*(_ours(team, contest.solution) for team in teams), strict=True)
        means = (Cost(*map(mean, zip(*costs, strict=True))) for costs in runs)
        yield [contest.name, "blockqp", "star", *map(str, means)]
        for name, graph in GRAPHS.items():
            yield [contest.name, "DISROPT", name, *contest.theirs(graph)]


def main() -> None:
    """Print the table."""
    try:
        load()
    except (ImportError, RuntimeError):  # mpi4py raises the latter if it finds no MPI library.
        print(f"Skipped: it needs `{INSTALL}`.")
        return
    accuracies = (f"rounds / kB to {accuracy:g}" for accuracy in ACCURACIES)
    print_table(["problem", "solver", "links", *accuracies], _rows())
