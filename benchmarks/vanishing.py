"""Does vanishing regularization help? Time steps to an error, on the paper's second experiment."""

from __future__ import annotations

import numpy as np

from blockqp_ros.simulation import paper

from .table import print_table

ROUNDS = 5000
ERRORS = (10.0, 1.0, 0.1)
SCHEMES = [(0.0, None), (0.15, 30), (0.45, 10), (0.45, 30)]
"""The first cut in q, and the steps of its own after which an agent halves α."""


def steps_to_stay_within(errors: np.typing.NDArray[np.float64], limit: float) -> str:
    """The first time step from which the error never exceeds the limit again."""
    last = int(np.flatnonzero(errors > limit).max(initial=-1))
    return "never" if last == len(errors) - 1 else str(last + 1)


def main() -> None:
    """Print the table."""
    rows = []
    for start, where in (paper.START, "far away"), (0.0, "at the origin"):
        for cut, period in SCHEMES:
            errors = paper.errors_over_time(cut, ROUNDS, halve_every=period, start=start)
            scheme = f"q cut by {cut:.0%}, `halve_every: {period}`" if cut else "none"
            rows.append([where, scheme, *(steps_to_stay_within(errors, e) for e in ERRORS)])
    print_table(["start", "regularization", *(f"steps to {error:g}" for error in ERRORS)], rows)


if __name__ == "__main__":
    main()
