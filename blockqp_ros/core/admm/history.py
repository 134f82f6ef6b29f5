"""An agent's sent messages, for as long as a peer may still go by one of them.

Each message says which message of each peer its sender holds. That is a *receipt*. So an agent
knows that a peer holds the receipted message or a later one, however many were lost or are late.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from ..wire.shares import ECHOES, Shares, Table

REMEMBERED = 8192
"""The most sent messages that are kept. A receipt for an older one is ignored."""
_BEFORE_JOINING = 200
"""The sent messages that are kept for a peer that has yet to be heard."""


@dataclass
class Sent:
    """One message, and what its sender held of its peers at that moment."""

    shares: Shares
    table: Table
    data: bytes
    time: float
    held: Mapping[str, tuple[Shares, Table]]

    @cached_property
    def as_read(self) -> Shares:
        """The shares as a peer reads them, with the coarse rows rounded."""
        return Shares.decode(self.data, self.shares.team)


class History:
    """The messages of one run of one agent.

    Args:
        life: What stands for that run in a table.
    """

    def __init__(self, life: int) -> None:
        self._life = life
        self._sent: deque[Sent] = deque(maxlen=REMEMBERED)
        self._receipts: dict[str, int] = {}
        """For each peer that sends receipts, the oldest message that it may hold, or −1."""
        self.latest = -1
        """The sequence number of the last message."""

    def hear(self, name: str, shares: Shares, table: Table) -> None:
        """Read the receipt in a peer's newest message."""
        if (place := table.receipts.get(self._life)) is not None:
            self._receipts[name] = self.latest - (self.latest - shares.echoes[place]) % ECHOES
        elif table.gives_receipts:
            self._receipts[name] = -1
        else:
            self._receipts.pop(name, None)

    def receipt(self, name: str) -> int:
        """The sequence number of the message that this peer last said it holds, or −1."""
        return self._receipts.get(name, -1)

    def find(self, sequence: int) -> Sent | None:
        """That message, if it is remembered."""
        lag = self.latest - sequence
        return self._sent[-1 - lag] if 0 <= lag < len(self._sent) else None

    def since(self, sequence: int) -> list[Sent]:
        """That message and all later ones, or none if it is not remembered."""
        count = self.latest - sequence + 1 if self.find(sequence) else 0
        return list(islice(reversed(self._sent), count))

    def add(self, sent: Sent, sources: Iterable[str], joining: bool) -> None:
        """Keep a new message, and drop those that none of these peers can hold any more."""
        self._sent.append(sent)
        self.latest = sent.shares.sequence
        recent = self.latest - _BEFORE_JOINING * joining
        needed = min([recent, *[self._receipts.get(name, recent) for name in sources]])
        while self._sent[0].shares.sequence < needed:
            self._sent.popleft()
