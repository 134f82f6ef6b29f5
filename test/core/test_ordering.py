"""An old message never replaces a newer one, yet a restarted sender is heard."""

import numpy as np
import pytest

from blockqp_ros.core.wire.ordering import Ordering


def hearing(session, sequence=100):
    ordering = Ordering()
    ordering.admit(session, sequence, now=0)
    return ordering


def test_of_shuffled_and_repeated_messages_only_each_new_latest_is_admitted():
    rng = np.random.default_rng(0)
    sent = [(session, sequence) for session in (10, 20, 30) for sequence in range(200)] * 2
    arrivals = np.tile(np.arange(600), 2) * 0.05 + rng.uniform(0, 3, 1200)
    ordering, latest = Ordering(), (0, 0)
    for k in np.argsort(arrivals):
        assert ordering.admit(*sent[k], arrivals[k]) == (sent[k] > latest)
        latest = max(latest, sent[k])


def test_a_restart_is_heard_at_once():
    assert hearing(session=10).admit(11, 0, now=0)


def test_a_restart_on_a_clock_that_was_set_back_is_heard_once_the_old_life_is_silent():
    ordering = hearing(session=10)
    assert not ordering.admit(3, 0, now=0.1)
    assert ordering.admit(3, 1, now=1)
    assert not ordering.admit(10, 101, now=1.1)
    assert ordering.admit(3, 2, now=1.2)


def test_a_straggler_from_a_replaced_life_is_ignored_however_late():
    ordering = hearing(session=10)
    ordering.admit(11, 0, now=1)
    assert not any(ordering.admit(10, 101 + k, now=1000 + k) for k in range(5))


@pytest.mark.parametrize("stray", [3, 10**15])
def test_a_stray_session_cannot_make_a_receiver_deaf(stray):
    ordering = hearing(session=10)
    assert ordering.admit(stray, 0, now=1)
    heard = [ordering.admit(10, 101 + k, now=1 + k / 20) for k in range(200)]
    assert all(heard[101:])


@pytest.mark.parametrize(("stray", "deaf_for"), [(2**53 - 1, 10), (5000, 10), (900, 100)])
def test_a_stray_sequence_number_cannot_make_a_receiver_deaf(stray, deaf_for):
    ordering = hearing(session=10)
    assert ordering.admit(10, stray, now=1)
    heard = [ordering.admit(10, 101 + k, now=1 + k / 20) for k in range(200)]
    assert all(heard[deaf_for:])
    assert ordering.loss == 0


def test_a_stray_sequence_number_is_forgotten_with_its_session_too():
    ordering = hearing(session=10)
    ordering.admit(10, 2**52, now=1)
    ordering.admit(2**52, 2**52, now=1)
    assert [ordering.admit(10, 101 + k, now=1 + k / 20) for k in range(200)][-1]


def test_repeats_of_old_messages_are_never_taken_for_news():
    ordering = Ordering()
    for sequence in range(100):
        ordering.admit(1, sequence, now=0)
    assert not any(ordering.admit(1, sequence, now=100 + sequence) for sequence in range(100))


def test_loss_counts_what_never_came_and_not_what_came_late_or_twice():
    ordering = Ordering()
    assert ordering.loss is None
    for sequence in 502, 500, 509, 505, 505, 502, 501:
        ordering.admit(1, sequence, now=0)
    assert ordering.loss == 0.5


def test_loss_forgets_an_old_outage():
    ordering = hearing(session=1, sequence=0)
    ordering.admit(1, 2**52, now=1)
    assert ordering.loss > 0.99
    for k in range(1, 1000):
        ordering.admit(1, 2**52 + k, now=2)
    assert ordering.loss == 0


def test_messages_that_no_step_used_are_overwritten_and_not_lost():
    ordering = Ordering()
    for sequence in range(2000):
        if sequence % 4 != 1:
            ordering.admit(1, sequence, 0.0, step=sequence // 4)
    assert (ordering.loss, ordering.overwritten) == (0.25, 0.5)
    ordering.admit(2, 0, 0.0, step=500)
    assert (ordering.loss, ordering.overwritten) == (0, 0)


def test_only_the_gap_that_a_full_queue_made_is_no_loss():
    ordering = Ordering()
    ordering.admit(1, 0, 0.0, step=0)
    ordering.note_overflow()
    ordering.admit(1, 6, 0.0, step=1)
    ordering.admit(1, 9, 0.0, step=2)
    assert (ordering.loss, ordering.overwritten) == pytest.approx((0.2, 0.5))
