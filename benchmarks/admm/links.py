"""Rounds on links that lose nothing or nearly everything, or that are slow."""

from __future__ import annotations

from typing import Any

from testbed.cases.constrained import Case, folder_case, maros_meszaros

from ..table import print_table
from .rounds import certify

_MOST_ROUNDS = 50_000
_LINKS: dict[str, dict[str, Any]] = {
    "no loss": {},
    "90% loss": {"loss": 0.9},
    "even delay": {"delay": 0.5},
    "uneven delay": {"loss": 0.3, "delay": 0.5, "jitter": 0.25, "tail": 0.15},
}


def main() -> None:
    """Print the table."""

    def row(case: Case) -> list[object]:
        runs = (certify(case, _MOST_ROUNDS, link=link) for link in _LINKS.values())
        return [case.name, *(run[0] if run else "not solved" for run in runs)]

    cases = [folder_case(name) for name in ("safety16", "assign10", "mpc9", "opf24")]
    cases += [maros_meszaros()[name] for name in ("DUALC1", "QAFIRO", "QPCBOEI2")]
    print_table(["problem", *_LINKS], map(row, cases))
