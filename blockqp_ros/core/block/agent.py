"""The agent of the paper's updates. Time serves link emulation and ages, never the maths."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..agent.agent import Agent, AgentSpec, Encoded
from ..agent.mailbox import LinkReport, Message
from ..agent.pacing import Pacing
from ..agent.verdict import rounded_up
from ..errors import InputError, NoGuaranteeError, counted
from ..linalg import EPSILON, ROUNDING, Matrix, Vector, compact, norm, shifted
from ..problem.rows import Rows
from ..problem.sets import Box, ConvexSet, Everywhere
from ..theory.guarantee import UPDATES_ALLOWED, covers
from ..theory.settings import Settings, TeamSettings
from ..theory.tuning import Tuning, choose_alpha, safe_stepsize, tune
from ..wire.messages import Packet, State, in_range
from .progress import Progress
from .regularization import Magnitudes
from .report import Report
from .updates.base import Update
from .updates.exact import Exact
from .updates.gradient import Gradient
from .updates.min_sum import MinSum

UPDATES: dict[str, type[Update]] = {"gradient": Gradient, "exact": Exact, "min-sum": MinSum}


@dataclass(frozen=True)
class BlockSpec(AgentSpec):
    """An agent's rows of the team's problem, and its settings."""

    rows: Rows
    team: int
    team_size: int
    guarantee: str
    """The problem's class, as whoever held all of it found."""
    settings: Settings
    team_settings: TeamSettings
    has_stepsize = fixed_links = True
    untuned_update = "exact"

    @property
    def name(self) -> str:
        return self.rows.name

    @property
    def peers(self) -> list[str]:
        """The agents that its rows couple to."""
        return [peer.name for peer in self.rows.peers]

    @property
    def cut_from(self) -> tuple[int, int]:
        return self.team, self.team_size

    def start(self, session: int = 0) -> BlockAgent:
        return BlockAgent(self, session)


class BlockAgent(Agent):
    """Holds its rows of Q, and the newest block of each of its peers, which are fixed."""

    spec: BlockSpec
    encoding = Packet

    def __init__(self, spec: BlockSpec, session: int = 0) -> None:
        super().__init__(spec, session, spec.team)
        rows, rules = spec.rows, spec.settings.regularization
        self.r = rows.r
        self.set = rows.set
        self._x = rows.set.project(np.zeros(len(rows.r)))
        self._peers = spec.peers
        self._sizes = {peer.name: peer.size for peer in rows.peers}
        self._slots = {p.name: (k, rows.places[k], p.columns) for k, p in enumerate(rows.peers)}
        """Each peer's number, its place in the view, and the entries of its block that go there."""
        self._held: list[State | None] = [None] * len(rows.peers)
        self._view = np.zeros(rows.couplings.shape[1])
        """The peers' coupled entries; zero for a peer not yet heard."""

        alpha = choose_alpha(rows.name, rows.spectrum, rules)
        self._retune(alpha)
        self._final_alpha = 0.0 if rules.halve_every else alpha
        self._diagonal = compact(rows.diagonal)
        self._final_hessian = compact(shifted(rows.diagonal, self._final_alpha))
        self._rounding = _rounding(rows, self._final_hessian)
        self._progress = Progress(rows, self._final_alpha)
        self._pacing = Pacing(spec.settings, spec.team_settings.tolerance)

    @property
    def x(self) -> Vector:
        return self._x

    @x.setter
    def x(self, x: Vector) -> None:
        self._x = x

    @property
    def tuning(self) -> Tuning:
        return self._tuning

    @property
    def linked(self) -> list[str]:
        return self._peers

    @property
    def error_bound(self) -> float:
        return self._progress.bound

    @property
    def epoch(self) -> int:
        """The version of the problem that ``error_bound`` speaks of."""
        return self._progress.epoch

    @property
    def quiet(self) -> bool:
        return self._pacing.quiet

    @property
    def peer_blocks(self) -> dict[str, Vector]:
        held = zip(self.spec.peers, self._held, strict=True)
        return {name: state.block for name, state in held if state}

    def warm_start(self, x: Vector, peer_blocks: Sequence[Vector]) -> None:
        """Start from ``x``, and take each peer to be at its given block until it is heard."""
        self._x = self.set.project(x)
        rows = self.spec.rows
        for peer, place, block in zip(rows.peers, rows.places, peer_blocks, strict=True):
            self._view[place] = block[peer.columns]

    def gradient(self, r: Vector) -> Vector:
        """``Qᵢx + r`` at the values on board, without regularization."""
        return np.asarray(self._diagonal @ self._x + self.spec.rows.couplings @ self._view + r)

    def peer_block(self, peer: int) -> Vector:
        """The entries on board of the block of ``rows.peers[peer]`` that enter the gradient."""
        return self._view[self.spec.rows.places[peer]]

    def link_reports(self, now: float) -> tuple[LinkReport, ...]:
        rows = self.spec.rows
        links = super().link_reports(now), rows.peers, rows.places, rows.link_checksums
        return tuple(
            link._replace(
                norm=peer.norm,
                columns=peer.columns,
                view=self._view[place].copy(),
                checksum=checksum,
            )
            for link, peer, place, checksum in zip(*links, strict=True)
        )

    def require_guarantee(self) -> None:
        """Refuse rules that the problem's class does not cover, unless the user allows them."""
        spec, tuning = self.spec, self._tuning
        if not spec.team_settings.allow_unproven and not covers(
            spec.guarantee, spec.rows.spectrum, tuning
        ):
            raise NoGuaranteeError(
                f"no convergence guarantee for {spec.rows.name} with γ = {tuning.gamma:.4g} and "
                f"α = {tuning.alpha:.4g}. At the α that it was split with, a problem of class "
                f"{spec.guarantee} allows {UPDATES_ALLOWED[spec.guarantee]}. "
                "allow_unproven runs it as it is."
            )

    def change_set(self, allowed: ConvexSet) -> None:
        """Take a new set, unless the agent's update or its problem's class does not cover it."""
        if self._tuning.update == "min-sum" and not isinstance(allowed, Everywhere):
            raise InputError(
                "min-sum takes no sets", "Start the team with update: exact.", key="set"
            )
        if self.spec.guarantee == "entrywise" and not isinstance(allowed, Box | Everywhere):
            cause = "a problem of class entrywise is proved only with boxes"
            raise InputError(cause, "Use a box, or start the team with update: admm.", key="set")
        self.set_constraint(allowed)

    def step(self, now: float) -> Packet | None:
        self._mailbox.release(now)
        if self._computes():
            self._compute()
        self._prove()

        progress = self._progress
        header = self.team, self.session, self.messages, progress.epoch, progress.cycles
        state = State(*header, progress.bound, self._update.payload(), self._x)
        if not self._pacing.sends(state):
            return None
        packet = state.encode()
        self.messages += 1
        self.bytes += packet.size
        return packet

    def emulate(self, settings: Settings) -> None:
        super().emulate(settings)
        self._pacing.follow(settings.qos)

    def set_constraint(self, allowed: ConvexSet) -> None:
        """Move into a new set now, and keep to it."""
        self.set = allowed
        self._x = allowed.project(self._x)
        self._progress.open_epoch()

    @property
    def residual(self) -> float:
        """gᵢ at the values on board, plus all that rounding could hide of it."""
        rows, x, view = self.spec.rows, self._x, self._view
        gamma = safe_stepsize(rows.spectrum, self._final_alpha)
        gradient = self._final_hessian @ x + rows.couplings @ view + self.r
        rounding = self._rounding @ abs(np.concatenate([x, view, self.r]))
        return (sum(self.set.residual(x, gradient, gamma)) + norm(rounding)) * (1 + ROUNDING)

    def report(self, now: float) -> Report:
        spec, progress = self.spec, self._progress
        self._reports += 1
        return Report(
            team=spec.team,
            team_size=spec.team_size,
            guarantee=spec.guarantee,
            name=spec.rows.name,
            index_in_team=spec.rows.index,
            session=self.session,
            sequence=self._reports,
            spectrum=spec.rows.spectrum,
            tuning=self._tuning,
            final_alpha=self._final_alpha,
            extent=Magnitudes.of(self.r, self.set),
            x=self._x,
            r=self.r,
            own_set=self.set is not spec.rows.set,
            residual=self.residual,
            bound=progress.bound,
            epoch=progress.epoch,
            cycles=min(progress.cycles, progress.held_cycles(self._held)),
            diverged=self.diverged,
            messages=self.messages,
            bytes=self.traffic,
            rejected_terms=self._rejected_terms,
            links=self.link_reports(now),
            checksum=spec.rows.checksum,
        )

    def describe(self, rate: float) -> str:
        tuning = self._tuning
        return (
            f"{tuning.update} update at {rate:g} Hz, γ = {tuning.gamma:.6g}, "
            f"α = {tuning.alpha:.6g}, q = {tuning.q:.6g}, δ = {tuning.delta:.6g}; "
            f"{counted(len(self.r), 'variable')}, {counted(len(self._peers), 'peer')}"
        )

    def describe_error(self) -> str:
        """Its own bound. It cannot know whether a peer is regularized."""
        if self.error_bound == math.inf:
            return "not certified"
        meant = "optimum, which any peer's regularization moves"
        if self._final_alpha:
            meant = "regularized optimum"
        return f"within {rounded_up(self.error_bound, 2):.2g} of its {meant}"

    def _decode(self, peer: str, data: Encoded) -> State | None:
        assert isinstance(data, Packet)
        size = self._sizes.get(peer)
        return State.decode(data, self.team, size) if size else None

    def _on_news(self, sender: str, message: Message, now: float) -> None:
        assert isinstance(message, State)
        peer, place, columns = self._slots[sender]
        self._update.read_payload(peer, message.payload)
        before = self._held[peer]
        first = before is None or before.session != message.session
        self._progress.hear(message.epoch, first, before.epoch if before else 0)
        if first:
            self._pacing.wake()
        self._held[peer] = message
        self._view[place] = message.block[columns]

    def _follow_linear_term(self, r: Vector) -> None:
        if r.tolist() != self.r.tolist():
            self.r = r.copy()
            self._progress.open_epoch()

    def _compute(self) -> None:
        x = self._update.step(self._x, self.r, self._view, self.set)
        self.diverged = not in_range(x)
        if not self.diverged:
            self._x = x
            self._progress.count_step(self._held)
        self.steps += 1
        rules = self.spec.settings.regularization
        if (alpha := rules.halved(self._tuning.alpha, self.steps)) is not None:
            self._retune(alpha)

    def _retune(self, alpha: float) -> None:
        rows = self.spec.rows
        self._tuning = tune(
            rows.name, rows.spectrum, self.spec.settings, alpha, self.spec.team_settings.seed
        )
        self._update = UPDATES[self._tuning.update](rows, self._tuning)

    def _prove(self) -> None:
        slack = self._progress.inherited(self._held)
        if slack < math.inf:
            slack += self.residual
        self._progress.prove(
            min(self.set.farthest(self._x), norm(self._x) + self.spec.team_settings.radius), slack
        )


def _rounding(rows: Rows, hessian: Matrix) -> Matrix:
    """Takes ``|x, view, r|`` to a bound on the rounding error in each entry of the gradient."""
    parts = [hessian, rows.couplings, sparse.identity(len(rows.r))]
    terms = abs(sparse.hstack([sparse.csr_matrix(part) for part in parts], format="csr"))
    return compact(terms * (EPSILON * (terms.getnnz(axis=1).max() + 3)))
