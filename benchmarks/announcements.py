"""What it costs that a team's processes announce themselves quickly on loopback.

The processes hold a node each and do nothing, so that all their CPU is that of discovery.
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import psutil

from blockqp_ros.ros.transport.loopback import loopback_environment

from .table import print_table

SECONDS = 9
TEAMS = (5, 13, 25)
PERIODS = (3.0, 0.3)
"""Fast DDS's default, and one that is well within the half second for which ``ros2`` waits."""

_IDLE_NODE = """
import select, sys, rclpy
rclpy.init(args=[])
node = rclpy.create_node("idle", enable_rosout=False, start_parameter_services=False)
while len(node.get_node_names()) < int(sys.argv[1]):
    if select.select([sys.stdin], [], [], 0.5)[0]:  # the benchmark has ended
        sys.exit()
print("all are found", flush=True)
sys.stdin.read()
"""


def cores(count: int, period: float) -> float:
    """The CPU that so many processes use together, once they have found each other."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        variables = loopback_environment(folder, count, period) | {"ROS_LOG_DIR": str(folder)}
        command, pipe = [sys.executable, "-c", _IDLE_NODE, str(count)], subprocess.PIPE
        children = []
        for _ in range(count):
            child = subprocess.Popen(command, env=os.environ | variables, stdin=pipe, stdout=pipe)
            children.append(stack.enter_context(child))
            stack.callback(child.kill)
        if not all(child.stdout and child.stdout.readline() for child in children):
            raise RuntimeError("a process has ended before it found the others")
        time.sleep(SECONDS / 2)  # discovery's last exchanges

        def used() -> float:
            return float(sum(sum(psutil.Process(each.pid).cpu_times()[:2]) for each in children))

        before, start = used(), time.monotonic()
        time.sleep(SECONDS)
        return (used() - before) / (time.monotonic() - start)


def main() -> None:
    """Print the table."""
    rows = ([count, *(f"{cores(count, period):.3f}" for period in PERIODS)] for count in TEAMS)
    print_table(["processes", "cores at 3 s", "cores at 0.3 s"], rows)


if __name__ == "__main__":
    main()
