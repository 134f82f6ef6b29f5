"""``blockqp sweep``, and ``sweep`` and ``drive`` in Python."""

import csv
import os
import signal
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from commands import PROBLEM, Q, R, blockqp, team_file

import blockqp_ros as bq
from blockqp_ros.files.sources import read_documents
from blockqp_ros.files.variants import variants_of
from blockqp_ros.report.sweep_plot import sweep_plot
from blockqp_ros.report.sweep_summary import RunRecord, SweepSummary
from blockqp_ros.report.sweep_text import findings
from blockqp_ros.sweeps.grid import parse_vary, read_axes
from blockqp_ros.sweeps.plan import plan_sweep
from blockqp_ros.sweeps.pool import run_all
from testbed.dds.waiting import wait_for

SCENARIO = """\
version: 1
robots: 2
formation: line
arena: {x: [-3, 3], y: [-3, 3]}
goal: {path: [[1, 0]]}
link: {outages: [{start: 1, duration: 0.5}]}
"""


def rows_of(folder):
    with (folder / "sweep.csv").open() as file:
        return list(csv.DictReader(file))


def plan_of(path, *vary):
    limits = {"seeds": 1, "max_rounds": None, "timeout": np.inf, "dds": False}
    variants = variants_of(read_documents([str(path)]))
    return plan_sweep(variants, read_axes(parse_vary(vary)), fixed={}, **limits)


def test_each_row_is_what_simulate_gives_with_any_number_of_workers(tmp_path):
    path = team_file(tmp_path, PROBLEM + "seed: 7\n")
    vary = "--vary", "link.loss=0,0.5,1", "--vary", "rate=10,40"
    outcome = blockqp(
        "sweep", path, *vary, "--seeds", 2, "--max-rounds", 300, "--workers", 2, "--out", tmp_path
    )
    rows = rows_of(tmp_path)
    assert outcome.code == 0
    assert ",".join(rows[0]) == "link.loss,rate,seed,status,rounds,seconds,bytes,reason"
    assert [row["seed"] for row in rows] == ["7", "8"] * 6
    for row in rows:
        team = bq.load_team(
            path, link={"loss": row["link.loss"]}, rate=row["rate"], seed=row["seed"]
        )
        alone = bq.simulate(team, max_rounds=300)
        assert (row["status"], int(row["rounds"])) == (alone.status, alone.rounds)
        assert int(row["bytes"]) == alone.bytes
        assert float(row["seconds"]) == pytest.approx(alone.rounds / float(row["rate"]))
    assert "Best at link.loss=0.5: rate=40" in outcome.out
    assert "No run converged at link.loss=1." in outcome.out
    assert (tmp_path / "sweep.png").read_bytes().startswith(b"\x89PNG")
    assert "Best at link.loss=0.5: rate=40" in (tmp_path / "sweep.html").read_text()

    vary = {"link.loss": np.array([0, 0.5, 1]), "rate": [10, 40]}
    found = bq.sweep(
        bq.make_team(Q, R, sizes=[1, 2], seed=7), vary, seeds=2, workers=1, max_rounds=300
    )
    assert [str(row["bytes"]) for row in found.rows] == [row["bytes"] for row in rows]
    assert found.best == [{"link.loss": 0, "rate": 40}, {"link.loss": 0.5, "rate": 40}]
    assert str(found) == outcome.out.rstrip()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("formation --vary link.los=0,1", "link.los: unknown key. Did you mean 'loss'?"),
        ("formation --vary link.loss=0,2", "link.loss: '2' is not allowed"),
        ("formation --vary qos=reliable,relaible", "Did you mean 'reliable'?"),
        ("formation --vary agents.nobody.rate=5", "no agent is called nobody"),
        ("formation --vary rate.x=5", "rate has no keys below it"),
        ("formation --vary goal.speed=1", "goal: unknown key"),
        ("formation --vary link.outages.0.start=1", "the list has 0 items"),
        ("formation --vary rate", "Write KEY=A,B"),
        ("formation --vary rate=", "it has no values"),
        ("formation --vary rate=[1,2", "close every bracket"),
        ("formation --vary rate=5,5", "5 stands twice"),
        ("formation --vary loss=0 --vary link.loss=1", "varied twice"),
        ("formation --vary seed=1,2 --seeds 2", "counted and listed"),
        ("charging --vary update=admm,exact", "exact cannot be used"),
        ("drive_swap --vary rate=20,1", "too few to steer by"),
        ("drive_swap --dds", "only in the simulator"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(words, cause, tmp_path):
    outcome = blockqp("sweep", *words.split(), "--out", tmp_path / "out")
    assert (outcome.code, outcome.out) == (2, "")
    assert cause in outcome.err
    assert not (tmp_path / "out").exists()


def test_keys_reach_lists_presets_single_agents_and_the_scenario(tmp_path):
    plan = plan_of(
        team_file(tmp_path, SCENARIO),
        "link.loss=0.25",
        "link=wifi,{delay: 0.1, loss: 0.9}",
        "link.outages.0.duration=3",
        "agents.robot_1.rate=10",
        "robots.max_speed=0.2",
        "goal.path=[[1, 1]],[[0, 0], [2, 0]]",
    )
    assert plan.axes[-1].labels == ["[[1, 1]]", "[[0, 0], [2, 0]]"]
    *_, last = plan.cases.values()
    link = last.settings[0].link
    assert (link.loss, link.delay, link.outages) == (0.25, 0.1, ((1, 3),))
    assert [own.rate for own in last.settings] == [None, 10]
    assert (last.scenario.body.max_speed, len(last.scenario.names)) == (0.2, 2)
    assert last.scenario.goal.path.tolist() == [[0, 0], [2, 0]]


def test_a_problem_is_read_once_for_all_its_settings(tmp_path):
    plan = plan_of(team_file(tmp_path), "problem.upper=1,2", "link.loss=0,0.1,0.2")
    problems = {id(case.problem): case.problem for case in plan.cases.values()}
    assert [problem.box.upper[0] for problem in problems.values()] == [1, 2]


def test_a_trace_is_read_once_and_reaches_every_run(tmp_path):
    (trace := tmp_path / "wifi.csv").write_text("time,loss,delay\n0,0.9,0.1\n1,0,0\n")
    path = team_file(tmp_path)
    plan = plan_of(path, f"link.trace={trace}", "rate=10,40")
    assert len({id(case.settings[0].link.trace) for case in plan.cases.values()}) == 1
    records = dict(filter(None, run_all(plan.runs(), workers=1)))
    teams = (bq.load_team(path, link={"trace": trace}, rate=rate) for rate in (10, 40))
    assert [each.rounds for each in records.values()] == [bq.simulate(t).rounds for t in teams]


def test_a_script_without_a_main_guard_sweeps_parts_and_a_clash_is_a_row(tmp_path):
    (tmp_path / "script.py").write_text(
        "import blockqp_ros as bq\n"
        "print('started')\n"
        "total = {'total': {'A': [[1]], 'upper': 1}}\n"
        "parts = [bq.make_part(name, [[1]], [-2], couplings=total) for name in 'ab']\n"
        "vary = {f'agents.{name}.qos': ['best_effort', 'reliable'] for name in 'ab'}\n"
        "print(*(row['status'] for row in bq.sweep(parts, vary, workers=1).rows))\n"
    )
    done = subprocess.run(
        [sys.executable, tmp_path / "script.py"], capture_output=True, text=True, timeout=120
    )
    assert done.stdout == "started\nconverged refused refused converged\n", done.stderr


def test_a_scenarios_row_is_what_drive_gives(tmp_path):
    path = team_file(tmp_path, SCENARIO)
    (row,) = bq.sweep(path, {"robots.max_speed": [0.8]}, link={"loss": 0.2}).rows
    done = bq.drive(path, robots={"max_speed": 0.8}, link={"loss": 0.2})
    assert done.status == "converged"
    for key in "status", "seconds", "bytes", "makespan", "min_clearance":
        assert row[key] == getattr(done, key)
    one, other = (track[:, :2] for track in done.tracks.values())
    assert (one[-1] + other[-1]) / 2 == pytest.approx([1, 0], abs=0.05)
    assert 0.5 < (np.hypot(*np.diff(one, axis=0).T) / np.diff(done.times)).max() < 0.8 + 1e-6


class Fatal:
    """Ends the process that unpickles it."""

    def __reduce__(self):
        return signal.raise_signal, (signal.SIGKILL,)


def test_a_run_that_raises_or_whose_process_dies_is_a_row(tmp_path):
    (case,) = plan_of(team_file(tmp_path)).cases.values()
    runs = [("dies", Fatal(), 0), ("raises", replace(case, settings=[]), 0), ("works", case, 0)]
    records = dict(filter(None, run_all(runs, workers=1)))
    assert [record.status for record in records.values()] == ["failed", "failed", "converged"]
    assert "Killed" in records["dies"].reason
    assert "Error" in records["raises"].reason


def test_runs_that_end_early_without_converging_flatter_no_setting():
    axes = read_axes([("qos", ["flaky", "steady", "near"]), ("link.loss", [0.5])])
    summary = SweepSummary("team", axes, range(3), moving=False, dds=False)
    for choice, times in enumerate([(1, 1, None), (8, 9, 12), (10, 11, 11)]):
        for seed, time in enumerate(times):
            record = RunRecord("converged" if time else "diverged", 1, time or 0.1, 1)
            summary.add((choice, 0), seed, record)
    assert summary.standings()[0].time == (1, 1, np.inf)
    assert list(findings(summary)) == ["Best: qos=steady, in 9.00 s. Within its spread: qos=near."]


def test_a_sweep_with_no_key_and_no_converged_run_is_drawn():
    summary = SweepSummary("$team", [], [0], moving=True, dds=False)
    summary.add((), 0, RunRecord("failed"))
    assert sweep_plot(summary).startswith(b"\x89PNG")


def test_ctrl_c_keeps_what_was_finished(tmp_path):
    words = ["sweep", team_file(tmp_path), "--vary", "link.loss=0,1", "--max-rounds", "1000000000"]
    command = [sys.executable, "-m", "blockqp_ros", *words, "--workers", "1", "--out", tmp_path]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, start_new_session=True, **pipes) as process:
        try:
            wait_for("a row", lambda: (tmp_path / "sweep.csv").exists() and rows_of(tmp_path))
            os.killpg(process.pid, signal.SIGINT)
            out, err = process.communicate(timeout=60)  # a worker that lived on would hold stderr
        finally:
            process.kill()
    assert (process.returncode, "Traceback" in err) == (1, False)
    assert "Interrupted after 1 of 2 runs" in out
    assert [(row["link.loss"], row["status"]) for row in rows_of(tmp_path)] == [("0", "converged")]
    assert (tmp_path / "sweep.png").exists()
    assert "Interrupted after 1 of 2 runs" in (tmp_path / "sweep.html").read_text()
