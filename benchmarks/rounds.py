"""Rounds and bytes of each update on the public problems, against conjugate gradients."""

from __future__ import annotations

from statistics import geometric_mean, mean

import numpy as np
from scipy.sparse.linalg import spsolve

from blockqp_ros.core.linalg import Vector, factorize, norm
from blockqp_ros.core.problem.problem import Problem
from blockqp_ros.core.team.team import Team
from blockqp_ros.files.reading.document import Document
from blockqp_ros.files.team_file import read_team
from blockqp_ros.simulation.network import Network
from testbed.cases.public import public_folder
from testbed.cases.whole_messages import losing_whole_messages
from testbed.traffic import OVERHEAD

from .table import print_table

FIVE_AGENTS = ["mesh1e1", "case14", "case118", "gr_30_30", "small_grid_3d"]
MORE_AGENTS = [("case14", 13), ("case118", 117), ("gr_30_30", 20), ("small_grid_3d", 20)]
UPDATES = {"gradient": 2, "exact": 3, "min-sum": 10}
"""With the number of seeds for each. Long runs vary little."""
ACCURACY = 1e-6
LOSS = 0.3


def load(name: str, agents: int, update: str, seed: int = 0) -> Team:
    """A public problem, in its own cut if that has this many agents."""
    document = Document.read(public_folder() / name / "team.yaml")
    overrides = {"update": update, "seed": seed, "link": {"loss": LOSS}}
    if len(document.data["problem"].get("sizes", [])) != agents:
        overrides["problem"] = {"agents": agents}
    return losing_whole_messages(read_team(document, overrides))


def cost(team: Team, solution: Vector) -> tuple[int, int]:
    """Rounds to the accuracy, and the bytes on all directed links, headers included."""
    network = Network.of(team)
    while norm(network.x - solution) > ACCURACY * norm(solution):
        network.round()
    sent = (
        (a.bytes + OVERHEAD * a.messages) * len(a.spec.rows.peers) for a in network.agents.values()
    )
    return network.rounds, sum(sent)


def conjugate_gradient_rounds(problem: Problem, solution: Vector) -> int:
    """Preconditioned with the diagonal blocks. Its global sums are not counted."""
    precondition = factorize(problem.blocks.diagonal_part(problem.Q))
    x, rest = np.zeros(len(solution)), -problem.r
    direction = precondition(rest)
    size, rounds = rest @ direction, 0
    while norm(x - solution) > ACCURACY * norm(solution):
        image = problem.Q @ direction
        step = size / (direction @ image)
        x, rest = x + step * direction, rest - step * image
        scaled = precondition(rest)
        size, previous = rest @ scaled, size
        direction, rounds = scaled + size / previous * direction, rounds + 1
    return rounds


def main() -> None:
    """Print the table and the ratio."""
    ratios = []

    def row(name: str, agents: int) -> list[object]:
        auto = load(name, agents, "auto")
        problem = auto.problem
        solution = spsolve(problem.Q.tocsc(), -problem.r)
        yardstick, cells = conjugate_gradient_rounds(problem, solution), []
        for update, seeds in UPDATES.items():
            if agents != 5 and update == "gradient":
                cells.append("")
                continue
            runs = [
                cost(load(name, agents, update, k), solution)
                for k in range(seeds if agents == 5 else 1)
            ]
            rounds, sent = (mean(column) for column in zip(*runs, strict=True))
            cells.append(f"{rounds:.0f} ({sent / 1e6:.2f} MB)")
        if agents == 5:
            ratios.append(rounds / yardstick)
        return [name, agents, *cells, yardstick, auto.tunings[0].update]

    cases = [(name, 5) for name in FIVE_AGENTS] + MORE_AGENTS
    print_table(["problem", "agents", *UPDATES, "CG, no loss", "`auto`"], (row(*c) for c in cases))
    print(f"\nMin-sum over CG with five agents, geometric mean: {geometric_mean(ratios):.2f}")


if __name__ == "__main__":
    main()
