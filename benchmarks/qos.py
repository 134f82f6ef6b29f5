"""How do the QoS presets fare when the network loses real packets?

Discovery under loss is slow whatever the preset, so the loss begins once the team has formed.
The pace is in communication cycles, each of which shrinks the error by the factor q.
"""

from __future__ import annotations

import statistics
import time

from blockqp_ros.core.wire.qos import QOS_PRESETS
from testbed.cases.ring import ring
from testbed.dds.faults import on_hosts
from testbed.dds.hosts import obstacle

from .table import print_table

_AGENTS = 4
_LOSSES = (0.0, 0.2, 0.5)
_RATE = 50
_SECONDS = 20.0
"""At that rate, the window over which an agent measures a link's loss."""


def _row(preset: str, loss: float) -> list[str]:
    with on_hosts(ring(_AGENTS), qos=preset, send="always", rate=_RATE, stale_after=5) as (
        rig,
        hosts,
    ):
        rig.start_all()
        rig.certified()
        hosts.impair(loss)
        cycles, sent = rig.result().cycles, hosts.sent(rig.names[0])
        time.sleep(_SECONDS)
        result = rig.result()
        packets, size = (b - a for a, b in zip(sent, hosts.sent(rig.names[0]), strict=True))
        rig.certified()
    return [
        f"{loss:.0%}",
        f"`{preset}`",
        f"{(result.cycles - cycles) / _SECONDS:.1f}",
        f"{statistics.mean(link.loss for link in result.links):.0%}",
        f"{packets / _SECONDS:.0f}",
        f"{size / _SECONDS / 1000:.0f}",
    ]


def main() -> None:
    """Print one row for each preset at each loss."""
    if reason := obstacle():
        print(f"Skipped: {reason}.")
        return
    heading = ["packets lost", "preset", "cycles/s", "states lost", "packets/s", "kB/s"]
    print_table(heading, (_row(preset, loss) for loss in _LOSSES for preset in QOS_PRESETS))


if __name__ == "__main__":
    main()
