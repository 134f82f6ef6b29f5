"""Two ways to get messages to their callbacks: through the executor, or by polling.

Waking rclpy's executor for each message costs several times what an agent's step does. A node
that acts only on its tick can leave messages in their DDS queues, and take them then. That uses
``take_message`` on the subscription's handle, which rclpy does not promise to keep, so the
executor remains the fallback.
"""

from __future__ import annotations

import os
from collections.abc import Callable
from copy import copy
from functools import partial
from threading import RLock
from typing import Any, NamedTuple

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.subscription import Subscription

from .qos import detach_events, with_events

_DEEP = 64


class _Polled(MutuallyExclusiveCallbackGroup):  # type: ignore[misc]
    """Hides subscriptions from the executor, and leaves it their QoS events."""

    def can_execute(self, entity: Any) -> bool:
        return not isinstance(entity, Subscription) and super().can_execute(entity)


def can_poll() -> bool:
    """Whether this rclpy has what polling needs, and the user has not turned it off."""
    from rclpy.impl.implementation_singleton import rclpy_implementation

    if os.environ.get("BLOCKQP_POLL") == "0":
        return False
    return hasattr(getattr(rclpy_implementation, "Subscription", None), "take_message")


class _Queue(NamedTuple):
    subscription: Any
    depth: int
    callback: Callable[[Any], None]
    on_overflow: Callable[[], None] | None

    def deliver(self, messages: list[Any]) -> None:
        """Pass on these and what waits, up to the depth: a flood cannot hold up the tick."""
        handle, kind = self.subscription.handle, self.subscription.msg_type
        with handle:
            while len(messages) < self.depth and (taken := handle.take_message(kind, False)):
                messages.append(taken[0])
        if self.on_overflow and len(messages) == self.depth:
            self.on_overflow()
        for message in messages:
            self.callback(message)


class Subscriptions:
    """The subscriptions of one node, one for each topic."""

    def __init__(self, node: Node, *, polled: bool) -> None:
        self.node = node
        self.lock = RLock()
        """Held during each callback that the executor makes."""
        self.group = _Polled() if polled else MutuallyExclusiveCallbackGroup()
        """Their callback group, which the node's other callbacks do not hold up."""
        self._polled = polled
        self._queues: dict[str, _Queue] = {}

    def subscribe(
        self,
        kind: Any,
        topic: str,
        callback: Callable[[Any], None],
        qos: QoSProfile,
        events: Any = None,
        *,
        on_overflow: Callable[[], None] | None = None,
    ) -> None:
        """Have ``callback`` called for each message, by ``poll`` at the latest.

        Args:
            on_overflow: For a topic on which each message counts. Its queue is made deep, and is
                emptied at once so that nothing grows old in it. This is called first if it was
                full. A queue of one would drop messages unseen, as if the link had lost them, and
                a stranger's junk could take the place of the real sender's every time.
        """
        deep = on_overflow is not None and can_poll()
        if deep:
            qos = copy(qos)
            qos.depth = max(qos.depth, _DEEP)

        def locked(message: Any) -> None:
            with self.lock:
                queue = self._queues.get(topic)
                if deep and queue:
                    queue.deliver([message])
                else:
                    callback(message)

        create = partial(
            self.node.create_subscription, kind, topic, locked, qos, callback_group=self.group
        )
        subscription = with_events(self.node, create, events)
        self._queues[topic] = _Queue(subscription, qos.depth, callback, on_overflow)

    def unsubscribe(self, topic: str) -> None:
        """Stop listening to one topic. Not from within ``poll``."""
        with self.lock:
            if queue := self._queues.pop(topic, None):
                self.node.destroy_subscription(detach_events(self.node, queue.subscription))

    def poll(self) -> None:
        """Deliver what waits in the queues."""
        if self._polled:
            for queue in self._queues.values():
                queue.deliver([])

    def close(self) -> None:
        """Stop listening."""
        for topic in list(self._queues):
            self.unsubscribe(topic)
