"""The outcome in words, the same wherever it is shown."""

from __future__ import annotations

import math
from decimal import ROUND_CEILING, Context

from ..errors import listing
from .optimality import Optimality

FINAL = ("converged", "diverged", "infeasible", "unbounded")
"""The statuses that end a run."""


def verdict(status: str, bound: float, reason: str, gap: float, known: Optimality) -> str:
    """Word a status, its proof and what holds the team up.

    Args:
        bound: On the distance to the optimum that is meant.
        gap: At least the distance from that one, which is regularized, to the true one.
        known: The kind of proof, the KKT error, and the robots that the verdict is for.
    """
    by_kkt = known.proof == "kkt"
    certified = f"certified for {listing(known.robots, 12)}" if known.robots else "certified"
    if status == "diverged":
        return f"Diverged: {reason}."
    if status in ("infeasible", "unbounded"):
        return f"{status.capitalize()}, certified: {reason}."
    if (decisive := known.kkt_error if by_kkt else bound) == math.inf:
        return f"Not converged (no bound yet): {reason}."

    error, apart = f"{rounded_up(decisive):.2e}", "an unknown distance from the true one"
    if gap < math.inf:
        apart = f"at most {rounded_up(gap):.3g} from the true one"
    meant = f" The optimum meant is the regularized one, {apart}." if gap else ""
    if status != "converged":
        measure = "KKT error" if by_kkt else "error"
        return f"Not converged ({measure} at most {error}): {reason}.{meant}"
    if by_kkt:
        claim = f"x is optimal for data within {error} of the given ones (KKT error)"
        return f"Converged: {claim}, {certified}.{meant}"
    optimum, note = ("regularized optimum", f" That is {apart}.") if gap else ("optimum", "")
    return f"Converged: every block is within {error} of the {optimum}, {certified}.{note}"


def rounded_up(bound: float, digits: int = 3) -> float:
    """A bound in few digits that is still a bound."""
    return float(Context(digits, ROUND_CEILING).create_decimal(repr(float(bound))))
