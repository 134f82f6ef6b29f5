"""The executables. Each starts ROS, builds its nodes, and ends without a traceback.

Exit codes are those of ``blockqp``. Nothing heavy is imported until BLAS has been told to use one
thread: its pools swamp a small node.
"""

from __future__ import annotations

import os
import signal
import sys
from importlib import import_module

from ..core.errors import BlockQPError

ONE_THREAD = dict.fromkeys(["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"], "1")

_LAST_SECONDS = 10
"""A node that DDS does not let go of in this time is ended by the kernel."""

_STARTERS = {
    "agent_node": ("agent_node", "start_agent"),
    "agent_group": ("agent_node", "start_group"),
    "monitor_node": ("monitor_node", "start_monitor"),
    "robot_node": ("robot_node", "start_robot"),
    "kinematics_node": ("kinematics_node", "start_kinematics"),
    "watchdog_node": ("watchdog_node", "start_watchdog"),
}


def agent_node() -> int:
    """One robot's agent."""
    return execute("agent_node")


def agent_group() -> int:
    """Several agents in one process."""
    return execute("agent_group")


def monitor_node() -> int:
    """The monitor."""
    return execute("monitor_node")


def robot_node() -> int:
    """One robot's agent, with the loop that steers it."""
    return execute("robot_node")


def kinematics_node() -> int:
    """The built-in simulator."""
    return execute("kinematics_node")


def watchdog_node() -> int:
    """The command time-out and the collision log of robots in Gazebo."""
    return execute("watchdog_node")


def execute(executable: str) -> int:
    """Run an executable until SIGINT or SIGTERM."""
    for name, value in ONE_THREAD.items():
        os.environ.setdefault(name, value)
    _on_signals(lambda *_: os._exit(0))  # there is nothing to tidy yet
    try:
        import rclpy
    except ImportError as error:
        print(
            f"error: {executable} needs ROS 2 ({error}). Source it, or pip install '.[ros]'.",
            file=sys.stderr,
        )
        return 2

    from .nodes.parameters import warn_of_unknown
    from .transport.loop import Loop
    from .transport.notices import log_notices
    from .transport.startup import start_ros
    from .transport.variables import pitfalls, rclpy_release

    module, function = _STARTERS[executable]
    start = getattr(import_module(f"{__package__}.nodes.{module}"), function)
    try:
        start_ros()
    except BlockQPError as error:
        return _refuse(error)
    loop = Loop()
    log_notices(loop.nodes)
    _on_signals(lambda *_: loop.stop())
    try:
        start(loop)
        for node in loop.nodes:
            warn_of_unknown(node)
        if "fastrtps" in rclpy.get_rmw_implementation_identifier():
            for warning in pitfalls(os.environ, rclpy_release()):
                loop.nodes[0].get_logger().warning(warning)
        loop.run()
    except BlockQPError as error:
        return _refuse(error)
    finally:
        _on_signals(signal.SIG_IGN)
        signal.alarm(_LAST_SECONDS)
        loop.close()
        rclpy.try_shutdown()
    return loop.exit_code or 0


def _refuse(error: BlockQPError) -> int:
    print(f"error: {error}", file=sys.stderr)
    return error.exit_code


def _on_signals(handler: signal._HANDLER) -> None:
    signal.signal(signal.SIGINT, handler)
    signal.signal(signal.SIGTERM, handler)


if __name__ == "__main__":
    sys.exit(execute(sys.argv[1]))
