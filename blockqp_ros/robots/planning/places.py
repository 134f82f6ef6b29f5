"""How a formation gives way: substitutes for the places that obstacles take from it."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from ...core.linalg import Mask, Vector
from ..maps.capsules import Points, to_complex, to_rows
from ..maps.terrain import Terrain

_SPARE = 1.3
"""A substitute keeps this many radii from obstacles, so that it is easy to drive to."""
_SIDESTEP = 3.0
"""An obstacle that a sidestep of this many radii gets round does not part a formation."""
_TRIES = 40


def passing_place(terrain: Terrain, goal: ArrayLike, place: ArrayLike) -> Vector:
    """Where a robot should head while the goal is moving.

    That is its place, if it is free and no wall stands between it and the goal. Otherwise it is
    the point that a robot comes to if it drives from the goal towards the place, and slides along
    what it meets. Several robots may be sent to much the same point, and then go in file.
    """
    origin, end = (terrain.on_floor(to_complex(point)[0]) for point in (goal, place))
    gap = terrain.clearance(origin)
    if gap <= 0:  # as when a stopped robot is on the goal's path
        return to_rows(_nearest_free(terrain, end))
    if terrain.clearance(origin, end) >= terrain.radius or _round_a_post(terrain, origin, end):
        return to_rows(end)
    keep = min(_SPARE * terrain.radius, gap - 1e-9)
    stop = _advance(terrain, origin, end, keep)
    if len(nearby := terrain.obstacles.near(stop, terrain.comfort)):
        wall = complex(nearby.towards(stop)[nearby.distances(stop).argmin()])
        along = 1j * wall * ((end - stop) / wall).imag
        keep = min(terrain.radius, keep)
        stop = _advance(terrain, stop, terrain.on_floor(stop + along), keep)
    return to_rows(stop)


def final_places(terrain: Terrain, goal: ArrayLike, places: Vector, spacing: float) -> Vector:
    """Where a whole formation stands about a goal at rest. It takes searches, so keep the result.

    A place stays if it is free and has a way to the goal. Each of the others moves to the nearest
    point in sight of the goal, or failing that with a way to it, that is ``spacing`` from the rest.
    Robots that give the same arguments get the same answer, and so need not confer.
    """
    # Rounding lets robots agree whose estimates of the goal differ a little.
    origin = _nearest_free(terrain, terrain.on_floor(to_complex(goal)[0].round(2)))
    wanted = np.array([terrain.on_floor(place) for place in to_complex(places).tolist()])
    settled = terrain.obstacles.clearance(to_rows(wanted), terrain.comfort) >= terrain.radius - 1e-9
    # The arena's wall may have pushed a place onto another. The one moved farther gives way.
    order = np.argsort(abs(wanted - to_complex(places)).round(2), kind="stable")
    pushed = abs(wanted - to_complex(places)) > 0
    for rank, k in enumerate(order):
        earlier = order[:rank][settled[order[:rank]]]
        crowded = pushed[k] and (abs(wanted[earlier] - wanted[k]) < spacing).any()
        settled[k] = settled[k] and not crowded and terrain.way(origin, wanted[k]) is not None
    if settled.all():
        return to_rows(wanted)

    rounded = wanted + to_complex(goal).round(2) - to_complex(goal)
    reach = float(abs(rounded - origin).max()) + spacing * len(wanted) / 2
    spots = _free_spots(terrain, origin, reach)
    in_sight = _in_sight(terrain, origin, spots, reach)
    for k in np.flatnonzero(~settled):
        apart = abs(spots[:, None] - rounded[settled]).min(axis=1, initial=math.inf) >= spacing
        # The slight shift settles ties alike for robots whose goals differ by rounding.
        costs = abs(spots - rounded[k] - terrain.pitch * (0.13 + 0.07j)) + 2 * reach * ~in_sight
        best = spots[apart][np.argsort(costs[apart])][:_TRIES].tolist()
        wanted[k] = next((spot for spot in best if terrain.way(origin, spot) is not None), origin)
        rounded[k], settled[k] = wanted[k], True
    return to_rows(wanted)


def _round_a_post(terrain: Terrain, start: complex, end: complex) -> bool:
    """Whether the end is free, and a sidestep leads to it."""
    if start == end or terrain.clearance(end) < terrain.radius:
        return False
    aside = 1j * _SIDESTEP * terrain.radius * (end - start) / abs(end - start)
    return any(
        terrain.clearance(start + side, end + side) >= terrain.radius
        and min(terrain.clearance(p, p + side) for p in (start, end)) >= terrain.radius
        for side in (aside, -aside)
    )


def _advance(terrain: Terrain, start: complex, end: complex, keep: float) -> complex:
    """The last point on the way from start to end before the clearance falls below ``keep``."""
    count = min(math.ceil(2 * abs(end - start) / terrain.pitch), 1000) + 1
    points = start + (end - start) / count * np.arange(count + 1)
    blocked = terrain.obstacles.clearance(to_rows(points), terrain.comfort) < keep
    return complex(points[max(int(blocked.argmax()) - 1, 0)]) if blocked.any() else end


def _free_spots(terrain: Terrain, centre: complex, reach: float) -> Points:
    """The points of a lattice about the centre at which a robot can stand with room to spare."""
    pitch = max(terrain.pitch, reach / 60)
    steps = pitch * np.arange(-math.ceil(reach / pitch), math.ceil(reach / pitch) + 1)
    rows = to_rows((centre + steps + 1j * steps[:, None]).ravel())
    rows = rows[((rows >= terrain.floor.lower) & (rows <= terrain.floor.upper)).all(axis=1)]
    free = terrain.obstacles.clearance(rows, terrain.comfort) >= 1.13 * terrain.radius
    return to_complex(rows[free])


def _in_sight(terrain: Terrain, origin: complex, spots: Points, reach: float) -> Mask:
    """Which spots are nearer than the first obstacle on their bearing, to within some degrees."""
    bearings = np.exp(1j * math.tau * np.arange(72) / 72)
    keep = min(terrain.radius, terrain.clearance(origin)) / 2
    ends = [_advance(terrain, origin, origin + reach * bearing, keep) for bearing in bearings]
    sectors = np.round(np.angle(spots - origin) * 72 / math.tau).astype(int)
    return np.asarray(abs(spots - origin) <= abs(np.array(ends) - origin)[sectors])


def _nearest_free(terrain: Terrain, point: complex) -> complex:
    """The point if a robot fits there, or else the nearest of some on rings about it."""
    if terrain.clearance(point) >= terrain.radius:
        return point
    circle = np.exp(1j * math.tau * np.arange(24) / 24)
    for ring in terrain.pitch * 1.25 ** np.arange(30):
        spots = [terrain.on_floor(spot) for spot in (point + ring * circle).tolist()]
        gaps = terrain.obstacles.clearance(to_rows(spots), terrain.comfort)
        if gaps.max() >= _SPARE * terrain.radius:
            return spots[int(gaps.argmax())]
    return point
