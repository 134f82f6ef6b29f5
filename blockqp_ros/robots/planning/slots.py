"""How the robots settle who stands where: an assignment problem, of which each states its own part.

A robot's variables are its shares of each slot, which sum to one. They cost the squared distances
from where it stands. One coupling among all the robots that are present gives each slot away once.
That linear program has a whole solution, which ``admm`` finds.

A robot proposes a slot in its beacons while it holds most of it. It adopts the proposals once all
differ and have stood for a moment. The costs are frozen until the team or its goal changes, and an
adopted slot gets a little cheaper, so the choice does not flap.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...core.admm.agent import AdmmAgent, PartSpec
from ...core.admm.penalties import FixedPenalties
from ...core.linalg import Indices, Vector
from ...core.problem.constraints import LinearConstraints
from ...core.problem.part import CouplingTerm, Subproblem
from ...core.problem.sets import Box
from ...core.seeds import stream
from ...core.theory.settings import Regularization, Settings, TeamSettings
from ..formations import distances
from ..maps.capsules import to_complex
from ..safety.beacons import NO_SLOT
from ..scenario import Scenario
from .planner import PlannerInput

_MOST = 0.6
"""The share of a slot at which a robot proposes it."""
_STEADY = 0.5
"""Seconds for which the proposals must stand."""
_TIES, _LOYALTY, _BLOCKED = 0.01, 0.05, 100.0
"""Costs, in squares of the formation's spacing: by chance, for a change, and for a blocked slot."""
_INSISTENCE = 0.1
"""The same, for each second that the choice has been open beyond ``_PATIENCE``."""
_PATIENCE, _AFRESH = 1.0, 20.0
"""Seconds after which a robot begins to lean, and after which it starts that again."""
_PENALTY = 6.0
"""With penalties that each agent adapts, one choice in seven among 20 robots took over 13 s."""


class SlotChoice:
    """One robot's part in the choice. Whoever holds it steps ``agent`` and carries its shares."""

    def __init__(
        self, scenario: Scenario, robot: int, settings: Settings, shared: TeamSettings, session: int
    ) -> None:
        count, name = len(scenario.names), scenario.names[robot]
        self.slots: Indices | None = None
        """Each robot's row of the formation's offsets, once that is settled."""
        self._scenario, self._robot = scenario, robot
        chance = stream(shared.seed, "slots", name)
        self._ties = _TIES * np.array([chance.random() for _ in range(count)])
        self._unit = float(distances(scenario.offsets).min()) ** 2 if count > 1 else 1.0
        self._round: tuple[object, object] = None, None
        self._present: list[int] = []
        self._costs = self._leaning = np.zeros(count)
        self._proposals: list[int] = []
        self._since = self._open_since = math.inf
        """When the proposals last changed, and when they first did so since a choice."""
        self._insisted_at = -math.inf

        one, shares = np.ones(1), Box(np.zeros(count), np.ones(count))
        whole = LinearConstraints.hard(np.ones((1, count)), one, one)
        part = Subproblem(name, np.zeros((count, count)), self._costs, shares, whole)
        quiet = replace(settings, send="on_change", regularization=Regularization())
        self.agent = AdmmAgent(PartSpec(part, quiet, shared), session, FixedPenalties(_PENALTY))

    @property
    def proposal(self) -> int:
        """The slot that this robot asks for, or ``NO_SLOT``."""
        slot = int(self.agent.x.argmax())
        return slot if self._present and self.agent.x[slot] > _MOST else NO_SLOT

    def update(self, inputs: PlannerInput, positions: Vector) -> None:
        """Follow the team, whose robots were last seen at these positions."""
        if (this := (frozenset(inputs.absent), inputs.goal)) != self._round:
            self._round, self._leaning = this, 0 * self._costs
            self._present = [k for k in range(len(positions)) if k not in inputs.absent]
            self._costs = self._distances(inputs, positions) / self._unit + self._ties
            self._state_part()

        now, heard = inputs.now, inputs.beacons
        proposals = [heard[k].slot if k in heard else NO_SLOT for k in self._present]
        proposals[self._present.index(self._robot)] = self.proposal
        if proposals != self._proposals:
            self._proposals, self._since = proposals, now
            self._open_since = min(self._open_since, now)
        if len(set(proposals) - {NO_SLOT}) < len(proposals):
            self._insist(now)
        elif now - self._since >= _STEADY:
            self._since = self._open_since = math.inf
            self.slots = np.empty(len(positions), np.intp)
            self.slots[self._present] = proposals
            self.slots[list(inputs.absent)] = sorted({*range(len(positions))} - {*proposals})
            self._state_part()

    def _insist(self, now: float) -> None:
        """Near ties are slow to resolve, so a robot leans ever more to the shares that it holds."""
        waited = (now - self._open_since) % _AFRESH - _PATIENCE
        if waited > 0 and now - self._insisted_at >= _STEADY / 2:
            self._insisted_at, self._leaning = now, _INSISTENCE * waited * self.agent.x
            self._state_part()

    def _distances(self, inputs: PlannerInput, positions: Vector) -> Vector:
        """Their squares, from this robot to each slot, or costs with the same best choice."""
        scenario, goal, points = self._scenario, inputs.goal, to_complex(positions.copy())
        points[self._robot] = complex(*inputs.pose[:2])
        times = np.array([inputs.time, max(inputs.time, goal.rest_time)])
        places, final = map(
            to_complex, goal.at(times)[:, None] + goal.turned(scenario.offsets, times)
        )
        if inputs.absent:
            gaps = abs(final[:, None] - to_complex(list(inputs.absent.values()))).min(axis=1)
            blocked = gaps < scenario.body.personal_space + scenario.body.leash_length
            squares = abs(places - points[self._robot]) ** 2
            return np.asarray(squares + blocked * (_BLOCKED * self._unit + np.ptp(squares)))
        # If every slot is taken, shifting and scaling the team changes the cost of no choice
        # against another. Laid over the formation, the robots need smaller prices to agree.
        scale = places.std() / max(points.std(), 1e-9)
        return np.asarray(
            abs(places - places.mean() - scale * (points - points.mean())[self._robot]) ** 2
        )

    def _state_part(self) -> None:
        count, costs = len(self._costs), self._costs - self._leaning
        if self.slots is not None:
            costs[self.slots[self._robot]] -= _LOYALTY
        least = 1.0 if len(self._present) == count else -math.inf
        once = LinearConstraints.hard(np.identity(count), np.full(count, least), np.ones(count))
        parties = tuple(self._scenario.names[robot] for robot in self._present)
        couplings = {"slots": CouplingTerm(once, np.zeros(count), parties=parties)}
        self.agent.change(replace(self.agent.part, r=costs - costs.min(), couplings=couplings))
