"""How do the QoS presets fare when the network loses real packets?

Discovery under loss is slow whatever the preset, so the loss begins once the team has formed.
The pace is in communication cycles, each of which shrinks the error by the factor q. The simulator
runs the same team beside it, which shows how true its model of QoS is.
"""

from __future__ import annotations

import argparse
import statistics
import time
from collections.abc import Iterator
from typing import NamedTuple

from blockqp_ros.core.team.team import Team
from blockqp_ros.core.theory.settings import Settings, TeamSettings
from blockqp_ros.core.wire.links import LinkModel
from blockqp_ros.core.wire.qos import QOS_PRESETS
from blockqp_ros.simulation.network import Network
from testbed.cases.ring import ring
from testbed.dds.faults import on_hosts
from testbed.dds.hosts import obstacle

from .table import print_table

_AGENTS = 4
_LOSSES = (0.0, 0.2, 0.5)
_RATE = 50
_SECONDS = 20.0
"""At that rate, the window over which an agent measures a link's loss."""
_SEEDS = 3


class Run(NamedTuple):
    """One run on real hosts. The rates are per second."""

    cycles: float
    states_lost: float
    packets: float
    kilobytes: float


def simulated_pace(preset: str, loss: float, seed: int, seconds: float = _SECONDS) -> float:
    """Cycles in a virtual second."""
    own = Settings(rate=_RATE, send="always", qos=QOS_PRESETS[preset], link=LinkModel(loss=loss))
    network = Network.of(Team(ring(_AGENTS), [own] * _AGENTS, TeamSettings(seed=seed)))
    while network.now < seconds:
        network.round()
    return float(min(report.cycles for report in network.reports()) / seconds)


def _run(preset: str, loss: float) -> Run:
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
    pace = (result.cycles - cycles) / _SECONDS
    lost = statistics.mean(link.loss for link in result.links)
    return Run(pace, lost, packets / _SECONDS, size / _SECONDS / 1000)


def _rows(loss: float, runs: int) -> Iterator[list[str]]:
    real, simulated = {}, {}
    for preset in QOS_PRESETS:
        columns = zip(*(_run(preset, loss) for _ in range(runs)), strict=True)
        real[preset] = run = Run(*map(statistics.median, columns))
        simulated[preset] = statistics.median(
            simulated_pace(preset, loss, seed) for seed in range(_SEEDS)
        )
        yield [
            f"{loss:.0%}",
            f"`{preset}`",
            f"{run.states_lost:.0%}",
            f"{run.packets:.0f}",
            f"{run.kilobytes:.0f}",
            f"{run.cycles:.1f}",
            f"{simulated[preset]:.1f}",
            f"{real['best_effort'].cycles / run.cycles:.2f}",
            f"{simulated['best_effort'] / simulated[preset]:.2f}",
        ]


def main(runs: int = 1) -> None:
    """Print one row for each preset at each loss, with the medians of so many real runs."""
    if reason := obstacle():
        print(f"Skipped: {reason}.")
        return
    heading = ["packets lost", "preset", "states lost", "packets/s", "kB/s"]
    heading += ["cycles/s", "simulated cycles/s", "slowdown", "simulated slowdown"]
    print_table(heading, (row for loss in _LOSSES for row in _rows(loss, runs)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1, help="real runs for each row")
    main(parser.parse_args().runs)
