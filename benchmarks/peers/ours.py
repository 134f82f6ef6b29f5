"""This package's agents."""

from __future__ import annotations

import time

from blockqp_ros.api import make_team
from blockqp_ros.simulation.network import Network

from .case import ACCURACY, Case, Cost, Entry

UPDATES = ("gradient", "min-sum")
"""The first is the default for this problem."""


def measure(case: Case) -> list[Entry]:
    """An entry for each update."""
    return [Entry("blockqp", u, [_run(case, u, seed) for seed in case.seeds]) for u in UPDATES]


def _run(case: Case, update: str, seed: int) -> Cost:
    formation = case.formation
    start = time.process_time()
    network = Network.of(
        make_team(formation.Q, formation.r, agents=formation.robots, update=update)
    )
    seconds = time.process_time() - start
    for delivered in case.deliveries(seed):
        start = time.process_time()
        network.round(carries=delivered)
        seconds += time.process_time() - start
        if formation.error(network.x) <= ACCURACY:
            agents = list(network.agents.values())
            sending = [agents[sender] for sender, _ in formation.links]
            messages = sum(agent.messages for agent in sending)
            return Cost(network.rounds, messages, sum(agent.bytes for agent in sending), seconds)
    raise AssertionError(f"the error is still {formation.error(network.x):.1e}")
