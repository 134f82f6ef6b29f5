"""The way of each message to an agent: over the emulated link, and past the check of its order."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeAlias

import numpy as np

from ..errors import MessageError
from ..linalg import Indices, Vector
from ..seeds import stream
from ..theory.settings import Settings
from ..wire.announcements import Announcement
from ..wire.bulletins import Bulletin
from ..wire.links import PERFECT, Link
from ..wire.messages import State
from ..wire.ordering import Ordering
from ..wire.shares import Shares

Message: TypeAlias = State | Shares | Announcement | Bulletin


class LinkReport(NamedTuple):
    """How the link from one peer fares."""

    peer: str
    age: float
    """Seconds since its newest message came; infinite if none has."""
    loss: float
    """The share of the peer's latest messages that never came."""
    dropped: dict[str, int] = {}  # noqa: RUF012
    """Bad messages, by kind."""
    overwritten: float = 0.0
    """The share that came, but gave way to a newer one before the agent's next step."""
    deadlines_missed: int = 0
    alive: bool = True
    incompatible: str = ""
    """The QoS policy in which the two ends do not match."""
    # The rest is for a link that carries the peer's block.
    norm: float = math.inf
    """Of Qᵢⱼ."""
    columns: Indices = np.zeros(0, np.intp)
    view: Vector = np.zeros(0)
    """The peer's block at ``columns``, as the residual used it."""
    checksum: int = 0
    """Of Qᵢⱼ, and the same at both ends. 0 from an agent too old to send one."""


class Mailbox:
    """Passes on what survives its link: every announcement, and each peer's newest message.

    Args:
        on_news: Called with the sender, the message and the time. It may raise ``MessageError``.
        known: Peers whose delayed messages are released in this order, and before any others.
        purpose: Names the links' random streams.
    """

    def __init__(
        self,
        name: str,
        settings: Settings,
        seed: int,
        on_news: Callable[[str, Message, float], None],
        known: Iterable[str] = (),
        purpose: str = "link",
    ) -> None:
        self._name, self._settings, self._seed, self._on_news = name, settings, seed, on_news
        self._links: dict[str, Link[Message] | None] = {}
        """None for a link that never had faults, which costs nothing."""
        self._orderings = defaultdict[str, Ordering](Ordering)
        self._dropped = defaultdict[str, Counter[str]](Counter)
        self._steps, self._purpose = 0, purpose
        for peer in known:
            self._set_link(peer)

    def emulate(self, settings: Settings) -> None:
        """Set each link's faults."""
        self._settings = settings
        for peer in self._links:
            self._set_link(peer)

    def receive(self, peer: str, message: Message, now: float) -> None:
        """Send a message over the emulated link."""
        if peer not in self._links:
            self._set_link(peer)
        if link := self._links[peer]:
            link.send(message, now)
        else:
            self._deliver(peer, message, now)

    def release(self, now: float) -> None:
        """Deliver the delayed messages that are due. Each step begins with this."""
        for peer, link in self._links.items():
            if link:
                for message in link.arrivals(now):
                    self._deliver(peer, message, now)
        self._steps += 1

    def count_dropped(self, peer: str, error: MessageError) -> None:
        """Count a bad message."""
        self._dropped[peer][error.kind] += 1

    def note_overflow(self, peer: str) -> None:
        """What is missing before this peer's next message was pushed out of a full queue."""
        self._orderings[peer].note_overflow()

    def forget(self, peers: Iterable[str]) -> None:
        """These are no longer listened to, so what they send meanwhile is no loss."""
        for peer in peers:
            self._orderings.pop(peer, None)

    def report(self, peer: str, now: float) -> LinkReport:
        """How the link from this peer fares."""
        ordering = self._orderings[peer]
        age = math.inf if ordering.heard_at is None else now - ordering.heard_at
        loss = 1.0 if ordering.loss is None else ordering.loss
        dropped = dict(self._dropped.get(peer, {}))
        return LinkReport(peer, age, loss, dropped, round(ordering.overwritten, 3))

    def _set_link(self, peer: str) -> None:
        model = self._settings.link_from.get(peer, self._settings.link)
        if link := self._links.setdefault(peer, None):
            link.model = model
        elif model != PERFECT:
            self._links[peer] = Link(model, stream(self._seed, self._purpose, peer, self._name))

    def _deliver(self, peer: str, message: Message, now: float) -> None:
        if isinstance(message, Announcement) or self._orderings[peer].admit(
            message.session, message.sequence, now, self._steps
        ):
            try:
                self._on_news(peer, message, now)
            except MessageError as error:
                self.count_dropped(peer, error)
