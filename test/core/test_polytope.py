"""Awkward polytopes. The data are whole numbers, so a planted answer is exactly the answer."""

import math

import numpy as np
import pytest
from reference import positive_definite

from blockqp_ros import InputError
from blockqp_ros.core.problem.polytope import Polytope
from blockqp_ros.core.problem.sets import Box


def degenerate(rng, A, slack):
    """More faces meet in the answer than it has entries."""
    return A, 0 * slack


def redundant(rng, A, slack):
    return np.vstack([A, A, 3 * A, A[:1] + A[-1:]]), np.r_[slack, slack + 1, 3 * slack, 20]


def equalities(rng, A, slack):
    tight = A[slack == 0]
    return np.vstack([A, -tight]), np.r_[slack, np.zeros(len(tight))]


def badly_scaled(rng, A, slack):
    scales = 2.0 ** rng.integers(-40, 40, len(A))
    return A * scales[:, None], slack * scales


def with_distant_faces(rng, A, slack):
    return A, slack * 2.0**50


def planted(change, count=150):
    """A polytope, a point of it, and a vector in the normal cone there."""
    rng = np.random.default_rng(0)
    for _ in range(count):
        size, faces = rng.integers(1, 7), rng.integers(1, 13)
        A = rng.integers(-4, 5, (faces, size)).astype(float)
        slack = rng.choice([0.0, 1.0, 5.0], faces)
        x = rng.integers(-5, 6, size) * 2.0 ** rng.choice([-20, 0, 0, 20])
        push = (rng.choice([0, 1e-9, 1, 1e4], faces) * (slack == 0)) @ A
        A, slack = change(rng, A, slack)
        yield rng, Polytope(A, A @ x + slack), x, push


AWKWARD = [degenerate, redundant, equalities, badly_scaled, with_distant_faces]


@pytest.mark.parametrize("change", AWKWARD)
def test_the_projection_finds_the_planted_answer(change):
    for _, polytope, x, push in planted(change):
        error = np.linalg.norm(polytope.project(x + push) - x)
        assert error <= 1e-12 * (np.linalg.norm(x + push) + np.linalg.norm(x))


@pytest.mark.parametrize("change", AWKWARD)
def test_the_minimizer_finds_the_planted_answer(change):
    for rng, polytope, x, push in planted(change):
        H = positive_definite(rng, len(x), 1e3)
        minimizer = polytope.minimizer(H)
        minimizer(100 * rng.normal(size=len(x)), x)
        error = np.linalg.norm(minimizer(-H @ x - push, 0 * x) - x)
        assert error <= 1e-9 * (np.linalg.norm(push) + np.linalg.norm(x))


def test_rounding_never_makes_an_equality_contradict_itself():
    rng = np.random.default_rng(2)
    for _ in range(100):
        A = rng.integers(-4, 5, (5, 4)).astype(float)
        A, x = np.vstack([A, -3 * A]), rng.integers(1, 6, 4) * 2.0**20
        near = x + 10 ** rng.uniform(-8, -4) * rng.normal(size=4) @ A[:4]
        assert Polytope(A, A @ x).project(near) == pytest.approx(x, rel=1e-12)


@pytest.mark.parametrize("slope", [2.0**-7, 2.0**-17, 2.0**-27])
def test_the_tip_of_a_thin_wedge_is_found_as_well_as_its_angle_allows(slope):
    turn, tip = np.array([[3.0, 4.0], [-4.0, 3.0]]), np.array([7.0, -2.0])
    A = np.array([[slope, 1], [slope, -1]]) @ turn
    wedge, beyond = Polytope(A, A @ tip), tip + turn[0]
    error = np.linalg.norm(wedge.project(beyond) - tip)
    assert error <= 1e-15 / slope * np.linalg.norm(tip)


def test_a_polytope_keeps_to_its_box():
    box = Box(np.array([0.0, -math.inf]), np.array([0.25, math.inf]))
    polytope = Polytope(np.ones((1, 2)), np.ones(1), box)
    assert polytope.project(np.array([2.0, 2.0])) == pytest.approx([0.25, 0.75])
    assert polytope.project(np.array([-2.0, -9.0])) == pytest.approx([0, -9])


def test_rows_that_constrain_nothing_are_ignored():
    polytope, x = Polytope(np.array([[0.0, 0], [1, 1]]), np.array([0, math.inf])), np.ones(2)
    assert polytope.project(x) == pytest.approx(x)
    assert polytope.minimizer(2 * np.identity(2))(x, x) == pytest.approx(-x / 2)


@pytest.mark.parametrize("gap", [1e3, 1, 1e-6])
def test_contradictory_constraints_are_refused(gap):
    rng = np.random.default_rng(1)
    for _ in range(100):
        size = rng.integers(1, 6)
        A = rng.integers(-4, 5, (rng.integers(1, 8), size)).astype(float)
        b = A @ rng.integers(-5, 6, size)
        with pytest.raises(InputError, match="empty"):
            Polytope(np.vstack([A, -A.sum(axis=0)]), np.r_[b, -b.sum() - gap])


def test_a_polytope_that_misses_its_box_is_refused():
    with pytest.raises(InputError, match="empty"):
        Polytope(np.ones((1, 2)), -np.ones(1), Box(np.zeros(2), np.ones(2)))
