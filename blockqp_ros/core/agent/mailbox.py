"""What reaches an agent from peers that come and go, after the emulated links and in order."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from typing import TypeAlias

from ..admm.report import LinkHealth
from ..errors import MessageError
from ..seeds import stream
from ..theory.settings import Settings
from ..wire.announcements import Announcement
from ..wire.links import PERFECT, Link
from ..wire.ordering import Ordering
from ..wire.shares import Shares

Message: TypeAlias = Shares | Announcement


class Mailbox:
    """Passes on every announcement that survives its link, and each peer's newest shares.

    Args:
        on_news: Called with the sender, the message and the time. It may raise ``MessageError``.
    """

    def __init__(
        self,
        name: str,
        settings: Settings,
        seed: int,
        on_news: Callable[[str, Message, float], None],
    ) -> None:
        self._name, self._settings, self._seed, self._on_news = name, settings, seed, on_news
        self._links: dict[str, Link[Message]] = {}
        self._orderings = defaultdict[str, Ordering](Ordering)
        self._dropped = defaultdict[str, Counter[str]](Counter)
        self._steps = 0

    def emulate(self, settings: Settings) -> None:
        """Set each link's faults."""
        self._settings = settings
        for peer, link in self._links.items():
            link.model = settings.link_from.get(peer, settings.link)

    def receive_shares(self, peer: str, data: bytes, team: int, now: float) -> None:
        """Take a peer's shares off the network.

        Raises:
            MessageError: They were dropped and counted.
        """
        try:
            shares = Shares.decode(data, team)
        except MessageError as error:
            self._dropped[peer][error.kind] += 1
            raise
        self.receive(peer, shares, now)

    def receive(self, peer: str, message: Message, now: float) -> None:
        """Send a message over the emulated link. A link that never had faults costs nothing."""
        if peer not in self._links:
            model = self._settings.link_from.get(peer, self._settings.link)
            if model is PERFECT or model == PERFECT:
                return self._deliver(peer, message, now)
            self._links[peer] = Link(model, stream(self._seed, "link", peer, self._name))
        return self._links[peer].send(message, now)

    def release(self, now: float) -> None:
        """Deliver the delayed messages that are due. Each step begins with this."""
        for peer, link in self._links.items():
            for message in link.arrivals(now):
                self._deliver(peer, message, now)
        self._steps += 1

    def note_overflow(self, peer: str) -> None:
        """What is missing before this peer's next message was pushed out of a full queue."""
        self._orderings[peer].note_overflow()

    def forget(self, peers: Iterable[str]) -> None:
        """These are no longer listened to, so what they send meanwhile is no loss."""
        for peer in peers:
            self._orderings.pop(peer, None)

    def health(self, peers: Iterable[str], now: float) -> tuple[LinkHealth, ...]:
        """How the links from these peers fare."""
        return tuple(self._health(peer, self._orderings[peer], now) for peer in peers)

    def _health(self, peer: str, ordering: Ordering, now: float) -> LinkHealth:
        age = math.inf if ordering.heard_at is None else round(now - ordering.heard_at, 2)
        loss = 1.0 if ordering.loss is None else round(ordering.loss, 3)
        dropped = dict(self._dropped.get(peer, {}))
        return LinkHealth(peer, age, loss, dropped, overwritten=round(ordering.overwritten, 3))

    def _deliver(self, peer: str, message: Message, now: float) -> None:
        ordering = self._orderings[peer]
        if isinstance(message, Shares) and not ordering.admit(
            message.session, message.sequence, now, self._steps
        ):
            return
        try:
            self._on_news(peer, message, now)
        except MessageError as error:
            self._dropped[peer][error.kind] += 1
