"""The newest sound message from each peer, after whatever the emulated links do to them."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from ..errors import MessageError
from ..linalg import Vector
from ..problem.rows import Rows
from ..seeds import stream
from ..theory.settings import Settings
from ..wire.links import PERFECT, Link
from ..wire.messages import Packet, State
from ..wire.ordering import Ordering
from .report import LinkReport


class Inbox:
    """The messages that an agent holds. Peers are numbered as in ``rows.peers``.

    Args:
        on_news: Called with the peer, its message and whether that is the first from this life
            of the peer, before the message is held. It may refuse it with a ``MessageError``.
    """

    def __init__(
        self, rows: Rows, team: int, seed: int, on_news: Callable[[int, State, bool], None]
    ) -> None:
        self._rows = rows
        self._team = team
        self._seed = seed
        self._on_news = on_news
        self._orderings = [Ordering() for _ in rows.peers]
        self._dropped = [Counter[str]() for _ in rows.peers]
        self._links: dict[int, Link[State]] = {}
        self._steps = 0
        self.held: list[State | None] = [None] * len(rows.peers)
        self.view = np.zeros(rows.couplings.shape[1])
        """The peers' coupled entries; zero for a peer not yet heard."""

    def emulate(self, settings: Settings) -> None:
        """Set each link's faults. A link that never had any costs nothing."""
        for index, peer in enumerate(self._rows.peers):
            model = settings.link_from.get(peer.name, settings.link)
            if index in self._links:
                self._links[index].model = model
            elif model != PERFECT:
                chance = stream(self._seed, "link", peer.name, self._rows.name)
                self._links[index] = Link(model, chance)

    def assume(self, blocks: Sequence[Vector]) -> None:
        """Fill the view with a guess at each peer's block."""
        for peer, place, block in zip(self._rows.peers, self._rows.places, blocks, strict=True):
            self.view[place] = block[peer.columns]

    def receive(self, peer: int, packet: Packet, now: float) -> None:
        """Take a packet off the network.

        Raises:
            MessageError: It was dropped and counted.
        """
        try:
            state = State.decode(packet, self._team, self._rows.peers[peer].size)
        except MessageError as error:
            self._dropped[peer][error.kind] += 1
            raise
        if peer in self._links:
            self._links[peer].send(state, now)
        else:
            self._deliver(peer, state, now)

    def release(self, now: float) -> None:
        """Deliver the delayed messages that are due. Each step begins with this."""
        for peer, link in self._links.items():
            for state in link.arrivals(now):
                self._deliver(peer, state, now)
        self._steps += 1

    def note_overflow(self, peer: int) -> None:
        """What is missing before this peer's next message was pushed out of a full queue."""
        self._orderings[peer].note_overflow()

    def reports(self, now: float) -> tuple[LinkReport, ...]:
        """How each link fares."""
        rows = self._rows
        return tuple(
            LinkReport(
                peer.name,
                peer.norm,
                peer.columns,
                self.view[place].copy(),
                math.inf if ordering.heard_at is None else now - ordering.heard_at,
                1.0 if ordering.loss is None else ordering.loss,
                dict(dropped),
                checksum=checksum,
                overwritten=round(ordering.overwritten, 3),
            )
            for peer, place, checksum, ordering, dropped in zip(
                rows.peers,
                rows.places,
                rows.link_checksums,
                self._orderings,
                self._dropped,
                strict=True,
            )
        )

    def _deliver(self, peer: int, state: State, now: float) -> None:
        if not self._orderings[peer].admit(state.session, state.sequence, now, self._steps):
            return
        before = self.held[peer]
        try:
            self._on_news(peer, state, before is None or before.session != state.session)
        except MessageError as error:
            self._dropped[peer][error.kind] += 1
            return
        self.held[peer] = state
        self.view[self._rows.places[peer]] = state.block[self._rows.peers[peer].columns]
