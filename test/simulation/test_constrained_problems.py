"""Public problems with constraints between agents, at 30% loss and with default settings."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from blockqp_ros import load_team, make_team, simulate
from blockqp_ros.core.problem import local_qp
from testbed.cases.constrained import constrained_folder, folder_case, maros_meszaros
from testbed.cases.tracking import rounds_per_tick
from testbed.traffic import largest_message

LOSS = {"loss": 0.3}


@pytest.fixture
def case():
    """A folder's problem or one of Maros and Mészáros's, by name."""
    try:
        constrained_folder()
    except FileNotFoundError as error:
        pytest.skip(str(error))
    return lambda name: maros_meszaros()[name] if name.isupper() else folder_case(name)


def solved(case, most_rounds, link=LOSS):
    result = simulate(case.team(link=link), max_rounds=most_rounds)
    assert result.status == "converged", result.verdict
    assert case.gap(result.x) < 1e-4
    assert case.program.violation(result.x) <= 1e-6
    return result


@pytest.mark.parametrize(
    ("name", "most_rounds"),
    [
        ("safety16", 150),
        ("mpc9", 500),
        ("opf24", 4000),
        ("HS21", 50),
        ("GENHS28", 150),
        ("DUAL3", 250),  # Q is cut by its Cholesky factor
        ("DUALC1", 600),  # nearly all rows are inactive
        ("PRIMALC5", 300),
        ("QAFIRO", 300),
        ("QPCBOEI2", 1500),  # these two are nearly linear, and badly scaled
        ("QSCAGR7", 4000),
    ],
)
def test_the_team_reaches_the_known_optimum(case, name, most_rounds):
    solved(case(name), most_rounds)


@pytest.mark.parametrize("name", ["assign10", "assign20"])
def test_the_assignment_is_scipys(case, name):
    x, size = solved(case(name), 600).x, int(name[-2:])
    robots, tasks = linear_sum_assignment(case(name).program.r.reshape(size, size))
    assert x.reshape(size, size)[robots, tasks] == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("link", [{"loss": 0.9}, {"delay": 0.5, "jitter": 0.4, "tail": 0.2}])
@pytest.mark.parametrize("name", ["safety16", "QAFIRO"])
def test_a_bad_link_costs_only_rounds(case, name, link):
    solved(case(name), 5000, link)


@pytest.mark.parametrize("name", ["assign10", "QRECIPE"])
def test_the_numpy_solver_serves_without_daqp(case, name, monkeypatch):
    monkeypatch.setattr(local_qp, "has_daqp", lambda: False)
    monkeypatch.setattr(local_qp, "_Daqp", None)
    solved(case(name), 1500)


def test_a_definite_q_that_is_not_dominant_is_solved_to_a_proved_distance(public_problem):
    team = load_team(public_problem("tointqor") / "team.yaml", link=LOSS)
    result = simulate(team, max_rounds=600)
    minimiser = np.linalg.solve(team.problem.Q.toarray(), -team.problem.r)
    assert result.status == "converged"
    assert abs(result.x - minimiser).max() <= result.error_bound <= 1e-6


def test_a_bound_anchors_a_formation_whose_q_is_singular():
    Q, lower, upper = [[1, -1, 0], [-1, 2, -1], [0, -1, 1]], [0, None, None], [0, None, None]
    team = make_team(Q, [1, 0, -1], agents=3, lower=lower, upper=upper, link=LOSS)
    result = simulate(team, max_rounds=200)
    assert result.status == "converged"
    assert result.x == pytest.approx([0, 1, 2], abs=1e-4)


@pytest.mark.usefixtures("case")
def test_a_warm_team_follows_its_moving_robots():
    assert np.median(list(rounds_per_tick("safety16", seed=0, ticks=7))) <= 15


def test_every_message_of_an_mpc_agent_fits_one_packet(case):
    assert largest_message(case("mpc9").team(link=LOSS), rounds=20) <= 1500


@pytest.mark.parametrize("link", [{}, {"delay": 0.1}, {"delay": 0.3}], ids=str)
def test_many_parties_to_a_row_do_not_overshoot_on_a_link_that_loses_nothing(link):
    size = 12
    costs = np.random.default_rng(0).uniform(1, 10, (size, size))
    each, every = np.eye(size), np.ones(size)
    rows = {"A": np.vstack([np.kron(each, every), np.kron(every, each)]), "lower": 1, "upper": 1}
    team = make_team(0, costs.ravel(), agents=size, lower=0, constraints=rows, link=link)
    result = simulate(team, max_rounds=3000)
    assert result.status == "converged", result.verdict
    chosen = result.x.reshape(size, size)[linear_sum_assignment(costs)]
    assert chosen == pytest.approx(1, abs=1e-4)
