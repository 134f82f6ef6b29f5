"""Do a robot's traffic and CPU at rest grow with robots that it shares nothing with?

Two convoys of different lengths rest side by side, each in a DDS domain of its own and with a
process for each robot. The same robot of both is measured over the same seconds.
"""

from __future__ import annotations

import os
import time
from contextlib import ExitStack
from typing import Any

import psutil

from blockqp_ros.ros.transport.loopback import loopback_environment
from testbed.cases.central import Keys
from testbed.dds.coupled_rigs import PartRig
from testbed.traffic import OVERHEAD

from .bare import bare_node
from .table import print_table

TEAMS = (5, 40)
SECONDS = 60
_ROBOT = "robot_2"
_DISCOVERY_PERIOD = 3.0
"""Fast DDS's own, as on a robot."""
_PATIENCE = 900.0


def convoy(robots: int) -> list[Keys]:
    """Each has a goal, and a soft coupling with the one before it and the one behind it."""

    def part(k: int) -> Keys:
        sides = {k: 1, k + 1: -1}.items()
        gap = {"lower": 1, "upper": 1, "weight": 1}
        couplings = {f"gap_{n}": {"A": [[sign]], **gap} for n, sign in sides if 0 < n < robots}
        return {"name": f"robot_{k}", "Q": [[1]], "r": [-k - k % 2], "couplings": couplings}

    return [part(k) for k in range(robots)]


class _Meter:
    """Counts the messages on the topics that the robot uses, and its CPU and a bare node's."""

    def __init__(self, rig: PartRig) -> None:
        from std_msgs.msg import String, UInt8MultiArray

        self.rig, own = rig, f"{rig.namespace}/{_ROBOT}"
        graph = rig.probe.node.get_subscriber_names_and_types_by_node
        rig.wait("the graph", lambda: len(rig.probe.node.get_node_names()) > len(rig.processes))
        apart = own, f"{rig.namespace}/blockqp/tuned"  # the second is silent unless a user tunes
        topics = [name for name, _ in graph("blockqp_agent", own) if not name.startswith(apart)]
        self.subscriptions = len(topics)
        self._heard = [
            rig.probe.listen(UInt8MultiArray if topic.endswith("/shares") else String, topic)
            for topic in [*topics, f"{own}/blockqp/shares"]
        ]
        self._reports = rig.probe.listen(String, "blockqp/reports")
        rig.wait("each topic", lambda: all(self._heard))

    def read(self) -> list[float]:
        """Messages, bytes, and CPU seconds of the main thread, the process and the bare node."""
        heard: list[Any] = [message for topic in self._heard for message in topic]
        heard += [report for report in self._reports if f'"name":"{_ROBOT}"' in report.data]
        robot, bare = (psutil.Process(self.rig.processes[label].pid) for label in (_ROBOT, "bare"))
        main = next(thread for thread in robot.threads() if thread.id == robot.pid)
        cpu = [sum(main[1:]), *(sum(process.cpu_times()[:2]) for process in (robot, bare))]
        return [len(heard), sum(len(message.data) + OVERHEAD for message in heard), *cpu]


def _settled(stack: ExitStack, robots: int, domain: int) -> PartRig:
    rig, parts = stack.enter_context(PartRig(rate=20, stale_after=10)), convoy(robots)
    rig.environment.update(loopback_environment(rig.folder, robots, _DISCOVERY_PERIOD))
    rig.environment["ROS_DOMAIN_ID"] = str(domain)
    rig.start_monitor(stale_after=10)
    rig.start(*parts)
    neighbours = [f"robot_{k}/blockqp/shares" for k in (1, 3)]
    rig.launch("bare", bare_node(rig.namespace, 1, "UInt8MultiArray", neighbours))
    rig.certified(parts, patience=_PATIENCE)
    return rig


def _listen(meters: list[_Meter], seconds: float) -> None:
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        for meter in meters:
            meter.rig.probe.spin(0.1)


def main() -> None:
    """Print the table."""
    with ExitStack() as stack:
        first = int(os.environ.get("ROS_DOMAIN_ID") or 0)
        meters = [_Meter(_settled(stack, size, first + k)) for k, size in enumerate(TEAMS)]
        _listen(meters, SECONDS / 2)
        before = [meter.read() for meter in meters]
        _listen(meters, SECONDS)
        after = [meter.read() for meter in meters]
    units = {
        "messages a second, sent and heard": 1,
        "their bytes a second": 1,
        "CPU ms a second, the agent's thread": 1000,
        "the same with the threads of DDS": 1000,
        "the same of a bare node that publishes once a second": 1000,
    }
    rows: list[tuple[Any, ...]] = [("subscriptions", *(meter.subscriptions for meter in meters))]
    for k, (title, unit) in enumerate(units.items()):
        pairs = zip(before, after, strict=True)
        rows.append((title, *(unit * (end[k] - start[k]) / SECONDS for start, end in pairs)))
    print_table(
        ["at rest", *(f"{size} robots" for size in TEAMS), "ratio"],
        ([title, f"{few:.4g}", f"{many:.4g}", f"{many / few:.2f}"] for title, few, many in rows),
    )


if __name__ == "__main__":
    main()
