"""The agent of the update ``admm``: one state machine for ROS nodes and the simulator alike.

It holds a *part*: its own cost and constraints, and its side of some couplings. Messages go in
through ``receive`` and ``hear``, and ``step`` and ``announcements`` hand some back. None of them
waits. The caller supplies the time, in seconds since this agent started.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..agent.mailbox import Mailbox, Message
from ..errors import MessageError
from ..linalg import Vector
from ..problem.part import Part
from ..seeds import stream
from ..theory.kkt import check_locally
from ..theory.settings import Settings, TeamSettings
from ..theory.tuning import Tuning, admm_tuning
from ..wire.announcements import Announcement
from ..wire.messages import require_finite
from ..wire.shares import ECHOES, FAREWELL, RESTLESS, Entry, Shares, Table, life
from .allowance import overdraft
from .history import History, Sent
from .iterate import Admm
from .membership import Membership
from .report import CouplingReport, LinkHealth, PartReport, RowTable
from .send_policy import SendPolicy
from .sums import Sums

FAREWELLS = 40
"""How often a robot says that it leaves. At 90% loss, one peer in 70 misses them all."""
_FRAMING = 16
"""The bytes that DDS serialises around an array of bytes."""


@dataclass(frozen=True)
class PartSpec:
    """All that such an agent starts from, and all that its robot's file holds."""

    part: Part
    settings: Settings
    team_settings: TeamSettings

    @property
    def name(self) -> str:
        """The agent's name."""
        return self.part.name

    @property
    def peers(self) -> list[str]:
        """The other robots that the part or the settings name."""
        named = (
            name for side in self.part.couplings.values() for name in side.parties + side.needs
        )
        return sorted({*named, *self.settings.link_from} - {self.name})


class PartAgent:
    """One robot's part in the solve.

    Args:
        session: Differs from that of this agent's earlier lives, and is larger if possible.
    """

    def __init__(self, spec: PartSpec, session: int = 0) -> None:
        part, settings, shared = spec.part, spec.settings, spec.team_settings
        self.spec = spec
        self.steps = self.messages = self.bytes = 0
        self.epoch = 0
        """Counts the changes of the part."""
        self._session, self._team = session, part.team
        self._admm = Admm(part, settings.regularization.alpha or 0.0)
        patience = min(shared.stale_after, settings.forget_after)
        self._membership = Membership(part, session, patience, settings.forget_after)
        self._mailbox = Mailbox(part.name, settings, shared.seed, self._on_news)
        self._history = History(life(part.name, session))
        self._sums = Sums(self._history)
        self._sending = SendPolicy(
            settings, shared.tolerance, math.inf if part.origin else patience
        )
        self._chance = stream(shared.seed, "compute", part.name)
        self._table = Table([])
        self._receipted: list[str] = []
        """The peer for each echo of a message. The agent's own name fills a place."""
        self._unheard: set[str] = set()
        self._restarts = self._reports = self._rejected_terms = 0
        self._arrange()

    @property
    def part(self) -> Part:
        """The part in force."""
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
        """Those of the robot's own constraints."""
        return self._admm.own_multipliers

    @property
    def coupling_multipliers(self) -> dict[str, Vector]:
        """Each coupling's multipliers, which are positive at an upper bound."""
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
        not been heard since the part changed, or a multiplier runs away.
        """
        membership = self._membership
        if self._unheard & membership.peers.keys() or not membership.certain or self._admm.wound_up:
            return math.inf
        owed = overdraft(self.part, self.x, membership.seats, membership.peers, self._history)
        return max(self.residual, owed)

    @property
    def error_bound(self) -> float:
        """Infinite: with ``admm`` no agent can bound its distance from the optimum alone."""
        return math.inf

    @property
    def tuning(self) -> Tuning:
        """What the agent chose."""
        return admm_tuning(self._admm.alpha)

    @property
    def quiet(self) -> bool:
        """Whether the agent has settled, and sends only its heartbeat."""
        return self._sending.quiet

    @property
    def linked(self) -> frozenset[str]:
        """The robots whose shares the agent wants."""
        return self._membership.linked

    @property
    def parties(self) -> frozenset[str]:
        """The other robots that it knows to be in its couplings, or to be needed by them."""
        membership = self._membership
        return frozenset(membership.peers).union(*(s.parties for s in membership.seats.values()))

    @property
    def silent(self) -> frozenset[str]:
        """Those of them that have fallen silent, and whose last share stands."""
        return frozenset(name for name, peer in self._membership.peers.items() if peer.silent)

    def notices(self) -> list[str]:
        """What the user should know of the couplings: disagreements, and lone declarations."""
        return self._membership.notices()

    def receive(self, peer: str, data: bytes, now: float) -> None:
        """Take the shares of one of the ``linked`` robots. Those of any other are ignored.

        Raises:
            MessageError: They were dropped and counted.
        """
        if peer in self._membership.linked:
            self._mailbox.receive_shares(peer, data, self._team, now)

    def note_overflow(self, peer: str) -> None:
        """This peer's queue was full, so what is missing before its next shares is no loss."""
        self._mailbox.note_overflow(peer)

    def hear(self, announcement: Announcement, now: float) -> None:
        """Take an announcement from the topic of one of the agent's couplings."""
        if announcement.robot != self.part.name:
            self._mailbox.receive(announcement.robot, announcement, now)

    def step(self, now: float) -> bytes | None:
        """Update the block, unless chance skips that, and return any shares to publish."""
        self._mailbox.release(now)
        asking = self._membership.expire(now)
        if self._membership.outdated:
            self._arrange()
        chance = self.spec.settings.compute_chance
        awake = self._sums.news or not self.quiet
        if awake and (chance == 1 or self._chance.random() < chance):
            self._compute()
        if not self._sending.sends(self._admm.motion, asking):
            return None
        return self._publish(RESTLESS * (asking or self._sending.moving))

    def announcements(self, now: float) -> list[Announcement]:
        """What to publish on the couplings' topics after a step. Mostly that is nothing."""
        return self._announce(farewell=False) if self._sending.announces(now) else []

    def farewell(self) -> tuple[bytes, list[Announcement]]:
        """The shares and announcements that say the robot has left. Send many, as some are lost."""
        return self._publish(FAREWELL), self._announce(farewell=True)

    def change(self, part: Part, guess: Vector | None = None) -> None:
        """Go on warm with this part, which has the robot's name and is convex and feasible.

        Args:
            guess: The block to go on from, such as a plan that has been moved on in time.
        """
        if not part.has_limits_of(self.part):  # A new cost cannot make a row possible.
            self._unwind()
        if guess is not None:
            self._admm.x = guess
        self._admm.change(part)
        self._membership.change(part)
        if self._membership.outdated:
            self._arrange()
        self._sending.wake()
        self._unheard = set(self._membership.peers)
        self.epoch += 1

    def set_linear_term(self, r: Vector) -> None:
        """Follow a new rᵢ from the next step on.

        Raises:
            MessageError: It was dropped and counted.
        """
        try:
            require_finite(r, len(self.part.r))
        except MessageError:
            self._rejected_terms += 1
            raise
        if (r != self.part.r).any():
            self.change(replace(self.part, r=r.copy()))

    def emulate(self, settings: Settings) -> None:
        """Take over the link faults and the chance to compute of these settings."""
        self.spec = replace(self.spec, settings=self.spec.settings.with_faults_of(settings))
        self._mailbox.emulate(self.spec.settings)

    def link_reports(self, now: float) -> tuple[LinkHealth, ...]:
        """How the link from each robot that it listens to fares."""
        return self._mailbox.health(sorted(self.linked), now)

    def report(self, now: float) -> PartReport:
        """All that a monitor needs to know of this agent."""
        admm, part, x, settings = self._admm, self.part, self.x, self.spec.settings
        final_alpha = 0.0 if settings.regularization.halve_every else admm.alpha
        check = check_locally(part, final_alpha, x, admm.own_multipliers, admm.multipliers)
        self._reports += 1
        report = PartReport(
            name=part.name,
            session=self._session,
            sequence=self._reports,
            x=x,
            own_multipliers=admm.own_multipliers,
            couplings=tuple(
                CouplingReport(name, len(side.offset), side.needs)
                for name, side in part.couplings.items()
            ),
            packed_rows=RowTable.of(part, x, admm.multipliers, check).packed(),
            cost=float(x @ (part.Q @ x / 2 + part.r)),
            local_error=check.error,
            residual=self.residual,
            links=self.link_reports(now),
            parties=tuple(sorted(self.parties)),
            messages=self.messages,
            bytes=self.bytes,
            epoch=self.epoch,
            alpha=admm.alpha,
            final_alpha=final_alpha,
            failures=admm.failures,
            rejected_terms=self._rejected_terms,
            forget_after=settings.forget_after,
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

    def _on_news(self, sender: str, message: Message, now: float) -> None:
        membership = self._membership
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
        if message.restarts != restarts:
            self._unwind(prompted=restarts is not None)
        self._sums.notice(sender)
        return None if membership.outdated else self._sums.hear(sender)

    def _arrange(self) -> None:
        membership, linked = self._membership, self.linked
        before = {name: seat.sources for name, seat in membership.seats.items()}
        membership.arrange()
        self._mailbox.forget(linked - membership.linked)
        self._describe()
        self._sums.arrange(self.part, membership, self._admm.multipliers)
        self._admm.suspend(self._sums.dormant)
        if before != {name: seat.sources for name, seat in membership.seats.items()}:
            self._unwind()
        self._sending.introduce()

    def _describe(self) -> None:
        """Make the table. Each peer gets a receipt, with a wide coupling's totals or at the end."""
        seats, peers = self._membership.seats.values(), self._membership.peers
        hosted = [name for seat in seats if seat.entry.wide for name in seat.sources]
        sessions = {self.part.name: self._session}
        sessions |= {name: peers[name].shares.session for name in sorted(peers.keys() - hosted)}
        receipts = Entry.of_receipts([life(*each) for each in sessions.items()])
        self._table = Table([*(seat.entry for seat in seats), receipts])
        self._receipted = [*hosted, *sessions] if receipts.wide else hosted

    def _unwind(self, *, prompted: bool = False) -> None:
        multipliers = self._admm.multipliers
        if (rows := self._admm.unwind(prompted=prompted)).any():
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

    def _publish(self, flags: int) -> bytes:
        admm, table, membership = self._admm, self._table, self._membership
        header = flags, self._restarts, self._team, self._session, self.messages, table.checksum
        described = table.data if self._sending.describes() else b""
        held = {name: (peer.shares, peer.table) for name, peer in membership.peers.items()}
        echoes = (held[n][0].sequence % ECHOES if n in held else 0 for n in self._receipted)
        numbers = admm.values, admm.compliances, self._sums.totals(), tuple(echoes)
        shares = Shares(*header, described, *numbers)
        # A share at rest is exact, since it stands if the robot falls silent.
        data = shares.encode(admm.coarse & ~self._sums.wide & self._sending.moving)
        self._history.add(Sent(shares, table, data, held), self._sums.sources, self._sums.joining)
        self.messages += 1
        self.bytes += len(data) + _FRAMING
        return data

    def _announce(self, *, farewell: bool) -> list[Announcement]:
        open_to_all = (name for name, side in self.part.couplings.items() if not side.parties)
        return [Announcement(self.part.name, self._session, name, farewell) for name in open_to_all]
