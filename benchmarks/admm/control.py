"""Drones with MPC and unicycles with a barrier filter, in closed loop, beside OSQP."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from statistics import mean
from typing import NamedTuple

import numpy as np
import osqp
from scipy import sparse

from blockqp_ros.core.linalg import Vector
from testbed.cases.closed_loop.runs import Outcome, run_aligned, run_central, run_unaligned
from testbed.cases.closed_loop.vehicles import WEIGHT, Drone, Keys, Unicycle, Vehicle

from ..table import print_table

_MANY, _FEW = range(20), range(0, 13, 4)
"""Seeds. Each sets the size of its team, and both lists go from 4 robots to 16."""


class Condition(NamedTuple):
    """One row of a table."""

    title: str
    run: Callable[[Sequence[Vehicle], float, int, float], Outcome]
    loss: float
    seeds: range
    meeting: bool = False
    """Whether two robots have a coupling only while they are near."""

    def outcome(self, kind: type[Vehicle], seed: int) -> Outcome:
        """Run the seed's team."""
        return self.run(_team(kind, seed), self.loss, seed, kind.reach if self.meeting else np.inf)


CONDITIONS: dict[type[Vehicle], list[Condition]] = {
    Drone: [
        Condition("aligned", run_aligned, 0.3, _MANY),
        Condition("unaligned", run_unaligned, 0.3, _MANY, True),
        *(Condition("unaligned", run_unaligned, loss, _FEW, True) for loss in (0.5, 0.7)),
    ],
    Unicycle: [
        Condition("aligned", run_aligned, 0.3, _MANY),
        Condition("aligned", run_aligned, 0.7, _MANY),
        Condition("aligned", run_aligned, 0.9, _FEW),
        Condition("unaligned", run_unaligned, 0.3, _MANY, True),
        Condition("unaligned", run_unaligned, 0.7, _FEW, True),
    ],
}


@cache
def central(kind: type[Vehicle], seed: int) -> Outcome:
    """The seed's team, steered by OSQP."""
    return run_central(_team(kind, seed), _solve)


def row(kind: type[Vehicle], condition: Condition) -> list[str]:
    """The worst seed and the mean, of the least distance and of both ratios to OSQP."""
    seeds = condition.seeds
    ours = np.array([condition.outcome(kind, seed) for seed in seeds])
    distances, costs = (ours / [central(kind, seed) for seed in seeds]).T
    return [
        condition.title,
        f"{condition.loss:.0%}",
        str(len(seeds)),
        f"{ours[:, 0].min():.3f} / {mean(ours[:, 0]):.3f}",
        f"{distances.min():.2f} / {mean(distances):.2f}",
        f"{costs.max():.2f} / {mean(costs):.2f}",
    ]


def main() -> None:
    """Print a table for each kind of robot."""
    for kind, conditions in CONDITIONS.items():
        least = min(central(kind, seed).distance for seed in _MANY)
        print(f"\n{kind.__name__}s, worst / mean. OSQP keeps {least:.3f} m between centres.\n")
        heading = ["ticks", "loss", "seeds", "least distance, m", "over OSQP's", "cost over OSQP's"]
        print_table(heading, (row(kind, condition) for condition in conditions))


def _team(kind: type[Vehicle], seed: int) -> list[Vehicle]:
    return kind.team(4 + seed % 13, seed)


def _solve(parts: list[Keys]) -> list[Vector]:
    """The variables are all blocks, and then by how much each row falls short."""
    pairs = {name: side for part in parts for name, side in part["couplings"].items()}
    size, depth = len(parts[0]["r"]), len(next(iter(pairs.values()))["A"])
    places = {name: place for place, name in enumerate(pairs)}
    A = np.zeros((len(pairs), depth, len(parts), size))
    floors = np.array([np.full(depth, float(side["lower"])) for side in pairs.values()])
    for k, part in enumerate(parts):
        for name, side in part["couplings"].items():
            A[places[name], :, k] = side["A"]
            floors[places[name]] -= side["offset"]
    rows, n = floors.size, len(parts) * size
    shares, short = sparse.csc_matrix(A.reshape(rows, n)), sparse.identity(rows)
    solver = osqp.OSQP()
    solver.setup(
        sparse.block_diag([*(part["Q"] for part in parts), WEIGHT * short], format="csc"),
        np.append([part["r"] for part in parts], np.zeros(rows)),
        sparse.vstack([sparse.hstack([shares, short]), sparse.eye(n, n + rows)], format="csc"),
        np.append(floors, np.full(n, parts[0]["lower"])),
        np.append(np.full(rows, np.inf), np.full(n, parts[0]["upper"])),
        eps_abs=1e-5,
        eps_rel=1e-5,
        max_iter=50_000,
        verbose=False,
    )
    return list(solver.solve(raise_error=True).x[:n].reshape(len(parts), size))
