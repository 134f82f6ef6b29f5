import re

import numpy as np
import pytest
from commands import PROBLEM, Q, blockqp, team_file

INDEFINITE = "version: 1\nproblem: {Q: [[1, 2], [2, 1]], r: [0, 0], agents: 2}\n"
UNPROVEN = """\
version: 1
problem: {Q: [[1, .7, .7], [.7, 1, .7], [.7, .7, 1]], r: [1, 2, 3], agents: 3}
"""
LEADER = """\
version: 1
problem: {Q: [[2, -1, 0], [-1, 2, -1], [0, -1, 1]], r: [1, 0, 0], agents: 3}
"""


def test_json_has_each_agents_numbers(tmp_path):
    found = blockqp("check", team_file(tmp_path), "--json").json
    low, high = np.linalg.eigvalsh(np.array(Q)[1:, 1:])
    assert found["guarantee"] == "dominant"
    assert found["regularization_bound"] == 0
    assert found["agents"][1] == pytest.approx(
        {
            "name": "robot_1",
            "update": "gradient",
            "gamma": 2 / (low + high),
            "alpha": 0,
            "q": (high - low + 2) / (high + low),
            "delta": low - 1,
        }
    )


def test_flags_override_even_a_single_agents_keys(tmp_path):
    path = team_file(tmp_path, PROBLEM + "agents: {robot_0: {stepsize: 0.01, regularization: 3}}")
    assert blockqp("check", path, "--json").json["agents"][0]["gamma"] == 0.01
    found = blockqp("check", path, "--json", "--stepsize", "safe", "--state-error", 0.25).json
    assert found["agents"][0]["alpha"] == pytest.approx(3 * 0.25 / 0.75)
    assert found["agents"][0]["gamma"] == pytest.approx(1 / 5)


def test_the_agents_flag_cuts_the_problem_anew(tmp_path):
    found = blockqp("check", team_file(tmp_path), "--json", "--agents", 3).json
    assert [agent["delta"] for agent in found["agents"]] == [3, 2, 4]


def test_without_a_guarantee_it_names_the_rows_and_the_cure(tmp_path):
    path = team_file(tmp_path, UNPROVEN + "update: exact")
    outcome = blockqp("check", path)
    assert outcome.code == 3
    assert outcome.out.count("not dominant, by 0.4") == 3
    assert "regularization of 0.401" in outcome.err
    assert "--update admm" in outcome.err
    assert blockqp("check", path, "--json").json["guarantee"] == "none"
    assert blockqp("check", path, "--alpha", 0.401).code == 0
    assert blockqp("check", path, "--alpha", 0.399).code == 3


@pytest.mark.parametrize("command", ["run", "simulate"])
def test_an_unproven_team_is_not_started(tmp_path, command):
    outcome = blockqp(command, team_file(tmp_path, UNPROVEN), "--json", "--update", "exact")
    assert (outcome.code, outcome.out) == (3, "")
    assert "--allow-unproven" in outcome.err


def test_auto_takes_admm_where_the_paper_has_no_guarantee_and_says_what_is_proved(tmp_path):
    path = team_file(tmp_path, UNPROVEN)
    found = blockqp("check", path, "--json").json
    assert (found["guarantee"], found["agents"][0]["update"]) == ("convex", "admm")
    words = " ".join(blockqp("check", path).out.split())
    assert "the paper's updates have no guarantee" in words
    assert "tested" in words
    Q = np.full((3, 3), 0.7) + 0.3 * np.identity(3)
    x = blockqp("simulate", path, "--json").json["x"]
    assert x == pytest.approx(np.linalg.solve(Q, [-1, -2, -3]), abs=1e-5)


def test_a_leader_with_followers_is_weighted_and_gets_no_gradient_steps(tmp_path):
    found = blockqp("check", team_file(tmp_path, LEADER), "--json").json
    assert found["guarantee"] == "weighted"
    assert {agent["update"] for agent in found["agents"]} == {"min-sum"}
    boxed = team_file(tmp_path, LEADER.replace("agents: 3", "agents: 3, lower: 0"))
    assert blockqp("check", boxed, "--json").json["agents"][0]["update"] == "exact"


def test_an_indefinite_q_is_bad_input_even_when_forced(tmp_path):
    outcome = blockqp("simulate", team_file(tmp_path, INDEFINITE), "--allow-unproven")
    assert outcome.code == 2
    assert "indefinite: its smallest eigenvalue is -1" in outcome.err


def test_speed_against_accuracy_is_the_users_choice(tmp_path):
    flags = ["check", team_file(tmp_path), "--json", "--target-rate", 0.1, "--cost-error", 1e-4]
    refused = blockqp(*flags)
    assert refused.code == 2
    assert all(word in refused.err for word in ["robot_0", "robot_1", "--prefer"])
    fast, exact = blockqp(*flags, "--prefer", "speed"), blockqp(*flags, "--prefer", "accuracy")
    assert [agent["q"] for agent in fast.json["agents"]] == pytest.approx([0.1, 0.1])
    assert exact.json["regularization"]["relative_cost"] == pytest.approx(1e-4)


def test_the_trade_off_agrees_with_what_the_rate_then_costs(tmp_path):
    path = team_file(tmp_path)
    point = blockqp("check", path, "--json").json["rate_costs"][1]
    found = blockqp("check", path, "--json", "--target-rate", point["q"]).json
    assert found["regularization"]["relative_state"] == pytest.approx(point["state_error"])
    assert "What an error budget buys" in blockqp("check", path).out


def test_a_formation_with_no_anchor_gets_advice_that_works(tmp_path):
    text = "version: 1\nproblem: {Q: [[1,-1,0],[-1,2,-1],[0,-1,1]], r: [1,0,-1], agents: 3}"
    assert blockqp("simulate", team_file(tmp_path, text)).code == 0
    path = team_file(tmp_path, text + "\nupdate: exact")
    refused = blockqp("check", path)
    assert refused.code == 3
    alpha = re.search(r"--alpha ([\d.]+)", refused.err)[1]
    assert blockqp("simulate", path, "--alpha", alpha, "--max-rounds", 10_000).code == 0


def test_it_claims_no_proof_for_min_sum(tmp_path):
    path = team_file(tmp_path)
    assert "tested, not proved" in blockqp("check", path, "--update", "min-sum").out
    assert "not proved" not in blockqp("check", path).out
