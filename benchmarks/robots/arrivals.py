"""How soon teams arrive, and how near their robots come, over many seeds.

``python -m benchmarks.robots.arrivals ROW …`` runs only some rows.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from blockqp_ros.robots.planning.costs import resting_places
from blockqp_ros.simulation.drive import ARRIVED
from blockqp_ros.simulation.drive_simulator import DriveSimulator

from ..table import print_table
from .cases import CIRCLES, Case, crossing, public, shipped, swap

_SEEDS, _CROSSINGS = 20, 100
_LONGEST = 300.0
"""Seconds for a scenario that has no duration."""


class Arrival(NamedTuple):
    """How one drive went."""

    makespan: float
    """Infinite if some robot did not arrive."""
    least_gap: float
    """Between two bodies, or a body and an obstacle."""


def arrive(case: Case) -> Arrival:
    """Drive until every running robot is in formation, or the time is up."""
    scenario, goal = case[0], case[0].goal
    offsets = goal.turned(scenario.offsets, np.array([goal.rest_time]))[0]
    simulator, slots, makespan = (
        DriveSimulator(*case),
        resting_places(scenario, goal.path[-1], offsets),
        None,
    )
    while simulator.now < (scenario.duration or _LONGEST) and makespan is None:
        simulator.round()
        places = slots[simulator.slots]
        errors = np.hypot(*(simulator.tracks.poses[-1][:, :2] - places).T)[simulator.running]
        if errors.max() <= ARRIVED and len(set(simulator.slots.tolist())) == len(places):
            makespan = simulator.tracks.makespan(places, simulator.running)
    gap = min(simulator.detector.least_gap, simulator.detector.least_obstacle_gap)
    return Arrival(math.inf if makespan is None else makespan, gap)


def summary(arrivals: Sequence[Arrival]) -> list[str]:
    """How many arrived, their median and worst makespan, and the least gap of all."""
    times, gaps = np.array(arrivals).T
    arrived = f"{np.isfinite(times).sum()} of {len(times)}"
    seconds = (
        f"{each:.1f} s" if each < math.inf else "never" for each in (np.median(times), max(times))
    )
    return [arrived, *seconds, f"{100 * gaps.min():.0f} cm"]


ROWS: dict[str, Callable[[int], Case]] = {
    **{
        f"swap{count}{'-jittered' * jittered}": partial(swap, count, jittered=jittered)
        for count in CIRCLES
        for jittered in (False, True)
    },
    "swap8-90%": partial(swap, 8, jittered=False, loss=0.9),
    "crossings": crossing,
    "drive_formation": partial(shipped, "drive_formation"),
    **{name: partial(public, name) for name in ("slots", "dies", "sandbox", "depot")},
}


def _row(name: str) -> list[str]:
    seeds = range(_CROSSINGS if name == "crossings" else _SEEDS)
    return [name, *summary([arrive(ROWS[name](seed)) for seed in seeds])]


def main(names: Sequence[str] = ()) -> None:
    """Print the table."""
    heading = ["scenario", "arrived", "median", "worst", "least gap"]
    print_table(heading, map(_row, names or ROWS))


if __name__ == "__main__":
    main(sys.argv[1:])
