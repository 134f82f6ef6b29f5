"""The team's one topic for broadcasts, on which a robot is heard without being known."""

from __future__ import annotations

import math
from collections.abc import Callable

from std_msgs.msg import String

from ...core.agent.agent import FAREWELLS
from ...core.agent.broadcasting import Broadcaster
from ...core.errors import MessageError
from ...core.wire import records
from ...core.wire.bulletins import MOST_VALUES, Bulletin
from ...core.wire.qos import Qos
from ..transport import names
from ..transport.farewell import FarewellPublisher
from ..transport.qos import no_events, profile
from ..transport.subscriptions import Subscriptions
from ..transport.throttle import Throttle

_SHARED = Qos(depth=256)
"""One queue holds what all robots send between two steps."""


class BroadcastTopic:
    """Joins an agent's broadcaster to ROS.

    Args:
        now: The agent's time.
    """

    def __init__(
        self,
        subscriptions: Subscriptions,
        broadcaster: Broadcaster,
        team_namespace: str,
        now: Callable[[], float],
    ) -> None:
        self._broadcaster, self._namespace, self._now = broadcaster, team_namespace, now
        self._node = node = subscriptions.node
        self._throttle, self._farewell = Throttle(node), FarewellPublisher(node)
        topic, qos = names.join(team_namespace, names.BROADCASTS), profile(_SHARED)
        self._publisher = node.create_publisher(String, topic, qos, event_callbacks=no_events())
        subscriptions.subscribe(String, topic, self._on_message, qos)

    def publish(self, bulletin: Bulletin) -> None:
        """Send one message."""
        self._publisher.publish(String(data=records.encode(bulletin)))

    def step(self) -> None:
        """Repeat the robot's values, if that is due."""
        if bulletin := self._broadcaster.step(self._now()):
            self.publish(bulletin)

    def leave(self) -> None:
        """Withdraw the robot's values."""
        if bulletin := self._broadcaster.farewell():
            message = String(data=records.encode(bulletin))
            self._farewell.publish([(self._publisher, message)], FAREWELLS, 1)

    def close(self) -> None:
        """Take the publisher off the node."""
        self._node.destroy_publisher(self._publisher)

    def _on_message(self, message: String) -> None:
        try:
            bulletin = records.decode(Bulletin, message.data)
            if not names.is_name(bulletin.robot, self._namespace):
                raise MessageError("malformed", "no robot can have that name")
            if len(bulletin.values) > MOST_VALUES or not 0 <= bulletin.held < math.inf:
                raise MessageError("malformed", "it has too many values, or an impossible age")
        except MessageError as error:
            self._throttle.warn("broadcast", f"dropped a broadcast: {error}")
            return
        self._broadcaster.receive(bulletin, self._now())
