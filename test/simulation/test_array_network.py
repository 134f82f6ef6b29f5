import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

import blockqp_ros as bq
from blockqp_ros.simulation.array_network import ArrayNetwork, fits_arrays
from blockqp_ros.simulation.network import Network


def random_team(seed, sizes, **settings):
    size, generator = sum(sizes), np.random.default_rng(seed)
    ends = generator.integers(0, size, (2, 2 * size))
    half = sparse.csr_matrix((generator.normal(size=2 * size), tuple(ends)), (size, size))
    Q = half + half.T + 30 * sparse.identity(size)
    r = generator.normal(0, 30, size)
    return Q, r, bq.make_team(Q, r, sizes=sizes, seed=seed, **settings)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"lower": -0.5, "upper": 0.7, "stepsize": "random"},
        {"update": "exact", "per_agent": {"robot_1": {"regularization": 2}}},
    ],
)
@pytest.mark.parametrize("seed", range(3))
def test_arrays_follow_the_single_agents_on_the_same_schedule(settings, seed):
    *_, team = random_team(seed, [2, 1, 3, 2, 2, 4, 1], **settings)
    assert fits_arrays(team)
    singles, arrays, generator = Network.of(team), ArrayNetwork(team), np.random.default_rng(seed)
    for _ in range(60):
        steps, carries = generator.random(7) < 0.6, generator.random(team.problem.norms.nnz) < 0.4
        singles.round(steps, carries)
        arrays.round(steps, carries)
        assert arrays.x == pytest.approx(singles.x, rel=1e-12, abs=1e-14)
    blank = bq.Result.at_start(team, "simulated")
    assert 0 < arrays.account(blank).cycles <= singles.account(blank).cycles


def test_both_count_the_same_traffic():
    *_, team = random_team(0, [2, 1, 3])
    blank, counts = bq.Result.at_start(team, "simulated"), []
    for network in Network.of(team), ArrayNetwork(team):
        for _ in range(5):
            network.round()
        result = network.account(blank)
        counts.append((result.messages, result.bytes, result.links, result.cycles))
    assert counts[0] == counts[1]


@pytest.mark.parametrize(
    "settings",
    [
        {"link": "wifi"},
        {"update": "min-sum"},
        {"update": "exact", "lower": 0},
        {"send": "on_change"},
        {"set": {"ball": {"radius": 1}}},
        {"per_agent": {"robot_0": {"rate": 1}}},
    ],
)
def test_what_arrays_cannot_do_is_left_to_single_agents(settings):
    assert not fits_arrays(random_team(0, [2, 2], **settings)[2])


def test_a_large_lossy_team_is_certified():
    Q, r, team = random_team(0, [2] * 1000, link={"loss": 0.3}, compute_chance=0.5)
    result = bq.simulate(team)
    assert abs(result.x + spsolve(Q.tocsc(), r)).max() <= result.error_bound <= 1e-6
    assert np.mean([link.loss for link in result.links]) == pytest.approx(0.3, abs=0.01)
    assert "has the largest residual" in bq.simulate(team, max_rounds=3).reason
