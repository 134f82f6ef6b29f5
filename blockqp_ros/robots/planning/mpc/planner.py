"""A robot's MPC as a part: its waypoints' cost, its own limits, and its couplings to others.

The cost is ``‖pₖ − referenceₖ‖²`` for each waypoint, and a weight for each bend of the plan. The
part is built anew ten times a second, about the last plan, while ``admm`` takes a step each tick.
"""

from __future__ import annotations

import cmath
from dataclasses import replace
from typing import Any

import numpy as np

from ....core.admm.agent import PartSpec
from ....core.agent.agent import Agent
from ....core.linalg import Vector
from ....core.problem.constraints import LinearConstraints
from ....core.problem.part import Subproblem
from ....core.problem.sets import Box
from ....core.seeds import stream
from ....core.wire.messages import require_finite
from ...maps.capsules import to_complex, to_rows
from ...motion import Command
from ...scenario import PlanningHorizon, Scenario
from ..detour import Detour
from ..planner import Planner, PlannerInput, Solve
from .limits import MotionLimits
from .reference import Reference
from .separation import Separation, advanced

_BENDS = 0.25
"""The weight of a bend for each unit of ``smoothness``, which counts against several neighbours."""
_REPLAN = 0.09
"""Seconds for which a part is kept at least. A quicker agent takes several steps on it."""
_UNCHANGED = 1e-3
"""Metres. A part that would change by less is kept, so that a team at rest can be certified."""


def _hessian(horizon: PlanningHorizon) -> Vector:
    """Along one axis, for the robot's position and then its waypoints."""
    points = np.identity(horizon.waypoints + 1)
    bends = np.diff(points, 2, axis=0)
    return np.asarray(points + _BENDS * horizon.smoothness * bends.T @ bends)


class MpcPlanner(Planner[Agent]):
    """Keeps its robot's part up to date, through the public API alone."""

    needs_admm = True

    def __init__(self, scenario: Scenario, agent: Agent, solve: Solve) -> None:
        super().__init__(scenario, agent, solve)
        self._chance = stream(agent.spec.team_settings.seed, "detour", agent.spec.name)
        self._anchor, self._limits = _hessian(scenario.horizon)[1:, 0], MotionLimits(scenario)
        self._begin()

    @staticmethod
    def agent_spec(scenario: Scenario, spec: PartSpec) -> PartSpec:
        """The settings of ``spec``, and a plan to stand still."""
        count = scenario.horizon.waypoints
        start = np.tile(scenario.starts[scenario.names.index(spec.name)].position, count)
        Q = np.kron(_hessian(scenario.horizon)[1:, 1:], np.identity(2)).astype(float)
        box, none = Box(start, start), LinearConstraints.none(2 * count)
        return replace(spec, part=Subproblem(spec.name, Q, 0 * start, box, none))

    def _begin(self) -> None:
        self.lost = False
        self._reference = Reference(self.scenario, self.robot)
        self._separation = Separation(self.scenario, self.robot)
        self._detour = Detour(self.scenario.body.max_speed, self._chance)
        self._inputs: PlannerInput | None = None
        self._outline = np.zeros(0)
        self._planned_at, self._planned_from = 0.0, 0j

    def wish(self, inputs: PlannerInput) -> Command:
        """Head for the point of the cell that is nearest to the first waypoint."""
        cell, x, step = inputs.cell, self.solve.block, self.scenario.horizon.step
        move = x[:2] - cell.position
        if late := inputs.now - self._planned_at:
            move += late / step * (x[2:4] - x[:2])
        if not self._reference.wayfinder.orderly:
            move = self._detour.bend(cell, move, inputs.now)
        return self.steer_to(cell.nearest(move, step, self.scenario.floor), inputs)

    def intent(self) -> dict[str, Any]:
        """The plan is the agent's block. A robot that is halted says that it will stay."""
        plan = self.solve.block.reshape(-1, 2)
        if self._inputs is None:
            plan = plan[:0]
        elif self._inputs.cell.halted:
            plan = np.broadcast_to(self._inputs.cell.position, plan.shape)
        return {"plan": plan, **self._reference.wayfinder.intent()}

    def hold(self, position: Vector) -> None:
        """Negotiate no plan. The cells of the others keep them off this robot."""
        self._inputs = None

    def reset(self, position: Vector) -> None:
        """Start afresh from here. A part without couplings drops their multipliers too."""
        self._begin()
        here = np.tile(position, len(self._anchor))
        none = LinearConstraints.none(len(here))
        self._state(0 * here, Box(here, here), none, {}, guess=here)

    def update(self, inputs: PlannerInput) -> None:
        solve, step, before = self.solve, self.scenario.horizon.step, self._inputs
        self._inputs, position = inputs, complex(*inputs.pose[:2])
        seconds = inputs.now - self._planned_at if before else np.inf
        if seconds < _REPLAN:
            return
        plan = np.full(len(self._anchor) + 1, position)
        if seconds < 2 * step:
            plan[0], plan[1:] = self._planned_from, to_complex(solve.block)
            plan = advanced(plan, min(seconds / step, 1.0))
            plan[0] = position
        self._planned_at, self._planned_from = inputs.now, position

        multipliers = solve.multipliers
        push = self._separation.push(multipliers) if before else 0j
        wish, route = self._reference.at(inputs, push, seconds)
        self.lost = not route.found
        sides = self._separation.sides(inputs, plan)
        outline = np.concatenate([wish, plan[:1], self._separation.outline])
        require_finite(outline.view(float))
        alike = sides.keys() == multipliers.keys() and len(outline) == len(self._outline)
        if alike and abs(outline - self._outline).max() < _UNCHANGED:
            return
        self._outline = outline
        terrain = self._reference.wayfinder.navigator.terrain
        heading = cmath.phase(wish[0] - position)
        box, rows = self._limits.at(inputs.pose, heading, plan, route, terrain)
        r = to_rows(self._anchor * position - wish).ravel()
        self._state(r, box, rows, sides, guess=to_rows(plan[1:]).ravel())

    def _state(
        self, r: Vector, box: Box, rows: LinearConstraints, sides: dict[str, Any], guess: Vector
    ) -> None:
        """These couplings replace all that there were."""
        self.solve.update(
            r=r,
            lower=box.lower,
            upper=box.upper,
            constraints={"A": rows.A, "lower": rows.lower, "upper": rows.upper},
            couplings=dict.fromkeys(self.solve.multipliers) | sides,
            guess=guess,
        )
