import numpy as np
import pytest
from scenarios import least_gap, make_scenario, scenario_data
from scipy.optimize import lsq_linear

from blockqp_ros import InputError
from blockqp_ros.files.reading.document import Document
from blockqp_ros.files.scenarios.scenario_file import read_scenario
from blockqp_ros.robots.formations import GRAPHS, SHAPES
from blockqp_ros.robots.planning.costs import resting_places

PATH = {"path": [[0, 0], [3, 0]], "speed": 0.5}


def cost_term_by_term(scenario, x):
    count, horizon = len(scenario.names), scenario.horizon
    plans = x.reshape(count, horizon.waypoints, 2)
    centred = plans - scenario.offsets[:, None]
    goals = [[0.5 * horizon.step * (k + 1), 0] for k in range(horizon.waypoints)]
    total = sum(((centred[i] - centred[j]) ** 2).sum() for i, j in scenario.edges)
    if scenario.leader is None:
        total += ((centred - goals) ** 2).sum()
    else:
        total += 4 * ((centred[scenario.leader] - goals) ** 2).sum()
    for start, plan in zip(scenario.starts, plans, strict=True):
        way = np.vstack([start[:2], plan])
        total += 0.3 / count * (np.diff(way, axis=0) ** 2).sum()
        total += horizon.smoothness * (np.diff(way, 2, axis=0) ** 2).sum()
    return total / 2


@pytest.mark.parametrize("graph", GRAPHS)
@pytest.mark.parametrize("more", [{}, {"trajectory": {"waypoints": 4}, "update": "exact"}])
@pytest.mark.parametrize("leader", [{}, {"leader": "robot_2"}])
def test_the_robots_rows_add_up_to_the_stated_cost(graph, more, leader):
    formation = {"shape": "grid", "graph": graph, **leader}
    scenario, team = make_scenario(robots=5, formation=formation, goal=PATH, **more)
    Q, r = team.problem.Q, team.problem.r
    x = np.random.default_rng(0).normal(size=len(r))
    change = cost_term_by_term(scenario, x) - cost_term_by_term(scenario, 0 * x)
    assert x @ (Q @ x) / 2 + r @ x == pytest.approx(change)
    assert team.guarantee.name == "dominant"


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("count", [2, 3, 6, 11])
def test_a_shapes_nearest_robots_are_one_spacing_apart(shape, count):
    assert least_gap(SHAPES[shape](count), radius=0) == pytest.approx(1)


def test_a_wall_bends_the_resting_formation_as_least_squares_says():
    scenario, _ = make_scenario(formation={"shape": "line", "graph": "chain"})
    goal = np.array([1.0, 2.2])
    terms = np.vstack([np.diff(np.identity(4), axis=0), np.identity(4)])
    wanted = terms @ (goal[1] + scenario.offsets[:, 1])
    edge = 3 - 0.12 - 0.06 / 2  # the wall, less a radius and half of the margin
    expected = lsq_linear(terms, wanted, (-edge, edge), method="bvls").x
    assert expected.max() == pytest.approx(edge)
    assert resting_places(scenario, goal) == pytest.approx(np.column_stack([np.ones(4), expected]))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"formation": {"shape": "line", "spacing": 0.3}}, "formation.spacing: .* 0.3 m apart"),
        ({"formation": {"offsets": [[0, 0], [1, 0]]}}, "lists 2 for 4 robots"),
        ({"formation": {"graph": "ring"}}, "needs a shape or offsets"),
        ({"formation": {"shape": "line", "leader": "robot0"}}, "Did you mean 'robot_0'"),
        (
            {"formation": {"shape": "line", "leader": "robot_0", "edges": []}},
            "no path joins robot_1",
        ),
        ({"robots": {"starts": [[0, 0, 0], [0.2, 0, 0]]}}, "robots.starts: .* 0.2 m apart"),
        ({"robots": {"starts": [[0, 0, 0], [9, 0, 0]]}}, "robot_1 would start outside"),
        ({"arena": {"x": [4, -4], "y": [0, 1]}}, "no robot fits"),
        ({"arena": {"x": [0, 1], "y": [0, 1]}}, "cannot line up"),
        ({"goal": {"path": []}}, "no point"),
        ({"rate": 2}, "too few to steer by"),
    ],
)
def test_a_scenario_that_cannot_be_driven_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        read_scenario(Document(scenario_data(**keys)))
