"""The paper's rate, ``q^cycles·D₀``, under schedules that try to break it."""

import numpy as np
import pytest
from reference import SETS, random_case

from blockqp_ros.simulation.network import Network

ROUNDS = 160


def in_step(rng, round_, links):
    return [True] * 4, np.ones(len(links), dtype=bool)


def by_chance(rng, round_, links):
    return rng.random(4) < 0.5, rng.random(len(links)) < 0.3


def one_at_a_time(rng, round_, links):
    return np.arange(4) == round_ % 4, np.ones(len(links), dtype=bool)


def one_agent_sleeps(rng, round_, links):
    return [round_ % 40 == 39, True, True, True], np.ones(len(links), dtype=bool)


def one_link_starves(rng, round_, links):
    return [True] * 4, np.array([link != (0, 1) or round_ % 40 == 39 for link in links])


def ever_longer_silences(rng, round_, links):
    return [True] * 4, np.full(len(links), round_.bit_count() == 1)


SCHEDULES = [
    in_step,
    by_chance,
    one_at_a_time,
    one_agent_sleeps,
    one_link_starves,
    ever_longer_silences,
]


def counted(network):
    return min(report.cycles for report in network.reports())


def copies(network):
    """Each block on board any agent, its own or a peer's, with its owner's index."""
    for index, agent in enumerate(network.agents.values()):
        yield index, agent.x
        for peer, state in zip(agent.spec.rows.peers, agent._held, strict=True):
            yield peer.index, np.zeros(peer.size) if state is None else state.block


@pytest.mark.parametrize("schedule", SCHEDULES)
@pytest.mark.parametrize("kind", SETS)
def test_every_copy_of_every_block_is_within_the_papers_bound(kind, schedule):
    rng = np.random.default_rng(SCHEDULES.index(schedule))
    case = random_case(rng, "dominant", kind)
    rules = [{"stepsize": "random"}, {"stepsize": "safe"}, {"update": "exact"}, {}]
    link = {} if schedule is in_step else {"delay": 0.1, "jitter": 0.1, "duplicate": 0.3}
    team = case.team(dict(enumerate(rules)), link=link, regularization=0.5)
    network, links = Network.of(team), list(team.method.links())
    blocks = np.split(case.regularized(team.alpha).solution(), np.cumsum(case.sizes))

    def error():
        return max(np.linalg.norm(copy - blocks[index]) for index, copy in copies(network))

    q, start = max(tuning.q for tuning in team.tunings), error()
    for round_ in range(ROUNDS):
        network.round(*schedule(rng, round_, links))
        assert error() <= q ** counted(network) * start + 1e-12
    assert counted(network) >= 3


@pytest.mark.parametrize("schedule", SCHEDULES)
def test_we_count_no_fewer_cycles_than_the_papers_definition(schedule):
    """There a cycle ends once every peer holds a block that was computed within it.

    That needs a view of the whole team. Ours follow cause and effect, and may overlap.
    """
    rng = np.random.default_rng(0)
    team = random_case(rng).team()
    network, links = Network.of(team), list(team.method.links())
    papers, served = 0, set()
    for round_ in range(ROUNDS):
        steps, carries = schedule(rng, round_, links)
        network.round(steps, carries)
        served |= {link for link, up in zip(links, carries, strict=True) if up and steps[link[0]]}
        if len(served) == len(links):
            papers, served = papers + 1, set()
        assert papers <= counted(network) <= network.rounds
    assert papers >= 4
    if schedule is in_step:
        assert counted(network) == papers
    if schedule is by_chance:
        assert counted(network) > papers


def test_no_cycle_completes_while_a_link_is_dead():
    team = random_case(np.random.default_rng(0)).team({1: {"link_from": {"robot_0": {"loss": 1}}}})
    network = Network.of(team)
    for _ in range(20):
        network.round()
    assert counted(network) == 0
