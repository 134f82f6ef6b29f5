"""State messages and reports: what is sent is what is read, and junk is only ever dropped."""

import json
import math
from collections import Counter
from contextlib import suppress

import numpy as np
import pytest
from reference import random_case

from blockqp_ros.core.block.monitor import BlockMonitor
from blockqp_ros.core.block.report import Report
from blockqp_ros.core.errors import MessageError
from blockqp_ros.core.wire.messages import Packet, State
from blockqp_ros.simulation.network import Network

STATE = State(2**48 - 1, 2**53 - 1, 3, 4, 5, 0.25, np.array([9.0]), np.array([1.5, -2.5]))
NUMBERS = [0, 1, 2, -1, 0.5, 5e-324, 1e100, -1e100, 1e101, 2**53, math.inf, math.nan]
VALUES = [*NUMBERS, 10**400, None, True, "", "robot_0", "\x1b[2J", [], [1e100], [[]], {}, {"a": 1}]

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def running(kind="box", guarantee="dominant"):
    team = random_case(np.random.default_rng(0), guarantee, kind).team(regularization=0.01)
    network = Network.of(team)
    for _ in range(3):
        network.round()
    return team, network


def places(value):
    """Every container and key in parsed JSON."""
    if isinstance(value, dict | list):
        for key in list(value) if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from places(value[key])


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def test_a_state_survives_the_wire_with_its_block_after_the_offset():
    packet = STATE.encode()
    assert packet.data[packet.offset :].tolist() == [1.5, -2.5]
    np.testing.assert_equal(tuple(State.decode(packet, STATE.team, 2)), tuple(STATE))


def test_an_unknown_bound_is_finite_on_the_wire():
    packet = STATE._replace(bound=math.inf).encode()
    assert np.isfinite(packet.data).all()
    assert State.decode(packet, STATE.team, 2).bound == math.inf


@pytest.mark.parametrize(
    ("kind", "packet"),
    [
        ("malformed", Packet(np.zeros(0), 0)),
        ("malformed", Packet(STATE.encode().data, 99)),
        ("malformed", STATE._replace(sequence=0.5).encode()),
        ("malformed", STATE._replace(epoch=-1).encode()),
        ("not_finite", STATE._replace(block=np.array([0, math.nan])).encode()),
        ("not_finite", STATE._replace(block=np.array([0, 1e200])).encode()),
        ("wrong_size", STATE._replace(block=np.zeros(3)).encode()),
        ("other_team", STATE._replace(team=1).encode()),
    ],
)
def test_a_bad_state_is_refused_with_its_cause(kind, packet):
    with pytest.raises(MessageError) as caught:
        State.decode(packet, STATE.team, 2)
    assert caught.value.kind == kind


@pytest.mark.parametrize("guarantee", ["dominant", "weighted"])
@pytest.mark.parametrize("kind", ["none", "box", "ball", "polytope"])
def test_an_agent_counts_mutated_states_and_publishes_only_sound_ones(kind, guarantee):
    rng, (team, network) = np.random.default_rng(1), running(kind, guarantee)
    sender, agent, refused = network.agents["robot_1"], network.agents["robot_0"], Counter()
    for _ in range(200):
        data, offset = sender.step(0)
        data[rng.integers(len(data))] = pick(rng, NUMBERS)
        length, offset = np.array([len(data), offset]) - rng.choice([0, 0, 0, 1], 2)
        try:
            agent.receive("robot_1", Packet(data[:length], offset), 0)
        except MessageError as error:
            refused[error.kind] += 1
        assert State.decode(agent.step(0), team.problem.fingerprint, len(agent.x)).bound >= 0
    assert len(refused) == 4
    assert Report.decode(agent.report(0).encode()).links[0].dropped == refused


def test_the_largest_epoch_does_not_spoil_an_agents_own_messages():
    team, network = running()
    sender, agent = network.agents["robot_1"], network.agents["robot_0"]
    state = State.decode(sender.step(0), team.problem.fingerprint, len(sender.x))
    agent.receive("robot_1", state._replace(epoch=2**53 - 1).encode(), 0)
    assert State.decode(agent.step(0), state.team, len(agent.x)).epoch == 0


@pytest.mark.parametrize("bad", [np.zeros(9), np.full(3, math.nan), np.zeros((3, 1))])
def test_a_bad_linear_term_is_dropped_and_counted(bad):
    agent = running()[1].agents["robot_0"]
    before = agent.r.tolist()
    with pytest.raises(MessageError):
        agent.set_linear_term(bad)
    assert (agent.r.tolist(), agent.report(0).rejected_terms) == (before, 1)


def test_a_report_survives_the_wire_and_unknown_keys_are_ignored():
    for report in running("none")[1].reports():
        text = json.dumps({**json.loads(report.encode()), "news": 1}, allow_nan=False)
        np.testing.assert_equal(Report.decode(text), report)


@pytest.mark.parametrize(
    "text",
    ["", "null", "[]", "{}", '"team"', "\ud800", "[" * 100_000, "9" * 10_000],
    ids=lambda text: ascii(text[:8]),
)
def test_text_that_is_no_report_is_malformed(text):
    with pytest.raises(MessageError, match="malformed"):
        Report.decode(text)


def test_a_report_cannot_carry_control_characters():
    report = running()[1].reports()[0]
    link = report.links[0]._replace(dropped={"\x1b[2J": 1})
    for bad in report._replace(name="\x1b[2J"), report._replace(links=(link,)):
        with pytest.raises(MessageError, match="malformed"):
            Report.decode(bad.encode())


@pytest.mark.parametrize("whole", [True, False])
@pytest.mark.parametrize("kind", ["none", "polytope"])
def test_a_monitor_outlives_mutated_reports(kind, whole):
    rng, (team, network) = np.random.default_rng(2), running(kind)
    texts, accepted = [report.encode() for report in network.reports()], 0
    for _ in range(400):
        monitor = BlockMonitor(team.team_settings, team.problem if whole else None)
        for text in texts[1:]:
            monitor.receive(text, 0)
        fields = json.loads(texts[0])
        for _ in range(rng.integers(1, 3)):
            container, key = pick(rng, list(places(fields)))
            container[key] = json.loads(json.dumps(pick(rng, pick(rng, [NUMBERS, VALUES]))))
        with suppress(MessageError):
            monitor.receive(json.dumps(fields), 0)
        if monitor.dropped:
            continue
        seen, accepted = monitor.assess(1), accepted + 1
        assert all(b >= 0 for b in (seen.whole_bound, seen.reports_bound, *seen.regularization))
    assert accepted > 40
