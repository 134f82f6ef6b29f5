"""What is known of an answer beside x: its multipliers, its KKT error, or why there is none."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

import numpy as np

from ..errors import listing
from ..linalg import Indices, Vector
from ..problem.numbering import ActiveConstraint, Numbering


class RegularizationBounds(NamedTuple):
    """Each is infinite where nothing is known."""

    state: float = math.inf
    """On ``‖x̂ − x̂_A‖``."""
    relative_state: float = math.inf
    """η, on ``‖x̂ − x̂_A‖ / ‖x̂‖``."""
    cost: float = math.inf
    """On ``|f(x̂) − f(x̂_A)|``."""
    relative_cost: float = math.inf
    """η², on that as a share of ``|f(x̂)|``. It holds only without sets."""


NO_ERROR = RegularizationBounds(0.0, 0.0, 0.0, 0.0)


@dataclass(frozen=True, eq=False, kw_only=True)
class Optimality:
    """The fields that a monitor's assessment and a run's result have in common."""

    proof: str = "distance"
    """What ``converged`` rests on: the ``distance`` to the minimiser, or the ``kkt`` error."""
    kkt_error: float = math.inf
    """x is the exact solution for data that differ from the user's by at most this."""
    objective: float = math.nan
    """``½xᵀQx + rᵀx``, with the cost of any soft couplings."""
    y: Vector = field(default_factory=lambda: np.zeros(0), repr=False)
    """A multiplier for each row of the constraints, positive at an upper bound."""
    multipliers: Mapping[str, Vector] = field(default_factory=dict, repr=False)
    """The same by coupling, if the robots state their own parts."""
    active: Sequence[ActiveConstraint] = field(default=(), repr=False)
    """The rows between robots that have a multiplier, the largest first."""
    conflict: Sequence[int] = ()
    """If infeasible, the rows that cannot hold together."""
    robots: Sequence[str] = ()
    """Those that the verdict is for, if they state their own parts."""

    def optimality(self) -> dict[str, Any]:
        """These fields alone, to pass on by name."""
        return {each.name: getattr(self, each.name) for each in fields(Optimality)}


def multiplier_fields(numbering: Numbering, y: Vector) -> dict[str, Any]:
    """The fields of ``Optimality`` that follow from a multiplier for each row."""
    return {
        "y": y[: numbering.stated],
        "multipliers": {name: y[rows] for name, rows in numbering.couplings.items()},
        "active": numbering.active(y),
    }


def conflict_text(numbering: Numbering, rows: Indices) -> str:
    """Names the rows in conflict, and their robots."""
    named = list(dict.fromkeys(map(numbering.name, rows.tolist())))
    together = " together" if len(named) > 1 else ""
    robots = listing(numbering.robots(rows.tolist()), 8)
    return f"{listing(named, 8)} cannot hold{together} within the limits of {robots}"
