"""What each QoS policy makes of a link, on scripted losses and against closed forms."""

import random
from dataclasses import replace

import numpy as np
import pytest

from blockqp_ros.core.agent.mailbox import Mailbox
from blockqp_ros.core.theory.settings import Settings
from blockqp_ros.core.wire.datagrams import share_whole
from blockqp_ros.core.wire.delivery import Delivery
from blockqp_ros.core.wire.links import LINK_PRESETS, PERFECT, Link, LinkModel, Outage
from blockqp_ros.core.wire.messages import State
from blockqp_ros.core.wire.qos import QOS_PRESETS, Qos
from blockqp_ros.core.wire.trace import Sample, Trace

PERIOD = 0.02
RELIABLE = QOS_PRESETS["reliable"]


def losing(*numbers):
    """A link that loses these samples, the first time that they are sent."""
    return LinkModel(outages=tuple(Outage((n - 0.01) * PERIOD, PERIOD / 50) for n in numbers))


def carry(model, qos, count, size=100, seed=0):
    """Each message with the tick at which it is taken, and the bytes of repairs."""
    delivery, taken = Delivery(Link(model, random.Random(seed)), qos, lambda _: None), []
    for tick in range(count + 400):
        if tick < count:
            delivery.publish(tick, size, 1, tick * PERIOD)
        taken += [(number, tick) for number in delivery.arrivals((tick + 0.9) * PERIOD)]
    return taken, delivery.repair_bytes


def test_samples_wait_behind_a_loss_until_the_history_is_full():
    taken, cost = carry(losing(3), RELIABLE, 20, size=1000)
    # The first heartbeat clears sample 0, so sample 10 fills the history.
    assert taken == [(n, 10 if 3 <= n <= 10 else n) for n in range(20)]
    assert 1000 < cost < 1400


def test_a_durable_history_stays_full_so_a_loss_is_repaired_at_the_next_sample():
    taken, _ = carry(losing(15), replace(RELIABLE, durability="transient_local"), 20)
    assert taken == [(n, 16 if n == 15 else n) for n in range(20)]


def test_what_has_left_the_history_is_given_up():
    taken, _ = carry(losing(3), QOS_PRESETS["latched"], 8)
    assert taken == [(n, n) for n in range(8) if n != 3]


def test_a_lost_last_sample_waits_for_the_periodic_heartbeat():
    assert carry(losing(4), RELIABLE, 5)[0][-1] == (4, round(3 / PERIOD))


@pytest.mark.parametrize("preset", ["wifi", "long_range", "jammed"])
def test_reliable_samples_come_once_and_in_order_and_more_with_more_depth(preset):
    counts = []
    for depth in 1, 200:
        taken, _ = carry(LINK_PRESETS[preset], replace(RELIABLE, depth=depth), 600)
        numbers = [number for number, _ in taken]
        assert numbers == sorted(set(numbers))
        counts.append(len(numbers))
    assert 0 < counts[0] < counts[1]


@pytest.mark.parametrize(("size", "packets"), [(1340, 1), (1341, 2), (7000, 5)])
def test_a_message_is_lost_with_any_of_its_fragments(size, packets):
    taken, cost = carry(LinkModel(loss=0.2), Qos(), 3000, size)
    assert len(taken) / 3000 == pytest.approx(0.8**packets, abs=0.03)
    assert cost == 0


@pytest.mark.parametrize(
    "model",
    [
        LinkModel(loss=0.2),
        LinkModel(loss=0.4, burst=8),
        LinkModel(loss=0.1, trace=Trace((Sample(0, 0, 0), Sample(1, 0.6, 0)), 3)),
    ],
)
def test_the_share_of_large_messages_that_arrive_is_foreseen(model):
    small, large = (len(carry(model, Qos(), 6000, size)[0]) for size in (100, 7000))
    assert share_whole(model, 7000) == pytest.approx(large / small, abs=0.04)


def test_only_the_missing_datagrams_of_a_huge_sample_are_sent_again():
    size, qos = 650_000, replace(RELIABLE, durability="transient_local", depth=5)
    taken, cost = carry(LinkModel(loss=0.003), qos, 30, size)
    assert len(taken) >= 29
    # One datagram in eight is lost, and three whole samples in four.
    assert 0.05 < cost / (30 * size) < 0.4


@pytest.mark.parametrize("qos", [Qos(), RELIABLE])
def test_a_sample_that_outlives_its_lifespan_is_dropped(qos):
    slow = LinkModel(delay=0.5)
    assert len(carry(slow, replace(qos, lifespan=0.6), 5)[0]) == 5
    assert not carry(slow, replace(qos, lifespan=0.4), 5)[0]


class Subscriber:
    def __init__(self, link, qos):
        self.settings, self.heard = Settings(link=link, qos=qos), []
        self.mailbox = Mailbox("b", self.settings, 0, lambda _, state, __: self.heard.append(state))

    def run(self, ticks, period=PERIOD, session=1):
        for tick in ticks:
            state = State(0, session, tick, 0, 0, 0.0, np.zeros(0), np.zeros(1))
            self.mailbox.receive("a", state, tick * period, 100)
            self.mailbox.release(tick * period)

    def status(self, now):
        report = self.mailbox.report("a", now)
        return report.deadlines_missed, report.alive


def test_an_outage_misses_deadlines_and_then_loses_liveliness():
    end = Subscriber(LinkModel(outages=(Outage(0.99, 4.5),)), QOS_PRESETS["watchful"])
    end.run(range(175))
    assert end.status(3.5) == (2, True)
    end.run(range(175, 250))
    assert end.status(5.0) == (4, False)
    end.run(range(250, 400))
    assert end.status(8.0) == (4, True)


@pytest.mark.parametrize("link", [PERFECT, LinkModel(delay=0.01)])
@pytest.mark.parametrize("liveliness", ["automatic", "manual_by_topic"])
def test_only_automatic_liveliness_keeps_a_slow_sender_alive_and_none_a_dead_one(link, liveliness):
    end = Subscriber(link, Qos(liveliness=liveliness, lease=1.0))
    end.run(range(3), period=5.0)
    assert end.status(14.0) == (0, liveliness == "automatic")
    assert end.status(17.0) == (0, False)


def test_a_restarted_sender_does_not_wait_behind_its_last_life():
    end = Subscriber(losing(3), RELIABLE)
    end.run(range(5))
    end.run([5], session=2)
    assert [state.sequence for state in end.heard] == [0, 1, 2, 5]


def test_a_new_qos_applies_from_the_next_message():
    end = Subscriber(losing(3, 8), RELIABLE)
    end.run(range(5))
    end.mailbox.emulate(replace(end.settings, qos=Qos(deadline=1.5 * PERIOD)))
    end.run(range(5, 10))
    assert [state.sequence for state in end.heard] == [0, 1, 2, 5, 6, 7, 9]
    assert end.status(9 * PERIOD) == (1, True)
