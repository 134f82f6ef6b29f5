"""The bound against time, in bounded memory."""

import math

import numpy as np
import pytest

from blockqp_ros.core.team.result import ErrorHistory


@pytest.mark.parametrize("most", [7, 20])
def test_a_long_history_keeps_its_ends_and_evenly_spread_points_between(most):
    history = ErrorHistory(most)
    for time in range(3000):
        history.add(time, 1 / (1 + time))
        assert (history.points[0], history.points[-1]) == ((0, 1), (time, 1 / (1 + time)))
        assert min(time + 1, most // 2) <= len(history.points) <= most + 2
    gaps = np.diff([time for time, _ in history.points])
    assert 0 < gaps.min() <= gaps.max() <= 3 * 3000 / most


def test_a_time_without_a_bound_is_left_out():
    history = ErrorHistory()
    for time, bound in enumerate([math.inf, 2.0, math.inf, 1.0]):
        history.add(time, bound)
    assert history.points == [(1, 2.0), (3, 1.0)]
