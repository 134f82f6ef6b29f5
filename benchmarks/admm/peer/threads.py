"""DISROPT's agents as threads of one process, in place of MPI's processes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from queue import SimpleQueue
from typing import Any, NamedTuple

import numpy as np

from blockqp_ros.core.linalg import Mask, Vector
from testbed.traffic import OVERHEAD

from ...peers import disropt_admm
from ...peers.case import bare_size

INSTALL = disropt_admm.INSTALL
ROBOTS = 10
ACCURACIES = (1e-2, 1e-6)
_PATIENCE = 60.0
"""Seconds after which a robot takes its neighbour's thread to have failed."""

_ALL = ~np.identity(ROBOTS, dtype=bool)
GRAPHS = {"star": _ALL & (np.minimum.outer(*[np.arange(ROBOTS)] * 2) == 0), "all pairs": _ALL}


class Cost(NamedTuple):
    """Of reaching one accuracy. The bytes are those on all directed links, with headers."""

    rounds: float
    bytes: float

    @classmethod
    def of(cls, rounds: int, numbers: int, graph: Mask) -> Cost:
        """With this many doubles in each message, and nothing of DISROPT's pickles."""
        return cls(rounds, rounds * int(graph.sum()) * (bare_size(numbers) + OVERHEAD))

    def __str__(self) -> str:
        return f"{self.rounds:,.0f} / {self.bytes / 1000:,.0f}"


def load() -> Any:
    """The package."""
    disropt = disropt_admm.load()
    import_module("disropt.algorithms")
    return disropt


def mixing(graph: Mask) -> Vector:
    """Metropolis's weights, with which each robot averages its neighbours' numbers."""
    degrees = graph.sum(axis=1)
    weights = graph / (1 + np.maximum.outer(degrees, degrees))
    return np.asarray(weights + np.diag(1 - weights.sum(axis=1)))


def agents(graph: Mask) -> list[Any]:
    """One for each robot, without a problem."""
    disropt, weights = load(), mixing(graph)
    links = map(tuple, np.argwhere(graph).tolist())
    queues = {link: SimpleQueue[Vector]() for link in links}

    def exchange(own: Any, sent: Vector, senders: list[int], receivers: list[int], *_: Any) -> Any:
        for receiver in receivers:
            queues[own.rank, receiver].put(sent.copy())
        return {sender: queues[sender, own.rank].get(timeout=_PATIENCE) for sender in senders}

    def agent(rank: int) -> Any:
        members = {"neighbors_exchange": exchange}
        communicator = type("Exchange", (disropt.communicators.Communicator,), members)()
        communicator.rank, communicator.size = rank, ROBOTS
        peers = np.flatnonzero(graph[rank]).tolist()
        return disropt.agents.Agent(peers, peers, communicator, weights[rank].tolist())

    return [agent(rank) for rank in range(ROBOTS)]


def together(step: Callable[[Any], object], robots: Sequence[Any]) -> None:
    """One iteration of every robot."""
    with ThreadPoolExecutor(len(robots)) as pool:
        list(pool.map(step, robots))
