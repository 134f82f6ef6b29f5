"""The agent of the update ``admm``.

It holds a *part*: its own cost and constraints, and its side of some couplings. Its messages are
its shares of those, and its peers may come and go.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from ..agent.agent import Agent, AgentSpec, Encoded, Revision, wire_size
from ..agent.mailbox import LinkReport, Message
from ..errors import InputError, counted
from ..linalg import Vector
from ..problem.part import Subproblem
from ..problem.sets import ConvexSet
from ..theory.input_checks import require_feasible
from ..theory.settings import DEFAULT_RATE, Settings, TeamSettings
from ..theory.tuning import Tuning, admm_tuning
from ..wire.announcements import Announcement
from ..wire.shares import ECHOES, FAREWELL, RESTLESS, Entry, Shares, Table, life
from .allowance import overdraft
from .feasibility import Feasibility
from .history import History, Sent
from .horizon import Horizon
from .iterate import Admm
from .kkt import check_locally
from .membership import Membership
from .penalties import Penalties
from .quotas.holdings import Holdings
from .report import CouplingReport, PartReport, RowTable
from .send_policy import SendPolicy
from .sums import Sums


@dataclass(frozen=True)
class PartSpec(AgentSpec):
    """One robot's part, and its settings."""

    part: Subproblem
    settings: Settings
    team_settings: TeamSettings
    has_stepsize = fixed_links = False
    untuned_update = "admm"

    @property
    def name(self) -> str:
        return self.part.name

    @property
    def peers(self) -> list[str]:
        """The other robots that the part or the settings name."""
        named = (
            name for side in self.part.couplings.values() for name in side.parties + side.needs
        )
        return sorted({*named, *self.settings.link_from} - {self.name})

    @property
    def cut_from(self) -> tuple[int, int] | None:
        origin = self.part.origin
        return (origin.team, origin.team_size) if origin else None

    def start(self, session: int = 0) -> AdmmAgent:
        return AdmmAgent(self, session)


class AdmmAgent(Agent):
    """One robot's part in the solve. Alone, it cannot bound its distance from the optimum."""

    spec: PartSpec
    encoding = bytes
    bytes_per_reported = 4.5

    def __init__(
        self, spec: PartSpec, session: int = 0, penalties: Penalties | None = None
    ) -> None:
        super().__init__(spec, session, spec.part.team)
        part, settings, shared = spec.part, spec.settings, spec.team_settings
        self._epoch, self._left = 0, False
        self._admm = Admm(part, settings.regularization.alpha or 0.0, penalties)
        patience = min(shared.stale_after, settings.forget_after)
        self._membership = Membership(part, session, patience, settings.forget_after)
        self._history, self._horizon = History(life(part.name, session)), Horizon()
        self._sums = Sums(self._history, self._horizon)
        self._sending = SendPolicy(
            settings, shared.tolerance, math.inf if part.origin else patience
        )
        run, rate = f"{part.name} {session}", settings.rate or DEFAULT_RATE
        self._holdings = Holdings(run, self._membership, self._admm, rate, shared.tolerance)
        self._table = Table([])
        self._receipted: tuple[list[str], list[str]] = [], []
        """The peers whose receipts stand before the stamp in a message, and those after it."""
        self._unheard: set[str] = set()
        self._restarts, self._feasibility = 0, Feasibility()
        self._company: object = None
        self._arrange()

    @property
    def part(self) -> Subproblem:
        return self._admm.part

    @property
    def x(self) -> Vector:
        """The block. It keeps to the robot's own limits, and to the couplings once solved."""
        return self._admm.x

    @property
    def multipliers(self) -> Vector:
        """Those of the robot's own constraints, and then those of its couplings."""
        return np.concatenate([self._admm.own_multipliers, self._admm.multipliers])

    @property
    def own_multipliers(self) -> Vector:
        return self._admm.own_multipliers

    @property
    def coupling_multipliers(self) -> dict[str, Vector]:
        return {name: self._admm.multipliers[rows] for name, rows in self.part.spans.items()}

    @property
    def residual(self) -> float:
        """The agent's own estimate of its KKT error; infinite while it waits for a party."""
        seats = self._membership.seats.values()
        if self._membership.outdated or not all(seat.ready or seat.dormant for seat in seats):
            return math.inf
        return self._admm.residual(self._sums.others())

    @property
    def confirmed_residual(self) -> float:
        """The residual for a robot that acts on its block.

        If it is below ε for all parties at one instant, their blocks break no hard row by more than
        ``ε(1 + |bound|)``. It is infinite while a party may be missing, a peer is silent or has
        not been heard since the part changed, a multiplier runs away, or quotas do not fit.
        """
        membership = self._membership
        if self._unheard & membership.peers.keys() or not membership.certain:
            return math.inf
        if self._admm.wound_up or self._holdings.disputed:
            return math.inf
        owed = overdraft(self.part, self.x, membership.seats, membership.peers, self._history)
        return max(self.residual, owed)

    @property
    def epoch(self) -> int:
        """Counts the changes of the part."""
        return self._epoch

    @property
    def tuning(self) -> Tuning:
        return admm_tuning(self._admm.alpha)

    @property
    def quiet(self) -> bool:
        return self._sending.quiet

    @property
    def linked(self) -> list[str]:
        return sorted(self._membership.linked)

    @property
    def peers(self) -> list[str]:
        return sorted(self.parties)

    @property
    def open_couplings(self) -> list[str]:
        return [name for name, side in self.part.couplings.items() if not side.parties]

    @property
    def may_leave(self) -> bool:
        return not self.part.origin

    @property
    def parties(self) -> frozenset[str]:
        """The other robots that it knows to be in its couplings, or to be needed by them."""
        membership = self._membership
        return frozenset(membership.peers).union(*(s.parties for s in membership.seats.values()))

    @property
    def silent(self) -> frozenset[str]:
        return frozenset(name for name, peer in self._membership.peers.items() if peer.silent)

    def safe_block(self, now: float) -> Vector | None:
        return self._holdings.safe_block(now)

    def notices(self) -> list[str]:
        """What the user should know of the couplings: disagreements, and lone declarations."""
        return super().notices() + self._membership.notices() + self._holdings.notices()

    def step(self, now: float) -> bytes | None:
        self._mailbox.release(now)
        asking = self._membership.expire(now)
        self._admm.count_step()
        shifted = self._horizon.advance(now, riding=self._admm.riding)
        if self._membership.outdated:
            self._arrange()
        self._sums.read(shifted=shifted)
        awake = self._sums.news or not self.quiet
        if awake and self._computes():
            self._compute()
        self._holdings.step(now)
        asking |= self._holdings.busy
        if not self._sending.sends(self._admm.motion, asking):
            return None
        return self._publish(RESTLESS * (asking or self._sending.moving), now)

    def emulate(self, settings: Settings) -> None:
        super().emulate(settings)
        self._sending.follow(settings.qos)

    def announcements(self, now: float) -> list[Announcement]:
        return self._announce(farewell=False) if self._sending.announces(now) else []

    def farewell(self) -> tuple[bytes, list[Announcement]]:
        self._left = True
        return self._publish(FAREWELL, math.inf), self._announce(farewell=True)

    def change(
        self, part: Subproblem, guess: Vector | None = None, shift: Mapping[str, int] | None = None
    ) -> None:
        """Go on warm with this part, which has the robot's name and is convex and feasible.

        Args:
            guess: The block to go on from, such as a plan that has been moved on in time.
            shift: By how many rows each coupling has moved on along the horizon.
        """
        if not part.has_limits_of(self.part):  # A new cost cannot make a row possible.
            self._unwind()
        moved = self._admm.change(part, guess, shift or {})
        if shift:
            self._horizon.add(moved)
        self._membership.change(part)
        self._holdings.change(part)
        if self._membership.outdated:
            self._arrange()
        self._sending.wake()
        self._unheard = set(self._membership.peers)
        self._epoch += 1

    def change_set(self, allowed: ConvexSet) -> None:
        if not self.part.origin:
            raise InputError("this agent has a part of its own", "Use update.", key="set")
        require_feasible(part := self.part.within(allowed), "set")
        self.change(part)

    def revise(self, edit: Callable[[Subproblem], Revision]) -> None:
        if self.part.origin:
            return super().revise(edit)
        part, guess, shift = edit(old := self.part)
        if shift or not part.states_the_same(old):
            if part.box is not old.box or part.constraints is not old.constraints:
                self._feasibility.require(part, self.x if guess is None else guess)
            self.change(part, guess, shift)
        return None

    def link_reports(self, now: float) -> tuple[LinkReport, ...]:
        """With few digits, which keeps the report short."""
        links = super().link_reports(now)
        return tuple(k._replace(age=round(k.age, 2), loss=round(k.loss, 3)) for k in links)

    def report(self, now: float) -> PartReport:
        admm, part, x, settings = self._admm, self.part, self.x, self.spec.settings
        final_alpha = 0.0 if settings.regularization.halve_every else admm.alpha
        check = check_locally(part, final_alpha, x, admm.own_multipliers, admm.multipliers)
        self._reports += 1
        report = PartReport(
            name=part.name,
            session=self.session,
            sequence=self._reports,
            x=x,
            own_multipliers=admm.own_multipliers,
            couplings=tuple(CouplingReport.of(*each) for each in part.couplings.items()),
            packed_rows=RowTable.of(part, x, admm.multipliers, check).packed(),
            cost=float(x @ (part.Q @ x / 2 + part.r)),
            local_error=check.error,
            residual=self.residual,
            links=self.link_reports(now),
            parties=tuple(self.peers),
            messages=self.messages,
            bytes=self.traffic,
            epoch=self.epoch,
            alpha=admm.alpha,
            final_alpha=final_alpha,
            failures=admm.failures,
            rejected_terms=self._rejected_terms,
            forget_after=settings.forget_after,
            farewell=self._left,
        )
        if not part.origin:
            return report
        first = self.spec.part
        return report._replace(
            team=part.origin.team,
            index_in_team=part.origin.place,
            team_size=part.origin.team_size,
            stated_rows=part.origin.row_count,
            numbers=np.asarray(part.layout.numbers, dtype=float),
            r=part.r,
            own_set=part.box is not first.box,
            doubt=check.doubt,
        )

    def describe(self, rate: float) -> str:
        part = self.part
        return (
            f"admm update at {rate:g} Hz; {counted(len(part.r), 'variable')}, "
            f"{counted(len(part.couplings), 'coupling')}, "
            f"{counted(len(part.constraints), 'own constraint')}"
        )

    def describe_error(self) -> str:
        residual = self.residual
        return "waiting for a party" if residual == math.inf else f"residual {residual:.1g}"

    def _decode(self, peer: str, data: Encoded) -> Shares | None:
        assert isinstance(data, bytes)
        return Shares.decode(data, self.team) if peer in self._membership.linked else None

    def _follow_linear_term(self, r: Vector) -> None:
        if (r != self.part.r).any():
            self.change(self.part.revised(r=r.copy()))

    def _on_news(self, sender: str, message: Message, now: float) -> None:
        membership = self._membership
        assert isinstance(message, Announcement | Shares)
        if message.farewell:
            self._holdings.see_off(sender)
        if isinstance(message, Announcement):
            return membership.hear_announcement(message, now)
        peer = membership.peers.get(sender)
        restarts = peer.shares.restarts if peer else None
        if sender not in membership.linked or not membership.hear_shares(sender, message, now):
            return None
        self._unheard.discard(sender)
        if message.flags & RESTLESS:
            self._sending.answer()
        self._history.hear(sender, message, membership.peers[sender].table)
        self._holdings.hear(sender, membership.peers[sender], now)
        if message.restarts != restarts:
            self._unwind(prompted=restarts is not None)
        return self._sums.notice(sender)

    def _arrange(self) -> None:
        membership, linked = self._membership, self._membership.linked
        before = {name: seat.sources for name, seat in membership.seats.items()}
        membership.arrange()
        self._mailbox.forget(linked - membership.linked)
        self._describe()
        self._sums.arrange(self.part, membership, self._admm.multipliers)
        self._admm.suspend(self._sums.dormant)
        if before != {name: seat.sources for name, seat in membership.seats.items()}:
            self._unwind()
        company, self._company = self._company, _company(membership)
        if company == self._company:
            self._sending.restate()
        else:
            self._sending.introduce()

    def _describe(self) -> None:
        """Make the table. Each peer gets a receipt, with a wide coupling's totals or at the end."""
        seats, peers = self._membership.seats.values(), self._membership.peers
        hosted = [name for seat in seats if seat.entry.wide for name in seat.sources]
        others = sorted(peers.keys() - hosted)
        receipts = Entry.of_receipts([life(name, peers[name].shares.session) for name in others])
        self._table = Table([*(seat.entry for seat in seats), *self._holdings.entries(), receipts])
        self._receipted = hosted, others

    def _unwind(self, *, prompted: bool = False) -> None:
        multipliers = self._admm.multipliers
        if np.count_nonzero(rows := self._admm.unwind(prompted=prompted)):
            self._restarts = (self._restarts + 1) % 2**16
            self._sums.restart(rows, multipliers)

    def _compute(self) -> None:
        admm, rules = self._admm, self.spec.settings.regularization
        admm.absorb(*self._sums.take())
        admm.solve()
        self.steps += 1
        if rules.halve_every and admm.alpha:
            self._sending.wake()
        if (alpha := rules.halved(admm.alpha, self.steps)) is not None:
            admm.regularize(alpha)

    def _publish(self, flags: int, now: float) -> bytes:
        admm, table, membership = self._admm, self._table, self._membership
        header = flags, self._restarts, self.team, self.session, self.messages, table.checksum
        described = table.data if self._sending.describes() else b""
        held = {name: (peer.shares, peer.table) for name, peer in membership.peers.items()}
        first, last = (
            [held[name][0].sequence % ECHOES if name in held else 0 for name in names]
            for names in self._receipted
        )
        echoes = *first, *self._horizon.stamp, *last
        numbers = admm.values, admm.compliances, self._sums.totals(), echoes
        shares = Shares(*header, described, *numbers)
        # A share at rest is exact, since it stands if the robot falls silent.
        coarse = admm.coarse & ~self._sums.wide & self._sending.moving
        if len(notes := self._holdings.notes):  # Many of them are zero, which two bytes hold.
            shares, coarse = shares.extended(notes), np.append(coarse, notes == 0)
        data = shares.encode(coarse)
        self._history.add(
            Sent(shares, table, data, now, held), self._sums.sources, self._sums.joining
        )
        self.messages += 1
        self.bytes += wire_size(data)
        return data

    def _announce(self, *, farewell: bool) -> list[Announcement]:
        return [Announcement(self.name, self.session, c, farewell) for c in self.open_couplings]


def _company(membership: Membership) -> object:
    """Who is in which coupling, and how, as the agent and its peers see it. Bounds do not count."""
    seats = {c: (s.entry[2:], s.ready, s.parties) for c, s in membership.seats.items()}
    peers = {
        name: (p.shares.session, p.silent, {k: at.entry[2:] for k, at in p.table.places.items()})
        for name, p in membership.peers.items()
    }
    return seats, peers, membership.linked
