"""What joins any agent to ROS, in whatever node holds it: its clock, its block and its reports."""

from __future__ import annotations

import time
from abc import ABC, abstractmethod
from array import array
from dataclasses import replace
from functools import partial
from typing import Generic, TypeVar

import numpy as np
from std_msgs.msg import Float64, Float64MultiArray, String

from ...core.admm.agent import AdmmAgent, PartSpec
from ...core.block.agent import BlockAgent, BlockSpec
from ...core.errors import MessageError
from ...core.theory.settings import DEFAULT_RATE
from ...core.wire.messages import Packet
from ...core.wire.qos import Qos
from ..transport import names
from ..transport.qos import detach_events, profile, publisher_events, with_events
from ..transport.subscriptions import Subscriptions
from ..transport.throttle import Throttle
from .answer import block_line, has_moved
from .block_topic import BlockTopic

REPORT_PERIOD = 0.25
_REPORT_PERIOD_AT_REST = 1.0

AnyAgent = TypeVar("AnyAgent", BlockAgent, AdmmAgent)
AnySpec = TypeVar("AnySpec", BlockSpec, PartSpec)


def for_node(spec: AnySpec) -> tuple[AnySpec, int]:
    """What a node's agent starts from: the spec with a node's defaults, and a new session."""
    settings = replace(spec.settings, send=spec.settings.send or "on_change")
    return replace(spec, settings=settings), time.time_ns() // 1000


class Endpoint(ABC, Generic[AnyAgent]):
    """An agent with its publishers and subscriptions.

    The node that holds it calls ``step`` every ``period``, and ``report`` every ``REPORT_PERIOD``.
    """

    def __init__(self, subscriptions: Subscriptions, agent: AnyAgent) -> None:
        self.agent: AnyAgent = agent
        spec = agent.spec
        self.period = 1 / (spec.settings.rate or DEFAULT_RATE)
        self._subscriptions = subscriptions
        self._node = node = subscriptions.node
        self._clock = node.get_clock()
        self._reading = self._elapsed = 0.0
        self.rewound = 0.0
        """The seconds by which the clock has jumped back, in all."""
        self._throttle = Throttle(node)
        self._logged_x = np.empty(0)
        self._calls_at_rest = 0
        self._patience = min(spec.team_settings.stale_after, spec.settings.forget_after)
        """The seconds of silence after which a monitor stops relying on this agent."""
        at_rest = min(_REPORT_PERIOD_AT_REST, self._patience / 5)
        self._calls_per_report = max(1, int(at_rest / REPORT_PERIOD))
        self._message = Float64MultiArray()

        self.team_namespace = team = names.team_namespace(node.get_namespace(), spec.name)
        own = partial(names.join, team, spec.name)
        qos = profile(spec.settings.qos)
        advertise = partial(node.create_publisher, Float64MultiArray, own(names.STATE), qos)
        self._state = with_events(node, advertise, publisher_events(node, own(names.STATE)))
        self._block = BlockTopic(node, own(names.BLOCK))
        reports = names.join(team, names.REPORTS)
        self._reports = node.create_publisher(String, reports, profile(Qos()))
        self._bound = node.create_publisher(Float64, own(names.ERROR_BOUND), 1)
        # Best effort hears publishers of either reliability.
        subscriptions.subscribe(
            Float64MultiArray, own(names.LINEAR_TERM), self._on_linear_term, profile(Qos(depth=32))
        )

    def now(self) -> float:
        """Seconds since the first step: on ``/clock`` if the node uses it, else a steady clock.

        It never runs backwards. After a simulation is reset, it goes on from where it was.
        """
        simulated = self._clock.ros_time_is_active
        reading = self._clock.now().nanoseconds / 1e9 if simulated else time.monotonic()
        if reading < self._reading:
            self.rewound += self._reading - reading
            self._throttle.warn("clock", f"the clock jumped back by {self._reading - reading:g} s")
        elif self._reading:  # ROS time is zero until the first message on /clock
            self._elapsed += reading - self._reading
        self._reading = reading
        return self._elapsed

    @abstractmethod
    def step(self) -> None:
        """Take in what has come, update the block and publish it."""

    def report(self) -> None:
        """Publish the report, the block and the agent's own bound, each only if someone listens."""
        agent = self.agent
        self._calls_at_rest = self._calls_at_rest + 1 if agent.quiet else 0
        due = self._calls_at_rest % self._calls_per_report == 0
        self._block.refresh(agent.x, repeat=due and agent.quiet)
        if self._reports.get_subscription_count():
            if text := self._report_text(due):
                self._reports.publish(String(data=text))
        elif agent.quiet and due:
            self._log_block()
        if due and self._bound.get_subscription_count():
            self._bound.publish(Float64(data=agent.error_bound))

    def leave(self) -> None:
        """Tell the team that the agent has stopped, if the team can go on without it."""

    def close(self) -> None:
        """Take the agent's topics off the node."""
        self._subscriptions.close()
        self._block.close()
        for publisher in self._state, self._reports, self._bound:
            self._node.destroy_publisher(detach_events(self._node, publisher))

    @abstractmethod
    def _report_text(self, due: bool) -> str:
        """The report to publish now, if any. ``due`` says whether one is by the clock."""

    @abstractmethod
    def _error_text(self) -> str:
        """What the agent itself knows of its block's error, in words."""

    def _publish_state(self, packet: Packet) -> None:
        self._message.layout.data_offset = packet.offset
        self._message.data = array("d", packet.data.tobytes())
        self._state.publish(self._message)

    def _log_block(self) -> None:
        """Show where the agent has come to rest, as no monitor is there to do so."""
        agent, tolerance = self.agent, self.agent.spec.team_settings.tolerance
        if has_moved(agent.x, self._logged_x, tolerance) and self._throttle.due("x"):
            self._logged_x = agent.x.copy()
            line = block_line(agent.spec.name, agent.x, tolerance)
            self._node.get_logger().info(f"{line} (at rest, {self._error_text()})")

    def _on_linear_term(self, message: Float64MultiArray) -> None:
        try:
            self.agent.set_linear_term(np.array(message.data[message.layout.data_offset :]))
        except MessageError as error:
            self._throttle.warn(f"r {error.kind}", f"dropped a linear term: {error}")
