"""A team: the whole problem with every agent's settings, and what follows from them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..agent.agent import AgentSpec
from ..agent.updates.min_sum import require_suitable
from ..errors import InputError, NoGuaranteeError, listing
from ..linalg import Vector
from ..problem.problem import Problem
from ..theory.certificate import Certificate
from ..theory.guarantee import UPDATES_ALLOWED, classify, covers, require_convex, restoring_alpha
from ..theory.regularization import (
    NO_ERROR,
    Magnitudes,
    RegularizationBounds,
    RegularizationGap,
    needs_gap,
    regularization_bounds,
)
from ..theory.settings import Settings, TeamSettings
from ..theory.tuning import TradeOffError, choose_alpha, tune
from .choice import choose, decide
from .verdict import rounded_up


class Team:
    """Classifies the problem and picks the rules left open. The numbers stay each agent's own.

    Raises:
        InputError: Q is indefinite, or some agent's settings cannot be met.
    """

    def __init__(
        self, problem: Problem, settings: Sequence[Settings], team_settings: TeamSettings
    ) -> None:
        self.problem = problem
        self.team_settings = team_settings
        self.requested = settings
        """Each agent's settings as they were given; ``settings`` has the open rules decided."""
        alphas = _choose_alphas(problem, settings)
        vanishing = [bool(own.regularization.halve_every) for own in settings]
        self.alpha = np.where(vanishing, 0.0, alphas)
        """Each agent's α in the problem that the team ends at."""
        self.guarantee = classify(problem, self.alpha)
        bare = classify(problem, 0 * self.alpha) if self.alpha.any() else self.guarantee
        if bare.name == "none":
            require_convex(problem)

        distinct = {id(own): own for own in settings}  # a large team shares a few objects
        self.choice = choose(problem, settings, self.guarantee.name, self.alpha)
        """What ``auto`` stands for."""
        decided = {
            key: decide(own, self.guarantee.name, self.choice.update)
            for key, own in distinct.items()
        }
        self.settings = [decided[id(own)] for own in settings]
        agents = zip(problem.names, problem.spectra, self.settings, alphas, strict=True)
        self.tunings = [tune(*agent, team_settings.seed) for agent in agents]
        for name, own in zip(problem.names, self.settings, strict=True):
            if own.update == "min-sum":
                halving = bool(own.regularization.halve_every)
                require_suitable(name, problem.constrained, problem.widest_link, halving)
        if len({own.qos for own in decided.values()}) > 1:
            self._require_matching_qos()

    @cached_property
    def certificate(self) -> Certificate:
        """Bounds the error of any point."""
        return Certificate(self.problem, self.alpha, self.guarantee)

    @cached_property
    def magnitudes(self) -> list[Magnitudes]:
        """The sizes of each agent's linear term and set."""
        problem = self.problem
        if not problem.constrained:
            lengths = problem.blocks.norms(problem.r).tolist()
            return [Magnitudes(length, 0.0, math.inf, False) for length in lengths]
        return [
            Magnitudes.of(problem.r[problem.blocks[index]], problem.set(index))
            for index in range(len(problem.names))
        ]

    @cached_property
    def regularization(self) -> RegularizationBounds:
        """What the agents' regularization costs."""
        if not self.alpha.any():
            return NO_ERROR
        problem = self.problem
        bounds = regularization_bounds(problem.spectra, self.magnitudes, self.alpha)
        return bounds._replace(
            state=min(bounds.state, self._gap_from(problem.project(0 * problem.r)))
        )

    def regularization_bound(self, x: Vector) -> float:
        """At least ``‖x̂ − x̂_A‖``. Where Q is not dominant, an ``x`` near x̂_A tightens it."""
        return min(self.regularization.state, self._gap_from(x))

    @cached_property
    def objection(self) -> str | None:
        """Why convergence is not guaranteed, and what would mend that."""
        problem, guarantee = self.problem, self.guarantee
        if guarantee.name == "none":
            short = sorted(
                zip(self.alpha + [t.delta for t in self.tunings], problem.names, strict=True)
            )
            rows = [f"{name} by {-margin:.3g}" for margin, name in short if margin < 0]
            why = f"Not dominant: {listing(rows)}" if rows else "No row is strictly dominant"
            return f"no convergence guarantee. {why}; and no weighting mends that. {_cure(problem)}"
        agents = zip(problem.names, problem.spectra, self.tunings, strict=True)
        bold = [
            name
            for name, spectrum, tuning in agents
            if not covers(guarantee.name, spectrum, tuning)
        ]
        if bold:
            return (
                f"no convergence guarantee with the stepsize of {listing(bold)}. A problem of "
                f"class {guarantee.name} allows {UPDATES_ALLOWED[guarantee.name]}."
            )
        return None

    def require_guarantee(self) -> None:
        """Refuse to run a team that might not converge, unless the user allows it."""
        if self.objection and not self.team_settings.allow_unproven:
            raise NoGuaranteeError(f"{self.objection} --allow-unproven runs it as it is.")

    def links(self) -> Iterator[tuple[int, int]]:
        """Every ``(sender, receiver)``, sorted by the receiver."""
        for receiver in range(len(self.problem.names)):
            for sender in self.problem.peers(receiver):
                yield sender, receiver

    def spec(self, index: int) -> AgentSpec:
        """One agent's share of all this."""
        rows, settings, team_settings = (
            self.problem.rows(index),
            self.settings[index],
            self.team_settings,
        )
        link_from = {}
        for peer in rows.peers:
            model = settings.link_from.get(peer.name, settings.link)
            cuts = [
                cut.outage for cut in team_settings.partitions if cut.parts(peer.name, rows.name)
            ]
            if cuts or model != settings.link:
                link_from[peer.name] = replace(model, outages=(*model.outages, *cuts))
        return AgentSpec(
            rows,
            self.problem.fingerprint,
            len(self.problem.names),
            self.guarantee.name,
            replace(settings, link_from=link_from),
            replace(team_settings, partitions=()),
        )

    def _gap_from(self, x: Vector) -> float:
        needed = needs_gap(self.problem.spectra, self.alpha)
        return self._gap.bound(x, self.problem.r) if needed else math.inf

    @cached_property
    def _gap(self) -> RegularizationGap:
        return RegularizationGap(self.problem, self.alpha, self.certificate)

    def _require_matching_qos(self) -> None:
        names = self.problem.names
        for sender, receiver in self.links():
            offered, requested = self.settings[sender].qos, self.settings[receiver].qos
            for policy in requested.unmet_by(offered):
                raise InputError(
                    f"{names[receiver]} would hear nothing from {names[sender]}: it requests "
                    f"{policy} {getattr(requested, policy)}, and is offered "
                    f"{getattr(offered, policy)}",
                    f"Give peers the same {policy}.",
                    key=f"agents.{names[receiver]}.qos",
                )


def _choose_alphas(problem: Problem, settings: Sequence[Settings]) -> list[float]:
    """Every agent's α. One error names all the agents that must choose speed or accuracy."""
    alphas, conflicts = [], []
    for name, spectrum, own in zip(problem.names, problem.spectra, settings, strict=True):
        try:
            alphas.append(choose_alpha(name, spectrum, own.regularization))
        except TradeOffError as error:
            conflicts += error.conflicts
    if conflicts:
        raise TradeOffError(conflicts)
    return alphas


def _cure(problem: Problem) -> str:
    """What would give a problem of class ``none`` a guarantee."""
    least, scale = restoring_alpha(problem), min(spectrum.smallest for spectrum in problem.spectra)
    if least < 1e-6 * scale:  # on the very edge, where that α would take for ever
        return (
            "If this is a formation that nothing anchors, give one robot a goal. Otherwise any "
            f"regularization, such as --alpha {scale / 100:.1g}, would restore a guarantee, and "
            "move the minimiser."
        )
    return (
        f"A regularization of {rounded_up(least):.3g} on every agent (--alpha) would restore one, "
        "and move the minimiser. More than that converges sooner."
    )
