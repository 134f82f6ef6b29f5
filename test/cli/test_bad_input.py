"""Bad input gets exit code 2, and one line with the file, the key and the remedy."""

import numpy as np
import pytest
from commands import PROBLEM, R, blockqp, team_file

SET = PROBLEM + "agents:\n  robot_1:\n    set: "


@pytest.mark.parametrize(
    ("text", "place", "words"),
    [
        (PROBLEM.replace("[1, -2, 3]", "[1, 2]"), "4: problem.r", "2 entries, not 3"),
        (PROBLEM.replace("-2", ".nan"), "4: problem.r", "entry 2 is nan"),
        (PROBLEM.replace("5", "inf"), "3: problem.Q", "row 2, column 2 is inf"),
        (PROBLEM.replace(", [0, 2, 6]", ""), "3: problem.Q", "square"),
        (PROBLEM.replace("[0, 2, 6]", "[0, 2]"), "3: problem.Q", "differ in length"),
        (PROBLEM.replace("4", "-4"), "3: problem.Q", "Q is indefinite"),
        (PROBLEM.replace("[1, 2]\n", "[1, 1]\n"), "5: problem.sizes", "add up to 2"),
        (PROBLEM.replace("sizes: [1, 2]", "agents: 4"), "5: problem.agents", "at most 3"),
        (PROBLEM.replace("  sizes: [1, 2]\n", ""), "2: problem", "Add sizes or agents"),
        (PROBLEM.replace("[1, -2, 3]", "gone.csv"), "4: problem.r", "gone.csv"),
        (PROBLEM.replace("version: 1", "version: 2"), "1: version", "Upgrade"),
        (PROBLEM + "  lower: 2\n  upper: 1\n", "6: problem.lower", "empty"),
        (PROBLEM + "  names: [a, 2b]\n", "6: problem.names.1", "no digit first"),
        (PROBLEM + "  names: [a, b-c]\n", "6: problem.names.1", "ROS would refuse"),
        (PROBLEM + "  names: [a, A]\n", "6: problem.names", "2 agents are called a"),
        (PROBLEM + "stepsise: safe\n", "6: stepsise", "Did you mean 'stepsize'?"),
        (PROBLEM + "stepsize: 0.3\n", "6: stepsize", "robot_1. Use a number above 0 and below"),
        (PROBLEM + "agents:\n  robot_0:\n    stepsize: 9", "8: agents.robot_0.stepsize", "0.4"),
        (PROBLEM + "loss: 0.3\n", "6: loss", "belongs under link"),
        (PROBLEM + "lower: 0\n", "6: lower", "belongs under problem"),
        (PROBLEM + "  lower: [0, .nan, 0]\n", "6: problem.lower", "-inf for no bound"),
        (PROBLEM + "rate: 5\nrate: 6\n", "7: rate", "first on line 6"),
        (PROBLEM + "link: {loss: 30}\n", "6: link.loss", "at most 1"),
        (PROBLEM + "link: wfii\n", "6: link", "Did you mean 'wifi'?"),
        (PROBLEM + "agents: {robot1: {}}\n", "6: agents.robot1", "Did you mean 'robot_1'?"),
        (PROBLEM + "agents: {robot_1: {qos: reliable}}", "6: agents.robot_1.qos", "reliability"),
        (PROBLEM + "partitions: [{agents: [x], start: 0, duration: 1}]", "6: partitions", "x"),
        (PROBLEM + "regularization: {alpha: 1, cost_error: .1}", "6: regularization", "both"),
        (SET + "{ball: {radius: -1}}", "8: agents.robot_1.set.ball.radius", "at least 0"),
        (SET + "{polytope: {A: [[1, 0], [-1, 0]], b: [0, -1]}}", "8: agents", "empty"),
        (SET + "{polytope: {A: [[1]], b: [0]}}", "8: agents.robot_1.set.polytope.A", "2 columns"),
        (PROBLEM + "rate：5\nseed: 1\n", "6", "fullwidth colon"),
        (PROBLEM + "rate: [\n", "7", "not valid YAML"),
        (PROBLEM + "rate: !!python/name:os.sep x\n", "6: rate", "tag"),
    ],
)
def test_a_bad_file_is_named_with_its_line_and_key(tmp_path, text, place, words):
    path = team_file(tmp_path, text)
    outcome = blockqp("check", path, "--json")
    assert (outcome.code, outcome.out) == (2, "")
    assert outcome.err.startswith(f"error: {path}:{place}")
    assert words in outcome.err
    assert outcome.err.count("\n") == 1


@pytest.mark.parametrize(
    ("flag", "value"),
    [
        ("--loss", "1.5"),
        ("--agents", "0"),
        ("--timeout", "nan"),
        ("--update", "x"),
        ("--seed", ".5"),
    ],
)
def test_a_bad_flag_is_named(tmp_path, flag, value):
    outcome = blockqp("simulate", team_file(tmp_path), flag, value)
    assert outcome.code == 2
    assert outcome.err.startswith(f"error: {flag}: '{value}' is not allowed")


@pytest.mark.parametrize("space", ["\u00a0", "\u202f", "\u3000", " \u200b"])
def test_spaces_pasted_from_a_web_page_are_spaces(tmp_path, space):
    (tmp_path / f"my{space}r.csv").write_text("1\n-2\n3\n")
    text = PROBLEM.replace("[1, -2, 3]", "my r.csv # pasted").replace(" ", space)
    outcome = blockqp("simulate", team_file(tmp_path, text), "--json")
    Q = [[4, 1, 0], [1, 5, 2], [0, 2, 6]]
    assert outcome.json["x"] == pytest.approx(-np.linalg.solve(Q, R), abs=1e-6)


def test_a_missing_file_lists_the_examples():
    outcome = blockqp("check", "fromation")
    assert outcome.code == 2
    assert "Did you mean 'formation'?" in outcome.err


def test_an_unsymmetric_q_is_replaced_by_its_symmetric_part_with_a_notice(tmp_path):
    path = team_file(tmp_path, PROBLEM.replace("[4, 1, 0]", "[4, 3, 0]"))
    outcome = blockqp("simulate", path, "--json")
    symmetric = [[4, 2, 0], [2, 5, 2], [0, 2, 6]]
    assert outcome.json["x"] == pytest.approx(-np.linalg.solve(symmetric, R), abs=1e-6)
    assert "symmetric part" in outcome.err
