"""The emulated link does what its numbers say."""

import math
from itertools import groupby

import numpy as np
import pytest

from blockqp_ros.core.seeds import stream
from blockqp_ros.core.wire.links import PERFECT, Link, LinkModel, Outage

COUNT = 30_000


def delivered(model, seed=0, count=COUNT):
    """The messages that arrive, of one sent in each second."""
    link, arrived = Link(model, stream(seed, "test")), []
    for now in range(count):
        link.send(now, now)
        arrived += link.arrivals(now)
    return [*arrived, *link.arrivals(math.inf)]


def shares_arrived(model, times):
    link = Link(model, stream(0, "test"))
    for message in range(10_000):
        link.send(message, 0)
    return np.cumsum([len(list(link.arrivals(now))) for now in times]) / 10_000


def test_a_perfect_link_delivers_everything_in_order():
    assert delivered(PERFECT, count=100) == list(range(100))


@pytest.mark.parametrize(("loss", "burst"), [(0.3, 1), (0.9, 1), (0.9, 2), (0.2, 5), (0.8, 20)])
def test_losses_have_the_stated_share_and_run_length(loss, burst):
    lost = ~np.isin(np.arange(COUNT), delivered(LinkModel(loss=loss, burst=burst)))
    runs = [len(list(run)) for is_loss, run in groupby(lost) if is_loss]
    assert lost.mean() == pytest.approx(loss, abs=0.02)
    assert np.mean(runs) == pytest.approx(max(burst, 1 / (1 - loss)), rel=0.1)


@pytest.mark.parametrize(("loss", "count"), [(0, 500), (1, 0)])
def test_bursts_leave_the_extremes_exact(loss, count):
    assert len(delivered(LinkModel(loss=loss, burst=10), count=500)) == count


def test_jitter_spreads_the_delay_evenly():
    shares = shares_arrived(LinkModel(delay=2, jitter=1), [0.999, 1.5, 2, 3])
    assert shares == pytest.approx([0, 0.25, 0.5, 1], abs=0.02)


def test_jitter_reorders_messages_and_loses_none():
    arrived = delivered(LinkModel(delay=3, jitter=3), count=100)
    assert arrived != sorted(arrived) == list(range(100))


def test_the_tail_of_the_delay_follows_a_power_law():
    times = np.array([2, 6, 30])
    late = 1 - shares_arrived(LinkModel(tail=2), times)
    assert late == pytest.approx((1 + times / 2) ** -1.5, rel=0.2)


def test_duplicates_come_with_the_stated_chance():
    assert len(delivered(LinkModel(duplicate=0.2))) / COUNT == pytest.approx(1.2, abs=0.01)


def test_nothing_passes_in_an_outage():
    model = LinkModel(outages=(Outage(2, 3), Outage(7, math.inf)))
    assert delivered(model, count=20) == [0, 1, 5, 6]


def test_the_seed_decides_the_faults():
    first, again, other = (delivered(LinkModel(loss=0.5), seed, 100) for seed in (1, 1, 2))
    assert first == again != other


def test_an_endless_delay_holds_a_bounded_number_of_messages():
    assert 0 < len(delivered(LinkModel(delay=1e9))) <= 10_000
