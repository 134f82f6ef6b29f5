"""The numbers behind the paper's two figures."""

import numpy as np
import pytest

from blockqp_ros.core.problem.generated import random_dominant
from blockqp_ros.simulation import paper


def test_a_tenth_off_a_rate_of_085_costs_at_most_0181():
    assert paper.cost_error_bounds(0.85, np.array([0.1]))[0] == pytest.approx(0.181, abs=5e-4)


@pytest.mark.parametrize("q", paper.STARTING_RATES)
def test_figure_1_follows_its_closed_form(q):
    cuts = np.array([0, 0.05, 0.5, 0.999])
    expected = (cuts / (1 - q * (1 - cuts))) ** 2
    assert paper.cost_error_bounds(q, cuts) == pytest.approx(expected, abs=1e-9)


def test_every_agent_of_the_random_program_has_the_asked_rate():
    Q = random_dominant(100, 0.85).Q.toarray()
    assert abs(Q).sum(axis=1) / Q.diagonal() - 1 == pytest.approx(np.full(100, 0.85))


def test_figure_2_settles_at_the_error_that_regularization_causes(monkeypatch):
    monkeypatch.setattr(paper, "AGENTS", 8)
    monkeypatch.setattr(paper, "TRANSMIT_CHANCE", 0.2)
    problem = random_dominant(8, 0.85)
    Q = problem.Q.toarray()
    regularized = Q + np.diag(Q.diagonal() * (1 / 0.55 - 1))
    offset = np.linalg.solve(Q, problem.r) - np.linalg.solve(regularized, problem.r)
    assert paper.errors_over_time(0.45, 500)[-1] == pytest.approx(np.linalg.norm(offset))
    vanishing = paper.errors_over_time(0.45, 1000, halve_every=2)
    assert vanishing[-1] < 1e-3 * np.linalg.norm(offset)
