"""A team: the whole problem with every agent's settings, and what follows from them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..admm.division import Division
from ..admm.method import AdmmMethod
from ..agent.agent import AgentSpec
from ..agent.method import Method
from ..agent.optimality import NO_ERROR, RegularizationBounds
from ..block.certificate import Certificate
from ..block.method import BlockMethod
from ..block.regularization import (
    RegularizationGap,
    magnitudes_of,
    needs_gap,
    regularization_bounds,
)
from ..block.updates.min_sum import require_suitable
from ..errors import InputError, NoGuaranteeError
from ..linalg import Vector
from ..problem.folding import fold, own_rows
from ..problem.part import MOST_ENTRIES, MOST_VARIABLES, Subproblem
from ..problem.problem import Problem
from ..theory.guarantee import CONVEX, Guarantee, classify
from ..theory.input_checks import require_convex
from ..theory.settings import Settings, TeamSettings
from ..theory.tuning import (
    TradeOffError,
    Tuning,
    admm_tuning,
    choose_alpha,
    require_plain_alpha,
    tune,
)
from .choice import (
    STATED_PARTS,
    UpdateChoice,
    admm_reason,
    beyond_the_paper,
    choose,
    decide,
    rivals,
)
from .large_messages import lost_matrices


class Team:
    """A problem with each agent's settings, checked and ready to run.

    It classifies the problem, and picks the method and the rules that are left open. Each agent
    still works out its own stepsize and regularization from those rules.

    Args:
        parts: The robots' own parts, if the problem was assembled from those.

    Raises:
        InputError: Q is indefinite, or some agent's settings cannot be met.
    """

    def __init__(
        self,
        problem: Problem,
        settings: Sequence[Settings],
        team_settings: TeamSettings,
        parts: Sequence[Subproblem] | None = None,
    ) -> None:
        self.problem = self.stated = problem
        """``stated`` is the user's problem. For the paper's updates, ``problem`` has each agent's
        own constraints folded into its set."""
        self.team_settings = team_settings
        self.requested = settings
        """Each agent's settings as they were given; ``settings`` has the open rules decided."""
        self.parts = parts
        distinct = {id(own): own for own in settings}  # a large team shares a few objects
        why_admm = STATED_PARTS if parts else beyond_the_paper(problem)
        if why_admm and not parts:
            require_convex(problem.Q, "problem.Q")
        for own in distinct.values():
            require_usable(own, why_admm)
        reason = admm_reason(settings, why_admm)

        alphas = _choose_alphas(problem, settings)
        vanishing = [bool(own.regularization.halve_every) for own in settings]
        self.alpha = np.where(vanishing, 0.0, alphas)
        """Each agent's α in the problem that the team ends at."""
        self._class = CONVEX if why_admm else self._classify(fold_rows=not reason)
        free = all(own.update == "auto" for own in distinct.values())
        if not reason and self._class.name == "none" and free and not team_settings.allow_unproven:
            reason = "the paper's updates have no guarantee for this Q"
        if reason:
            self.problem = problem  # with nothing folded
        self.guarantee = CONVEX if reason else self._class
        name = self.guarantee.name
        self.choice = (
            UpdateChoice("admm", reason)
            if reason
            else choose(self.problem, settings, name, self.alpha)
        )
        """What ``auto`` stands for."""

        decided = {key: decide(own, name, self.choice.update) for key, own in distinct.items()}
        self.settings = [decided[id(own)] for own in settings]
        self.tunings = list(map(admm_tuning, alphas)) if reason else self._tune(alphas)
        given = self.problem, self.settings, team_settings, self.tunings, self.alpha
        self.method: Method = (
            AdmmMethod(*given, Division(problem, parts))
            if reason
            else BlockMethod(*given, self.guarantee)
        )
        if len({own.qos for own in decided.values()}) > 1:
            self._require_matching_qos()

    @property
    def update_notice(self) -> str:
        """A notice, if ``auto`` leaves the paper's update where that is proved. Otherwise empty."""
        update, reason = self.choice
        if self.guarantee.name != "dominant" or update == "gradient":
            return ""
        return f"auto takes {update} in place of the paper's update: {reason}"

    @cached_property
    def lost_matrices(self) -> str:
        """Why min-sum fails on the team's own links, if the team uses it. Otherwise empty."""
        if any(own.update != "min-sum" for own in self.settings):
            return ""
        return lost_matrices(self.problem, self.settings)

    @property
    def link_notice(self) -> str:
        """What to write if the team's update does not suit its links. Otherwise empty."""
        return self.lost_matrices and (
            f"The update does not suit the links: {self.lost_matrices}. On robots, put "
            "`update: exact` or `update: admm` in every copy of the team file."
        )

    @property
    def favourite(self) -> str:
        """The choice of ``auto`` that minds the links. Only who starts the whole team takes it."""
        unsuited = self.choice.update == "min-sum" and self.lost_matrices
        return "exact" if unsuited else self.choice.update

    @property
    def rivals(self) -> list[str]:
        """The updates that ``auto`` may take in place of its favourite, after a trial."""
        return [] if self.objection else rivals(self.problem, self.requested, self.favourite)

    def with_settings(self, settings: Sequence[Settings]) -> Team:
        """The same problem, with other settings for its agents."""
        return Team(self.stated, settings, self.team_settings, self.parts)

    @cached_property
    def certificate(self) -> Certificate:
        """Bounds the error of any point, if there are no constraints but the agents' sets."""
        if isinstance(self.method, BlockMethod):
            return self.method.certificate
        return Certificate(self.problem, self.alpha, self._class)

    @cached_property
    def regularization(self) -> RegularizationBounds:
        """What the agents' regularization costs."""
        if not self.alpha.any():
            return NO_ERROR
        problem = self.problem
        if not self._measurable:
            return RegularizationBounds()
        bounds = regularization_bounds(problem.spectra, magnitudes_of(problem), self.alpha)
        return bounds._replace(
            state=min(bounds.state, self._gap_from(problem.project(0 * problem.r)))
        )

    def regularization_bound(self, x: Vector) -> float:
        """At least ``‖x̂ − x̂_A‖``. Where Q is not dominant, an ``x`` near x̂_A tightens it."""
        return min(self.regularization.state, self._gap_from(x))

    @property
    def objection(self) -> str | None:
        """Why convergence is not guaranteed, and what would mend that."""
        return self.method.objection

    def require_guarantee(self) -> None:
        """Refuse to run a team that might not converge, unless the user allows it."""
        if self.objection and not self.team_settings.allow_unproven:
            raise NoGuaranteeError(f"{self.objection} --allow-unproven runs it as it is.")

    @property
    def has_range(self) -> bool:
        """Whether the loss of any link depends on distance."""
        return any(own.has_range for own in {id(each): each for each in self.settings}.values())

    def spec(self, index: int) -> AgentSpec:
        """All that one agent starts from."""
        return self.method.spec(index)

    def _classify(self, *, fold_rows: bool) -> Guarantee:
        """The class of a problem whose constraints, if any, each lie within one agent."""
        problem = self.problem
        for name, spectrum in zip(problem.names, problem.spectra, strict=True):
            spectrum.require_definite(name, "problem.Q")
        if classify(problem, 0 * self.alpha).name == "none":
            require_convex(problem.Q, "problem.Q")
        if problem.constraints and fold_rows:
            self.problem = _folded(problem)
        return classify(self.problem, self.alpha)

    def _tune(self, alphas: Sequence[float]) -> list[Tuning]:
        problem = self.problem
        for name, own in zip(problem.names, self.settings, strict=True):
            if own.update == "min-sum":
                halving = bool(own.regularization.halve_every)
                require_suitable(name, problem.constrained, problem.widest_link, halving)
        agents = zip(problem.names, problem.spectra, self.settings, alphas, strict=True)
        return [tune(*agent, self.team_settings.seed) for agent in agents]

    @property
    def _measurable(self) -> bool:
        """Whether distances to the minimiser can be bounded."""
        return self._class is not CONVEX and not self.problem.constraints

    def _gap_from(self, x: Vector) -> float:
        needed = self._measurable and needs_gap(self.problem.spectra, self.alpha)
        return self._gap.bound(x, self.problem.r) if needed else math.inf

    @cached_property
    def _gap(self) -> RegularizationGap:
        return RegularizationGap(self.problem, self.alpha, self.certificate)

    def _require_matching_qos(self) -> None:
        names = self.problem.names
        for sender, receiver in self.method.links():
            offered, requested = self.settings[sender].qos, self.settings[receiver].qos
            for policy in requested.unmet_by(offered):
                raise InputError(
                    f"{names[receiver]} would hear nothing from {names[sender]}: it requests "
                    f"{policy} {getattr(requested, policy)}, and is offered "
                    f"{getattr(offered, policy)}",
                    f"Give peers the same {policy}.",
                    key=f"agents.{names[receiver]}.qos",
                )


def require_usable(settings: Settings, why_admm: str) -> None:
    """Refuse what cannot work, given why the paper's updates are ruled out, if they are."""
    if why_admm:
        require_plain_alpha(settings.regularization, why_admm)
    if why_admm != STATED_PARTS and settings.forget_after < math.inf:
        raise InputError(
            "a team that shares one problem needs all its agents, and can forget none",
            "Remove it, or let each robot state a part of its own.",
            key="forget_after",
        )


def require_no_range(settings: Settings) -> None:
    """Refuse a ``link.range`` for a robot with a part of its own, whose position nobody knows."""
    if settings.has_range:
        raise InputError(
            "only a scenario's moving robots have positions",
            "Work out the loss from your robots' distance, and give it to set_link.",
            key="link.range" if settings.link.range else "link_from",
        )


def _folded(problem: Problem) -> Problem:
    """The problem with each agent's own constraints as its set, which is dense."""
    rows = own_rows(problem, problem.constraints) or {}
    for index, own in rows.items():
        size = int(problem.blocks.sizes[index])
        if size > MOST_VARIABLES or size * len(own) > MOST_ENTRIES:
            raise InputError(
                f"{problem.names[index]} has {size:,} variables and {len(own):,} rows, and an "
                f"agent with constraints takes up to {MOST_VARIABLES:,} variables, or "
                f"{MOST_ENTRIES:,} variables times rows",
                "Give plain bounds as problem.lower and problem.upper, or use more agents.",
                key="problem.constraints",
            )
    try:
        return fold(problem, rows)
    except InputError as error:
        Division(problem, None)  # raises too, in words that name the user's own rows
        error.key = "problem.constraints"
        raise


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
