import json
import subprocess
import sys
from html.parser import HTMLParser

import numpy as np
import pytest
from commands import PROBLEM, Q, R, blockqp, team_file

SOLUTION = -np.linalg.solve(Q, R)


def test_json_has_the_contracts_keys(tmp_path):
    outcome = blockqp("simulate", team_file(tmp_path), "--json", "--loss", 0.5, "--delay", 0.2)
    result = outcome.json
    assert (outcome.code, result["status"], result["transport"]) == (0, "converged", "simulated")
    assert abs(result["x"] - SOLUTION).max() <= result["error_bound"] <= 1e-6
    assert result["messages"] == 2 * result["rounds"]
    assert result["bytes"] > 8 * result["messages"]
    assert result["seconds"] > 0


def test_the_limits_hold_while_the_team_waits_for_its_next_event():
    outcome = blockqp("simulate", "charging", "--leave", "tugger@1e6", "--max-rounds", 100)
    assert outcome.code == 1
    assert "stopped after 100 rounds, before the next event at 1e+06 s" in outcome.out


def test_the_seed_decides_the_run(tmp_path):
    def x(seed):
        flags = ["--json", "--link", "jammed", "--transmit-chance", 0.5, "--seed", seed]
        return blockqp("simulate", team_file(tmp_path), *flags).json["x"]

    assert x(1) == x(1) != x(2)


def test_a_run_that_is_cut_short_keeps_its_answer_and_names_the_link(tmp_path):
    path = team_file(tmp_path, PROBLEM + "agents: {robot_0: {link_from: {robot_1: {loss: 1}}}}")
    outcome = blockqp("simulate", path, "--json", "--max-rounds", 50)
    result = outcome.json
    assert (outcome.code, result["status"], result["rounds"]) == (1, "timeout", 50)
    assert abs(result["x"] - SOLUTION).max() <= result["error_bound"] < 1
    assert "robot_1 → robot_0" in result["verdict"]


def test_without_rclpy_run_says_so_in_one_line_and_simulates():
    program = (
        "import sys; sys.modules['rclpy'] = None; from blockqp_ros.cli.main import main; "
        "sys.exit(main(['run', 'formation', '--json']))"
    )
    done = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    )
    assert json.loads(done.stdout)["transport"] == "simulated"
    assert done.stderr.count("rclpy is not installed") == 1


class Tags(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.sources, self.text = set(), [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_out_saves_the_solution_the_result_and_a_page_that_stands_alone(tmp_path):
    path = tmp_path / "<script>.yaml"
    path.write_text(PROBLEM)
    printed = blockqp("simulate", path, "--json", "--out", tmp_path / "out").json
    assert json.loads((tmp_path / "out/result.json").read_text()) == printed
    assert np.loadtxt(tmp_path / "out/solution.csv").tolist() == printed["x"]
    page = Tags((tmp_path / "out/report.html").read_text())
    assert "script" not in page.tags
    assert all(words in page.text for words in ["<script>.yaml", printed["verdict"], "robot_1"])
    assert [source[:14] for source in page.sources] == ["data:image/png"] * 2


def test_results_never_replace_an_input(tmp_path):
    (tmp_path / "solution.csv").write_text("1\n-2\n3\n")
    path = team_file(tmp_path, PROBLEM.replace("[1, -2, 3]", "solution.csv"))
    outcome = blockqp("simulate", path, "--out", tmp_path)
    assert outcome.code == 2
    assert "is an input" in outcome.err
    assert (tmp_path / "solution.csv").read_text() == "1\n-2\n3\n"


@pytest.mark.parametrize("agents", [1, 3])
def test_the_page_is_drawn_even_with_no_link_or_no_loss_figure(tmp_path, agents):
    flags = ["--agents", agents, "--loss", 1, "--max-rounds", 3, "--out", tmp_path]
    blockqp("simulate", team_file(tmp_path), *flags)
    assert "Not converged" in (tmp_path / "report.html").read_text()


def test_one_command_draws_both_figures(tmp_path):
    assert blockqp("figures", "--out", tmp_path, "--max-rounds", 5).code == 0
    assert [path.read_bytes()[1:4] for path in sorted(tmp_path.iterdir())] == [b"PNG", b"PNG"]


@pytest.mark.parametrize("bounds", ["", "  lower: 0\n"])
def test_a_tolerance_finer_than_rounding_ends_the_run_at_once(tmp_path, bounds):
    path = team_file(tmp_path, PROBLEM + bounds)
    outcome = blockqp("simulate", path, "--tolerance", 1e-20, "--max-rounds", 5000, "--json")
    assert (outcome.code, outcome.json["rounds"] < 500) == (1, True)
    assert outcome.json["reason"].startswith("rounding")
    within_reach = 1.01 * outcome.json["error_bound"]
    assert blockqp("simulate", path, "--tolerance", within_reach).code == 0


def test_auto_says_why_it_leaves_the_papers_update(tmp_path):
    stiff = "version: 1\nproblem: {Q: [[1e4, 0, 0], [0, 1, 0.1], [0, 0.1, 1]], r: 1, sizes: [2, 1]}"
    [notice] = blockqp("simulate", team_file(tmp_path, stiff)).err.splitlines()
    assert "auto takes exact" in notice
    assert "a block is stiff" in notice
    assert not blockqp("simulate", team_file(tmp_path)).err
