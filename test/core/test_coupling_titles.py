"""Messages call a coupling that was cut from a whole problem by what the user wrote."""

from dataclasses import replace

import numpy as np

from blockqp_ros import make_team
from blockqp_ros.core.admm.bottleneck import part_bottleneck
from blockqp_ros.core.problem.assembly import declarations, disagreements, lone_couplings
from blockqp_ros.simulation.network import Network


def cut_team():
    Q = [[2, 0, 0], [0, 2, 1], [0, 1, 2]]
    A = [[1, 0, 0], [1, 1, 0], [0, 1, 1], [1, -1, 0]]
    return make_team(Q, -1, agents=3, constraints={"A": A, "upper": 1})


def test_the_names_on_the_wire_stay_and_the_titles_name_the_rows():
    layout = cut_team().method.division.parts[1].layout
    assert {name: layout.title(name) for name in layout.couplings} == {
        "rows_1": "rows 1, 3 of the constraints",
        "rows_2": "row 2 of the constraints",
        "cost_3": "a shared term of Q",
    }


def test_a_party_that_is_not_heard():
    network = Network.of(cut_team())
    for _ in range(5):
        network.round()
    first, *others = network.reports()
    cause = part_bottleneck([first._replace(parties=()), *others])
    assert cause == "robot_0 does not hear robot_1, its party in rows 1, 3 of the constraints"


def test_an_edited_bound_and_a_party_that_has_not_started():
    first, second, _ = cut_team().method.division.parts
    assert not lone_couplings(declarations([first]), set())
    side = first.couplings["rows_1"]
    edited = replace(side, rows=replace(side.rows, upper=np.zeros(2)))
    parts = [replace(first, couplings={"rows_1": edited}), second]
    assert list(disagreements(declarations(parts))) == [
        "robot_0 and robot_1 disagree on the bounds of rows 1, 3 of the constraints"
    ]
