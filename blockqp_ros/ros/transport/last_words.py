"""Publishes a few messages as a process ends, even if Ctrl-C has shut ROS down already."""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import Any

import rclpy
from rclpy.context import Context
from rclpy.node import Node

_BURSTS = 4
_PAUSE = 0.025
_DISCOVERY = 1.5
"""Seconds that a new node gives the subscribers to find it."""


def publish_last_words(node: Node, words: Sequence[tuple[Any, Any]], repeats: int) -> None:
    """Publish each message on its publisher's topic, so many times."""
    if node.context.ok():
        _repeat(words, repeats)
        return
    # rclpy's signal handler leaves the node unable to publish, so a new one speaks for it.
    context = Context()
    context.init(args=[], initialize_logging=False)
    try:
        heir = rclpy.create_node(
            "blockqp_farewell",
            context=context,
            use_global_arguments=False,
            enable_rosout=False,
            start_parameter_services=False,
        )
        renewed = [
            (heir.create_publisher(old.msg_type, old.topic_name, old.qos_profile), message)
            for old, message in words
        ]
        for _ in range(_BURSTS):
            time.sleep(_DISCOVERY / _BURSTS)
            _repeat(renewed, repeats)
        heir.destroy_node()
    finally:
        context.try_shutdown()


def _repeat(words: Sequence[tuple[Any, Any]], repeats: int) -> None:
    for _ in range(_BURSTS):
        for publisher, message in [*words] * (repeats // _BURSTS):
            publisher.publish(message)
        time.sleep(_PAUSE)
