"""The couplings that keep a robot's waypoints apart from those of the robots that it may meet.

For each waypoint, a robot takes the normal n and the midpoint m from its own view of both plans,
and its share is ``nᵀ(p − m) − d/2``. The two shares must not sum to less than zero. So the robots
need not agree on a line, and the multiplier settles which of them gives way.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ....core.linalg import Vector
from ...formations import distances
from ...maps.capsules import Points, to_complex, to_rows
from ...scenario import Scenario
from ..planner import PlannerInput

_WEIGHT = 100.0
"""Of a metre of overlap, against 1 for a metre from the reference."""
_BERTH = 0.6
"""Radii that are kept beyond the personal space."""
_HEADWAY = 0.3
"""Seconds of its approach that each robot keeps besides, as its cell would brake it otherwise."""
_JOIN, _PART = 2.0, 3.0
"""Two robots couple when their plans come within so many distances, and part beyond so many."""
_FREE = 0.3
"""A waypoint with this share of the distance to spare is left out of the robot's share."""
_REVIEW = 0.5
"""Seconds between two choices of partners."""
_STALE = 3.0
"""Seconds after which a plan says nothing any more."""
_TWIST = 0.3
"""Radians by which two robots that meet head on at full speed turn the line between them."""
_COINCIDENT = 1e-6
"""Metres. Between two waypoints that are nearer, rounding would decide the direction."""


class Separation:
    """One robot's side of a coupling with each of its partners."""

    def __init__(self, scenario: Scenario, robot: int) -> None:
        body, count = scenario.body, scenario.horizon.waypoints
        self._names, self._robot, self._step = scenario.names, robot, scenario.horizon.step
        closest = float(distances(scenario.offsets).min())
        self._distance = min(body.personal_space + _BERTH * body.radius, 0.98 * closest)
        self._leg = body.max_speed * self._step
        self._range = 2 * self._leg * count + _PART * self._distance
        self._each = np.arange(count)
        self._partners: list[int] = []
        self._reviewed = -math.inf
        self._normals: dict[str, Points] = {}
        self.outline = np.zeros(0)
        """The last ``sides``' shares at the plan, as far as they may come to matter."""

    def push(self, multipliers: Mapping[str, Vector]) -> complex:
        """The sum of the forces on all waypoints, given the multipliers of the last ``sides``."""
        forces = (multipliers[name] @ n for name, n in self._normals.items() if name in multipliers)
        return -complex(sum(forces))

    def sides(self, inputs: PlannerInput, plan: Points) -> dict[str, dict[str, Any]]:
        """The couplings about this plan, which is the robot's position and then its waypoints."""
        review, known = inputs.now // _REVIEW, inputs.beacons.keys()
        if review != self._reviewed or not known >= set(self._partners):
            self._reviewed, self._partners = review, self._choose(inputs, plan)
        if not self._partners:
            self._normals, self.outline = {}, self.outline[:0]
            return {}

        theirs = self._plans(inputs, self._partners)
        lengths = abs(plan[1:] - theirs[:, 1:])
        normals = _directions(plan - theirs, np.sign(self._robot - np.array(self._partners)))[:, 1:]
        own_closing = -((plan[1:] - plan[:-1]) * normals.conj()).real
        their_closing = ((theirs[:, 1:] - theirs[:, :-1]) * normals.conj()).real
        closing = np.maximum(np.maximum(own_closing, their_closing), 0.0)
        spare = (lengths - self._distance) / 2 - _HEADWAY / self._step * closing
        head_on = np.maximum(np.minimum(own_closing, their_closing), 0.0) / self._leg
        twist = np.exp(1j * _TWIST * head_on)
        normals = normals * twist * (spare < _FREE * self._distance)
        self.outline = np.minimum(spare, _FREE * self._distance).ravel()
        offsets = spare - (plan[1:] * normals.conj()).real
        A = np.zeros((len(theirs), len(self._each), len(self._each), 2))
        A[:, self._each, self._each] = to_rows(normals)

        names = [f"apart_{min(self._robot, k)}_{max(self._robot, k)}" for k in self._partners]
        self._normals = dict(zip(names, normals, strict=True))
        return {
            name: {
                "A": rows.reshape(len(offset), -1),
                "offset": offset,
                "lower": 0.0,
                "weight": _WEIGHT,
                "needs": [self._names[partner]],
            }
            for name, partner, rows, offset in zip(names, self._partners, A, offsets, strict=True)
        }

    def _choose(self, inputs: PlannerInput, plan: Points) -> list[int]:
        position = inputs.pose[:2]
        near = [
            robot
            for robot, beacon in inputs.beacons.items()
            if math.dist(position, (beacon.x, beacon.y)) < self._range
            and len(beacon.plan) == len(self._each)
            and inputs.now - inputs.heard_at[robot] < _STALE
            and robot not in inputs.absent
        ]
        if not near:
            return []
        gaps = abs(self._plans(inputs, near) - plan).min(axis=1) / self._distance
        return sorted(
            robot
            for robot, gap in zip(near, gaps.tolist(), strict=True)
            if gap < (_PART if robot in self._partners else _JOIN)
        )

    def _plans(self, inputs: PlannerInput, robots: Sequence[int]) -> Points:
        """Their positions and waypoints, moved on by the time since each was heard."""
        beacons = [inputs.beacons[robot] for robot in robots]
        plans = np.empty((len(robots), len(self._each) + 1), complex)
        plans[:, 0] = [complex(beacon.x, beacon.y) for beacon in beacons]
        for row, beacon in zip(plans, beacons, strict=True):
            row[1:] = to_complex(beacon.plan) if len(beacon.plan) == len(self._each) else row[0]
        ages = np.array([inputs.now - inputs.heard_at[robot] for robot in robots])
        return advanced(plans, np.minimum(ages / self._step, 1.0)[:, None])


def _directions(apart: Points, signs: Vector) -> Points:
    """Unit vectors along the differences between two plans, with a row for each pair of plans.

    Where the plans meet, the direction before that holds, so each robot keeps to the side that it
    came from. Before the first point it is ``signs`` along x, which the two must take opposite.
    """
    apart = np.column_stack([signs, apart])
    distinct = np.where(abs(apart) > _COINCIDENT, np.arange(apart.shape[1]), 0)
    held = np.take_along_axis(apart, np.maximum.accumulate(distinct, axis=1), axis=1)[:, 1:]
    return np.asarray(held / abs(held))


def advanced(plans: Points, share: Vector | float) -> Points:
    """Plans as they are this share of a step later. The last leg goes on."""
    legs = plans[..., 1:] - plans[..., :-1]
    return np.asarray(plans + share * np.concatenate([legs, legs[..., -1:]], axis=-1))
