"""A scenario as a quadratic program, one robot's rows at a time.

Robot i stands at pᵢ, has the offset oᵢ, and plans the waypoints xᵢₖ. The team pays, halved:

* ``‖(xᵢₖ − oᵢ) − (xⱼₖ − oⱼ)‖²`` for each pair of neighbours;
* ``w‖xᵢₖ − oᵢ − goalₖ‖²`` for each robot that knows the goal;
* a little for each leg of ``pᵢ, xᵢ₁, xᵢ₂, …``, and ``smoothness`` for each bend in it.

The legs make every row dominant, even a follower's. They cost nothing once a robot stands on its
waypoints, so they do not move the formation in which the team comes to rest.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ...core.linalg import Indices, Matrix, Vector
from ...core.problem.problem import Problem
from ..safety.cell_set import repeated
from ..scenario import Goal, Scenario
from .places import final_places

_LEADER_WEIGHT = 4.0
_TEAM_INERTIA = 0.3
"""The weight of the legs, shared among the robots so that a leader can drag any team."""


class Cost:
    """One robot's terms. They need its own offset and its neighbours', and nothing else."""

    def __init__(self, scenario: Scenario, robot: int) -> None:
        horizon, offsets = scenario.horizon, scenario.offsets
        self.neighbours = scenario.neighbours(robot)
        self._offsets, self._robots = offsets, np.array([robot, *self.neighbours])
        weight = 1.0 if scenario.leader is None else _LEADER_WEIGHT
        self._pull = weight if scenario.knows_goal(robot) else 0.0
        self.stiffness = len(self.neighbours) + self._pull
        """The force that it takes to move a waypoint by one metre, legs and bends aside."""
        self.lead = horizon.step * np.arange(1, horizon.waypoints + 1)
        """The seconds from now to each waypoint."""
        self._weights = np.array([self.stiffness] + [-1.0] * len(self.neighbours))

        points = np.identity(horizon.waypoints + 1)
        legs, bends = np.diff(points, axis=0), np.diff(points, 2, axis=0)
        motion = _TEAM_INERTIA / len(offsets) * legs.T @ legs + horizon.smoothness * bends.T @ bends
        self._anchor = np.kron(motion[1:, :1], np.identity(2))
        self._pulled: tuple[object, Vector] = None, np.zeros(0)
        self._diagonal = motion[1:, 1:] + self.stiffness * np.identity(horizon.waypoints)

    def rows(self, robot: int, count: int) -> Matrix:
        """This robot's rows of Q, in a team of ``count``."""
        pattern = np.zeros((2, 1, count))
        pattern[0, 0, robot], pattern[1, 0, self.neighbours] = 1, -1
        own, others = map(sparse.csr_matrix, pattern)
        band = sparse.kron(own, self._diagonal) + sparse.kron(others, np.identity(len(self.lead)))
        return sparse.kron(band, np.identity(2))

    def linear_term(
        self, position: Vector, goal: Goal, time: float, slots: Indices | None = None
    ) -> Vector:
        """Its rᵢ, when it stands at ``position``, and each robot has the offset of its slot."""
        steady = time >= goal.rest_time or not (self._pull or len(goal.headings) > 1)
        key = goal, None if steady else time, None if slots is None else slots.tobytes()
        if key != self._pulled[0]:
            times, taken = time + self.lead, self._robots if slots is None else slots[self._robots]
            pull = goal.turned(self._weights @ self._offsets[taken], times)[:, 0]
            self._pulled = key, (pull + self._pull * goal.at(times)).ravel()
        return np.asarray(self._anchor @ position - self._pulled[1])


def scenario_problem(scenario: Scenario) -> Problem:
    """All the robots' rows together, as they are at the start."""
    count, waypoints = len(scenario.names), scenario.horizon.waypoints
    costs = [Cost(scenario, robot) for robot in range(count)]
    Q = sparse.vstack([cost.rows(robot, count) for robot, cost in enumerate(costs)])
    starts = zip(costs, scenario.starts, strict=True)
    r = np.concatenate([cost.linear_term(at.position, scenario.goal, 0.0) for cost, at in starts])
    box = repeated(scenario.floor, count * waypoints)
    return Problem((Q + Q.T) / 2, r, [2 * waypoints] * count, scenario.names, box)


def resting_places(scenario: Scenario, goal: Vector, offsets: Vector | None = None) -> Vector:
    """The optimal formation about a goal at rest, one row for each of the offsets."""
    places = goal + (scenario.offsets if offsets is None else offsets)
    if scenario.obstacles:
        return final_places(scenario.terrain, goal, places, scenario.body.spacing)
    if (scenario.floor.project(places) == places).all():
        return np.asarray(places)
    count = len(scenario.names)
    hessian = np.zeros((count, count))
    for robot in range(count):
        cost = Cost(scenario, robot)
        hessian[robot, robot], hessian[robot, cost.neighbours] = cost.stiffness, -1
    wanted = places.ravel()
    both = sparse.kron(hessian, sparse.identity(2), format="csr")
    return repeated(scenario.floor, count).minimizer(both)(-(both @ wanted), wanted).reshape(-1, 2)
