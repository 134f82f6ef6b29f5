"""Joins an agent that uses ``admm`` to ROS."""

from __future__ import annotations

import math
import time

import numpy as np
from std_msgs.msg import String

from ...core.admm.agent import AdmmAgent, PartSpec
from ...core.agent.agent import FAREWELLS
from ...core.errors import counted, listing
from ...core.wire.messages import State
from ...core.wire.qos import QOS_PRESETS
from ...files.teams.part_message import part_message
from ..transport import names
from ..transport.farewell import FarewellPublisher
from ..transport.qos import no_events, profile
from ..transport.subscriptions import Subscriptions
from ..transport.throttle import LastingWarnings
from .endpoint import REPORT_PERIOD, Endpoint, for_node
from .part_links import PartLinks

_BYTES_PER_REPORTED = 4.5
"""A busy agent sends this many bytes of shares for each byte of its reports."""
_PROMPT_REPORTS = 3
"""Reports that go out without a pause at the start, and when the agent settles or moves again."""
_PART_PERIOD = 2.0


class PartEndpoint(Endpoint[AdmmAgent]):
    """The endpoint of a ``AdmmAgent``.

    Its peers read only its shares. The state topic has its block for whoever else listens.
    """

    def __init__(self, subscriptions: Subscriptions, spec: PartSpec) -> None:
        spec, self._session = for_node(spec)
        super().__init__(subscriptions, AdmmAgent(spec, self._session))
        self._links = PartLinks(subscriptions, self.agent, self.team_namespace, self.now)
        self._parts = self._node.create_publisher(
            String,
            names.join(self.team_namespace, names.PARTS),
            profile(QOS_PRESETS["reliable"]),
            event_callbacks=no_events(),
        )
        self._farewell = FarewellPublisher(self._node)
        self._watched = self._left = False
        self._part_sent_at = -math.inf
        self._most_skipped = int(self._patience / 3 / REPORT_PERIOD) - 1
        self._skipped = self._next_report = 0
        self._prompt = _PROMPT_REPORTS
        self._settled: tuple[int, frozenset[str]] | None = None
        """The epoch and the parties with which the agent is within the tolerance, if it is."""
        self._notices = LastingWarnings(self._node)
        self._parties = frozenset[str]()

        part = spec.part
        self._node.get_logger().info(
            f"{part.name}: admm update at {1 / self.period:g} Hz; "
            f"{counted(len(part.r), 'variable')}, {counted(len(part.couplings), 'coupling')}, "
            f"{counted(len(part.constraints), 'own constraint')}; team {self.team_namespace}"
        )

    def step(self) -> None:
        agent = self.agent
        if not self._links.step():
            return
        if self._watched:
            header = agent.part.team, self._session, agent.messages, agent.epoch, 0, math.inf
            self._publish_state(State(*header, np.zeros(0), agent.x).encode())
        if not agent.quiet:
            self._block.publish(agent.x)

    def report(self) -> None:
        super().report()
        self._watched = self._state.get_subscription_count() > 0
        now = time.monotonic()
        if now - self._part_sent_at >= _PART_PERIOD and self._parts.get_subscription_count():
            self._parts.publish(
                String(data=part_message(self.agent.part, self._session, self.agent.epoch))
            )
            self._part_sent_at = now
        self._log_news()

    def leave(self) -> None:
        if self.agent.part.origin or self._left:
            return
        self._left = True
        report = self.agent.report(self._elapsed)._replace(farewell=True)
        messages = [*self._links.farewells(), (self._reports, String(data=report.encode()))]
        listeners = (set(self.agent.linked) & self.agent.parties) - self.agent.silent
        self._farewell.publish(messages, FAREWELLS, len(listeners))

    def close(self) -> None:
        super().close()
        self._links.close()
        self._node.destroy_publisher(self._parts)

    def _report_text(self, due: bool) -> str:
        """The next report, if any. It is larger than the shares, so a busy agent sends few."""
        agent = self.agent
        near = agent.residual <= agent.spec.team_settings.tolerance
        settled = (agent.epoch, agent.parties) if near else None
        if settled != self._settled:
            self._settled, self._prompt = settled, _PROMPT_REPORTS
        affordable = agent.quiet or agent.bytes >= self._next_report
        if not (self._prompt or (due and affordable) or self._skipped >= self._most_skipped):
            self._skipped += 1
            return ""
        report = agent.report(self.now())
        text = report._replace(links=tuple(map(self._links.annotate, report.links))).encode()
        self._skipped, self._prompt = 0, max(0, self._prompt - 1)
        self._next_report = agent.bytes + int(_BYTES_PER_REPORTED * len(text))
        return text

    def _error_text(self) -> str:
        residual = self.agent.residual
        return "waiting for a party" if residual == math.inf else f"residual {residual:.1g}"

    def _log_news(self) -> None:
        agent, logger = self.agent, self._node.get_logger()
        self._notices.update(agent.notices())
        if agent.parties != self._parties and not agent.part.origin and self._throttle.due("team"):
            self._parties = agent.parties
            others = listing(sorted(self._parties), 12) or "no other robot"
            logger.info(f"{agent.spec.name} now solves with {others}")
