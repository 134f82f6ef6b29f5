"""What can be said of a team without solving anything."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..admm.division import Division
from ..block.regularization import RegularizationBounds, minimizer_radius, relative_state_error
from ..errors import listing
from ..problem.local_qp import has_daqp
from ..problem.rows import Spectrum
from ..theory.estimate import spectral_radius
from ..theory.settings import DEFAULT_RATE
from ..theory.tuning import Tuning, alpha_for_error, alpha_for_rate, optimal_contraction
from .choice import QUICK, stiffness
from .team import Team

_CUTS = (0.05, 0.10, 0.25, 0.50)
_BUDGETS = (0.01, 0.1, 0.3)
_FRAME = 1472 - 100
"""The bytes of a message that fit one Ethernet or Wi-Fi frame, beside RTPS's headers."""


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
    q = 0.0 if team.division else max(optimal_contraction(spectrum, 0.0) for spectrum in spectra)
    if q > 0 and all(spectrum.delta > spectrum.rounding for spectrum in spectra):
        rate_costs = [cost_of_rate(spectra, q * (1 - cut)) for cut in _CUTS]
        budget_rates = [_rate_for_budget(spectra, error) for error in _BUDGETS]
    rounds = _estimate_rounds(team)
    return Review(
        team.guarantee.name,
        team.objection,
        dict(zip(team.problem.names, team.tunings, strict=True)),
        team.regularization,
        rounds,
        rate_costs,
        budget_rates,
        [*(_admm_advice(team, team.division) if team.division else _advice(team)), *_late(team)],
        _choice(team, rounds),
    )


def cost_of_rate(spectra: Sequence[Spectrum], q: float) -> TradeOff:
    """Every agent takes the least α that reaches ``q``."""
    alpha = np.array([alpha_for_rate(spectrum, q) for spectrum in spectra])
    return TradeOff(q, relative_state_error(alpha, np.array([s.delta for s in spectra])))


def _estimate_rounds(team: Team) -> int | None:
    """Until the certificate meets the tolerance, if each agent steps once in each round.

    A link that loses the share p of its messages needs ``1/(1 − p)`` rounds to deliver one.
    """
    pace = min((1 - own.link.loss) * own.compute_chance for own in team.settings)
    if team.objection or team.division or pace == 0:
        return None
    problem, tunings = team.problem, team.tunings
    start = team.certificate.bound(problem.project(0 * problem.r), problem.r)
    steps = np.array([1 / t.gamma if t.update == "gradient" else 0.0 for t in tunings])
    rate = spectral_radius(problem, team.alpha, steps) or max(tuning.q for tuning in tunings)
    if rate >= 1 or start == math.inf:
        return None
    digits = math.log(max(start / team.team_settings.tolerance, 1.0))
    return max(1, math.ceil(digits / -math.log(max(rate, 1e-16)) / pace))


def _rate_for_budget(spectra: Sequence[Spectrum], error: float) -> TradeOff:
    return TradeOff(max(optimal_contraction(s, alpha_for_error(s, error)) for s in spectra), error)


def _choice(team: Team, rounds: int | None) -> str:
    if team.guarantee.name == "none" or all(own.update != "auto" for own in team.requested):
        return ""
    update, reason = team.choice
    text = f"auto takes {update}: {reason}."
    if team.rivals and (rounds or math.inf) > max(QUICK.values()):
        text += f" simulate and run first try it against {listing(team.rivals)}."
    return text


def _late(team: Team) -> Iterator[str]:
    agents = zip(team.problem.names, team.settings, strict=True)
    if late := [name for name, own in agents if own.qos.deadline < 1 / (own.rate or DEFAULT_RATE)]:
        yield f"The QoS deadline of {listing(late)} is shorter than a step, and will be missed."


def _admm_advice(team: Team, division: Division) -> Iterator[str]:
    if division.by_cholesky:
        yield (
            "Q does not fall apart into convex terms between pairs of agents, so it is split by a "
            f"Cholesky factor. That takes {len(division.links)} directed links, where Q itself "
            f"has {team.problem.norms.nnz}."
        )
    if any(own.stepsize is not None for own in team.settings):
        yield "The stepsize is ignored, as admm has none."
    if large := [p.name for p in division.parts if 10 * len(p.coupled.offset) > 2 * _FRAME]:
        yield (
            f"The messages of {listing(large)} may need several frames, and one lost frame loses "
            "the message. Each row that a robot shares takes up to 10 bytes."
        )
    if not has_daqp():
        yield (
            "Each agent solves its own QP with NumPy. `pip install -U daqp` makes that several "
            "times quicker, most of all while the active constraints change."
        )


def _advice(team: Team) -> Iterator[str]:
    problem = team.problem
    agents = list(zip(problem.names, team.settings, team.tunings, strict=True))
    stepping = [k for k, tuning in enumerate(team.tunings) if tuning.update == "gradient"]
    if stepping and team.guarantee.name == "dominant":
        spectra = [problem.spectra[k] for k in stepping]
        if cause := stiffness(spectra, team.alpha[stepping].tolist()):
            yield f"Try --update exact: {cause}."
    if problem.constrained and any(own.regularization.cost_error for _, own, _ in agents):
        yield "A cost error holds only without sets. Its root still bounds the state error."
    if slow := [
        n for n, own, t in agents if t.q > (own.regularization.target_rate or math.inf) + 1e-9
    ]:
        yield (
            f"The target rate is missed by {listing(slow)}: it needs the optimal stepsize, and no "
            "error budget in its way."
        )
    if large := [problem.names[i] for i in np.flatnonzero(8 * problem.blocks.sizes > _FRAME - 68)]:
        yield (
            f"The messages of {listing(large)} need more than one frame, and one lost frame loses "
            "the message. More agents make the blocks smaller."
        )
    unbounded = not problem.constrained and team.team_settings.radius == math.inf
    if unbounded and team.guarantee.name == "dominant" and not team.alpha.any():
        radius = minimizer_radius(problem.spectra, team.magnitudes)
        yield (
            f"With radius: {1.01 * radius or 1:.3g}, which holds for this r, each robot could "
            "bound its own error with no monitor."
        )
