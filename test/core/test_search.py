"""A slice of the search for false certificates, and checks that the search could find one."""

from fractions import Fraction

import numpy as np
import pytest
from reference import minimize_in_polytope, positive_definite, random_set

from blockqp_ros.core.admm import agent as part_agent
from blockqp_ros.core.admm.history import History
from blockqp_ros.core.admm.quotas.lending import Account
from blockqp_ros.core.block import certificate, reports_bound
from blockqp_ros.core.block.progress import Progress
from blockqp_ros.core.problem.faces import Faces
from testbed.search.exact import NotDefiniteError, minimize
from testbed.search.run import FAMILIES, search


@pytest.mark.parametrize("family", FAMILIES)
def test_no_claim_is_false(family):
    cases = FAMILIES[family].cases // (300 if family == "quotas" else 120)
    tally = search(family, range(cases))
    assert tally.failures == []
    assert tally.claims.total() > cases


@pytest.mark.parametrize(
    ("family", "owner", "name", "flaw"),
    [
        ("sets", Faces, "conflict", lambda *_: []),
        ("sets", Faces, "projection_error", lambda *_: 0.0),
        ("problems", certificate, "EPSILON", 0.0),
        ("residuals", History, "since", lambda history, _: [history.find(history.latest)]),
        ("residuals", part_agent, "overdraft", lambda *_: 0.0),
        ("quotas", Account, "_own", lambda account, _: account.quota.amount),  # no wait
        ("quotas", Account, "use", lambda *_: None),
        ("schedules", Progress, "open_epoch", lambda _: None),
        ("schedules", reports_bound, "staleness", lambda *_: 0.0),
    ],
)
def test_the_search_finds_a_planted_flaw(monkeypatch, family, owner, name, flaw):
    monkeypatch.setattr(owner, name, flaw)
    failures = (line for seed in range(300) for line in search(family, [seed]).failures)
    assert any(": false." in line for line in failures)


def test_the_exact_solver_agrees_with_trying_every_active_set():
    rng = np.random.default_rng(0)
    for size in [1, 2, 3] * 20:
        H, c = positive_definite(rng, size), 5 * rng.normal(size=size)
        keys = random_set(rng, "polytope", size)["polytope"]
        found = minimize(H, c, np.column_stack([keys["A"], keys["b"]]))
        assert np.array(found, dtype=float) == pytest.approx(minimize_in_polytope(H, c, **keys))


def test_the_exact_solver_sees_the_last_digit():
    assert minimize([[1]], [0], [[3, 1], [-3, -1]]) == [Fraction(1, 3)]
    assert minimize([[1]], [0], [[3, 1], [-3, -1 - 2**-52]]) is None
    with pytest.raises(NotDefiniteError):
        minimize([[1, 1], [1, 1]], [0, 0])
