"""A verdict means the same wherever the origin is, and is reached in any units."""

import numpy as np
import pytest
from scipy.optimize import minimize

from blockqp_ros import Simulation, make_part, make_team, simulate
from blockqp_ros.core.admm.bottleneck import part_bottleneck
from blockqp_ros.core.admm.joint_check import JointCheck
from blockqp_ros.core.admm.kkt import KktCheck
from blockqp_ros.simulation.network import Network

LOSSY = {"link": {"loss": 0.3}}
far_origins = pytest.mark.parametrize("origin", [500_000.0, 5_400_000.0])


def carts(origin, rear=None, by_offset=False, **terms):
    """Both want to stand at the origin, 2 m apart."""

    def cart(name, sign, **keys):
        gap = {"A": [[sign]], "lower": 2, "offset": -sign * origin * by_offset, **terms}
        return make_part(name, [[1]], [-origin], couplings={"gap": gap}, **keys, **LOSSY)

    return [cart("front", 1), cart("rear", -1, **(rear or {}))]


@far_origins
@pytest.mark.parametrize(
    ("stated", "answer"),
    [
        (carts, [1, -1]),
        (lambda at: carts(at, by_offset=True), [1, -1]),
        (lambda at: carts(at, weight=2), [0.8, -0.8]),
        (lambda at: carts(at, {"lower": at - 0.5}), [1.5, -0.5]),
        (lambda at: carts(at, {"constraints": {"A": [[2]], "lower": 2 * at - 1}}), [1.5, -0.5]),
    ],
    ids=["hard", "offset", "soft", "box", "own row"],
)
def test_the_answer_of_parts_does_not_move_with_the_origin(origin, stated, answer):
    result = Simulation(stated(origin)).solve(max_rounds=200)
    assert result.status == "converged"
    assert result.x - origin == pytest.approx(answer, abs=1e-4)


def convoy(origin, **keys):
    """A leader is drawn to the origin and each follower to the one before it, 2 m apart."""
    gaps = (np.eye(4, k=1) - np.eye(4))[:-1]
    Q = gaps.T @ gaps + np.diag([1.0, 0, 0, 0])
    rows = {"A": gaps, "lower": 2}
    return make_team(Q, -Q @ np.full(4, origin), sizes=[1] * 4, constraints=rows, **keys)


@far_origins
def test_the_answer_of_a_team_file_does_not_move_with_the_origin(origin):
    result = simulate(convoy(origin, **LOSSY), max_rounds=1000)
    assert result.status == "converged"
    assert result.x - origin == pytest.approx([0, 2, 4, 6], abs=1e-3)


@far_origins
@pytest.mark.parametrize("moved", [[0, 0, 0, -0.003], [0.003] * 4], ids=["row", "all alike"])
def test_millimetres_are_seen_far_from_the_origin(origin, moved):
    problem, x, y = convoy(origin).problem, origin + np.array([0, 2, 4, 6]), np.full(3, -2.0)
    check = KktCheck(problem, np.zeros(4))
    assert check.error(x, y, problem.r) < 1e-6 < check.error(x + moved, y, problem.r)


@far_origins
def test_the_reports_alone_certify_no_answer_that_is_off(origin):
    network, certified = Network.of(convoy(origin)), []
    while len(certified) < 2 and network.rounds < 1000:
        for _ in range(10):
            network.round()
        if JointCheck(reports := network.reports()).error(reports) <= 1e-6:
            certified.append([report.x[0] - origin for report in reports])
    assert certified
    assert abs(np.array(certified) - [0, 2, 4, 6]).max() < 1e-3


def test_the_start_at_the_origin_leaves_no_price_behind():
    """Each robot is held near 5,400,000 by a row of its own, which the start does not meet."""

    def rounds(origin):
        def robot(name):
            near = {"A": [[1]], "lower": origin - 1, "upper": origin + 1}
            total = {"total": {"A": [[1]], "offset": -origin, "lower": 1}}
            return make_part(name, [[1]], [-origin], constraints=near, couplings=total)

        return Simulation([robot("ant"), robot("bee")]).solve(max_rounds=1000).rounds

    assert rounds(5_400_000) <= 2 * rounds(0)


def test_a_tolerance_finer_than_the_coordinates_is_blamed_on_rounding():
    result = simulate(convoy(5_400_000, tolerance=1e-10), max_rounds=5000)
    assert (result.status, result.reason.split()[0]) == ("timeout", "rounding")


def test_a_residual_of_rounding_is_not_blamed():
    network = Network.of(convoy(0))
    for _ in range(20):
        network.round()
    assert "largest residual" in part_bottleneck(reports := network.reports())
    assert "at rest" in part_bottleneck([each._replace(residual=8e-15) for each in reports])


@pytest.mark.parametrize("seed", range(3))
def test_a_cost_in_uneven_units_is_split_without_loss(seed):
    rng = np.random.default_rng(seed)
    root, r, A = rng.normal(size=(8, 6)), rng.normal(size=6), rng.normal(size=(1, 6))
    Q, units = root.T @ root, rng.permutation([1e-6, 1e-4, 1e-2, 1, 1e3, 1e6])
    rows = {"A": A / units, "lower": 5}
    team = make_team(Q / np.outer(units, units), r / units, sizes=[2, 1, 3], constraints=rows)
    row = {"type": "ineq", "fun": lambda x: A @ x - 5}
    best = minimize(lambda x: x @ (Q @ x / 2 + r), 0 * r, constraints=row, tol=1e-12)
    result = simulate(team, max_rounds=2000)
    assert (result.status, result.objective) == ("converged", pytest.approx(best.fun, rel=1e-4))


@pytest.mark.parametrize("units", [[1e6, 1e-3, 1e-6], [1e-6, 1e6, 1], [1e6, 1e6, 1e-6]])
def test_a_cost_without_end_is_proved_in_uneven_units(units):
    rows = {"A": np.array([[1, 1, -1], [1, -2, 0]]) / units, "lower": [1, 0], "upper": [2, 0]}
    team = make_team(0, np.divide([-6, 2, 1], units), sizes=[1] * 3, lower=0, constraints=rows)
    assert simulate(team, max_rounds=300).status == "unbounded"  # along (2, 1, 3)
