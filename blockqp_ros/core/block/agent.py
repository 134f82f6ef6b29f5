"""The agent: one state machine, which ROS nodes and the simulator both drive.

Packets go in through ``receive``, and ``step`` hands one back. Neither waits, and a step uses
whatever is on board, however old. The caller supplies the time, in seconds since this agent
started; it is used for link emulation and ages, never for the maths.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ..agent.pacing import Pacing
from ..errors import InputError, MessageError, NoGuaranteeError
from ..linalg import EPSILON, ROUNDING, Matrix, Vector, compact, norm, shifted
from ..problem.rows import Rows
from ..problem.sets import Box, ConvexSet, Everywhere
from ..seeds import stream
from ..theory.guarantee import UPDATES_ALLOWED, covers
from ..theory.settings import Settings, TeamSettings
from ..theory.tuning import choose_alpha, safe_stepsize, tune
from ..wire.messages import Packet, State, in_range, require_finite
from .inbox import Inbox
from .progress import Progress
from .regularization import Magnitudes
from .report import LinkReport, Report
from .updates.base import Update
from .updates.exact import Exact
from .updates.gradient import Gradient
from .updates.min_sum import MinSum

UPDATES: dict[str, type[Update]] = {"gradient": Gradient, "exact": Exact, "min-sum": MinSum}


@dataclass(frozen=True)
class AgentSpec:
    """All that an agent starts from, and all that its robot's file holds."""

    rows: Rows
    team: int
    team_size: int
    guarantee: str
    """The problem's class, as whoever held all of it found."""
    settings: Settings
    team_settings: TeamSettings

    @property
    def name(self) -> str:
        """The agent's name."""
        return self.rows.name

    @property
    def peers(self) -> list[str]:
        """The agents that its rows couple to."""
        return [peer.name for peer in self.rows.peers]


class Agent:
    """One robot's solver with the paper's updates. It holds its rows of Q and its peers' blocks.

    Args:
        session: Differs from that of this agent's earlier lives, and is larger if possible.
    """

    def __init__(self, spec: AgentSpec, session: int = 0) -> None:
        rows, rules = spec.rows, spec.settings.regularization
        self.spec = spec
        self.r = rows.r
        self.set = rows.set
        self.x = rows.set.project(np.zeros(len(rows.r)))
        self.diverged = False
        """Whether the last step left the range of numbers, and was not taken."""
        self.steps = self.messages = self.bytes = 0

        alpha = choose_alpha(rows.name, rows.spectrum, rules)
        self._retune(alpha)
        self._final_alpha = 0.0 if rules.halve_every else alpha
        self._diagonal = compact(rows.diagonal)
        self._final_hessian = compact(shifted(rows.diagonal, self._final_alpha))
        self._rounding = _rounding(rows, self._final_hessian)
        self._progress = Progress(rows, self._final_alpha)
        self._inbox = Inbox(rows, spec.team, spec.team_settings.seed, self._hear)
        self._inbox.emulate(spec.settings)
        self._pacing = Pacing(spec.settings, spec.team_settings.tolerance)
        self._session = session
        self._chance = stream(spec.team_settings.seed, "compute", rows.name)
        self._reports = self._rejected_terms = 0

    @property
    def error_bound(self) -> float:
        """At least the block's distance from its optimum; infinite if the agent cannot tell."""
        return self._progress.bound

    @property
    def epoch(self) -> int:
        """The version of the problem that ``error_bound`` speaks of."""
        return self._progress.epoch

    @property
    def quiet(self) -> bool:
        """Whether the agent has settled, and sends only its heartbeat."""
        return self._pacing.quiet

    @property
    def peer_blocks(self) -> dict[str, Vector]:
        """The newest block of each peer that has been heard."""
        held = zip(self.spec.peers, self._inbox.held, strict=True)
        return {name: state.block for name, state in held if state}

    def warm_start(self, x: Vector, peer_blocks: Sequence[Vector]) -> None:
        """Start from ``x``, and take each peer to be at its given block until it is heard."""
        self.x = self.set.project(x)
        self._inbox.assume(peer_blocks)

    def gradient(self, r: Vector) -> Vector:
        """``Qᵢx + r`` at the values on board, without regularization."""
        return np.asarray(self._diagonal @ self.x + self.spec.rows.couplings @ self._inbox.view + r)

    def peer_block(self, peer: int) -> Vector:
        """The entries on board of the block of ``rows.peers[peer]`` that enter the gradient."""
        return self._inbox.view[self.spec.rows.places[peer]]

    def link_reports(self, now: float) -> tuple[LinkReport, ...]:
        """How the link from each peer fares."""
        return self._inbox.reports(now)

    def require_guarantee(self) -> None:
        """Refuse rules that the problem's class does not cover, unless the user allows them."""
        spec, tuning = self.spec, self.tuning
        if not spec.team_settings.allow_unproven and not covers(
            spec.guarantee, spec.rows.spectrum, tuning
        ):
            raise NoGuaranteeError(
                f"no convergence guarantee for {spec.rows.name} with γ = {tuning.gamma:.4g} and "
                f"α = {tuning.alpha:.4g}. At the α that it was split with, a problem of class "
                f"{spec.guarantee} allows {UPDATES_ALLOWED[spec.guarantee]}. "
                "allow_unproven runs it as it is."
            )

    def require_suits(self, allowed: ConvexSet) -> None:
        """Refuse a new set that the agent's update or its problem's class does not cover."""
        if self.tuning.update == "min-sum" and not isinstance(allowed, Everywhere):
            raise InputError(
                "min-sum takes no sets", "Start the team with update: exact.", key="set"
            )
        if self.spec.guarantee == "entrywise" and not isinstance(allowed, Box | Everywhere):
            cause = "a problem of class entrywise is proved only with boxes"
            raise InputError(cause, "Use a box, or start the team with update: admm.", key="set")

    def receive(self, peer: int, packet: Packet, now: float) -> None:
        """Take a packet from ``rows.peers[peer]``.

        Raises:
            MessageError: It was dropped and counted.
        """
        self._inbox.receive(peer, packet, now)

    def note_overflow(self, peer: int) -> None:
        """This peer's queue was full, so what is missing before its next packet is no loss."""
        self._inbox.note_overflow(peer)

    def step(self, now: float) -> Packet | None:
        """One tick: update the block, unless chance skips that, and return any news."""
        self._inbox.release(now)
        chance = self.spec.settings.compute_chance
        if chance == 1 or self._chance.random() < chance:
            self._compute()
        self._prove()

        progress = self._progress
        header = self.spec.team, self._session, self.messages, progress.epoch, progress.cycles
        state = State(*header, progress.bound, self._update.payload(), self.x)
        if not self._pacing.sends(state):
            return None
        packet = state.encode()
        self.messages += 1
        self.bytes += packet.size
        return packet

    def set_linear_term(self, r: Vector) -> None:
        """Follow a new rᵢ from the next step on.

        Raises:
            MessageError: It was dropped and counted.
        """
        try:
            require_finite(r, len(self.r))
        except MessageError:
            self._rejected_terms += 1
            raise
        if r.tolist() != self.r.tolist():
            self.r = r.copy()
            self._progress.open_epoch()

    def set_constraint(self, allowed: ConvexSet) -> None:
        """Move into a new set now, and keep to it."""
        self.set = allowed
        self.x = allowed.project(self.x)
        self._progress.open_epoch()

    def emulate(self, settings: Settings) -> None:
        """Take over the link faults and the chance to compute of these settings."""
        self.spec = replace(self.spec, settings=self.spec.settings.with_faults_of(settings))
        self._inbox.emulate(self.spec.settings)

    @property
    def residual(self) -> float:
        """gᵢ at the values on board, plus all that rounding could hide of it."""
        rows, x, view = self.spec.rows, self.x, self._inbox.view
        gamma = safe_stepsize(rows.spectrum, self._final_alpha)
        gradient = self._final_hessian @ x + rows.couplings @ view + self.r
        rounding = self._rounding @ abs(np.concatenate([x, view, self.r]))
        return (sum(self.set.residual(x, gradient, gamma)) + norm(rounding)) * (1 + ROUNDING)

    def report(self, now: float) -> Report:
        """All that a monitor needs to know of this agent."""
        spec, progress = self.spec, self._progress
        self._reports += 1
        return Report(
            team=spec.team,
            team_size=spec.team_size,
            guarantee=spec.guarantee,
            name=spec.rows.name,
            index_in_team=spec.rows.index,
            session=self._session,
            sequence=self._reports,
            spectrum=spec.rows.spectrum,
            tuning=self.tuning,
            final_alpha=self._final_alpha,
            extent=Magnitudes.of(self.r, self.set),
            x=self.x,
            r=self.r,
            own_set=self.set is not spec.rows.set,
            residual=self.residual,
            bound=progress.bound,
            epoch=progress.epoch,
            cycles=min(progress.cycles, progress.held_cycles(self._inbox.held)),
            diverged=self.diverged,
            messages=self.messages,
            bytes=self.bytes,
            rejected_terms=self._rejected_terms,
            links=self._inbox.reports(now),
            checksum=spec.rows.checksum,
        )

    def _hear(self, peer: int, state: State, first: bool) -> None:
        self._update.read_payload(peer, state.payload)
        before = self._inbox.held[peer]
        self._progress.hear(state.epoch, first, before.epoch if before else 0)
        if first:
            self._pacing.wake()

    def _compute(self) -> None:
        x = self._update.step(self.x, self.r, self._inbox.view, self.set)
        self.diverged = not in_range(x)
        if not self.diverged:
            self.x = x
            self._progress.count_step(self._inbox.held)
        self.steps += 1
        rules = self.spec.settings.regularization
        if (alpha := rules.halved(self.tuning.alpha, self.steps)) is not None:
            self._retune(alpha)

    def _retune(self, alpha: float) -> None:
        rows = self.spec.rows
        self.tuning = tune(
            rows.name, rows.spectrum, self.spec.settings, alpha, self.spec.team_settings.seed
        )
        self._update = UPDATES[self.tuning.update](rows, self.tuning)

    def _prove(self) -> None:
        slack = self._progress.inherited(self._inbox.held)
        if slack < math.inf:
            slack += self.residual
        self._progress.prove(
            min(self.set.farthest(self.x), norm(self.x) + self.spec.team_settings.radius), slack
        )


def _rounding(rows: Rows, hessian: Matrix) -> Matrix:
    """Takes ``|x, view, r|`` to a bound on the rounding error in each entry of the gradient."""
    parts = [hessian, rows.couplings, sparse.identity(len(rows.r))]
    terms = abs(sparse.hstack([sparse.csr_matrix(part) for part in parts], format="csr"))
    return compact(terms * (EPSILON * (terms.getnnz(axis=1).max() + 3)))
