"""What ``update: auto`` stands for, and why.

Nodes that read one team file each apply these rules alone, whatever their release, and ``admm``
cannot be mixed with the other updates. So the rules for when it is taken must never change. Who
starts a whole team for one solve may do better, by a trial among the ``rivals``.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ..errors import InputError, listing
from ..linalg import Vector
from ..problem.folding import own_rows
from ..problem.problem import Problem
from ..theory.estimate import spectral_radius
from ..theory.settings import Regularization, Settings
from ..theory.tuning import stiffness
from .large_messages import lost_matrices

STATED_PARTS = "each robot states a part of its own"

_MIN_SUM_AGENTS = 150
_MIN_SUM_COUPLED = 80
_MIN_SUM_RATE = 0.85
"""Where the exact update is quicker than this, it is done before the matrices have paid off."""
_ADMM_VARIABLES = 500
"""Of one agent. Beyond these its dense QP takes longer than a round."""
QUICK = {"gradient": 100, "exact": 30, "min-sum": 30}
"""Rounds within which an update is kept whatever others could do. The paper's gets five seconds."""


class UpdateChoice(NamedTuple):
    """The update for the agents that leave it open and are not tuned."""

    update: str
    reason: str


def beyond_the_paper(problem: Problem) -> str:
    """What in a problem the paper's updates cannot take at all; empty if there is nothing."""
    rows = own_rows(problem, problem.constraints) if problem.constraints else {}
    if rows is None:
        return "there are constraints between robots"
    if both := [problem.names[index] for index in rows if index in problem.balls]:
        return f"there are constraints beside the ball of {listing(both)}"
    agents = zip(problem.names, problem.spectra, strict=True)
    if flat := [name for name, spectrum in agents if not spectrum.definite]:
        return f"the diagonal block of {listing(flat)} is not positive definite"
    return ""


def admm_reason(settings: Sequence[Settings], why_admm: str) -> str:
    """Why the team uses ``admm``, whatever its class; empty if it need not.

    Args:
        why_admm: What rules out the paper's updates, or empty if nothing does.

    Raises:
        InputError: Some agent asks for one of those all the same.
    """
    updates = {own.update for own in _distinct(settings)}
    if not why_admm and "admm" not in updates:
        return ""
    if others := sorted(updates - {"auto", "admm"}):
        cause = f"{others[0]} cannot be used, as {why_admm or 'another agent uses admm'}"
        raise InputError(cause, "Use auto or admm for the whole team.", key="update")
    return why_admm or "some agent asks for it"


def choose(
    problem: Problem, settings: Sequence[Settings], guarantee: str, alpha: Vector
) -> UpdateChoice:
    """The paper's update where it is proved and reasonable, and otherwise the quickest."""
    if guarantee != "dominant":
        if guarantee != "none" and _min_sum_pays(problem, settings, alpha):
            return UpdateChoice("min-sum", "the exact update would be slow, and there are no sets")
        return UpdateChoice("exact", "the paper's update is meant for dominant rows")
    open_ = {id(own) for own in _distinct(settings) if own.update == "auto" and not tuned(own)}
    free = [s for s, own in zip(problem.spectra, settings, strict=True) if id(own) in open_]
    if not free:
        return UpdateChoice(
            "gradient", "a stepsize or regularization is set, which tunes that update"
        )
    if cause := stiffness(free, [0.0] * len(free)):
        return UpdateChoice("exact", cause)
    return UpdateChoice("gradient", "it is the paper's update, and the exact one would save little")


def rivals(problem: Problem, settings: Sequence[Settings], update: str) -> list[str]:
    """The updates that might be quicker than this one, the best proved first.

    There are none if the user has chosen or tuned an update for any agent.
    """
    if update not in QUICK or any(s.update != "auto" or tuned(s) for s in _distinct(settings)):
        return []
    usable = {
        "exact": update == "gradient",
        "min-sum": update != "min-sum"
        and _min_sum_fits(problem)
        and not lost_matrices(problem, settings),
        "admm": problem.blocks.sizes.max() <= _ADMM_VARIABLES,
    }
    return [name for name, fits in usable.items() if fits]


def tuned(settings: Settings) -> bool:
    """Whether the user has set the paper's parameters."""
    return settings.stepsize is not None or settings.regularization != Regularization()


def decide(settings: Settings, guarantee: str, choice: str | None = None) -> Settings:
    """Fill in the rules that depend on the problem's class, and on the team's choice if known."""
    update, stepsize = settings.update, settings.stepsize
    if guarantee == "convex":
        return replace(settings, update="admm")
    if update == "auto" and guarantee == "dominant":
        update = "gradient" if tuned(settings) else choice or "gradient"
    elif update == "auto":
        update = choice or "exact"
    if stepsize is None:
        stepsize = "safe" if guarantee == "entrywise" else "optimal"
    return replace(settings, update=update, stepsize=stepsize)


def _min_sum_pays(problem: Problem, settings: Sequence[Settings], alpha: Vector) -> bool:
    """Whether the problem is one on which min-sum takes fewer rounds and bytes than ``exact``."""
    return (
        _min_sum_fits(problem)
        and all(s.update == "auto" and not s.regularization.halve_every for s in settings)
        and (spectral_radius(problem, alpha, 0 * alpha) or 0.0) > _MIN_SUM_RATE
    )


def _min_sum_fits(problem: Problem) -> bool:
    small = len(problem.names) <= _MIN_SUM_AGENTS
    return small and not problem.constrained and problem.widest_link <= _MIN_SUM_COUPLED


def _distinct(settings: Sequence[Settings]) -> list[Settings]:
    """The different settings objects. A large team shares a few, so this saves much work."""
    return list({id(own): own for own in settings}.values())
