"""A scenario names its planner, and the one in docs/architecture.md drives a team."""

import re
import subprocess
import sys
from shutil import copytree, ignore_patterns

import pytest
from places import ROOT
from scenarios import make_scenario

from blockqp_ros.core.errors import InputError

SCENARIO = """
version: 1
robots: {starts: [[-1, 0.5, 0], [-1, -0.5, 0]]}
formation: {offsets: [[0, 0.5], [0, -0.5]]}
arena: {x: [-2, 2], y: [-2, 2]}
planner: straight
"""


def test_the_manuals_planner_needs_only_its_file_and_its_entry(tmp_path):
    manual = (ROOT / "docs" / "architecture.md").read_text()
    copytree(ROOT / "blockqp_ros", tmp_path / "blockqp_ros", ignore=ignore_patterns("*.pyc"))
    planning = tmp_path / "blockqp_ros" / "robots" / "planning"
    (code,) = re.findall(r"```py\n([^\n]*Drives straight.*?)```", manual, re.DOTALL)
    (planning / "straight.py").write_text(code)
    entry = re.search(r'`("straight": .*?)`', manual)[1]
    registry = planning / "registry.py"
    registry.write_text(registry.read_text().replace("\n}", f"\n    {entry}\n}}"))
    (tmp_path / "two.yaml").write_text(SCENARIO)
    command = [sys.executable, "-m", "blockqp_ros", "drive", "two.yaml"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize(
    ("keys", "planner"),
    [
        ({}, "formation"),
        ({"trajectory": {}}, "mpc"),
        ({"update": "admm"}, "mpc"),
        ({"planner": "mpc"}, "mpc"),
        ({"planner": "formation", "trajectory": {}}, "formation"),
    ],
)
def test_a_scenario_gets_the_planner_that_it_names_or_implies(keys, planner):
    assert make_scenario(robots=2, **keys)[0].planner == planner


@pytest.mark.parametrize(("planner", "update"), [("mpc", "exact"), ("formation", "admm")])
def test_a_planner_with_the_wrong_update_is_refused(planner, update):
    with pytest.raises(InputError, match=f"planner.*{planner} .* run with update: admm"):
        make_scenario(robots=2, planner=planner, update=update)
