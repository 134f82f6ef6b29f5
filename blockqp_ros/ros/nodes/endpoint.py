"""What joins any agent to ROS, in whatever node holds it: its clock, its block and its reports."""

from __future__ import annotations

import math
import time
from dataclasses import replace
from functools import partial

import numpy as np
from std_msgs.msg import Float64, Float64MultiArray, String

from ...core.agent.agent import FAREWELLS, AgentSpec
from ...core.errors import MessageError
from ...core.theory.settings import DEFAULT_RATE
from ...core.wire.messages import State
from ...core.wire.qos import QOS_PRESETS, Qos
from ...files.teams.part_message import part_message
from ..transport import names
from ..transport.farewell import FarewellPublisher
from ..transport.qos import detach_events, no_events, profile
from ..transport.subscriptions import Subscriptions
from ..transport.throttle import Throttle
from .agent_links import AgentLinks
from .agent_log import AgentLog
from .block_topic import BlockTopic
from .channels import STATES
from .peer_topic import PeerTopic
from .report_pacing import ReportPacing
from .safe_block_topic import SafeBlockTopic

_PART_PERIOD = 2.0


class Endpoint:
    """Starts an agent, with its publishers and subscriptions.

    The node that holds it calls ``step`` every ``period``, and ``report`` every ``REPORT_PERIOD``.

    Raises:
        NoGuaranteeError: The agent's rules do not fit its problem's class.
    """

    def __init__(self, subscriptions: Subscriptions, spec: AgentSpec) -> None:
        settings = replace(spec.settings, send=spec.settings.send or "on_change")
        self.agent = agent = spec.with_settings(settings).start(time.time_ns() // 1000)
        agent.require_guarantee()
        self.period = 1 / (settings.rate or DEFAULT_RATE)
        self._subscriptions = subscriptions
        self._node = node = subscriptions.node
        self._clock = node.get_clock()
        self._reading = self._elapsed = 0.0
        self.rewound = 0.0
        """The seconds by which the clock has jumped back, in all."""
        self._throttle, self._log = Throttle(node), AgentLog(node, agent)
        self._pacing, self._farewell = ReportPacing(agent), FarewellPublisher(node)
        self._watched = self._left = False
        self._part_sent_at = -math.inf

        self.team_namespace = team = names.team_namespace(node.get_namespace(), spec.name)
        own, shared = partial(names.join, team, spec.name), partial(names.join, team)
        self._links = AgentLinks(subscriptions, agent, team, self.now)
        self._state = (
            None if self._links.channel is STATES else PeerTopic(node, agent, STATES, team)
        )
        """Has the block for whoever listens, where the peers read another topic."""
        self._block = BlockTopic(node, own(names.BLOCK))
        self._safe_block = SafeBlockTopic(node, agent, own(names.SAFE_BLOCK))
        self._reports = node.create_publisher(String, shared(names.REPORTS), profile(Qos()))
        self._bound = node.create_publisher(Float64, own(names.ERROR_BOUND), 1)
        self._parts = agent.part and node.create_publisher(
            String,
            shared(names.PARTS),
            profile(QOS_PRESETS["reliable"]),
            event_callbacks=no_events(),
        )
        # Best effort hears publishers of either reliability.
        subscriptions.subscribe(
            Float64MultiArray, own(names.LINEAR_TERM), self._on_linear_term, profile(Qos(depth=32))
        )
        node.get_logger().info(f"{spec.name}: {agent.describe(1 / self.period)}; team {team}")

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
        agent = self.agent
        sent = self._links.step()
        self._safe_block.publish(self.now)
        if not sent:
            return
        if self._state and self._watched:
            header = agent.team, agent.session, agent.messages, agent.epoch, 0, agent.error_bound
            packet = State(*header, np.zeros(0), agent.x).encode()
            self._state.publisher.publish(STATES.write(STATES.kind(), packet))
        if not agent.quiet:
            self._block.publish(agent.x)

    def report(self) -> None:
        """Publish the report, the block, the bound and the part, each only if someone listens."""
        agent, due = self.agent, self._pacing.tick()
        self._block.refresh(agent.x, repeat=due and agent.quiet)
        if self._reports.get_subscription_count():
            if self._pacing.reports(due):
                report = agent.report(self.now())
                text = report._replace(
                    links=tuple(map(self._links.annotate, report.links))
                ).encode()
                self._reports.publish(String(data=text))
                self._pacing.note_sent(len(text))
        elif agent.quiet and due:
            self._log.resting_block()
        if due and self._bound.get_subscription_count():
            self._bound.publish(Float64(data=agent.error_bound))
        if self._state:
            self._state.check()
            self._watched = bool(self._state.publisher.get_subscription_count())
        self._publish_part()
        self._log.news()

    def leave(self) -> None:
        """Tell the team that the agent has stopped, if the team can go on without it."""
        agent = self.agent
        if not agent.may_leave or self._left:
            return
        self._left = True
        messages = self._links.farewells()
        messages.append((self._reports, String(data=agent.report(self._elapsed).encode())))
        listeners = set(agent.linked).intersection(agent.peers).difference(agent.silent)
        self._farewell.publish(messages, FAREWELLS, len(listeners))

    def close(self) -> None:
        """Take the agent's topics off the node."""
        for topics in self._subscriptions, self._links, self._block, self._safe_block:
            topics.close()
        if self._state:
            self._state.close()
        for publisher in filter(None, [self._reports, self._bound, self._parts]):
            self._node.destroy_publisher(detach_events(self._node, publisher))

    def _publish_part(self) -> None:
        agent, now = self.agent, time.monotonic()
        due = now - self._part_sent_at >= _PART_PERIOD
        if due and agent.part and self._parts and self._parts.get_subscription_count():
            self._parts.publish(String(data=part_message(agent.part, agent.session, agent.epoch)))
            self._part_sent_at = now

    def _on_linear_term(self, message: Float64MultiArray) -> None:
        try:
            self.agent.set_linear_term(np.array(message.data[message.layout.data_offset :]))
        except MessageError as error:
            self._throttle.warn(f"r {error.kind}", f"dropped a linear term: {error}")
