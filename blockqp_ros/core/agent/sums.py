"""The other parties' summed v and c for each of an agent's rows, from the messages that it holds.

A host adds up its guests' shares. In a *wide* coupling, which has more than two parties, it sends
those totals back. A guest takes its host's share and the totals, less its own part of them. That is
the v and c of the message that the host says it used, so each party counts itself with its present
numbers, and all the others with their latest known ones.

Guests hear of each other a round trip late, so they all correct the same error several times before
any correction shows. With k corrections unanswered, such a loop ``e ← e − g·e_old`` is stable only
for ``g < 2 sin(π/(4k + 2))``. A guest therefore scales its step by that sine, which is its *pace*.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..linalg import Indices, Vector, sum_into
from ..problem.part import Part
from ..wire.shares import Place, Role, Shares, Table
from .membership import Membership, Peer
from .updates.admm import Others

_REMEMBERED = 8192
"""The most sent messages that a guest keeps. A host's answer to an older one is ignored."""
_BEFORE_JOINING = 200
"""The sent messages that a guest keeps while it waits for a host to count it in."""
_ECHO = 1 << 16


class _Following(NamedTuple):
    """A wide coupling of which the agent is a guest."""

    place: Place
    """In the host's messages."""
    guest: int
    rows: slice
    slot: slice


class _Route(NamedTuple):
    """Where one peer's numbers go."""

    theirs: Indices
    rows: Indices
    slot: slice
    following: list[_Following]


class Sums:
    """Every number heard has a *slot*, and every slot belongs to one of the agent's rows."""

    def __init__(self, life: int) -> None:
        self._life = life
        self._sent: deque[tuple[Shares, Table]] = deque(maxlen=_REMEMBERED)
        self._echoed: dict[int, int] = {}
        self._corrections: dict[int, deque[int]] = {}
        """For each wide coupling, the message that first carried each unanswered correction."""
        self._unread: set[str] = set()

    @property
    def news(self) -> bool:
        """Whether some message has come since the last ``take``."""
        return bool(self._unread)

    def notice(self, name: str) -> None:
        """This peer's message is news, also if the slots are laid out anew before it is read."""
        self._unread.add(name)

    def arrange(self, part: Part, membership: Membership, multipliers: Vector) -> None:
        """Lay out the slots for the present seats, and fill them from the messages held."""
        count, spans = len(multipliers), part.spans
        self.dormant, self.wide = np.zeros(count, bool), np.zeros(count, bool)
        self._usable, self._steady = np.zeros(count, bool), np.zeros(count, bool)
        self._unanswered = np.zeros(count, bool)
        self._counts = np.ones(count)
        self._peers, self._hosted = membership.peers, list[Peer]()
        self._hosted_rows: list[int] = []
        self._rows: list[int] = []
        sources: dict[str, list[tuple[Place, slice]]] = {}
        for name, seat in membership.seats.items():
            rows, peers = spans[name], [membership.peers[source] for source in seat.sources]
            self.dormant[rows], self._usable[rows] = seat.dormant, seat.ready and not seat.dormant
            self._steady[rows] = all(peer.silent for peer in peers)
            for source, peer in zip(seat.sources, peers, strict=True):
                sources.setdefault(source, []).append((peer.table.places[seat.entry.key], rows))
            if seat.entry.wide:
                self.wide[rows], self._counts[rows] = True, len(peers)
                self._hosted += peers
                self._hosted_rows += range(rows.start, rows.stop)

        self._joining = not all(seat.ready for seat in membership.seats.values())
        hosted = {s.entry.key for s in membership.seats.values() if Role.HOST in s.entry.role}
        self._routes = {name: self._route(places, hosted) for name, places in sources.items()}
        followed = [f.place.entry.key for route in self._routes.values() for f in route.following]
        self._echoed = {key: self._echoed.get(key, 0) for key in followed}
        self._corrections = {
            key: self._corrections.get(key, deque(maxlen=_REMEMBERED)) for key in followed
        }
        self._slots = np.array(self._rows, dtype=np.intp)
        self._values, self._compliances = np.zeros((2, len(self._slots)))
        for name, places in sources.items():
            if self._peers[name].silent:
                self._let_stand(name, places, multipliers)
            else:
                self.hear(name)

    def hear(self, name: str) -> None:
        """Take in the message that is now held from this peer."""
        if (route := self._routes.get(name)) is None:
            return
        shares = self._peers[name].shares
        self._values[route.slot] = shares.values[route.theirs]
        self._compliances[route.slot] = shares.compliances[route.theirs]
        for following in route.following:
            self._unanswered[following.rows] = not self._follow(shares, following)

    def take(self) -> tuple[Others, Vector]:
        """The sums, and each row's pace, which is 0 without news since the last call.

        A row with no party to hear from counts as news at every step.
        """
        pace = self._steady.astype(float)
        for name in self._unread & self._routes.keys():
            route = self._routes[name]
            pace[route.rows] = 1.0
            for following in route.following:
                pace[following.rows] = self._pace(following)
        self._unread.clear()
        return self.others(), pace * (self._usable & ~self._unanswered)

    def answer(self) -> tuple[Vector, tuple[int, ...]]:
        """The totals and echoes for the guests of the wide couplings that the agent hosts."""
        if not self._hosted:
            return np.zeros(0), ()
        totals = np.concatenate([each[self._hosted_rows] for each in self.others()[:2]])
        return totals, tuple(peer.shares.sequence % _ECHO for peer in self._hosted)

    def remember(self, shares: Shares, table: Table) -> None:
        """Keep a sent message for as long as a host may answer it."""
        self._sent.append((shares, table))
        recent = shares.sequence - (_BEFORE_JOINING if self._joining else 0)
        needed = min(self._echoed.values(), default=recent)
        while self._sent[0][0].sequence < needed:
            self._sent.popleft()

    def others(self) -> Others:
        """The sums as they stand."""
        count = len(self._usable)
        values = sum_into(self._slots, self._values, count)
        return Others(values, sum_into(self._slots, self._compliances, count), self._counts)

    @property
    def _latest(self) -> int:
        return self._sent[-1][0].sequence if self._sent else 0

    def _pace(self, following: _Following) -> float:
        """The pace of a correction that the guest is about to make."""
        key = following.place.entry.key
        corrections = self._corrections[key]
        while corrections and corrections[0] <= self._echoed[key]:
            corrections.popleft()
        pace = math.sin(math.pi / (4 * len(corrections) + 2))
        corrections.append(self._latest + 1)
        return pace

    def _route(self, places: list[tuple[Place, slice]], hosted: set[int]) -> _Route:
        theirs = [row for p, _ in places for row in range(p.row, p.row + p.entry.rows)]
        own = [row for _, rows in places for row in range(rows.start, rows.stop)]
        route = _Route(np.array(theirs), np.array(own), self._allot(own), [])
        for place, rows in places:
            if place.entry.wide and place.entry.key not in hosted:
                self.wide[rows], self._counts[rows] = True, len(place.entry.guests)
                slot = self._allot(range(rows.start, rows.stop))
                guest = place.entry.guests.index(self._life)
                route.following.append(_Following(place, guest, rows, slot))
        return route

    def _allot(self, rows: Iterable[int]) -> slice:
        start = len(self._rows)
        self._rows += rows
        return slice(start, len(self._rows))

    def _follow(self, answer: Shares, following: _Following) -> bool:
        """Fill a slot with the other guests' totals, if the message that went in is remembered."""
        place, count = following.place, following.place.entry.rows
        lag = (self._latest - answer.echoes[place.echo + following.guest]) % _ECHO
        if lag >= len(self._sent):
            return False
        sent, table = self._sent[-1 - lag]
        mine = table.places.get(place.entry.key)
        if mine is None or mine.entry.rows != count:
            return False
        values, compliances = answer.totals.reshape(2, -1)[:, place.total : place.total + count]
        own = slice(mine.row, mine.row + count)
        self._values[following.slot] = values - sent.values[own]
        self._compliances[following.slot] = np.maximum(compliances - sent.compliances[own], 0.0)
        self._echoed[place.entry.key] = sent.sequence
        return True

    def _let_stand(self, name: str, places: list[tuple[Place, slice]], multipliers: Vector) -> None:
        """A silent peer counts with ``s = v − yc``, and gives way no more."""
        peer = self._peers[name]
        for place, rows in places:
            theirs = slice(place.row, place.row + place.entry.rows)
            share = peer.shares.values[theirs] - multipliers[rows] * peer.shares.compliances[theirs]
            peer.standing.setdefault(place.entry.key, share)
        standing = [peer.standing[place.entry.key] for place, _ in places]
        self._values[self._routes[name].slot] = np.concatenate(standing)
