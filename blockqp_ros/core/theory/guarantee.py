"""Which class a problem falls in, and so what converges on it under any delay."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..linalg import Vector
from ..problem.comparison import Comparison
from ..problem.problem import Problem
from ..problem.rows import Spectrum
from .tuning import Tuning, optimal_stepsize, safe_stepsize

UPDATES_ALLOWED = {
    "dominant": "exact updates, or gradient steps with any admissible stepsize",
    "weighted": "exact updates, or gradient steps with the optimal or safe stepsize",
    "entrywise": "exact updates, or gradient steps with the safe stepsize",
    "none": "no update",
}


@dataclass(frozen=True)
class Guarantee:
    """The class of ``Q + A``, with the comparison matrix that proves it."""

    name: str
    comparison: Comparison | None


CONVEX = Guarantee("convex", None)
"""The guarantee of a team that uses ``admm``."""


def covers(guarantee: str, spectrum: Spectrum, tuning: Tuning) -> bool:
    """Whether the proof for this class holds for an agent that is tuned like this.

    Min-sum is let through wherever the exact update is, on the strength of tests alone.
    """
    if guarantee == "dominant":
        return spectrum.delta + tuning.alpha > 0
    if guarantee == "none":
        return False
    longest = optimal_stepsize if guarantee == "weighted" else safe_stepsize
    limit = longest(spectrum, tuning.alpha) * (1 + 1e-7)
    return tuning.update != "gradient" or tuning.gamma <= limit


def classify(problem: Problem, alpha: Vector) -> Guarantee:
    """The strongest class that the problem has with each agent's α."""
    blocks = _by_block(problem).shifted(alpha)
    if (blocks.margins > 0).all():
        return Guarantee("dominant", blocks)
    if blocks.definite:
        return Guarantee("weighted", blocks)
    if not problem.shapes:
        entries = _by_entry(problem).shifted(alpha[problem.blocks.owners])
        if entries.definite:
            return Guarantee("entrywise", entries)
    return Guarantee("none", None)


def restoring_alpha(problem: Problem) -> float:
    """The least α that gives a problem of class ``none`` a guarantee, if every agent takes it."""
    comparisons = [_by_block(problem)] + ([] if problem.shapes else [_by_entry(problem)])
    return min(comparison.least_shift() for comparison in comparisons)


def _by_block(problem: Problem) -> Comparison:
    curvatures = [spectrum.smallest - spectrum.rounding for spectrum in problem.spectra]
    return Comparison(np.array(curvatures), problem.norms)


def _by_entry(problem: Problem) -> Comparison:
    diagonal = problem.Q.diagonal()
    return Comparison(diagonal, abs(problem.Q - sparse.diags(diagonal)).tocsr())
