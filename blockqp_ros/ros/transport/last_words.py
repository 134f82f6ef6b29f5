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
_DISCOVERY = 1.5
"""Seconds that a new node gives the subscribers to find it."""


class LastWords:
    """Speaks for a node that may have been destroyed, or whose context may have been shut down."""

    def __init__(self, node: Node) -> None:
        self._domain = node.context.get_domain_id()

    def publish(self, words: Sequence[tuple[Any, Any]], repeats: int) -> None:
        """Publish each message on its publisher's topic, so many times."""
        # rclpy's signal handler shuts down from another thread, so asking first would be a race.
        with suppress(InvalidHandle, RuntimeError):
            _repeat(words, repeats)
            return
        context = Context()
        context.init(args=[], initialize_logging=False, domain_id=self._domain)
        try:
            heir = rclpy.create_node(
                "blockqp_farewell",
                context=context,
                use_global_arguments=False,
                enable_rosout=False,
                start_parameter_services=False,
            )
            renewed = [
                (heir.create_publisher(old.msg_type, _topic(old), old.qos_profile), message)
                for old, message in words
            ]
            for _ in range(_BURSTS):
                time.sleep(_DISCOVERY / _BURSTS)
                _repeat(renewed, repeats)
            heir.destroy_node()
        finally:
            context.try_shutdown()


def _topic(publisher: Any) -> str:
    """After remapping, if the publisher can still tell."""
    with suppress(InvalidHandle, RuntimeError):
        return str(publisher.topic_name)
    return str(publisher.topic)


def _repeat(words: Sequence[tuple[Any, Any]], repeats: int) -> None:
    for _ in range(_BURSTS):
        for publisher, message in [*words] * (repeats // _BURSTS):
            publisher.publish(message)
        time.sleep(_PAUSE)
