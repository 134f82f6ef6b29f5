"""``assign10``, and DISROPT's distributed simplex, which is what ChoiRbot assigns tasks with."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from blockqp_ros.core.linalg import Mask
from testbed.cases.constrained import folder_case

from .threads import ACCURACIES, ROBOTS, Cost, agents, load, together


class Assignment:
    """Each robot knows only its own costs."""

    name = "`assign10`"

    def __init__(self) -> None:
        case = folder_case("assign10")
        self.team, self._costs = case.team, case.program.r.reshape(ROBOTS, ROBOTS)
        self.solution = np.identity(ROBOTS)[linear_sum_assignment(self._costs)[1]].ravel()

    def theirs(self, graph: Mask) -> list[str]:
        """The simplex has nothing to tune, and ends exactly. Each message is a whole basis."""
        robots, rounds = [self._simplex(agent) for agent in agents(graph)], 0
        while not all(self._knows_its_task(robot) for robot in robots):
            together(lambda robot: robot.iterate_run(None), robots)
            rounds += 1
        return [f"{Cost.of(rounds, robots[0].B.size, graph)}, simplex"] * len(ACCURACIES)

    def _simplex(self, agent: Any) -> Any:
        """In standard form. The last task's row follows from the others, and is left out."""
        disropt, x = load(), load().functions.Variable(ROBOTS)
        A = np.vstack([np.zeros((ROBOTS, ROBOTS)), np.identity(ROBOTS)[:-1]])
        A[agent.id] = 1
        cost, rows = self._costs[agent.id, :, None] @ x, A.T @ x == np.ones((len(A), 1))
        agent.set_problem(disropt.problems.LinearProblem(cost, rows))
        return disropt.algorithms.DistributedSimplex(agent, ROBOTS**2, self._columns(agent.id))

    def _knows_its_task(self, robot: Any) -> bool:
        own = self._columns(robot.agent.id)
        return np.allclose(robot.x[own, 0], self.solution[own])

    @staticmethod
    def _columns(robot: int) -> list[int]:
        return list(range(robot * ROBOTS, (robot + 1) * ROBOTS))
