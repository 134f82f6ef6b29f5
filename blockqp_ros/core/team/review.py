"""What can be said of a team without solving anything."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..agent.optimality import RegularizationBounds
from ..block.regularization import relative_state_error
from ..errors import listing
from ..problem.rows import Spectrum
from ..theory.settings import DEFAULT_RATE
from ..theory.tuning import Tuning, alpha_for_error, alpha_for_rate, optimal_contraction
from .choice import QUICK
from .team import Team

_CUTS = (0.05, 0.10, 0.25, 0.50)
_BUDGETS = (0.01, 0.1, 0.3)


class TradeOff(NamedTuple):
    """A rate q that regularization reaches with the optimal stepsize, and its cost at most."""

    q: float
    state_error: float
    """η, relative. Without sets, the relative cost error is at most its square."""


@dataclass(frozen=True)
class Review:
    """The findings of ``check``."""

    guarantee: str
    """``dominant``, ``weighted``, ``entrywise``, ``convex`` or ``none``."""
    objection: str | None
    """Why the team would be refused as it is set up, and what would mend that."""
    agents: Mapping[str, Tuning] = field(repr=False)
    regularization: RegularizationBounds
    rounds: int | None
    """An estimate of the rounds to the tolerance."""
    rate_costs: Sequence[TradeOff]
    """What some cuts in q would cost. Empty unless Q itself is dominant."""
    budget_rates: Sequence[TradeOff]
    """What some error budgets would buy."""
    advice: Sequence[str]
    choice: str = ""
    """Which update ``auto`` stands for, and why. Empty if no agent leaves that open."""


def review(team: Team) -> Review:
    """Look a team over."""
    spectra = team.problem.spectra
    rate_costs, budget_rates = [], []
    q = team.method.best_rate
    if q > 0 and all(spectrum.delta > spectrum.rounding for spectrum in spectra):
        rate_costs = [cost_of_rate(spectra, q * (1 - cut)) for cut in _CUTS]
        budget_rates = [_rate_for_budget(spectra, error) for error in _BUDGETS]
    return Review(
        team.guarantee.name,
        team.objection,
        dict(zip(team.problem.names, team.tunings, strict=True)),
        team.regularization,
        team.method.rounds,
        rate_costs,
        budget_rates,
        [*team.method.advice(), *_late(team), *filter(None, [team.link_notice])],
        _choice(team),
    )


def cost_of_rate(spectra: Sequence[Spectrum], q: float) -> TradeOff:
    """Every agent takes the least α that reaches ``q``."""
    alpha = np.array([alpha_for_rate(spectrum, q) for spectrum in spectra])
    return TradeOff(q, relative_state_error(alpha, np.array([s.delta for s in spectra])))


def _rate_for_budget(spectra: Sequence[Spectrum], error: float) -> TradeOff:
    return TradeOff(max(optimal_contraction(s, alpha_for_error(s, error)) for s in spectra), error)


def _choice(team: Team) -> str:
    if team.guarantee.name == "none" or all(own.update != "auto" for own in team.requested):
        return ""
    update, reason = team.choice
    text = f"auto takes {update}: {reason}."
    steps = [f"take {team.favourite}, which suits the links"] * (team.favourite != update)
    if team.rivals and (team.method.rounds or math.inf) > max(QUICK.values()):
        steps.append(f"first try it against {listing(team.rivals)}")
    return f"{text} simulate and run {', and '.join(steps)}." if steps else text


def _late(team: Team) -> Iterator[str]:
    agents = zip(team.problem.names, team.settings, strict=True)
    if late := [name for name, own in agents if own.qos.deadline < 1 / (own.rate or DEFAULT_RATE)]:
        yield f"The QoS deadline of {listing(late)} is shorter than a step, and will be missed."
