"""The circle swaps beside ORCA (``pip install pyrvo``), from 0 to 90% loss.

ORCA drives the same bodies at the same rate, from the same jittered starts. Each robot runs it on
its own view, in which a teammate goes on at the velocity that was last heard. It is tuned on the
very runs that are reported: first its horizon and a bias to the right without loss, and then at
each loss the radius that it assumes. A setting with contact wins only if all have some.
"""

from __future__ import annotations

import cmath
import itertools
import math
import random
from collections.abc import Iterable, Iterator
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.distance import pdist

from blockqp_ros.robots.motion import Body, Command, Model, Pose
from blockqp_ros.simulation.recording import NEAR_PLACE

from ..table import print_table
from .arrivals import Arrival, arrive, summary
from .cases import CIRCLES, swap, swap_keys

_LOSSES = 0.0, 0.3, 0.7, 0.9
_SEEDS = range(3)
_PERIOD, _APPROACH, _PATIENCE = 0.05, 0.3, 60.0
_BODY = Body(drive="holonomic")


class _Tuning(NamedTuple):
    radius: float
    horizon: float
    bias: float


def _view(tuning: _Tuning, points: Iterable[complex]) -> Any:
    from pyrvo import RVOSimulator

    view = RVOSimulator(_PERIOD, 4.0, 15, tuning.horizon, 1.0, tuning.radius, _BODY.max_speed)
    for point in points:
        view.add_agent((point.real, point.imag))
    return view


def _wish(way: complex, bias: float) -> tuple[float, float]:
    speed = min(abs(way) / _APPROACH, _BODY.max_speed)
    wish = cmath.rect(speed, cmath.phase(way) - bias * min(abs(way), 1.0))
    return wish.real, wish.imag


def _orca(count: int, seed: int, loss: float, tuning: _Tuning) -> Arrival:
    """Without loss, all robots have the same view."""
    keys, chance = swap_keys(count, seed, jittered=True), random.Random(seed)
    models = [Model(_BODY, Pose(x, y)) for x, y, _ in keys["robots"]["starts"]]
    places = np.array([complex(*offset) for offset in keys["formation"]["offsets"]])
    points = np.array([complex(*model.pose[:2]) for model in models])
    views = [_view(tuning, points) for _ in range(count if loss else 1)]
    seen, speeds = np.tile(points, (len(views), 1)), np.zeros((len(views), count), complex)
    least = math.inf
    for tick in range(round(_PATIENCE / _PERIOD)):
        if abs(points - places).max() <= NEAR_PLACE:
            return Arrival(tick * _PERIOD, least)
        heard = np.array([[chance.random() >= loss for _ in models] for _ in views])
        np.fill_diagonal(heard, True)
        seen = np.where(heard, points, seen + _PERIOD * speeds)
        speeds = np.where(heard, [complex(*model.velocity[:2]) for model in models], speeds)
        for view, there, going in zip(views, seen.tolist(), speeds.tolist(), strict=True):
            for robot, (point, speed) in enumerate(zip(there, going, strict=True)):
                view.set_agent_position(robot, (point.real, point.imag))
                view.set_agent_velocity(robot, (speed.real, speed.imag))
        for robot, way in enumerate((places - points).tolist()):
            views[robot % len(views)].set_agent_pref_velocity(robot, _wish(way, tuning.bias))
        for view in views:
            view.do_step()
        for robot, model in enumerate(models):
            velocity = views[robot % len(views)].get_agent_velocity(robot)
            model.obey(Command(velocity.x, velocity.y))
            model.advance(_PERIOD)
        points = np.array([complex(*model.pose[:2]) for model in models])
        least = min(least, pdist(points[:, None].view(float)).min() - 2 * _BODY.radius)
    return Arrival(math.inf, least)


def _best(count: int, loss: float, tunings: Iterable[_Tuning]) -> tuple[_Tuning, list[Arrival]]:
    runs = {tuning: [_orca(count, seed, loss, tuning) for seed in _SEEDS] for tuning in tunings}

    def badness(tuning: _Tuning) -> tuple[bool, float]:
        times, gaps = np.array(runs[tuning]).T
        return bool(gaps.min() <= 0), float(times.mean())

    return (best := min(runs, key=badness)), runs[best]


def _rows() -> Iterator[list[object]]:
    for count in CIRCLES:
        grid = itertools.product([0.16], [0.5, 1.0, 2.0, 4.0], [0.0, 0.2, 0.5])
        tuned = _best(count, 0.0, itertools.starmap(_Tuning, grid))[0]
        for loss in _LOSSES:
            radii = (tuned._replace(radius=radius) for radius in (0.13, 0.16, 0.2, 0.25))
            ours = [arrive(swap(count, seed, jittered=True, loss=loss)) for seed in _SEEDS]
            both = summary(ours), summary(_best(count, loss, radii)[1])
            yield [count, f"{loss:.0%}", *(each[k] for each in both for k in (0, 1, 3))]


def main() -> None:
    """Print the table."""
    if not find_spec("pyrvo"):
        print("ORCA is left out: pip install pyrvo")
        return
    rest = "median", "least gap"
    print_table(["robots", "loss", "MPC: arrived", *rest, "ORCA: arrived", *rest], _rows())


if __name__ == "__main__":
    main()
