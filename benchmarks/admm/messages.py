"""The bytes of an agent's shares, and what a listening monitor adds to them."""

from __future__ import annotations

from typing import Any

import numpy as np

from blockqp_ros import make_team
from blockqp_ros.core.admm.report import PartReport
from blockqp_ros.core.agent.agent import Agent
from blockqp_ros.simulation.network import Network
from testbed.cases.constrained import folder_case
from testbed.traffic import OVERHEAD, largest_message

from ..table import print_table

_FRAMING = 16
_RATE, _TICKS = 20, 400


def _bytes_per_row(limit: float, rows: int = 100, rounds: int = 8) -> float:
    """Two robots each want 1 of every resource, of which there is ``limit``."""

    def sent(count: int) -> float:
        shared: Any = {"A": np.hstack([np.identity(count)] * 2), "upper": np.full(count, limit)}
        team = make_team(np.identity(2 * count), -np.ones(2 * count), agents=2, constraints=shared)
        network: Network[Agent] = Network.of(team)
        for _ in range(rounds):
            before = network.agents["robot_0"].bytes
            network.round()
        return float(network.agents["robot_0"].bytes - before)

    return (sent(2 * rows) - sent(rows)) / rows


def _monitored(name: str) -> list[object]:
    """Over DDS, the bytes of reports for each byte of shares, while every r keeps changing."""
    from std_msgs.msg import String

    from testbed.dds.coupled_rigs import CoupledRig
    from testbed.dds.probe import numbers

    case = folder_case(name)
    problem, solution = case.team().problem, np.loadtxt(case.path.with_name("solution.csv"))
    with CoupledRig(problem, solution, rate=_RATE, stale_after=5, link={"loss": 0.3}) as rig:

        def keep_busy(ticks: int) -> None:
            for tick in range(ticks):
                r = problem.r * (1 + 0.1 * np.sin(tick * np.pi / _RATE))
                for index, agent in enumerate(rig.names):
                    own = numbers(r[problem.blocks[index]])
                    rig.probe.publish(f"{agent}/blockqp/linear_term", own)
                rig.probe.spin(1 / _RATE)

        rig.start_all()
        heard = rig.probe.listen(String, "blockqp/reports")
        rig.certified()
        keep_busy(2 * _RATE)
        heard.clear()
        keep_busy(_TICKS)
    reports = [(PartReport.decode(message.data), len(message.data)) for message in heard]
    ratios = [_ratio([each for each in reports if each[0].name == agent]) for agent in rig.names]
    return [name, f"{np.mean(ratios):.2f}", f"{max(ratios):.2f}"]


def _ratio(reports: list[tuple[PartReport, int]]) -> float:
    """From one agent's reports with their lengths. Each says how much the agent has sent."""
    (first, _), (last, _) = reports[0], reports[-1]
    shares = last.bytes - first.bytes + OVERHEAD * (last.messages - first.messages)
    size = np.mean([length for _, length in reports]) + _FRAMING + OVERHEAD
    return float(size * (last.sequence - first.sequence) / shares)


def main() -> None:
    """Print the tables."""
    mpc = folder_case("mpc9").team(link={"loss": 0.3})
    sizes: list[list[object]] = [
        ["the largest message of `mpc9`, from the start until it rests", largest_message(mpc, 700)],
        ["one more active row", f"{_bytes_per_row(1.0):.1f}"],
        ["one more inactive row", f"{_bytes_per_row(3.0):.1f}"],
    ]
    print_table(["", "bytes"], sizes)
    print()
    heading = ["problem", "reports over shares, mean", "the worst agent's"]
    print_table(heading, map(_monitored, ["mpc9", "safety16"]))
