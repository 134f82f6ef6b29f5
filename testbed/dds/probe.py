"""A user's node, outside the team, that knows only the documented topics and services."""

from __future__ import annotations

import os
import time
from array import array
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple
from unittest import mock

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import Float64MultiArray

from .waiting import wait_for

_BEST_EFFORT = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
_ASK_AGAIN = 3.0
"""Seconds. A reply is lost if the service has yet to discover the client."""


class Status(NamedTuple):
    """One ``DiagnosticStatus``."""

    level: str
    message: str
    values: dict[str, str]


def numbers(data: Iterable[float], offset: int = 0) -> Any:
    """A ``Float64MultiArray``."""
    message = Float64MultiArray()
    message.data, message.layout.data_offset = array("d", data), offset
    return message


class Probe:
    """Stands in the team's namespace, so topics are named relative to that.

    Args:
        environment: What confines the team's DDS, and so must confine this process's too.
    """

    def __init__(self, namespace: str, environment: Mapping[str, str]) -> None:
        self._context = rclpy.Context()
        with mock.patch.dict(os.environ, environment):
            self._context.init(args=[])
            self.node = rclpy.create_node("probe", namespace=namespace, context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._publishers: dict[str, Any] = {}
        self._clients: dict[str, Any] = {}
        self._statuses: dict[str, Status] = {}
        self._prefix = f"{namespace}/blockqp: ".lstrip("/")
        self.node.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 10)

    def spin(self, seconds: float) -> None:
        """Take in messages for this long."""
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0:
            self._executor.spin_once(timeout_sec=left)

    def listen(self, kind: Any, topic: str, qos: Any = _BEST_EFFORT) -> list[Any]:
        """A list to which ``spin`` adds each message of the topic."""
        heard: list[Any] = []
        self.node.create_subscription(kind, topic, lambda message: heard.append(message), qos)
        return heard

    def publisher(self, kind: Any, topic: str) -> Any:
        """This node's one publisher on the topic."""
        if topic not in self._publishers:
            self._publishers[topic] = self.node.create_publisher(kind, topic, _BEST_EFFORT)
        return self._publishers[topic]

    def publish(self, topic: str, message: Any) -> None:
        """Best effort, and perhaps before discovery: repeat it until it shows."""
        self.publisher(type(message), topic).publish(message)

    def status(self, subject: str) -> Status:
        """The newest diagnostics of an agent or of ``team``; blank until there are any."""
        return self._statuses.get(subject, Status("", "", {}))

    def call(self, kind: Any, service: str, **request: Any) -> Any:
        """The reply of a service that may safely be asked twice."""
        if service not in self._clients:
            self._clients[service] = self.node.create_client(kind, service)
        client = self._clients[service]

        def ask() -> Any:
            if not client.service_is_ready():
                return None
            reply = client.call_async(kind.Request(**request))
            self._executor.spin_until_future_complete(reply, _ASK_AGAIN)
            return reply.result()

        return wait_for(f"a reply from {service}", ask, pause=self.spin)

    def set_parameters(self, agent: str, values: Mapping[str, Any]) -> Any:
        """Set them on a running agent, all or none, and return the ``SetParametersResult``."""
        service = f"{agent}/blockqp_agent/set_parameters_atomically"
        listed = [Parameter(key, value=value).to_parameter_msg() for key, value in values.items()]
        return self.call(SetParametersAtomically, service, parameters=listed).result

    def close(self) -> None:
        """Leave the network."""
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.try_shutdown()

    def _on_diagnostics(self, message: Any) -> None:
        for status in message.status:
            if status.name.startswith(self._prefix):
                level = ("OK", "WARN", "ERROR", "STALE")[ord(status.level)]
                values = {entry.key: entry.value for entry in status.values}
                self._statuses[status.hardware_id] = Status(level, status.message, values)
