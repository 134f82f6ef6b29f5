"""What a QoS makes of an emulated link, which itself knows only the fate of single packets."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Generic

from .datagrams import ONE_PACKET, Scheduled, transmit
from .links import Link, Message
from .qos import Qos
from .reliable import Writer


class Delivery(Generic[Message]):
    """Carries one sender's messages to one receiver. Both ends are taken to have the same QoS.

    Args:
        on_sample: Called with the time at which each sample reaches the subscriber.
    """

    def __init__(
        self, link: Link[Message | Scheduled], qos: Qos, on_sample: Callable[[float], None]
    ) -> None:
        self.link, self._on_sample = link, on_sample
        self.repair_bytes = 0
        """Of all heartbeats, ACKNACKs and samples that were sent again."""
        self._due: list[Message] = []
        self._session = 0
        self.follow(qos)

    def follow(self, qos: Qos) -> None:
        """Make both ends anew with this QoS. What is on its way may still come."""
        self._qos = qos
        self._writer: Writer[Message] | None = None
        self._plain = qos.reliability == "best_effort" and not (
            qos.watched or qos.lifespan < math.inf
        )

    def publish(self, message: Message, size: int, session: int, now: float) -> None:
        """Send a sample of so many bytes. A new session of its sender has a new history."""
        if self._plain and size <= ONE_PACKET:
            self.link.send(message, now)
        elif self._qos.reliability == "best_effort":
            transmit(self.link, size, now, partial(self._hand_over, message, now))
        else:
            self.advance(now)
            if self._writer is None or session != self._session:
                self._writer = Writer(self.link, self._qos, self._hand_over, self._spend)
                self._session = session
            self._writer.write(message, size, now)

    def send_beside(self, message: Message, now: float) -> None:
        """Send a small message on another topic, which is best effort."""
        self.advance(now)
        self.link.send(message, now)

    def advance(self, now: float) -> None:
        """Let all happen that is due."""
        for item in self.link.arrivals(now):
            if isinstance(item, Scheduled):
                item.action(item.time)
            else:
                self._due.append(item)

    def arrivals(self, now: float) -> list[Message]:
        """Take the messages that have reached the subscriber, in that order."""
        self.advance(now)
        due, self._due = self._due, []
        return due

    def _hand_over(self, message: Message, written_at: float, now: float) -> None:
        self._on_sample(now)  # as in Fast DDS, even an expired sample meets the deadline
        if now - written_at <= self._qos.lifespan:
            self._due.append(message)

    def _spend(self, size: int) -> None:
        self.repair_bytes += size
