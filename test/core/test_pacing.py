"""Send on change."""

import numpy as np
import pytest
from scipy import sparse

import blockqp_ros as bq
from blockqp_ros.simulation.network import Network

Q = sparse.diags([-1.0, 2.5, -1.0], [-1, 0, 1], shape=(8, 8))
R = np.arange(8.0) - 3


def make_team(**settings):
    return bq.make_team(Q, R, agents=4, **{"send": "on_change", **settings})


def sent_in(network, rounds):
    before = sum(agent.messages for agent in network.agents.values())
    for _ in range(rounds):
        network.round()
    return sum(agent.messages for agent in network.agents.values()) - before


def settled(**settings):
    network = Network.of(make_team(**settings))
    sent_in(network, 400)
    return network


@pytest.mark.parametrize("update", ["gradient", "exact", "min-sum"])
def test_a_settled_team_sends_one_message_in_twenty(update):
    assert sent_in(settled(update=update, radius=50), 200) == 4 * 200 / 20


@pytest.mark.parametrize(
    "settings", [{"qos": {"deadline": 0.2}}, {"qos": {"lease": 0.2}}, {"rate": 1}]
)
def test_the_heartbeat_keeps_up_with_qos_and_slow_rates(settings):
    assert sent_in(settled(**settings), 200) == 4 * 200 / 2


def test_a_new_r_is_sent_at_the_very_next_step():
    network = settled()
    agent = network.agents["robot_0"]
    while agent.step(network.now) is None:
        pass  # to just after a heartbeat
    agent.set_linear_term(R[:2] + 1)
    assert agent.step(network.now) is not None


def test_quiet_peers_speak_up_for_a_restarted_agent():
    network = settled()
    network.start(network.agents["robot_0"].spec)
    network.round()
    assert network.agents["robot_1"].step(network.now) is not None


def test_the_heartbeat_makes_good_a_change_that_was_lost_with_all_its_repeats():
    network, r = settled(), R + np.identity(8)[0]
    network.agents["robot_0"].set_linear_term(r[:2])
    for _ in range(300):
        network.round(carries=np.zeros(6, bool))
    assert all(agent.quiet for agent in network.agents.values())
    sent_in(network, 200)
    assert network.x == pytest.approx(-np.linalg.solve(Q.toarray(), r), abs=1e-9)


@pytest.mark.parametrize("update", ["gradient", "exact", "min-sum"])
def test_convergence_at_90_percent_loss_is_no_slower(update):
    def rounds(send):
        teams = (make_team(send=send, update=update, link={"loss": 0.9}, seed=k) for k in range(6))
        return sum(bq.simulate(team).rounds for team in teams)

    assert rounds("on_change") <= 1.1 * rounds("always")


def test_the_robots_own_bounds_reach_the_tolerance_before_they_go_quiet():
    network = Network.of(bq.make_team(Q, R, agents=8, send="on_change", radius=1e9))
    while not all(agent.quiet for agent in network.agents.values()):
        network.round()
    assert max(agent.error_bound for agent in network.agents.values()) <= 1e-6
