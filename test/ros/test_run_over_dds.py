"""``blockqp run`` as a user starts it, and every way in which it can be cut short."""

import json
import os
import signal
import subprocess
import sys
from contextlib import suppress

import numpy as np
import psutil
import pytest
import yaml
from places import ROOT

pytest.importorskip("rclpy", reason="needs ROS 2")

from blockqp_ros import load_team
from testbed.cases.central import solve_parts
from testbed.cases.ring import distance, minimiser, ring
from testbed.dds.waiting import PATIENCE, wait_for


class Run:
    """The command in a process group of its own, as in a terminal. It confines DDS itself."""

    def __init__(self, folder, team, *flags):
        self.out, self._errors = folder / "out", folder / "stderr"
        self.scratch = folder / "scratch"
        self.scratch.mkdir()
        command = [sys.executable, "-m", "blockqp_ros", "run", str(team), *flags, "--json"]
        with self._errors.open("w") as errors:
            self.process = subprocess.Popen(
                [*command, "--namespace", f"/run_test_{os.getpid()}"],
                stdout=subprocess.PIPE,
                stderr=errors,
                env={**os.environ, "TMPDIR": str(self.scratch)},
                start_new_session=True,
            )
        self.nodes = []

    def under_way(self):
        """Wait until the progress shows a bound, and note the nodes."""
        wait_for("progress", lambda: "error ≤" in self._errors.read_text())
        self.nodes = psutil.Process(self.process.pid).children()
        assert len(self.nodes) == 3

    def finish(self, code):
        """The printed result of a run that left no process, file or traceback behind."""
        printed, _ = self.process.communicate(timeout=3 * PATIENCE)
        assert self.process.returncode == code, self._errors.read_text()
        assert "Traceback" not in self._errors.read_text()
        assert not self.survivors()
        assert not list(self.scratch.glob("blockqp-*"))
        return json.loads(printed)

    def survivors(self):
        """Orphans stay zombies where nothing reaps them, as in some containers."""
        alive = []
        for node in self.nodes:
            with suppress(psutil.NoSuchProcess):
                if node.is_running() and node.status() != psutil.STATUS_ZOMBIE:
                    alive.append(node)
        return alive


@pytest.fixture
def start(tmp_path):
    runs = []

    def start(team, *flags):
        runs.append(Run(tmp_path, team, *flags))
        return runs[-1]

    yield start
    for run in runs:
        run.process.kill()
        run.process.communicate()


@pytest.fixture
def endless(make_rig, start, tmp_path):
    """Starts a run that gets closer all the time, and would take hours to arrive."""
    rig = make_rig(ring(2, coupling=1e5))

    def begin(*flags):
        # Left to itself, auto would take admm, which arrives within seconds.
        return start(rig.team_file, "--update", "gradient", "--out", str(tmp_path / "out"), *flags)

    def kept_best(run, cause):
        result = run.finish(1)
        assert result["status"] == "timeout"
        assert cause in result["reason"]
        x = np.array(result["x"])
        assert np.loadtxt(run.out / "solution.csv").tolist() == x.tolist()
        assert json.loads((run.out / "result.json").read_text())["reason"] == result["reason"]
        if run.nodes:
            assert x.any()
            assert distance(rig.problem, x, minimiser(rig.problem)) <= result["error_bound"]

    return begin, kept_best


@pytest.mark.parametrize("name", ["crazyswarm49", "mesh1e1", "torsion1", "case118"])
def test_it_certifies_a_public_problem(start, public_problem, name):
    folder = public_problem(name)
    result = start(folder / "team.yaml").finish(0)
    assert (result["status"], result["transport"]) == ("converged", "dds")
    problem, optimum = load_team(folder / "team.yaml").problem, np.loadtxt(folder / "solution.csv")
    error = distance(problem, np.array(result["x"]), optimum)
    assert error - 1e-12 <= result["error_bound"] <= 1e-6


def test_it_runs_several_parts_in_the_order_given(start):
    files = [ROOT / "config" / "charging" / f"{name}.yaml" for name in ("tugger", "forklift")]
    result = start(*map(str, files), "--loss", "0.5").finish(0)
    central = solve_parts([yaml.safe_load(path.read_text())["part"] for path in files])
    assert (result["transport"], result["robots"]) == ("dds", ["tugger", "forklift"])
    assert result["x"] == pytest.approx(np.concatenate(list(central.values())), abs=1e-4)


def test_ctrl_c_keeps_the_best_answer(endless):
    begin, kept_best = endless
    run = begin()
    run.under_way()
    os.killpg(run.process.pid, signal.SIGINT)
    kept_best(run, "interrupted")


def test_a_time_out_keeps_the_best_answer(endless):
    begin, kept_best = endless
    run = begin("--timeout", "4")
    # On a busy machine the time may run out before there is any answer but the first.
    nodes = wait_for("the nodes", psutil.Process(run.process.pid).children)
    kept_best(run, "time ran out after 4 s")
    assert not any(node.is_running() for node in nodes)


def test_a_killed_node_ends_the_run_and_is_named(endless):
    begin, kept_best = endless
    run = begin()
    run.under_way()
    [victim] = [node for node in run.nodes if "robot_1" in " ".join(node.cmdline())]
    victim.kill()
    kept_best(run, "robot_1/blockqp_agent was killed by SIGKILL")


def test_the_nodes_die_with_a_killed_parent(endless):
    run = endless[0]()
    run.under_way()
    run.nodes[-1].suspend()
    run.process.kill()
    wait_for("the nodes to end", lambda: not run.survivors())
