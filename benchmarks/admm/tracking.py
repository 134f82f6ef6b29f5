"""Rounds until a team is back within 1e-3, when its robots have moved for one control tick."""

from __future__ import annotations

from statistics import mean, median

from testbed.cases.tracking import MOVES, rounds_per_tick

from ..table import print_table

_SEEDS = range(3)


def main() -> None:
    """Print the table."""

    def row(name: str) -> list[object]:
        rounds = [count for seed in _SEEDS for count in rounds_per_tick(name, seed)]
        within = mean(count <= 10 for count in rounds)
        return [name, f"{median(rounds):g}", f"{mean(rounds):.1f}", max(rounds), f"{within:.0%}"]

    print_table(["problem", "median rounds", "mean", "most", "ticks within 10"], map(row, MOVES))
