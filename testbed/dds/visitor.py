"""Gives an agent a new linear term from its own host, where the testbed's process cannot reach.

Arguments: the team's namespace, the agent, and the numbers. Its starter must confine its DDS.
"""

from __future__ import annotations

import sys

from std_msgs.msg import Float64MultiArray

from blockqp_ros.core.wire.messages import State

from .probe import Probe, numbers
from .waiting import wait_for

_EPOCH = State._fields.index("epoch")


def main() -> None:
    """Publish the term until the agent's state shows that it has left the first epoch."""
    namespace, agent, *term = sys.argv[1:]
    probe = Probe(namespace, {})
    states = probe.listen(Float64MultiArray, f"{agent}/blockqp/state")

    def taken() -> bool:
        probe.publish(f"{agent}/blockqp/linear_term", numbers(map(float, term)))
        return bool(states and states[-1].data[_EPOCH])

    try:
        wait_for("a new epoch", taken, pause=probe.spin)
    finally:
        probe.close()


if __name__ == "__main__":
    main()
