"""An agent's CPU and memory, against a default rclpy node with the same traffic."""

from __future__ import annotations

import time

import numpy as np
import psutil
from scipy import sparse

import blockqp_ros
from blockqp_ros.core.problem.problem import Problem
from testbed.dds.rig import Rig

from .bare import bare_node
from .table import print_table

RATE = 20
SECONDS = 15
TEAMS = [("gradient", 5), ("gradient", 20), ("gradient", 2000), ("admm", 5), ("admm", 20)]
"""Only the first 20 of a team are started."""


def four_peers(agents: int) -> Problem:
    """A ring in which each agent couples to two on either side, in a box."""
    ring = np.arange(agents)
    ends = np.concatenate([(ring + 1) % agents, (ring + 2) % agents])
    half = sparse.csr_matrix((np.ones(2 * agents), (np.tile(ring, 2), ends)))
    Q = sparse.kron(4.5 * sparse.identity(agents) - half - half.T, np.identity(2))
    r = np.random.default_rng(0).normal(size=2 * agents)
    return blockqp_ros.make_team(Q, r, agents=agents, lower=-9, upper=9).problem


def measure(update: str, agents: int) -> list[object]:
    """``robot_2`` and a bare node that hears the same four peers, over the same seconds."""
    from std_msgs.msg import Float64MultiArray

    with Rig(four_peers(agents), update=update, rate=RATE, send="always") as rig:
        rig.start_monitor(config=str(rig.robot_file("robot_0")))
        for name in rig.names[:20]:
            rig.start(name)
        kind, topic = ("UInt8", "shares") if update == "admm" else ("Float64", "state")
        topics = [f"{peer.name}/blockqp/{topic}" for peer in rig.problem.rows(2).peers]
        bare = rig.children.start(bare_node(rig.namespace, RATE, f"{kind}MultiArray", topics))
        heard = rig.probe.listen(Float64MultiArray, "bare")
        rig.wait("every link", lambda: heard and rig.probe.status("robot_2").message == "running")
        rig.wait("the team", lambda: len(rig.result().agents) == min(agents, 20))
        time.sleep(3)  # discovery's last exchanges

        both = psutil.Process(rig.processes["robot_2"].pid), psutil.Process(bare.pid)
        before = [sum(process.cpu_times()[:2]) for process in both]
        time.sleep(SECONDS)
        ours, theirs = (
            1000 * (sum(process.cpu_times()[:2]) - start) / (SECONDS * RATE)
            for process, start in zip(both, before, strict=True)
        )
        size, bare_size = (process.memory_info().rss / 2**20 for process in both)
    cpu = f"{ours:.2f} / {theirs:.2f} = {ours / theirs:.2f}"
    return [update, agents, cpu, f"{size:.0f} / {bare_size:.0f} = {size / bare_size:.2f}"]


def main() -> None:
    """Print the table."""
    heading = ["update", "team", "CPU ms a step, agent / bare", "MB, agent / bare"]
    print_table(heading, (measure(*team) for team in TEAMS))


if __name__ == "__main__":
    main()
