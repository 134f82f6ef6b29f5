"""Rounds at 30% loss against the iterations of OSQP, which has the whole problem."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from statistics import geometric_mean

from blockqp_ros import simulate
from testbed.cases.constrained import FOLDERS, Case, folder_case, maros_meszaros
from testbed.cases.whole_messages import losing_whole_messages

from ..table import print_table
from .yardstick import osqp_iterations

MOST_ROUNDS = 10_000
_SEEDS = range(3)
_TRUE = 1e-4
"""The objective's gap that a certified answer may have. The KKT error bounds it only roughly."""


def certify(case: Case, most_rounds: int, **settings: object) -> tuple[int, float] | None:
    """The rounds to a verdict and the objective's gap, or None without one. A false one raises."""
    result = simulate(losing_whole_messages(case.team(**settings)), max_rounds=most_rounds)
    if result.status == "timeout":
        return None
    gap, violation = case.gap(result.x), case.program.violation(result.x)
    if result.status != "converged" or gap > _TRUE or violation > 1e-6:
        truth = f"{case.name} has a gap of {gap:.1e} and a violation of {violation:.1e}"
        raise AssertionError(f"{truth}. {result.verdict}")
    return result.rounds or 0, gap


def compare(cases: Iterable[Case]) -> None:
    """Print a row for each problem, and the mean ratio over those that both solve."""
    ratios = []

    def rows() -> Iterator[list[object]]:
        for case in cases:
            runs = [certify(case, MOST_ROUNDS, seed=k, link={"loss": 0.3}) for k in _SEEDS]
            solved, theirs = [run for run in runs if run], osqp_iterations(case.program)
            if len(solved) < len(runs):
                yield [case.name, f"{len(solved)} of {len(runs)} seeds", "", theirs or "", ""]
                continue
            rounds, gaps = zip(*solved, strict=True)
            ours = geometric_mean(rounds)
            ratios.extend([ours / theirs] if theirs else [])
            ratio = f"{ours / theirs:.2f}" if theirs else ""
            yield [case.name, f"{ours:.0f}", f"{max(gaps):.0e}", theirs or "", ratio]

    print_table(["problem", "rounds", "objective's gap", "OSQP's iterations", "ratio"], rows())
    print(f"\nGeometric mean of {len(ratios)} ratios: {geometric_mean(ratios):.2f}\n")


def main() -> None:
    """``BLOCKQP_MAROS_MESZAROS`` may name another folder of that set, to be run alone."""
    if other := os.environ.get("BLOCKQP_MAROS_MESZAROS"):
        compare(maros_meszaros(Path(other)).values())
    else:
        compare(map(folder_case, FOLDERS))
        compare(maros_meszaros().values())
