"""The bytes of an agent's shares, and what a listening monitor adds to them."""

from __future__ import annotations

from typing import Any

import numpy as np

from blockqp_ros import Team, make_team
from blockqp_ros.simulation.part_solve import part_network

from ..harness.constrained import folder_case
from ..harness.public import OVERHEAD
from ..harness.table import print_table

_FRAMING = 16
_SECONDS = 20.0
_BUSY = {"loss": 0.95}
"""A link that keeps the team from settling while it is measured."""


def largest_message(team: Team, rounds: int) -> int:
    """Of any agent, with all headers."""
    network, largest = part_network(team), 0
    for _ in range(rounds):
        before = [agent.bytes for agent in network.agents.values()]
        network.round()
        after = [agent.bytes for agent in network.agents.values()]
        largest = max(largest, np.subtract(after, before).max())
    return int(largest) + OVERHEAD


def _bytes_per_row(limit: float, rows: int = 100, rounds: int = 8) -> float:
    """Two robots each want 1 of every resource, of which there is ``limit``."""

    def sent(count: int) -> float:
        shared: Any = {"A": np.hstack([np.identity(count)] * 2), "upper": np.full(count, limit)}
        team = make_team(np.identity(2 * count), -np.ones(2 * count), agents=2, constraints=shared)
        network = part_network(team)
        for _ in range(rounds):
            before = network.agents["robot_0"].bytes
            network.round()
        return network.agents["robot_0"].bytes - before

    return (sent(2 * rows) - sent(rows)) / rows


def _monitored(name: str) -> list[object]:
    """Over DDS, the bytes a second of the whole team's shares and of its reports."""
    from std_msgs.msg import String, UInt8MultiArray

    from ..harness.coupled import CoupledRig

    problem = folder_case(name).team().problem
    with CoupledRig(problem, rate=20, stale_after=5, link=_BUSY) as rig:
        rig.start_all()
        topics = [rig.probe.listen(UInt8MultiArray, f"{n}/blockqp/shares") for n in rig.names]
        reports = rig.probe.listen(String, "blockqp/reports")
        rig.wait("every agent", lambda: all(len(heard) > 100 for heard in topics))
        for heard in (*topics, reports):
            heard.clear()
        rig.probe.spin(_SECONDS)
        shares, added = (
            sum(len(message.data) + _FRAMING + OVERHEAD for message in heard)
            / _SECONDS
            / len(topics)
            for heard in ([message for heard in topics for message in heard], reports)
        )
    return [name, f"{shares:,.0f}", f"{added:,.0f}", f"{added / shares:.2f}"]


def main() -> None:
    """Print the tables."""
    mpc = folder_case("mpc9").team(link={"loss": 0.3})
    sizes = [
        ["the largest message of `mpc9`, from the start until it rests", largest_message(mpc, 700)],
        ["one more active row", f"{_bytes_per_row(1.0):.1f}"],
        ["one more inactive row", f"{_bytes_per_row(3.0):.1f}"],
    ]
    print_table(["", "bytes"], sizes)
    print()
    heading = ["problem", "an agent's shares, bytes a second", "its reports", "ratio"]
    print_table(heading, map(_monitored, ["mpc9", "safety16"]))
