"""Joins an agent with the paper's updates to its peers' state topics."""

from __future__ import annotations

from functools import partial

import numpy as np
from std_msgs.msg import Float64MultiArray

from ...core.agent.verdict import rounded_up
from ...core.block.agent import BlockAgent, BlockSpec
from ...core.errors import MessageError, counted
from ...core.wire.messages import Packet
from ..transport import names
from ..transport.qos import LinkWatch, profile
from ..transport.subscriptions import Subscriptions
from .endpoint import Endpoint, for_node


class PaperEndpoint(Endpoint[BlockAgent]):
    """The endpoint of an ``BlockAgent``. Its peers are fixed, and each publishes its whole block.

    Raises:
        NoGuaranteeError: The agent's rules do not fit its problem's class.
    """

    def __init__(self, subscriptions: Subscriptions, spec: BlockSpec) -> None:
        agent = BlockAgent(*for_node(spec))
        agent.require_guarantee()
        super().__init__(subscriptions, agent)
        rows, qos, tuning = spec.rows, spec.settings.qos, agent.tuning
        self._proved = False
        self._watches = [LinkWatch(self._node, peer.name, qos) for peer in rows.peers]
        for index, (peer, watch) in enumerate(zip(rows.peers, self._watches, strict=True)):
            topic = names.join(self.team_namespace, peer.name, names.STATE)
            callback, full = partial(self._on_state, index), partial(agent.note_overflow, peer.name)
            subscriptions.subscribe(
                Float64MultiArray, topic, callback, profile(qos), watch.events, on_overflow=full
            )
        self._node.get_logger().info(
            f"{rows.name}: {tuning.update} update at {1 / self.period:g} Hz, "
            f"γ = {tuning.gamma:.6g}, α = {tuning.alpha:.6g}, q = {tuning.q:.6g}, "
            f"δ = {tuning.delta:.6g}; {counted(len(rows.r), 'variable')}, "
            f"{counted(len(rows.peers), 'peer')}; team {self.team_namespace}"
        )

    def step(self) -> None:
        self._subscriptions.poll()
        if (packet := self.agent.step(self.now())) is not None:
            self._publish_state(packet)
            if not self.agent.quiet:
                self._block.publish(self.agent.x)

    def report(self) -> None:
        super().report()
        agent, name = self.agent, self.agent.spec.name
        if agent.diverged:
            self._throttle.warn("diverged", f"{name} has diverged, and holds its last finite block")
        proved = agent.error_bound <= agent.spec.team_settings.tolerance
        if proved and not self._proved:
            self._throttle.inform("proved", f"{name} is {self._error_text()}")
        self._proved = proved

    def _report_text(self, due: bool) -> str:
        if not due:
            return ""
        report = self.agent.report(self.now())
        links = zip(self._watches, report.links, strict=True)
        return report._replace(links=tuple(watch.annotate(link) for watch, link in links)).encode()

    def _error_text(self) -> str:
        """The agent's own bound, in words. It cannot know whether a peer is regularized."""
        if self.agent.error_bound == np.inf:
            return "not certified"
        rules = self.agent.spec.settings.regularization
        meant = "optimum, which any peer's regularization moves"
        if self.agent.tuning.alpha and not rules.halve_every:
            meant = "regularized optimum"
        return f"within {rounded_up(self.agent.error_bound, 2):.2g} of its {meant}"

    def _on_state(self, peer: int, message: Float64MultiArray) -> None:
        self._watches[peer].incompatible = ""
        try:
            packet = Packet(np.frombuffer(message.data), message.layout.data_offset)
            self.agent.receive(self.agent.linked[peer], packet, self.now())
        except MessageError as error:
            sender = self.agent.spec.rows.peers[peer].name
            self._throttle.warn(f"{peer} {error.kind}", f"dropped a state of {sender}: {error}")
