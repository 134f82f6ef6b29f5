"""QoS settings as rclpy profiles, and what DDS reports about them at run time."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from copy import copy
from typing import Any

from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import (
    DurabilityPolicy,
    LivelinessPolicy,
    QoSProfile,
    ReliabilityPolicy,
    qos_policy_name_from_kind,
)

from ...core.agent.mailbox import LinkReport
from ...core.wire.qos import Qos

try:
    from rclpy.event_handler import (
        PublisherEventCallbacks,
        SubscriptionEventCallbacks,
        UnsupportedEventTypeError,
    )
except ImportError:  # Humble
    from rclpy.qos_event import (
        PublisherEventCallbacks,
        SubscriptionEventCallbacks,
        UnsupportedEventTypeError,
    )

GRACE = 2.5
"""Seconds for which a mismatch goes untold: a team's change of QoS takes a heartbeat to show."""
_FOREVER = 2**31
"""DDS counts seconds in 32 bits."""
_EVENTS = {
    "deadline": "missed deadlines",
    "liveliness": "lost liveliness",
    "incompatible_qos": "incompatible QoS",
}


def profile(qos: Qos) -> QoSProfile:
    """A keep-last profile."""
    periods = {"lifespan": qos.lifespan, "deadline": qos.deadline}
    periods["liveliness_lease_duration"] = qos.lease
    durations: dict[str, Any] = {
        key: Duration(nanoseconds=math.ceil(seconds * 1e9))
        for key, seconds in periods.items()
        if seconds < _FOREVER
    }
    return QoSProfile(
        depth=qos.depth,
        reliability=ReliabilityPolicy[qos.reliability.upper()],
        durability=DurabilityPolicy[qos.durability.upper()],
        liveliness=LivelinessPolicy[qos.liveliness.upper()],
        **durations,
    )


def read_profile(found: QoSProfile) -> Qos:
    """The policies of an endpoint in the ROS graph that decide whether it matches."""

    def seconds(period: Duration) -> float:
        return period.nanoseconds / 1e9 if 0 < period.nanoseconds < _FOREVER * 1e9 else math.inf

    return Qos(
        reliability=found.reliability.name.lower(),
        durability=found.durability.name.lower(),
        deadline=seconds(found.deadline),
        liveliness=found.liveliness.name.lower(),
        lease=seconds(found.liveliness_lease_duration),
    )


def with_events(node: Node, create: Callable[..., Any], events: Any) -> Any:
    """Create a publisher or subscription with those of its QoS events that the middleware has.

    rclpy does not say which event it refuses, so this tries ever fewer of them.
    """
    wanted = [name for name in _EVENTS if getattr(events, name, None)]
    for count in range(len(wanted)):
        try:
            created = create(event_callbacks=_without(events, wanted[:count]))
            break
        except UnsupportedEventTypeError:
            continue
    else:
        count = len(wanted)
        created = create(event_callbacks=_without(events, wanted))
    if count:
        lost = ", ".join(_EVENTS[name] for name in wanted[:count])
        node.get_logger().warning(
            f"this middleware lacks QoS events, so the agent runs without reports of {lost}",
            once=True,
        )
    return created


def _without(events: Any, names: list[str]) -> Any:
    fewer = copy(events)
    for name in names:
        setattr(fewer, name, None)
    return fewer


def detach_events(node: Node, entity: Any) -> Any:
    """Ready a publisher or subscription to be destroyed while another thread spins, and return it.

    rclpy's executor raises if a QoS event that it has just collected is destroyed. So the events
    only leave the node, and end when the executor has let go of them.
    """
    while entity.event_handlers:
        node.remove_waitable(entity.event_handlers.pop())
    return entity


def no_events() -> PublisherEventCallbacks:
    """Leave out even rclpy's default event, which costs CPU at each spin."""
    return PublisherEventCallbacks(use_default_callbacks=False)


def publisher_events(on_mismatch: Callable[[], None]) -> PublisherEventCallbacks:
    """Call this when a subscriber asks for more than a topic offers."""
    return PublisherEventCallbacks(
        incompatible_qos=lambda _: on_mismatch(), use_default_callbacks=False
    )


class LinkWatch:
    """Collects the QoS events of the subscription to one peer, and of those that replace it."""

    def __init__(self, node: Node, peer: str) -> None:
        self._logger = node.get_logger()
        self._peer = peer
        self._deadlines_missed = 0
        self._alive = True
        self._incompatible = self._suspected = ""
        self._suspected_at = math.inf
        """When the queue was first emptied after the event. What came before proves no match."""

    def events(self, qos: Qos) -> SubscriptionEventCallbacks:
        """The callbacks for a new subscription."""
        self._alive = True
        return SubscriptionEventCallbacks(
            incompatible_qos=self._on_incompatible,
            deadline=self._on_deadline if qos.deadline < _FOREVER else None,
            liveliness=self._on_liveliness if qos.lease < _FOREVER else None,
            use_default_callbacks=False,
        )

    def note_message(self) -> None:
        """The peer has been heard."""
        if self._suspected_at < math.inf:
            self._suspected, self._suspected_at = "", math.inf
        if self._incompatible and not self._suspected:
            self._incompatible = ""
            self._logger.info(f"the QoS matches again: {self._peer} is heard")

    def check(self) -> None:
        """Tell of a mismatch that has lasted. Call it when the queue has just been emptied."""
        if not self._suspected:
            return
        now = time.monotonic()
        self._suspected_at = min(self._suspected_at, now)
        if now - self._suspected_at >= GRACE and self._incompatible != self._suspected:
            self._incompatible = self._suspected
            self._logger.error(
                f"incompatible QoS: nothing will come from {self._peer}, which offers less "
                f"{self._incompatible} than this agent requests. Give both the same qos settings."
            )

    def annotate(self, link: LinkReport) -> LinkReport:
        """Add what DDS knows to what the agent knows."""
        return link._replace(
            deadlines_missed=max(self._deadlines_missed, link.deadlines_missed),
            alive=self._alive and link.alive,
            incompatible=self._incompatible,
        )

    def _on_incompatible(self, event: Any) -> None:
        self._suspected, self._suspected_at = _policy(event), math.inf

    def _on_deadline(self, event: Any) -> None:
        self._deadlines_missed += event.total_count_change

    def _on_liveliness(self, event: Any) -> None:
        self._alive = event.alive_count > 0


def _policy(event: Any) -> str:
    name = qos_policy_name_from_kind(event.last_policy_kind)
    return str(name).removesuffix("_QOS_POLICY").lower()
