"""Whole teams under each QoS, in virtual time."""

import math
from dataclasses import replace

import pytest

from blockqp_ros.core.team.result import Result
from blockqp_ros.core.team.team import Team
from blockqp_ros.core.theory.settings import Settings, TeamSettings
from blockqp_ros.core.wire.links import PERFECT, LinkModel
from blockqp_ros.core.wire.qos import QOS_PRESETS, Qos
from blockqp_ros.simulation.array_network import fits_arrays
from blockqp_ros.simulation.network import Network
from testbed.cases.ring import distance, minimiser, ring

LOSSY = LinkModel(loss=0.2)


def team_with(preset, link=LOSSY, size=2, **keys):
    own = Settings(rate=50, qos=QOS_PRESETS[preset], link=link, **keys)
    return Team(ring(4, size=size), [own] * 4, TeamSettings())


def run(team, rounds):
    network = Network.of(team)
    for _ in range(rounds):
        network.round()
    return network


def test_reliable_is_slower_and_dearer_and_latched_is_only_dearer():
    results = {}
    for preset in QOS_PRESETS:
        network = run(team := team_with(preset), 400)
        assert distance(team.problem, network.x, minimiser(team.problem)) < 1e-6
        results[preset] = network.account(Result.at_start(team, "simulated"))
    plain = results["best_effort"]
    assert (results["watchful"].cycles, results["watchful"].bytes) == (plain.cycles, plain.bytes)
    assert 2.5 < plain.cycles / results["reliable"].cycles < 5
    assert results["latched"].cycles == pytest.approx(plain.cycles, rel=0.15)
    assert min(results["reliable"].bytes, results["latched"].bytes) > 1.2 * plain.bytes
    assert max(link.loss for link in results["reliable"].links) < 0.06


@pytest.mark.parametrize("link", [PERFECT, LinkModel(delay=0.001)])
@pytest.mark.parametrize("preset", ["reliable", "latched"])
def test_a_late_joiner_gets_the_last_sample_of_a_quiet_team_only_if_it_is_durable(preset, link):
    team = team_with(preset, link, send="on_change")
    network = run(team, 300)
    before = network.agents["robot_1"].messages
    late = network.start(team.spec(0))
    late.emulate(replace(late.spec.settings, compute_chance=1e-9))
    heard = []
    for _ in range(2):
        network.round()
        heard.append(late.link_reports(network.now)[0].age < math.inf)
    assert network.agents["robot_1"].messages <= before + 1
    assert heard[link != PERFECT] == (preset == "latched")


def test_a_quiet_team_keeps_a_deadline_that_is_set_while_it_runs():
    network = run(team_with("best_effort", PERFECT, send="on_change"), 300)
    for agent in network.agents.values():
        agent.emulate(replace(agent.spec.settings, qos=Qos(deadline=0.1, lease=0.3)))
    for _ in range(100):
        network.round()
    assert not any(link.deadlines_missed for report in network.reports() for link in report.links)
    network.stop("robot_1", farewell=False)
    for _ in range(50):
        network.round()
    dead, living = network.reports()[0].links
    assert (dead.deadlines_missed, dead.alive) == (10, False)
    assert (living.deadlines_missed, living.alive) == (0, True)


def test_the_arrays_take_no_team_whose_qos_or_fragments_they_would_ignore():
    assert fits_arrays(team_with("watchful", update="gradient"))
    assert fits_arrays(team_with("reliable", PERFECT, update="gradient"))
    assert not fits_arrays(team_with("reliable", update="gradient"))
    assert not fits_arrays(team_with("best_effort", size=160, update="gradient"))
