"""Who the other parties of an agent's couplings are, and which of them it listens to.

A robot announces each coupling on that coupling's own topic. The party that is first by name is the
*host*, and listens to all the others; each of those *guests* listens to the host alone. From then
on the table in a peer's shares says what it declares. There is no election: each robot applies this
rule to what it has heard, and a guest uses only a host that counts it in.

A robot listens at once to those that a coupling ``needs``, so a pair waits for no announcement.
Its guest also uses a host that lists no guests yet, or never does, as an MPC robot of version 0.2.

A peer that is silent for ``patience`` seconds stops being a host, and its last share stands. After
``forget_after`` seconds it is no party at all. A part that was cut from a whole problem has fixed
parties, and waits for them for ever.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ..errors import MessageError, listing
from ..linalg import Vector
from ..problem.part import CouplingTerm, Subproblem
from ..wire.announcements import Announcement
from ..wire.shares import Entry, Role, Shares, Table, key_of, life

_OVERDUE = 1 / 3
"""Of the patience: the silence after which a peer is asked to speak at its full rate."""


@dataclass
class Peer:
    """The newest shares of a robot that the agent listens to."""

    shares: Shares
    table: Table
    heard_at: float
    silent: bool = False
    standing: dict[int, Vector] = field(default_factory=dict)
    """While it is silent, the share s that stands for it in each coupling."""


class Seat(NamedTuple):
    """An agent's place in one coupling."""

    entry: Entry
    sources: tuple[str, ...]
    """The peers whose messages make up the others' sum: its guests, or its host."""
    ready: bool
    """Whether that sum is complete."""
    dormant: bool
    parties: frozenset[str]
    """The other robots that it knows to declare the coupling."""
    dissenters: tuple[str, ...]
    """Those of them that state other rows, bounds or weights."""


class Membership:
    """One agent's view of its couplings' parties."""

    def __init__(
        self, part: Subproblem, session: int, patience: float, forget_after: float
    ) -> None:
        self.peers: dict[str, Peer] = {}
        self.seats: dict[str, Seat] = {}
        self.linked: frozenset[str] = frozenset()
        """The robots whose shares are wanted."""
        self.outdated = True
        """Whether ``arrange`` has something to do."""
        self._part = part
        self._life = life(part.name, session)
        self._patience, self._forget_after = patience, forget_after
        self._announced: dict[str, dict[str, float]] = {}
        self._gone: dict[str, tuple[int, float]] = {}
        self._now = 0.0
        self._declared_at: dict[str, float] = {}
        self._seated_at: dict[str, float] = {}
        """When the agent's entry for each coupling last changed."""
        self._announced_lives: dict[str, int] = {}
        self._counted: dict[tuple[str, str], set[int]] = {}
        """For each coupling and its host, the lives that the host has ever counted in."""
        self._newest: dict[str, tuple[int, int]] = {}
        """The session and the highest sequence number that each peer was heard with."""

    @property
    def certain(self) -> bool:
        """Whether nothing suggests that a host has the wrong list of its coupling's parties."""
        return (
            not self.outdated
            and all(self._is_current(name, peer) for name, peer in self.peers.items())
            and all(self._is_complete(name, seat) for name, seat in self.seats.items())
        )

    def change(self, part: Subproblem) -> None:
        """Follow a changed part."""
        self.outdated |= _outline(part) != _outline(self._part)
        self._part = part

    def hear_announcement(self, message: Announcement, now: float) -> None:
        """Note a party, or its farewell."""
        name = message.robot
        if name == self._part.name or self._has_left(name, message.session, now):
            return
        if message.farewell:
            self._see_off(name, message.session, now)
        elif message.coupling in self._part.couplings:
            known = self._announced.setdefault(message.coupling, {})
            self.outdated |= name not in known
            known[name], self._announced_lives[name] = now, life(name, message.session)

    def hear_shares(self, name: str, shares: Shares, now: float) -> bool:
        """Hold a peer's newest message, and say whether it can be used.

        Raises:
            MessageError: It does not fit its own table.
        """
        if self._has_left(name, shares.session, now):
            return False
        if shares.farewell:
            self._see_off(name, shares.session, now)
            return False
        peer = self.peers.get(name)
        if peer and peer.table.checksum == shares.table_checksum:
            table = peer.table
        elif (table := Table.decode(shares.table)).checksum != shares.table_checksum:
            return False  # a later message will carry the table
        if not shares.fits(table):
            raise MessageError("wrong_size", "its numbers do not fit its table of couplings")
        if (
            peer
            and table is peer.table
            and peer.shares.session == shares.session
            and not peer.silent
        ):
            peer.shares, peer.heard_at = shares, now
        else:
            self.peers[name], self.outdated = Peer(shares, table, now), True
        session, sequence = self._newest.get(name, (-1, 0))
        if shares.session != session or shares.sequence > sequence:
            self._newest[name] = shares.session, shares.sequence
        return True

    def expire(self, now: float) -> bool:
        """Take note of silence, and say whether some peer is overdue."""
        self._now = now
        if self._part.origin:
            return False
        overdue = False
        for name, peer in list(self.peers.items()):
            silence = now - peer.heard_at
            if silence > self._forget_after:
                self._drop(name)
            elif silence > self._patience:
                self.outdated |= not peer.silent
                peer.silent = True
            else:
                overdue |= silence > _OVERDUE * self._patience
        for known in self._announced.values():
            for name in [name for name, time in known.items() if now - time > self._patience]:
                del known[name]
                self.outdated = True
        return overdue

    def arrange(self) -> None:
        """Work out each coupling's host and sources anew."""
        couplings, linked = self._part.couplings, set[str]()
        self._announced = {c: known for c, known in self._announced.items() if c in couplings}
        before = {(name, seat.entry): self._seated_at[name] for name, seat in self.seats.items()}
        self.seats = {name: self._seat(name, side, linked) for name, side in couplings.items()}
        self._seated_at = {c: before.get((c, s.entry), self._now) for c, s in self.seats.items()}
        self.linked = frozenset(linked - {self._part.name})
        self.peers = {name: peer for name, peer in self.peers.items() if name in self.linked}
        self._declared_at = {name: self._declared_at.get(name, self._now) for name in couplings}
        self._counted = {
            (name, host): self._counted.get((name, host), set()).union(self._guests(host, seat))
            for name, seat in self.seats.items()
            if Role.HOST not in seat.entry.role
            for host in seat.sources
        }
        self.outdated = False

    def notices(self) -> list[str]:
        """A sentence for each coupling that is disputed, or that binds no other robot."""
        own, found = self._part.name, []
        for name, seat in self.seats.items():
            if seat.dissenters:
                others, title = listing(seat.dissenters), self._part.layout.title(name)
                terms = f"the rows, bounds or weight of {title}"
                found.append(f"{own} and {others} disagree on {terms}")
            elif absent := sorted({*self._part.couplings[name].needs} - {own, *self.peers}):
                found.append(f"the coupling {name} is not in force without {listing(absent)}")
            elif not seat.parties and not seat.dormant:
                found.append(
                    f"only {own} declares the coupling {name}, so it binds that robot alone"
                )
        return found

    def _seat(self, coupling: str, side: CouplingTerm, linked: set[str]) -> Seat:
        """Also adds to ``linked`` the robots that this coupling needs to hear."""
        own, key, rows = self._part.name, key_of(coupling), len(side.offset)
        declared = dict(self._declarations(key, side))
        if side.parties:
            unheard = set(side.parties) - {own} - declared.keys()
        else:
            announced = self._announced.get(coupling, {})
            for name in announced.keys() & self.peers.keys() - declared.keys():
                del announced[name]  # its table knows better
            unheard = announced.keys() - declared.keys()
        heard = sorted(name for name, entry in declared.items() if entry.rows == rows)
        silent = [name for name in heard if self.peers[name].silent]
        host = min({own, *unheard, *heard}.difference(silent))
        linked.update(side.needs, silent, declared.keys() - heard, [host])

        present: Mapping[str, object] = declared if side.parties else self.peers
        unmet = any(name != own and name not in present for name in side.needs)
        if host == own:
            linked.update(unheard, heard)
            sources, ready = tuple(heard), not unheard
            unmet |= any(Role.UNMET in declared[n].role for n in heard if n not in silent)
            role, dormant = Role.HOST, unmet
            if unheard and len(unheard) + len(heard) > 1:
                role |= Role.WAITING
            lives = [life(name, self.peers[name].shares.session) for name in heard]
            guests = () if len(side.parties) == 2 else tuple(lives)
        else:
            theirs = declared.get(host)
            ready = theirs is not None and (
                len(side.parties) == 2
                or self._counts_me(theirs)
                or (host in side.needs and theirs.role == Role.HOST and not theirs.guests)
            )
            sources, role, guests = (host,) * ready, Role.NONE, ()
            dormant = unmet or (theirs is not None and Role.UNMET in theirs.role)
        entry = Entry(key, side.terms, rows, role | Role.UNMET if unmet else role, guests)
        dissenters = tuple(sorted(name for name, e in declared.items() if e.terms != side.terms))
        return Seat(entry, sources, ready, dormant, frozenset({*declared, *unheard}), dissenters)

    def _is_current(self, name: str, peer: Peer) -> bool:
        return not peer.silent and peer.shares.sequence == self._newest[name][1]

    def _is_complete(self, coupling: str, seat: Seat) -> bool:
        """A robot that has not been heard may be out of earshot, and go its own way."""
        side, waited = self._part.couplings[coupling], self._now - self._declared_at[coupling]
        unheard = set(side.needs) - {self._part.name} - self.peers.keys() - self._gone.keys()
        if seat.dissenters or (unheard and waited <= self._forget_after):
            return False
        if seat.dormant:  # Another robot's word for that may be out of date, so it must last.
            absent = set(side.needs) - {self._part.name} - self.peers.keys()
            return bool(absent) or self._now - self._seated_at[coupling] > self._patience
        if not seat.parties:
            return waited > self._patience
        if not seat.ready or Role.HOST in seat.entry.role or side.parties:
            return seat.ready
        guests = (seat.parties - set(seat.sources)) & self._announced_lives.keys()
        counted = self._counted[coupling, seat.sources[0]]
        listed = self._life in self._guests(seat.sources[0], seat)
        return listed and all(self._announced_lives[name] in counted for name in guests)

    def _guests(self, host: str, seat: Seat) -> tuple[int, ...]:
        return self.peers[host].table.places[seat.entry.key].entry.guests

    def _declarations(self, key: int, side: CouplingTerm) -> Iterator[tuple[str, Entry]]:
        for name in side.parties or self.peers:
            if (peer := self.peers.get(name)) and (place := peer.table.places.get(key)):
                yield name, place.entry

    def _counts_me(self, host: Entry) -> bool:
        return self._life in host.guests and Role.WAITING not in host.role

    def _has_left(self, name: str, session: int, now: float) -> bool:
        """Whether this is a late message. A clock that was set back delays a return no longer."""
        last, time = self._gone.get(name, (-1, 0.0))
        return session == last or (session < last and now - time < self._patience)

    def _see_off(self, name: str, session: int, now: float) -> None:
        peer = self.peers.get(name)
        if not self._part.origin and (peer is None or peer.shares.session <= session):
            self._gone[name] = session, now
            self._drop(name)

    def _drop(self, name: str) -> None:
        self.peers.pop(name, None)
        for known in self._announced.values():
            known.pop(name, None)
        self.outdated = True


def _outline(part: Subproblem) -> list[object]:
    """All of a part that its seats depend on."""
    return [(name, side.terms, side.needs, side.parties) for name, side in part.couplings.items()]
