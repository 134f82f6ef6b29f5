"""Publishes a few messages as a process ends, even if Ctrl-C has shut ROS down already."""

from __future__ import annotations

import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import rclpy
from rclpy.context import Context
from rclpy.exceptions import InvalidHandle
from rclpy.node import Node

_BURSTS = 4
_PAUSE = 0.025
_DISCOVERY_PAUSE = 0.4
_ROUNDS = 3
"""A new node speaks so many times once it has found its listeners, who must find it too."""
_MOST_ROUNDS = 10


class FarewellPublisher:
    """The publisher of a node's last messages. If that node has ended, a new one stands in."""

    def __init__(self, node: Node) -> None:
        self._domain = node.context.get_domain_id()

    def publish(self, messages: Sequence[tuple[Any, Any]], repeats: int, listeners: int) -> None:
        """Publish each message on its publisher's topic, so many times.

        Args:
            listeners: How many subscribers the first topic should have.
        """
        # rclpy's signal handler shuts down from another thread, so asking first would be a race.
        with suppress(InvalidHandle, RuntimeError):
            _repeat(messages, repeats)
            return
        context = Context()
        context.init(args=[], initialize_logging=False, domain_id=self._domain)
        try:
            stand_in = rclpy.create_node(
                "blockqp_farewell",
                context=context,
                use_global_arguments=False,
                enable_rosout=False,
                start_parameter_services=False,
            )
            renewed = [
                (stand_in.create_publisher(old.msg_type, _topic(old), old.qos_profile), message)
                for old, message in messages
            ]
            heard = 0
            for _ in range(_MOST_ROUNDS):
                time.sleep(_DISCOVERY_PAUSE)
                heard += renewed[0][0].get_subscription_count() >= listeners
                _repeat(renewed, repeats)
                if heard == _ROUNDS:
                    break
            stand_in.destroy_node()
        finally:
            context.try_shutdown()


def _topic(publisher: Any) -> str:
    """After remapping, if the publisher can still tell."""
    with suppress(InvalidHandle, RuntimeError):
        return str(publisher.topic_name)
    return str(publisher.topic)


def _repeat(messages: Sequence[tuple[Any, Any]], repeats: int) -> None:
    for _ in range(_BURSTS):
        for publisher, message in [*messages] * (repeats // _BURSTS):
            publisher.publish(message)
        time.sleep(_PAUSE)
