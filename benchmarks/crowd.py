"""49 agents, each in its own process, at 30% loss."""

from __future__ import annotations

import numpy as np

import blockqp_ros
from blockqp_ros.ros.bringup.local_run import run_team
from testbed.cases.public import public_folder

from .table import print_table


def main() -> None:
    """Print the table."""
    folder = public_folder() / "crazyswarm49"
    team, solution = (
        blockqp_ros.load_team(folder, link={"loss": 0.3}),
        np.loadtxt(folder / "solution.csv"),
    )

    def row(processes: int) -> list[object]:
        result = run_team(team, timeout=600, processes=processes)
        error = team.problem.blocks.norms(result.x - solution).max()
        figures = f"{result.seconds:.0f}", f"{result.error_bound:.2e}", f"{error:.2e}"
        return [processes, result.status, *figures]

    print_table(["processes", "status", "seconds", "bound", "true error"], map(row, (2, 49)))


if __name__ == "__main__":
    main()
