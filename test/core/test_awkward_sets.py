"""Sets that are empty by a hair, thin or sharp."""

from fractions import Fraction

import numpy as np
import pytest

from blockqp_ros import InputError, make_team, simulate
from blockqp_ros.core.problem.polytope import Polytope
from blockqp_ros.core.problem.sets import Box


def slab_team(b):
    Q, slab = [[6, 0, -1], [0, 2, 0], [-1, 0, 5]], {"A": [[0, 3], [0, -3]], "b": b}
    own = {"robot_0": {"set": {"polytope": slab}}}
    return make_team(Q, [-4, -5, 3], sizes=[2, 1], lower=-1e4, upper=1e4, per_agent=own)


def test_a_slab_that_is_empty_by_a_hair_is_refused_with_its_rows():
    with pytest.raises(InputError, match="empty: no point meets rows 1, 2"):
        slab_team([4, -4.000001])


def test_a_slab_of_no_width_is_an_equality():
    result = simulate(slab_team([4, -4]))
    assert result.status == "converged"
    assert result.x == pytest.approx([17 / 29, 4 / 3, -14 / 29], abs=1e-6)


@pytest.mark.parametrize("gap", [1e-3, 1e-9, 1e-15])
@pytest.mark.parametrize("reach", [10, 1e4, 1e9])
def test_no_box_is_large_enough_to_hide_an_empty_slab(gap, reach):
    normal, box = np.random.default_rng(0).normal(size=3), Box(*np.outer([-1, 1], [reach] * 3))
    A = np.array([normal, -normal])
    Polytope(A, np.array([1, gap - 1]), box)
    with pytest.raises(InputError, match="empty"):
        Polytope(A, np.array([1, -gap - 1]), box)


def test_constraints_that_meet_as_they_were_typed_are_accepted():
    corner = Polytope(np.array([[-1.0, 0], [0, -1], [1, 1]]), np.array([-0.1, -0.2, 0.3]))
    assert corner.project(np.zeros(2)) == pytest.approx([0.1, 0.2])


@pytest.mark.parametrize("angle", [2.0**-10, 2.0**-25, 2.0**-45])
def test_the_residual_holds_at_the_tip_of_a_wedge_however_sharp(angle):
    A, b = np.array([[1, 1], [-1, -1 - angle]]) / 3, np.array([1, -1 - angle]) / 3
    (p, q), (s, t), (u, v) = ([*map(Fraction, row)] for row in (*A, b))
    tip = np.array([u * t - q * v, p * v - u * s]) / (p * t - q * s)
    x = np.array([5.0, -4.0])
    assert sum(Polytope(A, b).residual(x, 0 * x, 1.0)) ** 2 >= ((tip - [5, -4]) ** 2).sum()


def test_a_broken_projection_cannot_make_a_certificate_false(monkeypatch):
    team = slab_team([4, -4])
    free = np.linalg.solve(team.problem.Q.toarray(), -team.problem.r)
    monkeypatch.setattr(Polytope, "project", lambda self, x: x)
    assert team.certificate.bound(free, team.problem.r) >= 5 / 2 - 4 / 3


def test_an_empty_box_shows_the_digits_in_which_its_bounds_differ():
    with pytest.raises(InputError, match=r"between 0\.30000000000000004 and 0\.3\b"):
        make_team([[1]], [0], sizes=[1], lower=0.1 + 0.2, upper=0.3)
