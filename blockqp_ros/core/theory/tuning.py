"""How an agent picks its stepsize γ and its regularization α, from its own rows alone."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from ..errors import InputError, listing
from ..problem.rows import Spectrum
from ..seeds import stream
from .settings import Regularization, Settings

_PATIENCE = 500
"""Cycles for six digits, up to which gradient steps are reasonable whatever else could do."""
_GAIN = 5
"""The exact update costs more for each step, so it must save this factor in cycles."""


class Tuning(NamedTuple):
    """What an agent chose."""

    update: str
    gamma: float
    alpha: float
    q: float
    """The factor by which one step shrinks the error. Below 1 where the rows are dominant."""
    delta: float
    """The dominance margin of Q, before regularization."""

    def cells(self) -> list[str]:
        """The numbers as text, under ``TUNING_HEADINGS``. Only gradient steps use γ."""
        if self.update == "admm":
            return ["admm", "–", f"{self.alpha:.4g}", "–", "–"]
        gamma = f"{self.gamma:.4g}" if self.update == "gradient" else "–"
        return [self.update, gamma, f"{self.alpha:.4g}", f"{self.q:.4f}", f"{self.delta:.4g}"]


TUNING_HEADINGS = ["update", "γ", "α", "q", "δ"]


def admm_tuning(alpha: float) -> Tuning:
    """The tuning of an agent with ``admm``, which has no stepsize and no proved rate."""
    return Tuning("admm", 0.0, alpha, 1.0, 0.0)


def optimal_stepsize(spectrum: Spectrum, alpha: float) -> float:
    """The γ with the smallest q."""
    return 2 / (spectrum.largest + spectrum.smallest + 2 * alpha)


def safe_stepsize(spectrum: Spectrum, alpha: float) -> float:
    """A γ that never overshoots, which the ``entrywise`` class needs."""
    return 1 / (spectrum.largest + alpha)


def stepsize_limit(spectrum: Spectrum, alpha: float) -> float:
    """Dominant rows have q < 1 exactly for the γ between 0 and this."""
    return 2 / (spectrum.largest + alpha + spectrum.coupling)


def contraction(spectrum: Spectrum, gamma: float, alpha: float) -> float:
    """``q = ‖I − γ(Qᵢᵢ + αI)‖₂ + γS`` of the gradient update."""
    own = max(1 - gamma * (spectrum.smallest + alpha), gamma * (spectrum.largest + alpha) - 1)
    return own + gamma * spectrum.coupling


def optimal_contraction(spectrum: Spectrum, alpha: float) -> float:
    """The q of the optimal stepsize."""
    smallest, largest, coupling = spectrum[:3]
    return (largest - smallest + 2 * coupling) / (largest + smallest + 2 * alpha)


def alpha_for_rate(spectrum: Spectrum, rate: float) -> float:
    """The least α at which the optimal stepsize has ``q ≤ rate``."""
    return max(
        0.0, (optimal_contraction(spectrum, 0.0) / rate - 1) / optimal_stepsize(spectrum, 0.0)
    )


def alpha_for_error(spectrum: Spectrum, error: float) -> float:
    """The greatest α with a relative state error within ``error``, the root of a cost error."""
    return max(0.0, spectrum.delta) * error / (1 - error)


class TradeOffError(InputError):
    """Speed needs more regularization than accuracy allows, and the user has not chosen."""

    def __init__(self, conflicts: list[str]) -> None:
        super().__init__(
            f"the target rate needs more α than the error budget allows for {listing(conflicts)}",
            "Relax one of them, or say which wins with prefer: speed or accuracy (--prefer).",
            key="regularization",
        )
        self.conflicts = conflicts


def choose_alpha(name: str, spectrum: Spectrum, rules: Regularization) -> float:
    """The least α that reaches the target rate; without one, the most that the budget allows."""
    if rules.alpha is not None:
        return rules.alpha
    floor = None if rules.target_rate is None else alpha_for_rate(spectrum, rules.target_rate)
    if rules.cost_error is None and rules.state_error is None:
        return floor or 0.0

    if spectrum.delta < -spectrum.rounding:
        raise InputError(
            f"an error budget needs dominant rows, and {name} has δ = {spectrum.delta:.3g}",
            "Give α as a number or by a target rate instead.",
            key="regularization",
            agent=name,
        )
    cost = math.inf if rules.cost_error is None else math.sqrt(rules.cost_error)
    state = math.inf if rules.state_error is None else rules.state_error
    ceiling = alpha_for_error(spectrum, min(cost, state))
    if floor is None:
        return ceiling
    if floor > ceiling and rules.prefer is None:
        raise TradeOffError([f"{name} ({floor:.3g} > {ceiling:.3g})"])
    return floor if rules.prefer == "speed" else min(floor, ceiling)


def require_plain_alpha(rules: Regularization, reason: str) -> None:
    """Refuse the rules for α that rest on the paper's assumptions, which ``reason`` breaks."""
    if rules.alpha is None and (rules.target_rate or rules.cost_error or rules.state_error):
        raise InputError(
            f"a target rate or an error budget cannot be kept, as {reason}",
            "Give α as a number instead.",
            key="regularization",
        )


def tune(name: str, spectrum: Spectrum, settings: Settings, alpha: float, seed: int) -> Tuning:
    """Apply an agent's stepsize rule, given its α."""
    rule, limit = settings.stepsize, stepsize_limit(spectrum, alpha)
    if rule is None or rule == "optimal":
        gamma = optimal_stepsize(spectrum, alpha)
    elif rule == "safe":
        gamma = safe_stepsize(spectrum, alpha)
    elif rule == "random":
        # q tends to 1 at both ends of the range, so the draw keeps clear of them.
        gamma = limit * stream(seed, "stepsize", name).uniform(0.1, 0.95)
    else:
        gamma = float(rule)
        if not 0 < gamma < limit:
            raise InputError(
                f"{gamma:g} is out of range for {name}",
                f"Use a number above 0 and below {limit:.6g}, or optimal, safe or random.",
                key="stepsize",
                agent=name,
            )
    if settings.update == "gradient":
        q = contraction(spectrum, gamma, alpha)
    else:
        q = spectrum.coupling / (spectrum.smallest + alpha)
    return Tuning(settings.update, gamma, alpha, q, spectrum.delta)


def stiffness(spectra: Sequence[Spectrum], alphas: Sequence[float]) -> str:
    """Why gradient steps are unreasonable for these dominant rows; empty if they are not."""
    agents = list(zip(spectra, alphas, strict=True))
    gradient = _cycles(max(optimal_contraction(own, alpha) for own, alpha in agents))
    exact = _cycles(max(own.coupling / (own.smallest + alpha) for own, alpha in agents))
    if gradient <= max(_PATIENCE, _GAIN * exact):
        return ""
    return (
        f"a block is stiff, so six digits may take {gradient:,} cycles of gradient steps, and "
        f"{exact:,} of exact updates"
    )


def _cycles(q: float) -> int:
    return math.ceil(math.log(1e-6) / math.log(min(max(q, 1e-6), 1 - 1e-15)))
