"""Can some schedule of faults make two robots touch?"""

from __future__ import annotations

from typing import Any

import numpy as np

from testbed.search.silence import trial

from ..table import print_table

_RUNS, _RUNS_ON_MARKS = 500, 200


def _row(name: str, runs: int, *, on_marks: bool) -> list[Any]:
    gaps, escapes, passing = np.array([trial(seed, on_marks=on_marks) for seed in range(runs)]).T
    figures = f"{gaps.min():.3f} m", f"{max(escapes.max(), 0):.3f} m"
    return [f"{runs} {name}", int((passing > 0).sum()), int((gaps <= 0).sum()), *figures]


def main() -> None:
    """Print the table."""
    heading = ["schedules", "with a live robot passed", "contacts", "least gap", "outside a disc"]
    families = ("random", _RUNS, False), ("with restarts on the marks", _RUNS_ON_MARKS, True)
    print_table(heading, (_row(name, runs, on_marks=marks) for name, runs, marks in families))


if __name__ == "__main__":
    main()
