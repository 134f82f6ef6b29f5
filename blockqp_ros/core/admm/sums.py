"""The other parties' summed v and c for each of an agent's rows, from the messages that it holds.

A host adds up its guests' shares. In a *wide* coupling, which has more than two parties, it sends
those totals back. A guest takes its host's share and the totals, less its own part of them. That is
the v and c of the message that the host says it used, so each party counts itself with its present
numbers, and all the others with their latest known ones.

Guests hear of each other a round trip late, so they all correct the same error several times before
any correction shows. With k corrections unanswered, such a loop ``e ← e − g·e_old`` is stable only
for ``g < 2 sin(π/(4k + 2))``. A guest therefore scales its step by that sine, which is its *pace*.

A restart of rows whose multipliers have run away would be undone by the messages that are still
under way. So after one, each of their parties counts with its last share until it has answered.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..linalg import Indices, Mask, Vector, sum_into
from ..problem.part import Subproblem
from ..wire.shares import Place, Role, Shares
from .history import REMEMBERED, History
from .horizon import Horizon, Shift, moved_on
from .iterate import Others
from .membership import Membership

_UNKNOWN = 1e30
"""A total c that holds a coarse row. It is so large that no guest finds a multiplier in it."""


class _Following(NamedTuple):
    """A wide coupling of which the agent is a guest."""

    coupling: str
    place: Place
    """In the host's messages."""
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

    def __init__(self, history: History, horizon: Horizon) -> None:
        self._history, self._horizon = history, horizon
        self._awaited: dict[str, int] = {}
        """For each party of a restarted row, the first message that tells it of the restart."""
        self._corrections: dict[int, deque[int]] = {}
        """For each wide coupling, the message that first carried each unanswered correction."""
        self._unread: set[str] = set()
        self._early: set[str] = set()
        """The peers whose message is a shift ahead, and waits for the agent's own."""

    @property
    def sources(self) -> Iterable[str]:
        """The peers whose numbers go into the sums."""
        return self._routes.keys()

    @property
    def news(self) -> bool:
        """Whether some message has come since the last ``take``."""
        return bool(self._unread)

    def notice(self, name: str) -> None:
        """This peer's message is news, also if the slots are laid out anew before it is read."""
        self._unread.add(name)

    def arrange(self, part: Subproblem, membership: Membership, multipliers: Vector) -> None:
        """Lay out the slots for the present seats, and fill them from the messages held."""
        count, spans = len(multipliers), part.spans
        self.dormant, self.wide = np.zeros(count, bool), np.zeros(count, bool)
        self._usable, self._steady = np.zeros(count, bool), np.zeros(count, bool)
        self._unanswered = np.zeros(count, bool)
        self._counts = np.ones(count)
        self._peers = membership.peers
        self._hosted_rows: list[int] = []
        self._rows: list[int] = []
        self._sources: dict[str, list[tuple[str, Place, slice]]] = {}
        sources = self._sources
        for name, seat in membership.seats.items():
            rows, peers = spans[name], [membership.peers[source] for source in seat.sources]
            self.dormant[rows], self._usable[rows] = seat.dormant, seat.ready and not seat.dormant
            self._steady[rows] = all(peer.silent for peer in peers)
            for source, peer in zip(seat.sources, peers, strict=True):
                sources.setdefault(source, []).append(
                    (name, peer.table.places[seat.entry.key], rows)
                )
            if seat.entry.wide:
                self.wide[rows], self._counts[rows] = True, len(peers)
                self._hosted_rows += range(rows.start, rows.stop)

        self.joining = not all(seat.ready for seat in membership.seats.values())
        hosted = {s.entry.key for s in membership.seats.values() if Role.HOST in s.entry.role}
        self._routes = {name: self._route(places, hosted) for name, places in sources.items()}
        followed = [f.place.entry.key for route in self._routes.values() for f in route.following]
        self._corrections = {
            key: self._corrections.get(key, deque(maxlen=REMEMBERED)) for key in followed
        }
        self._paired = self._usable & ~self._steady & ~self.wide
        self._slots = np.array(self._rows, dtype=np.intp)
        self._values, self._compliances = np.zeros((2, len(self._slots)))
        self._coarse = np.zeros(len(self._slots), bool)
        self._only_slots = (
            np.argsort(self._slots) if sorted(self._rows) == [*range(count)] else None
        )
        """Each row's slot, if all have just one, as in couplings of two parties."""
        self._filled: dict[str, Vector] = {}
        """For each peer whose slots hold its c as it was sent, that array."""
        self._early &= sources.keys()
        self._awaited = {name: first for name, first in self._awaited.items() if name in sources}
        for name in sources:
            if self._peers[name].silent or self._is_awaited(name):
                self._let_stand(name, multipliers)
            else:
                self._fill(name, self._missed(name) or [])

    def restart(self, rows: Mask, multipliers: Vector) -> None:
        """These rows start afresh from the next message on. They had these multipliers."""
        for name, route in self._routes.items():
            if rows[route.rows].any() and self._peers[name].table.gives_receipts:
                self._awaited[name] = self._history.latest + 1
                self._let_stand(name, multipliers)

    def read(self, *, shifted: bool) -> None:
        """Take in the messages that have come, or after a shift all that are held."""
        unread = self._unread.intersection(self._routes)
        for name in unread:
            peer, asked = self._peers[name], self._history.find(self._history.receipt(name))
            if asked and (stamp := peer.shares.stamp(peer.table)):
                self._horizon.read_clock(name, peer.shares.session, stamp, asked.time)
        for name in self._routes if shifted else unread:
            if self._peers[name].silent or self._is_awaited(name):
                continue
            if (missed := self._missed(name)) is None:
                self._early.add(name)
            else:
                self._early.discard(name)
                self._fill(name, missed)

    def take(self) -> tuple[Others, Vector]:
        """The sums, and each row's pace, which is 0 without news since the last call.

        A row with no party to hear from counts as news at every step.
        """
        pace = self._steady.astype(float)
        for name in (self._unread & self._routes.keys()) - self._awaited.keys() - self._early:
            route = self._routes[name]
            pace[route.rows] = 1.0
            for following in route.following:
                pace[following.rows] = self._pace(name, following)
        self._unread &= self._early
        return self.others(), pace * (self._usable & ~self._unanswered)

    def totals(self) -> Vector:
        """The summed v, and then c, for the guests of the wide couplings that the agent hosts."""
        if not self._hosted_rows:
            return np.zeros(0)
        others, rows = self.others(), self._hosted_rows
        compliances = np.where(others.coarse, _UNKNOWN, others.compliances)
        return np.concatenate([others.values[rows], compliances[rows]])

    def others(self) -> Others:
        """The sums as they stand."""
        if (only := self._only_slots) is not None:
            values, compliances = self._values[only], self._compliances[only]
            return Others(values, compliances, self._counts, self._coarse[only], self._paired)
        count = len(self._usable)
        values = sum_into(self._slots, self._values, count)
        coarse = np.zeros(count, bool)
        coarse[self._slots[self._coarse]] = True
        compliances = sum_into(self._slots, self._compliances, count)
        return Others(values, compliances, self._counts, coarse, self._paired)

    def _missed(self, name: str) -> list[Shift] | None:
        peer = self._peers[name]
        return self._horizon.missed(name, peer.shares.stamp(peer.table))

    def _fill(self, name: str, missed: list[Shift]) -> None:
        """Put the message that is held from this peer into its slots."""
        route, shares = self._routes[name], self._peers[name].shares
        self._values[route.slot] = shares.values[route.theirs]
        if missed or self._filled.get(name) is not shares.compliances:
            self._compliances[route.slot] = shares.compliances[route.theirs]
            self._filled[name] = shares.compliances
            if missed:
                self._move_on(name, missed)
            self._coarse[route.slot] = self._compliances[route.slot] == 0
        for following in route.following:
            self._unanswered[following.rows] = not self._follow(name, shares, following, missed)

    def _move_on(self, name: str, missed: list[Shift]) -> None:
        """Make in a peer's slots the shifts that its message has not made."""
        start = self._routes[name].slot.start
        for coupling, _, rows in self._sources[name]:
            own = slice(start, start := start + rows.stop - rows.start)
            pair = not self.wide[rows.start]
            self._values[own] = moved_on(self._values[own], missed, coupling, jump=pair)
            self._compliances[own] = moved_on(self._compliances[own], missed, coupling)
        del self._filled[name]

    def _is_awaited(self, name: str) -> bool:
        if name in self._awaited and self._history.receipt(name) >= self._awaited[name]:
            del self._awaited[name]
            self._peers[name].standing.clear()
        return name in self._awaited

    def _pace(self, host: str, following: _Following) -> float:
        """The pace of a correction that the guest is about to make."""
        corrections = self._corrections[following.place.entry.key]
        while corrections and corrections[0] <= self._history.receipt(host):
            corrections.popleft()
        pace = math.sin(math.pi / (4 * len(corrections) + 2))
        corrections.append(self._history.latest + 1)
        return pace

    def _route(self, places: list[tuple[str, Place, slice]], hosted: set[int]) -> _Route:
        theirs = [row for _, p, _ in places for row in range(p.row, p.row + p.entry.rows)]
        own = [row for *_, rows in places for row in range(rows.start, rows.stop)]
        route = _Route(np.array(theirs), np.array(own), self._allot(own), [])
        for coupling, place, rows in places:
            if place.entry.wide and place.entry.key not in hosted:
                self.wide[rows], self._counts[rows] = True, len(place.entry.guests)
                slot = self._allot(range(rows.start, rows.stop))
                route.following.append(_Following(coupling, place, rows, slot))
        return route

    def _allot(self, rows: Iterable[int]) -> slice:
        start = len(self._rows)
        self._rows += rows
        return slice(start, len(self._rows))

    def _follow(
        self, host: str, answer: Shares, following: _Following, missed: list[Shift]
    ) -> bool:
        """Fill a slot with the other guests' totals, if the message that went in is remembered."""
        entry, sent = following.place.entry, self._history.find(self._history.receipt(host))
        mine = sent.table.places.get(entry.key) if sent else None
        if sent is None or mine is None or mine.entry.rows != entry.rows:
            return False
        own, since = slice(mine.row, mine.row + entry.rows), self._horizon.since(sent.time)
        sent_numbers = sent.shares.values[own], sent.shares.compliances[own]
        values, compliances = (
            moved_on(total, missed, following.coupling) - moved_on(part, since, following.coupling)
            for total, part in zip(answer.totals_at(following.place), sent_numbers, strict=True)
        )
        self._values[following.slot] = values
        self._compliances[following.slot] = np.maximum(compliances, 0.0)
        return True

    def _let_stand(self, name: str, multipliers: Vector) -> None:
        """The peer counts with ``s = v − yc``, and gives way no more."""
        peer, places, slot = self._peers[name], self._sources[name], self._routes[name].slot
        for _, place, rows in places:
            theirs = slice(place.row, place.row + place.entry.rows)
            share = peer.shares.values[theirs] - multipliers[rows] * peer.shares.compliances[theirs]
            peer.standing.setdefault(place.entry.key, share)
        self._values[slot] = np.concatenate([peer.standing[p.entry.key] for _, p, _ in places])
        self._compliances[slot], self._coarse[slot] = 0.0, False
        self._filled.pop(name, None)
