"""The launch files under the real ``ros2 launch``, where the package is built and sourced."""

import json
import os
import shutil
import subprocess

import pytest
from commands import PROBLEM, team_file


@pytest.fixture
def launch():
    # From the repository's root, the folder launch/ would import as an empty package.
    pytest.importorskip("launch_ros", reason="launch_ros comes only with a system ROS 2")
    prefix = ["ros2", "pkg", "prefix", "blockqp_ros"]
    if not shutil.which("ros2") or subprocess.run(prefix, capture_output=True).returncode:
        pytest.skip("blockqp_ros is not built with colcon and sourced")

    def run(*arguments):
        command = ["ros2", "launch", "blockqp_ros", *arguments, f"namespace:=test_{os.getpid()}"]
        return subprocess.run(command, capture_output=True, text=True, timeout=180)

    return run


@pytest.mark.parametrize("agents", [3, 20])
def test_a_generated_team_stops_at_its_verdict(launch, tmp_path, agents):
    result = tmp_path / "result.json"
    done = launch(
        "team.launch.py", f"agents:={agents}", "stop_at_verdict:=true", f"result:={result}"
    )
    saved = json.loads(result.read_text())
    assert (done.returncode, saved["status"], len(saved["x"])) == (0, "converged", 2 * agents)
    assert "process has died" not in done.stdout
    assert f"x of robot_{agents - 1}: [" in done.stdout


@pytest.mark.parametrize(("team", "robot"), [("lifting", "rear_left"), ("charging", "tugger")])
def test_a_shipped_example_with_a_shared_constraint_is_certified(launch, team, robot):
    done = launch("team.launch.py", f"team:={team}", "stop_at_verdict:=true")
    assert f"x of {robot}: [" in done.stdout
    assert "Converged" in done.stdout
    assert "process has died" not in done.stdout


@pytest.mark.parametrize("name", ["team", "drive"])
def test_a_launch_that_times_out_says_so_and_no_process_dies(launch, name):
    done = launch(f"{name}.launch.py", "loss:=1", "timeout:=3")
    assert "Stopping, as the timeout of 3 s is up." in done.stdout
    assert "Not converged" in done.stdout
    assert "process has died" not in done.stdout


def test_a_verdict_of_infeasible_is_no_death(launch, tmp_path):
    for name in "ant", "bee":
        part = {"Q": [[1]], "r": [0], "lower": 4, "couplings": {"sum": {"A": [[1]], "upper": 6}}}
        data = {"version": 1, "part": {"name": name, **part}}
        (tmp_path / f"{name}.yaml").write_text(json.dumps(data))
    done = launch("team.launch.py", f"team:={tmp_path}", "stop_at_verdict:=true")
    assert "Infeasible, certified" in done.stdout
    assert "process has died" not in done.stdout


def test_a_likely_slip_in_an_argument_is_named(launch):
    done = launch("team.launch.py", "config:=mine.yaml", "los:=1", "camera:=on", "timeout:=0.1")
    assert "config:= is ignored here. Did you mean team:=?" in done.stdout
    assert "Did you mean loss:=?" in done.stdout
    assert "camera:= is ignored here." in done.stdout


@pytest.mark.parametrize(("name", "key"), [("team", "team"), ("robot", "config")])
def test_a_bad_file_fails_once_before_any_node_starts(launch, tmp_path, name, key):
    path = team_file(tmp_path, PROBLEM + "rat: 5\n")
    done = launch(f"{name}.launch.py", f"{key}:={path}", "agent:=robot_0")
    assert done.returncode != 0
    assert (done.stdout + done.stderr).count("Did you mean 'rate'?") == 1
    assert "process started" not in done.stdout
