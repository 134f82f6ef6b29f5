"""Two ways to get messages to their callbacks: through the executor, or by polling.

Waking rclpy's executor for each message costs several times what an agent's step does. A node
that acts only on its tick can leave messages in their DDS queues, and take them then. That uses
``take_message`` on the subscription's handle, which rclpy does not promise to keep, so the
executor remains the fallback.
"""

from __future__ import annotations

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

_CROWDED_DEPTH = 64


class _Polled(MutuallyExclusiveCallbackGroup):  # type: ignore[misc]
    """Hides subscriptions from the executor, and leaves it their QoS events."""

    def can_execute(self, entity: Any) -> bool:
        return not isinstance(entity, Subscription) and super().can_execute(entity)


def can_poll() -> bool:
    """Whether this rclpy has what polling needs."""
    from rclpy.impl.implementation_singleton import rclpy_implementation

    return hasattr(getattr(rclpy_implementation, "Subscription", None), "take_message")


class _Queue(NamedTuple):
    subscription: Any
    topic: str
    callback: Callable[[Any], None]
    qos: QoSProfile
    events: Any


class Subscriptions:
    """The subscriptions of one node."""

    def __init__(self, node: Node, *, polled: bool) -> None:
        self.node = node
        self.lock = RLock()
        """Held during each callback that the executor makes."""
        self.group = _Polled() if polled else MutuallyExclusiveCallbackGroup()
        """Their callback group, which the node's other callbacks do not hold up."""
        self._polled = polled
        self._queues: list[_Queue] = []
        self._crowded: set[str] = set()

    def subscribe(
        self,
        kind: Any,
        topic: str,
        callback: Callable[[Any], None],
        qos: QoSProfile,
        events: Any = None,
    ) -> None:
        """Have ``callback`` called for each message, by ``poll`` at the latest."""

        def locked(message: Any) -> None:
            with self.lock:
                callback(message)

        create = partial(
            self.node.create_subscription, kind, topic, locked, qos, callback_group=self.group
        )
        subscription = with_events(self.node, create, events)
        self._queues.append(_Queue(subscription, topic, callback, qos, events))

    def unsubscribe(self, topic: str) -> None:
        """Stop listening to one topic. Not from within ``poll``."""
        for queue in [queue for queue in self._queues if queue.topic == topic]:
            self._end(queue)

    def make_room(self, topic: str) -> None:
        """Deepen a topic's queue after this poll, because a stranger publishes there too.

        A queue of one holds only the last message before the tick. From a stranger that is faster
        than the real sender, or just in step with it, that would be the stranger's every time.
        """
        self._crowded.add(topic)

    def poll(self) -> None:
        """Deliver what waits in the queues, and no more: a flood cannot hold up the tick."""
        if not self._polled:
            return
        for subscription, _, callback, qos, _ in self._queues:
            handle = subscription.handle
            for _ in range(qos.depth):
                with handle:
                    taken = handle.take_message(subscription.msg_type, False)
                if taken is None:
                    break
                callback(taken[0])
        while self._crowded:
            self._deepen(self._crowded.pop())

    def close(self) -> None:
        """Stop listening."""
        while self._queues:
            self._end(self._queues[-1])

    def _end(self, queue: _Queue) -> None:
        self._queues.remove(queue)
        self.node.destroy_subscription(detach_events(self.node, queue.subscription))

    def _deepen(self, topic: str) -> None:
        """DDS cannot change a queue's depth, so this subscribes anew."""
        for queue in [q for q in self._queues if q.topic == topic and q.qos.depth < _CROWDED_DEPTH]:
            deeper = copy(queue.qos)
            deeper.depth = _CROWDED_DEPTH
            self.subscribe(queue.subscription.msg_type, topic, queue.callback, deeper, queue.events)
            self._end(queue)
