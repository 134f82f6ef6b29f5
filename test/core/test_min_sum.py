from itertools import pairwise

import numpy as np
import pytest
from scipy import sparse

import blockqp_ros as bq
from blockqp_ros.core.block.agent import BlockAgent
from blockqp_ros.core.wire.messages import HEADER, Packet
from blockqp_ros.simulation.network import Network


def anchored_laplacian(size, edges, seed):
    """Only its first row is strictly dominant, and its couplings have either sign."""
    generator = np.random.default_rng(seed)
    Q = np.zeros((size, size))
    for i, j in [*pairwise(range(size)), *generator.integers(0, size, (edges, 2))]:
        if i != j:
            Q[i, j] = Q[j, i] = generator.uniform(0.5, 2) * generator.choice([-1, 1])
    Q += np.diag(abs(Q).sum(axis=1) + np.identity(size)[0])
    return Q, generator.normal(size=size)


def carries_a_matrix(agent, packet):
    slopes = sum(4 + len(peer.columns) for peer in agent.spec.rows.peers)
    return packet.offset > HEADER + slopes


def test_the_first_message_is_the_schur_complement():
    Q, r = anchored_laplacian(6, 30, seed=0)
    agent = BlockAgent(bq.make_team(Q, r, agents=2, update="min-sum").spec(0))
    payload = agent.step(0.0).data[HEADER:-3]
    eliminate = -Q[3:, :3] @ np.linalg.inv(Q[:3, :3])
    assert payload[4:7] == pytest.approx(eliminate @ r[:3])
    assert payload[7:] == pytest.approx((eliminate @ Q[:3, 3:])[np.triu_indices(3)])


def test_on_a_chain_it_is_exact_once_news_has_crossed():
    Q, r = anchored_laplacian(10, 0, seed=1)
    Q = np.diag(np.diag(Q)) - abs(Q - np.diag(np.diag(Q)))
    result = bq.simulate(bq.make_team(Q, r, agents=5, update="min-sum"))
    assert result.rounds <= 5 + 2
    assert result.x == pytest.approx(-np.linalg.solve(Q, r), abs=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_it_converges_with_loops_on_a_jammed_link(seed):
    Q, r = anchored_laplacian(150 if seed == 0 else 18, 12, seed)
    settings = {"link": "jammed", "compute_chance": 0.5, "regularization": 0.01 * (seed % 2)}
    result = bq.simulate(
        bq.make_team(Q, r, agents=2 + seed, update="min-sum", seed=seed, **settings)
    )
    truth = -np.linalg.solve(Q + settings["regularization"] * np.identity(len(r)), r)
    assert result.status == "converged"
    assert abs(result.x - truth).max() <= result.error_bound + 1e-12


@pytest.fixture
def settled():
    Q, r = anchored_laplacian(16, 10, seed=2)
    team = bq.make_team(Q, r, agents=4, update="min-sum", link={"loss": 0.3})
    network = Network.of(team)
    for _ in range(300):
        network.round()
    return Q, r, team, network


def test_settled_matrices_are_neither_sent_nor_factorized_even_for_a_new_r(settled, monkeypatch):
    Q, r, _, network = settled
    monkeypatch.delattr("blockqp_ros.core.block.updates.min_sum.factorize")
    r[:4] += 5
    network.agents["robot_0"].set_linear_term(r[:4])
    for _ in range(300):
        network.round()
    assert not any(carries_a_matrix(a, a.step(network.now)) for a in network.agents.values())
    assert network.x == pytest.approx(-np.linalg.solve(Q, r), abs=1e-8)


def test_a_restarted_peer_gets_the_matrix_again(settled):
    Q, r, team, network = settled
    network.start(team.spec(1))
    resent = False
    for _ in range(300):
        network.round()
        resent |= carries_a_matrix(
            network.agents["robot_0"], network.agents["robot_0"].step(network.now)
        )
    assert resent
    assert network.x == pytest.approx(-np.linalg.solve(Q, r), abs=1e-8)


def test_it_still_converges_if_every_message_with_a_matrix_is_lost():
    Q, r = anchored_laplacian(8, 10, seed=3)
    agents = list(Network.of(bq.make_team(Q, r, agents=2, update="min-sum")).agents.values())
    for step in range(3000):
        for sender, receiver in agents, agents[::-1]:
            if not carries_a_matrix(sender, packet := sender.step(step)):
                receiver.receive(sender.name, packet, step)
    assert np.concatenate([a.x for a in agents]) == pytest.approx(-np.linalg.solve(Q, r), abs=1e-8)


def test_it_works_beside_agents_with_another_update():
    Q, r = anchored_laplacian(12, 8, seed=4)
    team = bq.make_team(
        Q, r, agents=4, update="min-sum", per_agent={"robot_1": {"update": "exact"}}
    )
    assert bq.simulate(team).x == pytest.approx(-np.linalg.solve(Q, r), abs=1e-6)


def test_garbled_notes_are_counted_and_leave_no_trace():
    Q, r = anchored_laplacian(6, 30, seed=0)
    sender, receiver = Network.of(bq.make_team(Q, r, agents=2, update="min-sum")).agents.values()
    for length in 1e9, 2.5, 3.0:
        data, offset = sender.step(0.0)
        data[HEADER + 1] = length
        receiver.receive(sender.name, Packet(data, offset), 0.0)
    assert receiver.report(0.0).links[0].dropped == {"malformed": 2, "wrong_size": 1}
    assert not receiver._view.any()


def test_auto_takes_it_only_where_the_exact_update_is_slow_and_there_are_no_sets():
    def update(Q, **more):
        return bq.check(bq.make_team(Q, 1.0, agents=6, **more)).agents["robot_0"].update

    chain = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(60, 60))
    assert update(chain) == "min-sum"
    assert update(chain, lower=-1) == "exact"
    assert update(chain + 2 * sparse.identity(60)) == "gradient"
    assert update(chain + 0.5 * sparse.identity(60)) == "exact"  # which is quick here
    with pytest.raises(bq.InputError, match="min-sum takes no sets"):
        update(chain, lower=-1, update="min-sum")
