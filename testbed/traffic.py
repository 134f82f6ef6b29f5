"""What messages cost on the wire."""

from __future__ import annotations

import numpy as np

from blockqp_ros import Team
from blockqp_ros.simulation.network import Network

OVERHEAD = 160
"""Bytes around each message, as captured from Fast DDS 3.2 on UDP.

IPv4 20, UDP 8, the RTPS header 20, INFO_DST 16, INFO_TS 12, DATA 24, and a vendor's submessage 60.
"""


def largest_message(team: Team, rounds: int) -> int:
    """Of any agent, with all headers."""
    network, largest = Network.of(team), 0
    for _ in range(rounds):
        before = [agent.bytes for agent in network.agents.values()]
        network.round()
        after = [agent.bytes for agent in network.agents.values()]
        largest = max(largest, np.subtract(after, before).max())
    return int(largest) + OVERHEAD
