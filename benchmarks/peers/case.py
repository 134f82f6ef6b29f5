"""What all contenders share: the problem, the lost messages, the accuracy and a message's size."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from blockqp_ros.core.linalg import Mask, Vector
from blockqp_ros.core.wire.messages import Packet
from testbed.traffic import OVERHEAD

ACCURACY = 1e-6
MOST_ROUNDS = 3000
SEEDS = range(3)
_DIVERGED = 1e3


class Formation:
    """Robots on a square grid, each drawn to a noisy goal and to its place among its neighbours.

    With the places p and the goals g, the cost is ``½ Σᵢ ‖xᵢ − gᵢ‖² + ½ Σᵢⱼ ‖xᵢ − xⱼ − pᵢ + pⱼ‖²``.
    Points are arrays with a row for each robot and a column for each axis.

    A consensus method needs it as a sum of one cost for each robot. Robot i gets its goal and half
    of each of its edges: ``½ xᵀ hessians[i] x + linear[i]ᵀ x`` on each axis.
    """

    def __init__(self, side: int) -> None:
        self.robots = robots = side * side
        places = np.array(list(itertools.product(range(side), repeat=2)), dtype=float)
        goals = places + np.random.default_rng(0).normal(0, 0.3, places.shape)
        self.adjacent = abs(places[:, None] - places).sum(axis=2) == 1
        self.receivers, self.senders = np.nonzero(self.adjacent)
        self.links = list(zip(self.senders.tolist(), self.receivers.tolist(), strict=True))
        """Every ``(sender, receiver)``, sorted by the receiver."""

        unit = np.identity(robots)
        edges = [unit[i] - unit[self.adjacent[i]] for i in range(robots)]
        self.hessians = np.array([own.T @ own / 2 for own in edges])
        self.linear = -self.hessians @ places
        for i in range(robots):
            self.hessians[i, i, i] += 1
            self.linear[i, i] -= goals[i]

        self.Q = np.kron(self.hessians.sum(axis=0), np.identity(2))
        self.r = self.linear.sum(axis=0).ravel()
        self._optimum = np.linalg.solve(self.Q, -self.r)

    def gather(self, receivers: NDArray[np.intp]) -> Any:
        """The sparse matrix that sums, for each robot, the messages that go to it."""
        return sparse.identity(self.robots, format="csr")[:, receivers]

    def error(self, x: Vector) -> float:
        """The distance from a direct solve, relative to that solution's length."""
        return float(np.linalg.norm(x.ravel() - self._optimum) / np.linalg.norm(self._optimum))

    def error_of_copies(self, copies: Vector) -> float:
        """Where each robot holds a copy of all of x, only its own place in that copy counts."""
        return self.error(np.einsum("iik->ik", copies))


class Case(NamedTuple):
    """A formation on links that each lose this share of messages, independently."""

    formation: Formation
    loss: float

    @property
    def seeds(self) -> range:
        """Without loss, nothing is left to chance."""
        return SEEDS if self.loss else SEEDS[:1]

    def deliveries(self, seed: int) -> Mask:
        """Whether a message arrives, by round and link."""
        shape = MOST_ROUNDS, len(self.formation.links)
        return np.random.default_rng(seed).random(shape) >= self.loss

    def attempts(self, seed: int, shape: tuple[int, int]) -> Vector:
        """How often each of these messages must be sent until it arrives."""
        return np.random.default_rng(seed).geometric(1 - self.loss, shape).astype(float)


class Cost(NamedTuple):
    """What it took to reach the accuracy."""

    rounds: float
    messages: float
    payload: float
    """Bytes of serialised messages."""
    seconds: float
    """Of CPU, for the whole team, with its set-up."""

    @property
    def bytes(self) -> float:
        """In IP packets."""
        return self.payload + OVERHEAD * self.messages


class Entry(NamedTuple):
    """One contender in one case."""

    name: str
    settings: str
    costs: list[Cost]
    """One for each seed, or none if it does not converge."""
    estimated: bool = False
    """Whether the time is scaled up from a part of a run."""

    @property
    def mean(self) -> Cost:
        """Over the seeds."""
        return Cost(*np.mean(self.costs, axis=0).tolist())


def bare_size(numbers: int) -> int:
    """The bytes of a ``Float64MultiArray`` that holds these numbers and no header of its own."""
    return Packet(np.zeros(numbers), 0).size


def rounds_needed(errors: Iterable[float], limit: int = MOST_ROUNDS) -> int | None:
    """The first round whose error is small enough, if there is one within the limit."""
    for rounds, error in enumerate(itertools.islice(errors, limit), 1):
        if error <= ACCURACY:
            return rounds
        if not error < _DIVERGED:
            break
    return None
