"""Each set's nearest point, exact minimiser and farthest point."""

import math

import numpy as np
import pytest
from reference import minimize, path_matrix, positive_definite, random_set

from blockqp_ros import InputError
from blockqp_ros.core.problem import sets
from blockqp_ros.core.problem.polytope import Polytope
from blockqp_ros.core.problem.sets import Ball, Box, Everywhere

BOUNDED = {"box": Box, "ball": Ball, "polytope": Polytope}


def random_sets(kind, count):
    rng = np.random.default_rng(0)
    for _ in range(count):
        size = int(rng.integers(1, 5))
        keys = random_set(rng, kind, size)
        yield rng, size, keys, BOUNDED[kind](**keys[kind]) if keys else Everywhere()


@pytest.mark.parametrize("kind", [*BOUNDED, "none"])
def test_the_projection_is_the_nearest_point(kind):
    for rng, size, keys, allowed in random_sets(kind, 60):
        x = rng.normal(size=size) * 10 ** rng.uniform(-1, 3)
        nearest = minimize(np.identity(size), -x, keys)
        assert allowed.project(x) == pytest.approx(nearest, abs=1e-10)
        assert allowed.project(nearest) == pytest.approx(nearest, abs=1e-10)


@pytest.mark.parametrize("kind", [*BOUNDED, "none"])
def test_the_minimizer_is_exact_whatever_it_solved_before(kind):
    for rng, size, keys, allowed in random_sets(kind, 20):
        H = positive_definite(rng, size, 30)
        minimizer = allowed.minimizer(H)
        for scale in (100, 0.1, 10, 1e4, 1):
            c = scale * rng.normal(size=size)
            found = minimizer(c, rng.normal(size=size))
            assert found == pytest.approx(minimize(H, c, keys), abs=1e-9)


@pytest.mark.parametrize("kind", BOUNDED)
def test_no_point_of_a_set_is_beyond_the_farthest(kind):
    for rng, size, _, allowed in random_sets(kind, 10):
        x = rng.normal(size=size)
        rim = [allowed.project(1e3 * rng.normal(size=size)) for _ in range(40)]
        reach = max(np.linalg.norm(point - x) for point in rim)
        assert reach - 1e-9 <= allowed.farthest(x) <= 3 * reach


def test_an_unbounded_set_has_no_farthest_point():
    strip = Polytope(np.array([[1.0, 0], [-1, 0], [0, 1]]), np.ones(3))
    half = Box(np.zeros(2), np.array([1, math.inf]))
    assert [s.farthest(np.zeros(2)) for s in (strip, half, Everywhere())] == [math.inf] * 3


@pytest.mark.parametrize(
    ("lower", "upper"), [(1, 0), (math.inf, math.inf), (-math.inf, -math.inf), (math.nan, 1)]
)
def test_an_empty_box_is_refused(lower, upper):
    with pytest.raises(InputError, match="empty: entry 2"):
        Box(np.array([0.0, lower]), np.array([1.0, upper]))


def test_a_set_may_be_a_single_point():
    point, far = np.array([1.0, -2.0]), np.array([30.0, 40.0])
    sides = np.vstack([np.identity(2), -np.identity(2)])
    for allowed in Box(point, point), Ball(point, 0.0), Polytope(sides, sides @ point):
        assert allowed.project(far) == pytest.approx(point)
        assert allowed.minimizer(np.diag([1.0, 5.0]))(far, far) == pytest.approx(point)


@pytest.mark.parametrize("condition", [1e2, 1e5, 1e8])
def test_an_ill_conditioned_box_problem_is_solved(condition):
    rng = np.random.default_rng(1)
    for _ in range(30):
        H = positive_definite(rng, 12, condition)
        x = np.clip(rng.normal(size=12), -1, 1)
        push = np.where(abs(x) == 1, x, 0) * rng.choice([0, 1, 100], 12)
        found = Box(-np.ones(12), np.ones(12)).minimizer(H)(-H @ x - push, np.zeros(12))
        assert found == pytest.approx(x, abs=1e-13 * condition)


@pytest.mark.parametrize("kind", BOUNDED)
def test_a_large_sparse_block_finds_a_planted_minimiser(kind):
    size = 3000
    rng, H = np.random.default_rng(2), path_matrix(size, 0.01)
    x = np.clip(1.3 * np.sin(np.linspace(0, 40, size)), -1, 1)
    if kind == "box":
        allowed, push = Box(-np.ones(size), np.ones(size)), 0.01 * np.where(abs(x) == 1, x, 0)
    elif kind == "ball":
        allowed, push = Ball(np.zeros(size), np.linalg.norm(x)), 0.3 * x
    else:
        A = rng.normal(size=(6, size))
        allowed, push = Polytope(A, A @ x + [0, 0, 0, 0, 1, 1]), A[:3].sum(axis=0)
    assert allowed.minimizer(H)(-H @ x - push, np.zeros(size)) == pytest.approx(x, abs=1e-9)


@pytest.mark.parametrize("kind", ["box", "ball"])
def test_a_warm_start_needs_few_factorisations(kind, monkeypatch):
    rng, factorize, calls = np.random.default_rng(3), sets.factorize, []
    monkeypatch.setattr(sets, "factorize", lambda matrix: calls.append(1) or factorize(matrix))
    allowed = Box(-np.ones(30), np.ones(30)) if kind == "box" else Ball(np.zeros(30), 1.0)
    minimizer, c = allowed.minimizer(positive_definite(rng, 30, 1e7)), 50 * rng.normal(size=30)
    x = minimizer(c, np.zeros(30))
    calls.clear()
    for _ in range(10):
        x = minimizer(c + 1e-6 * rng.normal(size=30), x)
    assert len(calls) <= 60
