"""Joins one agent to its topics, in whatever node holds it."""

from __future__ import annotations

import time
from array import array
from dataclasses import replace
from functools import partial

import numpy as np
from std_msgs.msg import Float64, Float64MultiArray, String

from ...core.agent.agent import Agent, AgentSpec
from ...core.errors import MessageError
from ...core.team.verdict import rounded_up
from ...core.theory.settings import DEFAULT_RATE
from ...core.wire.messages import Packet
from ...core.wire.qos import Qos
from ..transport import names
from ..transport.qos import LinkWatch, profile, publisher_events, with_events
from ..transport.subscriptions import Subscriptions
from ..transport.throttle import Throttle
from .answer import block_line, has_moved
from .block_topic import BlockTopic

REPORT_PERIOD = 0.25
_REPORT_PERIOD_AT_REST = 1.0


class Endpoint:
    """An agent with its publishers and subscriptions.

    The node that holds it calls ``step`` every ``period``, and ``report`` every ``REPORT_PERIOD``.

    Raises:
        NoGuaranteeError: The agent's rules do not fit its problem's class.
    """

    def __init__(self, subscriptions: Subscriptions, spec: AgentSpec) -> None:
        spec = replace(
            spec, settings=replace(spec.settings, send=spec.settings.send or "on_change")
        )
        self.agent = Agent(spec, session=time.time_ns() // 1000)
        self.period = 1 / (spec.settings.rate or DEFAULT_RATE)
        rows, qos, tuning = spec.rows, spec.settings.qos, self.agent.tuning
        self.agent.require_guarantee()

        self._subscriptions = subscriptions
        self._node = node = subscriptions.node
        self._clock = node.get_clock()
        self._reading = self._elapsed = 0.0
        self.rewound = 0.0
        """The seconds by which the clock has jumped back, in all."""
        self._throttle = Throttle(node)
        self._proved = False
        self._logged_x = np.empty(0)
        self._calls_at_rest = 0
        at_rest = min(_REPORT_PERIOD_AT_REST, spec.team_settings.stale_after / 5)
        self._calls_per_report = max(1, int(at_rest / REPORT_PERIOD))
        self._message = Float64MultiArray()

        self.team_namespace = team = names.team_namespace(node.get_namespace(), rows.name)
        topic = names.join(team, rows.name, names.STATE)
        advertise = partial(node.create_publisher, Float64MultiArray, topic, profile(qos))
        self._state = with_events(node, advertise, publisher_events(node, topic))
        self._block = BlockTopic(node, names.join(team, rows.name, names.BLOCK))
        self._reports = node.create_publisher(
            String, names.join(team, names.REPORTS), profile(Qos())
        )
        self._bound = node.create_publisher(
            Float64, names.join(team, rows.name, names.ERROR_BOUND), 1
        )
        self._watches = [LinkWatch(node, peer.name, qos) for peer in rows.peers]
        for index, (peer, watch) in enumerate(zip(rows.peers, self._watches, strict=True)):
            topic = names.join(team, peer.name, names.STATE)
            callback = partial(self._on_state, index)
            subscriptions.subscribe(Float64MultiArray, topic, callback, profile(qos), watch.events)
        # Best effort hears publishers of either reliability.
        topic = names.join(team, rows.name, names.LINEAR_TERM)
        subscriptions.subscribe(
            Float64MultiArray, topic, self._on_linear_term, profile(Qos(depth=32))
        )

        node.get_logger().info(
            f"{rows.name}: {tuning.update} update at {1 / self.period:g} Hz, "
            f"γ = {tuning.gamma:.6g}, α = {tuning.alpha:.6g}, q = {tuning.q:.6g}, "
            f"δ = {tuning.delta:.6g}; {len(rows.r)} variables, {len(rows.peers)} peers"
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

    def step(self) -> None:
        """Take in what has come, update the block and publish it."""
        self._subscriptions.poll()
        packet = self.agent.step(self.now())
        if packet is not None:
            self._message.layout.data_offset = packet.offset
            self._message.data = array("d", packet.data.tobytes())
            self._state.publish(self._message)
            if not self.agent.quiet:
                self._block.publish(self.agent.x)

    def report(self) -> None:
        """Publish the report, the block and the agent's own bound, each only if someone listens."""
        agent, name = self.agent, self.agent.spec.rows.name
        self._calls_at_rest = self._calls_at_rest + 1 if agent.quiet else 0
        due = self._calls_at_rest % self._calls_per_report == 0
        self._block.refresh(agent.x, repeat=due and agent.quiet)
        if not due:
            return
        if self._reports.get_subscription_count():
            report = agent.report(self.now())
            links = tuple(map(LinkWatch.annotate, self._watches, report.links))
            self._reports.publish(String(data=report._replace(links=links).encode()))
        elif agent.quiet:
            self._log_block()
        bound = agent.error_bound
        if self._bound.get_subscription_count():
            self._bound.publish(Float64(data=bound))
        if agent.diverged:
            self._throttle.warn("diverged", f"{name} has diverged, and holds its last finite block")
        if bound <= agent.spec.team_settings.tolerance and not self._proved:
            self._throttle.inform("proved", f"{name} is {self._proof()}")
        self._proved = bound <= agent.spec.team_settings.tolerance

    def close(self) -> None:
        """Leave the team."""
        self._subscriptions.close()
        self._block.close()
        self._node.destroy_publisher(self._state)
        self._node.destroy_publisher(self._reports)
        self._node.destroy_publisher(self._bound)

    def _log_block(self) -> None:
        """Show where the agent has come to rest, as no monitor is there to do so."""
        agent, tolerance = self.agent, self.agent.spec.team_settings.tolerance
        if has_moved(agent.x, self._logged_x, tolerance) and self._throttle.due("x"):
            self._logged_x, bound = agent.x.copy(), agent.error_bound
            proof = self._proof() if bound < np.inf else "not certified"
            line = block_line(agent.spec.rows.name, agent.x, tolerance)
            self._node.get_logger().info(f"{line} (at rest, {proof})")

    def _proof(self) -> str:
        """The agent's own bound in words. It cannot know whether a peer is regularized."""
        rules = self.agent.spec.settings.regularization
        meant = "optimum, which any peer's regularization moves"
        if self.agent.tuning.alpha and not rules.halve_every:
            meant = "regularized optimum"
        return f"within {rounded_up(self.agent.error_bound, 2):.2g} of its {meant}"

    def _on_state(self, peer: int, message: Float64MultiArray) -> None:
        self._watches[peer].incompatible = ""
        try:
            packet = Packet(np.frombuffer(message.data), message.layout.data_offset)
            self.agent.receive(peer, packet, self.now())
        except MessageError as error:
            sender = self.agent.spec.rows.peers[peer].name
            self._subscriptions.make_room(names.join(self.team_namespace, sender, names.STATE))
            self._throttle.warn(f"{peer} {error.kind}", f"dropped a state of {sender}: {error}")

    def _on_linear_term(self, message: Float64MultiArray) -> None:
        try:
            self.agent.set_linear_term(np.array(message.data[message.layout.data_offset :]))
        except MessageError as error:
            self._throttle.warn(f"r {error.kind}", f"dropped a linear term: {error}")
