"""``simulate`` on 1,000 and 10,000 agents with constraints between neighbours."""

from __future__ import annotations

import tempfile
from pathlib import Path

import numpy as np
from scipy import sparse

from blockqp_ros import Team, make_team, save_team

from ..scale import usage
from ..table import print_table

SIZES = (1_000, 10_000)


def column(agents: int) -> Team:
    """Robots in a line want random velocities, and none may close on the next by more than 1."""
    generator, pairs = np.random.default_rng(0), agents - 1
    angles = generator.uniform(-0.5, 0.5, pairs)
    toward = np.column_stack([np.cos(angles), np.sin(angles)])
    columns = 2 * np.arange(pairs)[:, None] + np.arange(4)
    entries = np.hstack([toward, -toward]).ravel(), columns.ravel(), 4 * np.arange(agents)
    return make_team(
        sparse.identity(2 * agents),
        generator.normal(size=2 * agents),
        agents=agents,
        constraints={"A": sparse.csr_matrix(entries), "upper": np.ones(pairs)},
        link={"loss": 0.3},
    )


def main() -> None:
    """Print the table. Each run is a fresh process."""
    figures = []
    for agents in SIZES:
        with tempfile.TemporaryDirectory() as folder:
            save_team(column(agents), path := Path(folder, "team.yaml"))
            seconds, megabytes, result = usage("simulate", str(path))
        assert result["status"] == "converged"
        rounds = result["rounds"]
        figures.append([seconds, megabytes, rounds, 1e6 * seconds / rounds / agents])
    names = ["CPU seconds", "peak MB", "rounds to a certified 1e-6", "CPU µs an agent and round"]
    rows = (
        [n, f"{a:.0f}", f"{b:.0f}", f"{b / a:.1f}"] for n, a, b in zip(names, *figures, strict=True)
    )
    print_table(["", *(f"{agents:,} agents" for agents in SIZES), "ratio"], rows)
