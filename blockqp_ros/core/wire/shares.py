"""The message of the update ``admm``: an agent's shares of its couplings, as bytes.

For each row it carries the value v in eight bytes, and the *compliance* c = 1/ρ, which is a power
of two, in one. A row that is far from its bounds is *coarse*: its v takes two bytes, and its c is
left out and read as 0. The host of a coupling with more than two parties adds the totals of its
guests' v and c, and says which messages it used.

The *table* says which couplings the rows belong to. It seldom changes, so most messages carry only
its checksum. Its last entry has no rows, and lists the peers for which the message has a receipt.
"""

from __future__ import annotations

import itertools
import math
import struct
import zlib
from collections.abc import Sequence
from enum import IntFlag
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..errors import MessageError
from ..linalg import Indices, Mask, Vector
from .messages import LARGEST

_VERSION = 1
_HEADER = struct.Struct("<BBHQQIIIII")
_ENTRY = struct.Struct("<IIIBH")
_NOTHING = np.zeros(0)
_POWERS = np.ldexp(0.5, np.arange(256).astype(np.int8))
"""The compliance that each byte stands for."""

RESTLESS = 1
"""The flag of a sender that wants to hear from its peers at their full rate."""
FAREWELL = 2
"""The flag of a sender that has left."""
ECHOES = 1 << 16
"""A receipt is a sequence number modulo this."""
_RECEIPTS = 0
"""The key of the entry for receipts. It is that of the empty name, which no coupling has."""


class Role(IntFlag):
    """How a sender stands to one of its couplings."""

    NONE = 0
    HOST = 1
    WAITING = 2
    """It has yet to hear from some party."""
    UNMET = 4
    """A robot that the coupling needs is absent."""


class Entry(NamedTuple):
    """One coupling in a table."""

    key: int
    """A checksum of its name."""
    terms: int
    """A checksum of its bounds and weight."""
    rows: int
    role: Role
    guests: tuple[int, ...] = ()
    """If the sender is the host, the ``life`` of each other party."""

    @property
    def wide(self) -> bool:
        """Whether totals come with it."""
        return len(self.guests) > 1

    @classmethod
    def of_receipts(cls, lives: Sequence[int]) -> Entry:
        """Makes room for the two numbers of a stamp, and then for an echo for each life."""
        return cls(_RECEIPTS, 0, 0, Role.NONE, (0, 0, *lives))


class Place(NamedTuple):
    """Where a coupling's numbers start in a message."""

    entry: Entry
    row: int
    total: int
    echo: int


class Table:
    """The couplings of one sender, in the order of its rows."""

    def __init__(self, entries: Sequence[Entry]) -> None:
        self.places: dict[int, Place] = {}
        self.receipts: dict[int, int] = {}
        """For each ``life``, which of the echoes is for it."""
        self.rows = self.totals = self.echoes = 0
        pieces = []
        for entry in entries:
            self.places[entry.key] = Place(entry, self.rows, self.totals, self.echoes)
            count = len(entry.guests)
            if entry.wide:
                self.receipts.update(zip(entry.guests, itertools.count(self.echoes)))
            self.rows += entry.rows
            self.totals += entry.rows * entry.wide
            self.echoes += count * entry.wide
            pieces += [_ENTRY.pack(*entry[:4], count), struct.pack(f"<{count}I", *entry.guests)]
        self.data = b"".join(pieces)
        self.checksum = zlib.crc32(self.data)
        self.gives_receipts = _RECEIPTS in self.places
        """Robots of version 0.2 give them only as the host of a wide coupling."""
        last = self.places.get(_RECEIPTS)
        self.stamp_at = last.echo if last and last.entry.wide else None

    @classmethod
    def decode(cls, data: bytes) -> Table:
        """Read a table.

        Raises:
            MessageError: It is cut short.
        """
        entries, at = [], 0
        try:
            while at < len(data):
                key, terms, rows, role, count = _ENTRY.unpack_from(data, at)
                guests = struct.unpack_from(f"<{count}I", data, at + _ENTRY.size)
                entries.append(Entry(key, terms, rows, Role(role & 7), guests))
                at += _ENTRY.size + 4 * count
        except struct.error:
            raise MessageError("malformed", "its table of couplings is cut short") from None
        return cls(entries)


class Shares(NamedTuple):
    """What an agent tells the other parties of its couplings."""

    flags: int
    restarts: int
    """Counts the changes after which a peer should drop multipliers that have run away."""
    team: int
    """The fingerprint of the problem that the sender's part was cut from, or 0."""
    session: int
    sequence: int
    table_checksum: int
    table: bytes = b""
    values: Vector = _NOTHING
    compliances: Vector = _NOTHING
    totals: Vector = _NOTHING
    """The guests' summed v for the rows of all wide couplings, and then their summed c."""
    echoes: tuple[int, ...] = ()
    """The receipts: the last 16 bits of the number of each message that the sender holds."""

    @property
    def farewell(self) -> bool:
        """Whether the sender has left."""
        return bool(self.flags & FAREWELL)

    def extended(self, numbers: Vector) -> Shares:
        """With further rows, whose values are these."""
        compliances = np.append(self.compliances, np.ones(len(numbers)))
        return self._replace(values=np.append(self.values, numbers), compliances=compliances)

    def encode(self, coarse: Mask) -> bytes:
        """The bytes for the wire. Each compliance must be a value of ``power_of_two``."""
        mask = np.packbits(coarse).tobytes()
        sizes = len(self.table), len(self.values), len(self.totals)
        numbers, exact = _layout(mask, *sizes[1:])
        return b"".join(
            [
                _HEADER.pack(_VERSION, *self[:4], self.sequence % 2**32, self[5], *sizes),
                self.table,
                mask,
                numbers.pack(*self.values.tolist(), *self.totals.tolist()),
                np.frexp(self.compliances[exact])[1].astype(np.int8).tobytes(),
                struct.pack(f"<{len(self.echoes)}H", *self.echoes),
            ]
        )

    @classmethod
    def decode(cls, data: bytes, team: int) -> Shares:
        """Read a peer's message.

        Raises:
            MessageError: It must be dropped.
        """
        if len(data) < _HEADER.size or data[0] != _VERSION:
            raise MessageError("malformed", "these are no shares, or those of a newer release")
        _, *header, table_size, rows, total_count = _HEADER.unpack_from(data)
        if header[2] != team:
            raise MessageError("other_team", "the sender solves another problem")
        table = data[_HEADER.size : (at := _HEADER.size + table_size)]
        mask = data[at : (at := at + (rows + 7) // 8)]
        try:
            if len(data) < at + 2 * rows + 8 * total_count:
                raise ValueError
            layout, exact = _layout(mask, rows, total_count)
            unpacked = layout.unpack_from(data, at)
            at += layout.size
            compliances = _compliances(mask, rows, data[at : (at := at + len(exact))])
            rest = data[at:]
            echoes = struct.unpack(f"<{len(rest) // 2}H", rest)
        except (ValueError, struct.error):
            raise MessageError("malformed", "its length does not fit its header") from None
        if not math.hypot(*unpacked) <= LARGEST:
            raise MessageError("not_finite", f"it holds NaN or a value beyond {LARGEST:g}")
        numbers = np.fromiter(unpacked, float, len(unpacked))
        return cls(*header, table, numbers[:rows], compliances, numbers[rows:], echoes)  # type: ignore[call-arg]

    def stamp(self, table: Table) -> tuple[int, int] | None:
        """The sender's clock and the age of its last shift, if it is new enough to send them."""
        at = table.stamp_at
        return None if at is None else (self.echoes[at], self.echoes[at + 1])

    def totals_at(self, place: Place) -> tuple[Vector, Vector]:
        """The guests' summed v and c in one wide coupling."""
        rows = slice(place.total, place.total + place.entry.rows)
        values, compliances = self.totals.reshape(2, -1)[:, rows]
        return values, compliances

    def fits(self, table: Table) -> bool:
        """Whether the numbers are those that this table describes."""
        sizes = len(self.values), len(self.totals), len(self.echoes)
        return sizes == (table.rows, 2 * table.totals, table.echoes)


@lru_cache(maxsize=256)
def _layout(mask: bytes, rows: int, totals: int) -> tuple[struct.Struct, Indices]:
    """The format of a message's v and totals, and its exact rows. The mask seldom changes."""
    coarse = np.unpackbits(np.frombuffer(mask, np.uint8), count=rows)
    runs = (f"{len(list(run))}{'de'[bit]}" for bit, run in itertools.groupby(coarse.tolist()))
    return struct.Struct(f"<{''.join(runs)}{totals}d"), np.flatnonzero(coarse == 0)


@lru_cache(maxsize=256)
def _compliances(mask: bytes, rows: int, exponents: bytes) -> Vector:
    """A message's c. Most messages repeat the last one's, and then share its array."""
    compliances, (_, exact) = np.zeros(rows), _layout(mask, rows, 0)
    if len(exponents) != len(exact):
        raise ValueError
    compliances[exact] = _POWERS.take(np.frombuffer(exponents, np.uint8))
    compliances.setflags(write=False)
    return compliances


def largest_coarse(slack: Vector) -> Vector:
    """Below which size a v may be coarse, if V is this far inside its bounds.

    Half precision then errs by a small share of the slack, and does not overflow.
    """
    return np.asarray(np.minimum(32 * (slack - 1e-6), 6e4))


def power_of_two(numbers: Vector) -> Vector:
    """The nearest compliances that one byte holds."""
    return np.asarray(np.exp2(np.rint(np.minimum(np.maximum(np.log2(numbers), -126), 126))))


def key_of(name: str) -> int:
    """What stands for a coupling's name in a table."""
    return zlib.crc32(name.encode())


def life(name: str, session: int) -> int:
    """What stands for one start of one robot in a table."""
    return zlib.crc32(f"{name} {session}".encode())
