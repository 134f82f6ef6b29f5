"""The topics on which an agent with a part meets the other parties of its couplings."""

from __future__ import annotations

from array import array
from collections.abc import Callable
from functools import partial
from typing import Any

from std_msgs.msg import String, UInt8MultiArray

from ...core.admm.agent import AdmmAgent
from ...core.agent.mailbox import LinkReport
from ...core.errors import MessageError
from ...core.wire import records
from ...core.wire.announcements import Announcement
from ...core.wire.qos import Qos
from ..transport import names
from ..transport.qos import (
    LinkWatch,
    detach_events,
    no_events,
    profile,
    publisher_events,
    with_events,
)
from ..transport.subscriptions import Subscriptions
from ..transport.throttle import Throttle

_LINGER = 10.0
"""Seconds for which an unused topic is kept. Finding it again takes DDS far longer than a step."""
_ANNOUNCEMENTS = Qos(depth=256)


class PartLinks:
    """Steps the agent, and keeps its subscriptions to those robots and couplings that it wants.

    Args:
        now: The agent's time.
    """

    def __init__(
        self,
        subscriptions: Subscriptions,
        agent: AdmmAgent,
        team_namespace: str,
        now: Callable[[], float],
    ) -> None:
        self._subscriptions, self._agent, self._now = subscriptions, agent, now
        self._node = node = subscriptions.node
        self._topic = partial(names.join, team_namespace)
        self._throttle = Throttle(node)
        topic = self._topic(agent.spec.name, names.SHARES)
        qos = profile(agent.spec.settings.qos)
        advertise = partial(node.create_publisher, UInt8MultiArray, topic, qos)
        self._shares = with_events(node, advertise, publisher_events(node, topic))
        self._message = UInt8MultiArray()
        self._watches: dict[str, LinkWatch] = {}
        self._couplings: dict[str, Any] = {}
        self._followed: tuple[object, object] = None, None
        self._unused_since: dict[str, float] = {}
        self._follow(0.0)

    def step(self) -> bool:
        """Take in what has come and step the agent. Says whether it published its shares."""
        self._subscriptions.poll()
        now = self._now()
        data = self._agent.step(now)
        self._follow(now)
        if data is not None:
            self._message.data = array("B", data)
            self._shares.publish(self._message)
        for announcement in self._agent.announcements(now):
            self._couplings[announcement.coupling].publish(_text(announcement))
        return data is not None

    def annotate(self, link: LinkReport) -> LinkReport:
        """Add what DDS knows of a link to what the agent knows."""
        return watch.annotate(link) if (watch := self._watches.get(link.peer)) else link

    def farewells(self) -> list[tuple[Any, Any]]:
        """Each publisher with the message that says the robot has left."""
        data, announcements = self._agent.farewell()
        known = (each for each in announcements if each.coupling in self._couplings)
        messages = [(self._couplings[each.coupling], _text(each)) for each in known]
        return [(self._shares, UInt8MultiArray(data=array("B", data))), *messages]

    def close(self) -> None:
        """Take the publishers off the node."""
        for publisher in self._shares, *self._couplings.values():
            self._node.destroy_publisher(detach_events(self._node, publisher))

    def _follow(self, now: float) -> None:
        agent = self._agent
        if self._followed == (agent.linked, agent.epoch) and not self._unused_since:
            return
        self._followed = agent.linked, agent.epoch
        couplings = {name for name, side in agent.part.couplings.items() if not side.parties}
        for peer in set(agent.linked) - self._watches.keys():
            self._listen(peer)
        for coupling in couplings - self._couplings.keys():
            self._declare(coupling)

        peers = {self._topic(p, names.SHARES): p for p in self._watches.keys() - agent.linked}
        dropped = {self._topic(names.COUPLINGS, c): c for c in self._couplings.keys() - couplings}
        self._unused_since = {
            topic: self._unused_since.get(topic, now) for topic in peers | dropped
        }
        for topic in [t for t, since in self._unused_since.items() if now - since > _LINGER]:
            self._subscriptions.unsubscribe(topic)
            del self._unused_since[topic]
            if topic in peers:
                del self._watches[peers[topic]]
            else:
                self._node.destroy_publisher(self._couplings.pop(dropped[topic]))

    def _listen(self, peer: str) -> None:
        qos = self._agent.spec.settings.qos
        self._watches[peer] = watch = LinkWatch(self._node, peer, qos)
        topic, callback = self._topic(peer, names.SHARES), partial(self._on_shares, peer)
        full = partial(self._agent.note_overflow, peer)
        self._subscriptions.subscribe(
            UInt8MultiArray, topic, callback, profile(qos), watch.events, on_overflow=full
        )

    def _declare(self, coupling: str) -> None:
        topic, qos = self._topic(names.COUPLINGS, coupling), profile(_ANNOUNCEMENTS)
        self._couplings[coupling] = self._node.create_publisher(
            String, topic, qos, event_callbacks=no_events()
        )
        self._subscriptions.subscribe(String, topic, self._on_announcement, qos)

    def _on_shares(self, peer: str, message: UInt8MultiArray) -> None:
        if watch := self._watches.get(peer):
            watch.incompatible = ""
        try:
            self._agent.receive(peer, bytes(message.data), self._now())
        except MessageError as error:
            self._throttle.warn(f"{peer} {error.kind}", f"dropped the shares of {peer}: {error}")

    def _on_announcement(self, message: String) -> None:
        try:
            announcement = records.decode(Announcement, message.data)
            if not names.is_name(announcement.robot, self._topic()):
                raise MessageError("malformed", "no robot can have that name")
        except MessageError as error:
            self._throttle.warn("announcement", f"dropped an announcement: {error}")
            return
        self._agent.hear(announcement, self._now())


def _text(announcement: Announcement) -> String:
    return String(data=records.encode(announcement, compact=True))
