"""An agent's accounts, one for each coupling in which it states a quota."""

from __future__ import annotations

import math

import numpy as np

from ...errors import listing
from ...linalg import Vector
from ...problem.part import Subproblem
from ...problem.rows import checksum
from ...wire.notes import Note, note_entry, note_key
from ...wire.shares import Entry, Role, key_of
from ..iterate import Admm
from ..membership import Membership, Peer
from .lending import GOOD_FOR, Account
from .safe_block import best_within

_LONGEST_GOOD_FOR = 2.0
_GOOD_STEPS = 2
"""With more, the leases that a slow team asks for would end before a safe block does."""
_NOISE = 0.01
"""Of the tolerance. A share this near its quota wants just that quota. Otherwise a robot that lacks
a rounding error in one row, which nobody can spare, would lend nothing in the other rows."""


def good_for(rate: float) -> float:
    """The seconds after a step for which its safe block may be used, at this rate in Hz."""
    return min(max(GOOD_FOR, _GOOD_STEPS / rate), _LONGEST_GOOD_FOR)


class Holdings:
    """Joins the accounts to the agent's messages, and gives the safe block.

    Args:
        run: Differs between robots, and between the runs of one.
    """

    def __init__(
        self, run: str, membership: Membership, admm: Admm, rate: float, tolerance: float
    ) -> None:
        self._run, self._membership, self._admm = run, membership, admm
        self._good_for, self._tolerance, self._opened = good_for(rate), tolerance, 0
        self._accounts: dict[str, Account] = {}
        self._stepped_at = -math.inf
        self._block: Vector | None = None
        self._solved = False
        """Whether ``_block`` is the safe block of this step. It is solved for only if asked for."""
        self.notes = np.zeros(0)
        """The numbers that tell the other parties what the last step lent and asked for."""
        self.change(admm.part)

    @property
    def busy(self) -> bool:
        """Whether leases must be renewed."""
        return any(account.busy for account in self._accounts.values())

    @property
    def disputed(self) -> bool:
        """Whether this robot, or one that it has heard, has found quotas that do not fit."""
        return any(a.objector or not a.quota.admits(a.total) for a in self._accounts.values())

    def entries(self) -> list[Entry]:
        """The entries of the message's table that describe ``notes``."""
        seats = self._membership.seats
        return [note_entry(c, seats[c].entry.rows, len(seats[c].sources)) for c in self._accounts]

    def change(self, part: Subproblem) -> None:
        """Follow a changed part. A coupling that is new, or has another size, starts anew."""
        before, self._accounts, self._solved = self._accounts, {}, False
        for name, term in part.couplings.items():
            if quota := term.quota:
                account = before.get(name)
                if account is None or len(account.held) != len(quota.amount):
                    self._opened += 1
                    number = checksum([self._opened], self._run) + 1.0
                    account = Account(number, quota, self._good_for)
                self._accounts[name], account.quota = account, quota

    def hear(self, sender: str, peer: Peer, now: float) -> None:
        """Read the notes in a peer's newest message."""
        for name, account in self._accounts.items():
            term, place = peer.table.places.get(key_of(name)), peer.table.places.get(note_key(name))
            if term is None:
                account.see_off(sender)
            elif place and term.entry.rows == len(account.held):
                numbers = peer.shares.values[place.row : place.row + place.entry.rows]
                seat = self._membership.seats.get(name)
                host = bool(seat and Role.HOST not in seat.entry.role and sender in seat.sources)
                if note := Note.unpack(numbers, term.entry.rows):
                    account.hear(sender, note, now, from_host=host)

    def see_off(self, name: str) -> None:
        """This robot has said farewell."""
        for account in self._accounts.values():
            account.see_off(name)

    def step(self, now: float) -> None:
        """Settle what the robot holds and lends, after the solve's step."""
        notes, admm = [], self._admm
        for name, account in self._accounts.items():
            seat = self._membership.seats[name]
            quota, beyond = account.quota.amount, admm.shares[admm.part.spans[name]]
            want = quota + beyond * (abs(beyond) > _NOISE * self._tolerance * (1 + quota))
            host, agreed = Role.HOST in seat.entry.role, not seat.dissenters
            notes.append(account.step(now, want, seat.sources, host=host, agreed=agreed).packed())
        if notes or len(self.notes):
            self.notes = np.concatenate([np.zeros(0), *notes])
        self._stepped_at, self._solved = now, False

    def safe_block(self, now: float) -> Vector | None:
        """The best block within what the robot holds, if there is one and it is still good."""
        couplings, seats = self._admm.part.couplings, self._membership.seats
        unguarded = [c for c, term in couplings.items() if term.has_hard_rows and not term.quota]
        if not self._accounts:
            return None if unguarded else self._admm.x
        if now - self._stepped_at > self._good_for or any(seats[c].dissenters for c in unguarded):
            return None
        if not self._solved:
            self._block, self._solved = self._solve(), True
        return self._block

    def notices(self) -> list[str]:
        """A sentence for each coupling of which the robot may take nothing."""
        found, own, peers = [], self._admm.part.name, self._membership.peers
        for name, account in self._accounts.items():
            dissenters = self._membership.seats[name].dissenters
            if bare := [n for n in dissenters if note_key(name) not in peers[n].table.places]:
                cause = f"{own} states a quota of {name}, and {listing(bare)} none"
            elif not account.quota.admits(account.total):
                cause = account.quota.misfit(account.total, name)
            elif account.objector:
                cause = f"{account.objector} has found that the quotas of {name} do not fit"
            else:
                continue
            found.append(f"{cause}, so the safe block of {own} takes nothing of it")
        return found

    def _solve(self) -> Vector | None:
        """Find the safe block, and tell each account how much of its holding that uses."""
        held = {name: account.held for name, account in self._accounts.items()}
        if (x := best_within(self._admm, held, self._tolerance)) is not None:
            for name, account in self._accounts.items():
                account.use(self._admm.part.couplings[name].rows.A @ x + account.quota.offset)
        return x
