"""The way of each message to an agent: over the emulated link, and past the check of its order."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from ..errors import MessageError
from ..linalg import Indices, Vector
from ..seeds import stream
from ..theory.settings import Settings
from ..wire.announcements import Announcement
from ..wire.bulletins import Bulletin
from ..wire.datagrams import Scheduled
from ..wire.delivery import Delivery
from ..wire.links import PERFECT, Hop, Link, LinkModel
from ..wire.messages import State
from ..wire.ordering import Ordering
from ..wire.shares import Shares
from ..wire.timeliness import Timeliness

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
        self._links: dict[str, Delivery[Message] | None] = {}
        """None for a link that never had faults, which costs nothing."""
        self._timeliness: dict[str, Timeliness] = {}
        """Empty unless the QoS has a deadline or a lease."""
        self._orderings = defaultdict[str, Ordering](Ordering)
        self._dropped = defaultdict[str, Counter[str]](Counter)
        self._steps, self._purpose = 0, purpose
        self.distance: Callable[[str], float] | None = None
        """Gives the metres to a peer, where robots have positions."""
        for peer in known:
            self._set_link(peer)

    def emulate(self, settings: Settings) -> None:
        """Set each link's faults and QoS."""
        if settings.qos != self._settings.qos:
            self._timeliness.clear()
            for delivery in filter(None, self._links.values()):
                delivery.follow(settings.qos)
        self._settings = settings
        for peer in self._links:
            self._set_link(peer)

    def emulates(self, peer: str) -> bool:
        """Whether the link from this peer has ever had faults."""
        return self._links.get(peer) is not None

    @property
    def repair_bytes(self) -> int:
        """What reliability has cost on the emulated links."""
        return sum(delivery.repair_bytes for delivery in self._links.values() if delivery)

    def receive(self, peer: str, message: Message, now: float, size: int = 0) -> None:
        """Send a message of so many bytes over the emulated link."""
        if peer not in self._links:
            self._set_link(peer)
        delivery = self._links[peer]
        if self._timeliness and not isinstance(message, Announcement):
            self._timeliness[peer].note_sent(now)
            if delivery is None:
                self._note_sample(peer, now)
        if delivery is None:
            self._deliver(peer, message, now)
        elif isinstance(message, Announcement):
            delivery.send_beside(message, now)
        else:
            delivery.publish(message, size if self._settings.fragments else 0, message.session, now)

    def release(self, now: float) -> None:
        """Deliver the delayed messages that are due. Each step begins with this."""
        for peer, delivery in self._links.items():
            if delivery:
                for message in delivery.arrivals(now):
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
            if peer in self._timeliness:
                self._watch(peer)

    def report(self, peer: str, now: float) -> LinkReport:
        """How the link from this peer fares."""
        ordering = self._orderings[peer]
        age = math.inf if ordering.heard_at is None else now - ordering.heard_at
        loss = 1.0 if ordering.loss is None else ordering.loss
        dropped = dict(self._dropped.get(peer, {}))
        report = LinkReport(peer, age, loss, dropped, round(ordering.overwritten, 3))
        if (timeliness := self._timeliness.get(peer)) is None:
            return report
        if delivery := self._links[peer]:
            delivery.advance(now)
        missed, alive = timeliness.deadlines_missed(now), timeliness.alive(now)
        return report._replace(deadlines_missed=missed, alive=alive)

    def _model(self, peer: str) -> LinkModel:
        return self._settings.link_from.get(peer, self._settings.link)

    def _set_link(self, peer: str) -> None:
        model, qos = self._model(peer), self._settings.qos
        if delivery := self._links.setdefault(peer, None):
            delivery.link.model = model
        elif model != PERFECT:
            link = Link[Message | Scheduled](
                model, stream(self._seed, self._purpose, peer, self._name), self._hop(peer)
            )
            self._links[peer] = Delivery(link, qos, partial(self._note_sample, peer))
        if qos.watched and peer not in self._timeliness:
            self._watch(peer)

    def _watch(self, peer: str) -> None:
        """Signs of life have random draws of their own, so that a lease changes no solve."""
        link = Link[None](
            PERFECT, stream(self._seed, "liveliness", peer, self._name), self._hop(peer)
        )

        def fate(now: float) -> list[float]:
            link.model = self._model(peer)
            return link.fate(now)

        self._timeliness[peer] = Timeliness(self._settings.qos, fate)

    def _note_sample(self, peer: str, now: float) -> None:
        if self._timeliness:
            self._timeliness[peer].note_arrival(now)

    def _hop(self, peer: str) -> Hop:
        return Hop.between(
            peer, self._name, self._seed, lambda: self.distance(peer) if self.distance else 0.0
        )

    def _deliver(self, peer: str, message: Message, now: float) -> None:
        if isinstance(message, Announcement) or self._orderings[peer].admit(
            message.session, message.sequence, now, self._steps
        ):
            try:
                self._on_news(peer, message, now)
            except MessageError as error:
                self.count_dropped(peer, error)
