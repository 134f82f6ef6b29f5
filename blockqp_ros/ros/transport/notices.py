"""Passes the package's notices on to a node's logger, and so to ``/rosout``."""

from __future__ import annotations

import logging
from collections.abc import Sequence

from rclpy.node import Node


class _ToNewestNode(logging.Handler):
    def __init__(self, nodes: Sequence[Node]) -> None:
        super().__init__(logging.WARNING)
        self._nodes = nodes

    def emit(self, record: logging.LogRecord) -> None:
        self._nodes[-1].get_logger().warning(record.getMessage())


def log_notices(nodes: Sequence[Node]) -> None:
    """A notice goes to the newest of a growing list of nodes, as that one is reading its files."""
    logging.getLogger("blockqp_ros").addHandler(_ToNewestNode(nodes))
