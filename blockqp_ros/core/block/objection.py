"""Why the paper's updates are not guaranteed to converge for a team, and what would mend that."""

from __future__ import annotations

from collections.abc import Sequence

from ..agent.verdict import rounded_up
from ..errors import listing
from ..linalg import Vector
from ..problem.problem import Problem
from ..theory.guarantee import UPDATES_ALLOWED, covers, restoring_alpha
from ..theory.tuning import Tuning


def objection(
    problem: Problem, guarantee: str, tunings: Sequence[Tuning], alpha: Vector
) -> str | None:
    """None if the problem's class covers what every agent has chosen."""
    if guarantee == "none":
        margins = sorted(zip(alpha + [t.delta for t in tunings], problem.names, strict=True))
        rows = [f"{name} by {-margin:.3g}" for margin, name in margins if margin < 0]
        why = f"Not dominant: {listing(rows)}" if rows else "No row is strictly dominant"
        return (
            f"no convergence guarantee. {why}; and no weighting mends that. "
            f"--update admm solves any convex problem. {_cure(problem)}"
        )
    agents = zip(problem.names, problem.spectra, tunings, strict=True)
    if bold := [name for name, own, tuning in agents if not covers(guarantee, own, tuning)]:
        return (
            f"no convergence guarantee with the stepsize of {listing(bold)}. A problem of "
            f"class {guarantee} allows {UPDATES_ALLOWED[guarantee]}."
        )
    return None


def _cure(problem: Problem) -> str:
    """The regularization that would give a problem of class ``none`` a guarantee."""
    least, scale = restoring_alpha(problem), min(spectrum.smallest for spectrum in problem.spectra)
    if least < 1e-6 * scale:  # on the very edge, where that α would take for ever
        return (
            f"For the paper's updates, any regularization, such as --alpha {scale / 100:.1g}, "
            "would restore a guarantee, and move the minimiser."
        )
    return (
        f"A regularization of {rounded_up(least):.3g} on every agent (--alpha) would restore one, "
        "and move the minimiser. More than that converges sooner."
    )
