"""The outcome in words, the same wherever it is shown."""

from __future__ import annotations

import math
from decimal import ROUND_CEILING, Context


def verdict(status: str, bound: float, reason: str, regularization: float = 0.0) -> str:
    """Word a status, its bound and what holds the team up.

    Args:
        regularization: At least the distance from the optimum that is meant to the true one.
    """
    if status == "diverged":
        return f"Diverged: {reason}."
    if bound == math.inf:
        return f"Not converged (no bound yet): {reason}."
    error, gap = f"{rounded_up(bound):.2e}", "an unknown distance from the true one"
    if regularization < math.inf:
        gap = f"at most {rounded_up(regularization):.3g} from the true one"
    if status == "converged":
        optimum = "the regularized optimum" if regularization else "the optimum"
        apart = f" That is {gap}." if regularization else ""
        return f"Converged: every block is within {error} of {optimum}, certified.{apart}"
    meant = f" The optimum meant is the regularized one, {gap}." if regularization else ""
    return f"Not converged (error at most {error}): {reason}.{meant}"


def rounded_up(bound: float, digits: int = 3) -> float:
    """A bound in few digits that is still a bound."""
    return float(Context(digits, ROUND_CEILING).create_decimal(repr(float(bound))))
