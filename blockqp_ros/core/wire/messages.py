"""The state message: one array of doubles, in which a header stands before the block."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..errors import MessageError
from ..linalg import Vector

HEADER = 6
LARGEST = 1e100
"""A value beyond this has diverged. Its square is still far from overflow."""
_FEW = 64
"""So few values are checked sooner without NumPy."""
_NO_BOUND = -1.0
_WHOLE = 2.0**53


class Packet(NamedTuple):
    """The fields of a ``Float64MultiArray``: the block is ``data[offset:]``."""

    data: Vector
    offset: int

    @property
    def size(self) -> int:
        """Its length in bytes, as DDS serialises it."""
        return 20 + 8 * len(self.data)


class State(NamedTuple):
    """What an agent tells its peers, in the order of the wire."""

    team: int
    """The fingerprint of the problem."""
    session: int
    """Tells this life of the sender from its others: its start time on its own clock."""
    sequence: int
    """Counts the messages of this life."""
    epoch: int
    """The version of the problem that ``cycles`` and ``bound`` speak of."""
    cycles: int
    bound: float
    """At least the block's distance from its optimum. −1 on the wire if there is none."""
    payload: Vector
    """What the update rule tells single peers. Empty for most rules."""
    block: Vector

    def encode(self) -> Packet:
        """Lay the message out for the wire."""
        header = (*self[:5], self.bound if self.bound < LARGEST else _NO_BOUND)
        return Packet(
            np.concatenate([header, self.payload, self.block]), HEADER + len(self.payload)
        )

    @classmethod
    def decode(cls, packet: Packet, team: int, size: int) -> State:
        """Read a peer's message, whose block must have ``size`` entries.

        Raises:
            MessageError: It must be dropped.
        """
        data, offset = packet
        if not HEADER <= offset <= len(data):
            raise MessageError("malformed", f"data_offset is {offset} in {len(data)} numbers")
        require_finite(data)
        sender, session, sequence, epoch, cycles, bound = data[:HEADER].tolist()
        if sender != team:
            raise MessageError("other_team", "the sender solves another problem")
        for count in (session, sequence, epoch, cycles):
            if not (0 <= count < _WHOLE and count.is_integer()):
                raise MessageError("malformed", f"the header holds {count:g} in place of a count")
        if len(data) - offset != size:
            raise MessageError("wrong_size", f"{len(data) - offset} entries in place of {size}")
        counts = int(session), int(sequence), int(epoch), int(cycles)
        bound = bound if bound >= 0 else math.inf
        return cls._make((team, *counts, bound, data[HEADER:offset], data[offset:]))


def in_range(values: Vector) -> bool:
    """Whether no value is NaN or beyond ``LARGEST``."""
    if values.ndim == 1 and len(values) < _FEW and math.hypot(*values.tolist()) <= LARGEST:
        return True
    return not len(values) or bool(abs(values).max() <= LARGEST)


def require_finite(values: Vector, size: int | None = None) -> None:
    """Refuse a message that holds NaN or a diverged value, or that has not this ``size``."""
    if size is not None and values.shape != (size,):
        raise MessageError("wrong_size", f"{values.size} entries in place of {size}")
    if not in_range(values):
        raise MessageError("not_finite", f"it holds NaN or a value beyond {LARGEST:g}")
