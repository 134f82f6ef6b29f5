"""A shared budget, and DISROPT's two methods for it: dual subgradient and primal decomposition.

The package takes about a tenth of a second for one round. So a model of each iteration is tuned,
for a whole grid of parameters at once, and the package must then match the model's first rounds.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice, product
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
from scipy.optimize import brentq

from blockqp_ros import Team, make_team
from blockqp_ros.core.linalg import Mask, Vector

from .threads import ACCURACIES, ROBOTS, Cost, agents, load, mixing, together

MOST_ROUNDS = 10_000
_CHECKED_ROUNDS = 5
_GRID = np.array(list(product(np.geomspace(0.003, 10, 60), (0, 0.5, 0.75, 1), (1.05, 1.5, 5))))
"""The first stepsize, the power by which it falls, and M over the optimal multiplier."""


class _Tuned(NamedTuple):
    rounds: int
    method: str
    point: tuple[float, ...]


class Budget:
    """``min Σ½w(x − wish)²`` with ``0 ≤ x ≤ cap`` and ``Σx ≤ total``.

    Args:
        limited: Whether the caps are so low that some robots end at them.
    """

    def __init__(self, *, limited: bool) -> None:
        generator = np.random.default_rng(0)
        self.name = "budget, some robots at their caps" if limited else "budget"
        self._w, self._wish = generator.uniform(1, 3, ROBOTS), generator.uniform(2, 4, ROBOTS)
        self._cap, self._total = 2.2 if limited else 5.0, 2.0 * ROBOTS
        self._price = brentq(lambda price: self._demand(price).sum() - self._total, 0, 20)
        self.solution = self._demand(self._price)

    def team(self, **settings: Any) -> Team:
        """This package's."""
        shared: Any = {"A": np.ones((1, ROBOTS)), "upper": [self._total]}
        Q, r = np.diag(self._w), -self._w * self._wish
        return make_team(
            Q, r, agents=ROBOTS, lower=0, upper=self._cap, constraints=shared, **settings
        )

    def theirs(self, graph: Mask) -> Iterator[str]:
        """For each accuracy, the method and parameters that first touch it."""
        found: dict[float, list[_Tuned]] = {accuracy: [] for accuracy in ACCURACIES}
        for method, model in ("dual", self._dual), ("primal", self._primal):
            wanted = list(ACCURACIES)
            for rounds, (x, _) in enumerate(model(graph, _GRID), 1):
                errors = abs(x - self.solution).max(axis=1)
                while wanted and errors.min() <= wanted[0]:
                    found[wanted.pop(0)].append(_Tuned(rounds, method, _GRID[errors.argmin()]))
                if not wanted:
                    break
        for best in (min(runs, default=None) for runs in found.values()):
            if best:
                self._check(graph, best)
                yield f"{Cost.of(best.rounds, 1, graph)}, {best.method}"
            else:
                yield f"not in {MOST_ROUNDS:,}"

    def _demand(self, price: Vector | float) -> Vector:
        return np.asarray(np.clip(self._wish - price / self._w, 0, self._cap))

    def _dual(self, graph: Mask, grid: Vector) -> Iterator[tuple[Vector, Vector]]:
        """x and the prices. This x is the latest, which beats the average that DISROPT returns."""
        prices, weights = np.zeros((len(grid), ROBOTS)), mixing(graph)
        for steps in _stepsizes(grid):
            x = self._demand(prices := prices @ weights)
            prices = np.maximum(prices + steps * (x - self._total / ROBOTS), 0)
            yield x, prices

    def _primal(self, graph: Mask, grid: Vector) -> Iterator[tuple[Vector, Vector]]:
        """x and what each robot is allotted beyond an equal share."""
        extras, highest = np.zeros((len(grid), ROBOTS)), grid[:, 2:] * self._price
        laplacian = np.diag(graph.sum(axis=1)) - graph
        for steps in _stepsizes(grid):
            allotted = self._total / ROBOTS + extras
            x = np.clip(allotted, self._demand(highest), self._demand(0.0))
            prices = np.where(x > allotted, highest, self._w * (self._wish - x) * (x == allotted))
            extras = extras + steps * (prices @ laplacian)
            yield x, extras

    def _check(self, graph: Mask, tuned: _Tuned) -> None:
        algorithms, grid, dual = load().algorithms, np.array([tuned.point]), tuned.method == "dual"
        kind = algorithms.DualSubgradientMethod if dual else algorithms.PrimalDecomposition
        robots = [kind(self._with_problem(agent), np.zeros((1, 1))) for agent in agents(graph)]
        more = {"M": tuned.point[2] * self._price, "update_runavg": False, "event": None}
        model = (self._dual if dual else self._primal)(graph, grid)
        for steps, (_, expected) in islice(
            zip(_stepsizes(grid), model, strict=True), _CHECKED_ROUNDS
        ):
            arguments = {"stepsize": steps.item(), **({} if dual else more)}
            # DISROPT calls a function that NumPy 1.23 removed.
            with mock.patch.object(np, "asscalar", np.ndarray.item, create=True):
                together(lambda robot, given=arguments: robot.iterate_run(**given), robots)  # type: ignore[misc]
            states = [(robot.x if dual else robot.y).item() for robot in robots]
            if not np.allclose(states, expected[0], atol=1e-2):
                raise AssertionError(f"DISROPT has {states}, and its model {expected[0]}")

    def _with_problem(self, agent: Any) -> Any:
        disropt, w, wish = load(), self._w[agent.id], self._wish[agent.id]
        x = disropt.functions.Variable(1)
        cost = disropt.functions.QuadraticForm(x, np.array([[w / 2]]), np.array([[-w * wish]]))
        limits, share = [x >= 0, x <= self._cap], x - self._total / ROBOTS
        agent.set_problem(disropt.problems.ConstraintCoupledProblem(cost, limits, share))
        return agent


def _stepsizes(grid: Vector) -> Iterator[Vector]:
    return (grid[:, :1] / count ** grid[:, 1:2] for count in range(1, MOST_ROUNDS + 1))
