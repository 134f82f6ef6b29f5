"""Messages that a team must drop, for each of its topics."""

from __future__ import annotations

import json
import math

from std_msgs.msg import String

from blockqp_ros.core.wire.messages import HEADER, Packet

from .probe import numbers
from .rig import Rig


class Junk:
    """Comes on one agent's ``state`` and ``linear_term``, and on the team's ``reports``."""

    def __init__(self, rig: Rig, name: str) -> None:
        self._probe = rig.probe
        agent = rig.team.spec(rig.names.index(name)).start()
        packet = agent.step(0.0)
        assert isinstance(packet, Packet)
        team, *header = packet.data[:HEADER].tolist()
        block = agent.x.tolist()
        states = [
            numbers([]),
            numbers([team, *header, *block], 1000),
            numbers([team, *[-0.5] * len(header), *block], HEADER),
            numbers([team, *header, math.nan, *block[1:]], HEADER),
            numbers([team, *header, *block, 1.0], HEADER),
            numbers([team + 1, *header, *block], HEADER),
        ]
        terms = [[], [*block, 1.0], [math.inf] * len(block), [math.nan] * len(block)]
        report = json.loads(agent.report(0.0).encode())
        reports = ["", "not JSON", "[" * 1200, json.dumps({**report, "x": "text"})]
        reports += [json.dumps({**report, "x": [*block, 1.0]})]
        reports += [json.dumps({**report, "team": report["team"] + 1})]
        self._messages = {
            f"{name}/blockqp/state": states,
            f"{name}/blockqp/linear_term": [numbers(term) for term in terms],
            "blockqp/reports": [String(data=text) for text in reports],
        }
        self._turn = 0

    def send(self) -> None:
        """Put the next kind on each topic."""
        self._turn += 1
        for topic, messages in self._messages.items():
            self._probe.publish(topic, messages[self._turn % len(messages)])
