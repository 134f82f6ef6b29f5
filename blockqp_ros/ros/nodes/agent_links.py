"""The topics on which an agent meets its peers."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from std_msgs.msg import String

from ...core.agent.agent import Agent
from ...core.agent.mailbox import LinkReport
from ...core.errors import MessageError
from ...core.wire import records
from ...core.wire.announcements import Announcement
from ...core.wire.qos import Qos
from ..transport import names
from ..transport.qos import LinkWatch, no_events, profile
from ..transport.subscriptions import Subscriptions
from ..transport.throttle import Throttle
from .channels import CHANNELS
from .peer_topic import PeerTopic

_LINGER = 10.0
"""Seconds for which an unused topic is kept. Finding it again takes DDS far longer than a step."""
_ANNOUNCEMENTS = Qos(depth=256)


class AgentLinks:
    """Steps the agent, and keeps its subscriptions to those robots and couplings that it wants.

    Args:
        now: The agent's time.
    """

    def __init__(
        self,
        subscriptions: Subscriptions,
        agent: Agent,
        team_namespace: str,
        now: Callable[[], float],
    ) -> None:
        self._subscriptions, self._agent, self._now = subscriptions, agent, now
        self._node = node = subscriptions.node
        self._topic = partial(names.join, team_namespace)
        self._throttle = Throttle(node)
        self.channel = CHANNELS[agent.encoding]
        self._qos = agent.spec.settings.qos
        self._own = PeerTopic(node, agent, self.channel, team_namespace)
        self._message = self.channel.kind()
        self._watches: dict[str, LinkWatch] = {}
        self._couplings: dict[str, Any] = {}
        self._followed: tuple[object, object] = None, None
        self._unused_since: dict[str, float] = {}
        self._follow(0.0)

    def step(self) -> bool:
        """Take in what has come and step the agent. Says whether it published a message."""
        self._subscriptions.poll()
        for watch in self._watches.values():
            watch.check()
        self._own.check(self._watches)
        if self._agent.spec.settings.qos is not self._qos:
            self._renew()
        now = self._now()
        data = self._agent.step(now)
        self._follow(now)
        if data is not None:
            self._own.publisher.publish(self.channel.write(self._message, data))
        for announcement in self._agent.announcements(now):
            self._couplings[announcement.coupling].publish(_text(announcement))
        return data is not None

    def annotate(self, link: LinkReport) -> LinkReport:
        """Add what DDS knows of a link to what the agent knows."""
        if (watch := self._watches.get(link.peer)) is None:
            return link
        if not self._agent.emulates(link.peer):  # DDS sees each arrival, the agent only its polls
            link = link._replace(deadlines_missed=0, alive=True)
        return watch.annotate(link)

    def farewells(self) -> list[tuple[Any, Any]]:
        """Each publisher with the message that says the robot has left."""
        data, announcements = self._agent.farewell()
        known = (each for each in announcements if each.coupling in self._couplings)
        messages = [(self._couplings[each.coupling], _text(each)) for each in known]
        return [(self._own.publisher, self.channel.write(self.channel.kind(), data)), *messages]

    def close(self) -> None:
        """Take the publishers off the node."""
        self._own.close()
        for publisher in self._couplings.values():
            self._node.destroy_publisher(publisher)

    def _renew(self) -> None:
        """DDS cannot change the QoS of a subscription, so each is made anew."""
        before, self._qos = self._qos, self._agent.spec.settings.qos
        for peer in self._watches if before != self._qos else ():
            self._subscriptions.unsubscribe(self._topic(peer, self.channel.topic))
            self._listen(peer)

    def _follow(self, now: float) -> None:
        agent = self._agent
        if self._followed == (agent.linked, agent.epoch) and not self._unused_since:
            return
        self._followed = agent.linked, agent.epoch
        couplings = set(agent.open_couplings)
        for peer in set(agent.linked) - self._watches.keys():
            self._watches[peer] = LinkWatch(self._node, peer)
            self._listen(peer)
        for coupling in couplings - self._couplings.keys():
            self._declare(coupling)

        peers = {self._topic(p, self.channel.topic): p for p in self._watches.keys() - agent.linked}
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
        qos, events = self._qos, self._watches[peer].events(self._qos)
        topic, callback = self._topic(peer, self.channel.topic), partial(self._on_message, peer)
        full = partial(self._agent.note_overflow, peer)
        self._subscriptions.subscribe(
            self.channel.kind, topic, callback, profile(qos), events, on_overflow=full
        )

    def _declare(self, coupling: str) -> None:
        topic, qos = self._topic(names.COUPLINGS, coupling), profile(_ANNOUNCEMENTS)
        self._couplings[coupling] = self._node.create_publisher(
            String, topic, qos, event_callbacks=no_events()
        )
        self._subscriptions.subscribe(String, topic, self._on_announcement, qos)

    def _on_message(self, peer: str, message: Any) -> None:
        if watch := self._watches.get(peer):
            watch.note_message()
        try:
            self._agent.receive(peer, self.channel.read(message), self._now())
        except MessageError as error:
            text = f"dropped {self.channel.title} of {peer}: {error}"
            self._throttle.warn(f"{peer} {error.kind}", text)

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
