"""The shipped examples that need no ROS, against SciPy."""

import runpy

import numpy as np
import pytest
import yaml
from commands import blockqp
from places import ROOT
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import pdist

from blockqp_ros import Simulation
from testbed.cases.central import minimise, solve_parts

ASSIGNMENT = runpy.run_path(str(ROOT / "examples" / "assignment.py"))


def test_the_table_is_carried_level():
    keys = yaml.safe_load((ROOT / "config" / "lifting.yaml").read_text())["problem"]
    rows = keys["constraints"]
    bounds = (np.append(rows[side], [keys[side]] * 4) for side in ("lower", "upper"))
    A = np.vstack([rows["A"], np.identity(4)])
    central = minimise(np.array(keys["Q"]), np.array(keys["r"]), A, *bounds)
    result = blockqp("simulate", "lifting", "--json").json
    assert result["status"] == "converged"
    assert result["x"] == pytest.approx(central, rel=1e-4)


def test_the_charger_is_shared_within_its_power():
    files = sorted((ROOT / "config" / "charging").iterdir())
    central = solve_parts([yaml.safe_load(path.read_text())["part"] for path in files])
    result = blockqp("simulate", "charging", "--json").json
    assert result["status"] == "converged"
    assert result["x"] == pytest.approx(np.concatenate(list(central.values())), abs=1e-4)
    assert sum(block[1] for block in central.values()) == pytest.approx(10)


def test_the_assignment_example_plays_a_join_and_a_leave(capsys):
    ASSIGNMENT["main"]()
    start, joined, left = capsys.readouterr().out.splitlines()
    assert "'cat': 'gate'" in start
    assert "'cat': 'wait', 'dog': 'gate'" in joined
    assert left.endswith("{'bee': 'shelf', 'cat': 'dock', 'dog': 'gate'}")


@pytest.mark.parametrize(
    "minutes",
    [
        [[3, 3, 3]] * 3,
        [[1, 1, 5]] * 2,
        [[2, 2, 2]] * 5,
        [[9, 2, 7], [6, 4, 3], [5, 8, 1], [7, 6, 9]],
    ],
    ids=["all tie", "more tasks", "more robots", "no tie"],
)
def test_each_task_goes_to_one_robot_at_the_least_cost(minutes):
    bids = [ASSIGNMENT["bid"](f"robot_{k}", own) for k, own in enumerate(minutes)]
    result = Simulation(bids, link={"loss": 0.3}).solve()
    assert result.status == "converged"
    shares = np.array(list(result.blocks.values()))
    assert shares == pytest.approx(shares.round(), abs=1e-3)
    taken = shares.round()[:, :-1]
    assert taken.sum() == min(taken.shape)
    assert taken.sum(axis=0).max() == taken.sum(axis=1).max() == 1
    assert (taken * minutes).sum() == np.array(minutes)[linear_sum_assignment(minutes)].sum()


def test_the_barrier_example_keeps_its_robots_apart_and_draws_them(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = runpy.run_path(str(ROOT / "examples" / "barrier.py"))
    tracks = example["simulate"]()
    assert min(pdist(positions).min() for positions in tracks) > 0.35
    assert tracks[-1] == pytest.approx(-tracks[0], abs=0.05)
    example["draw"](tracks)
    assert (tmp_path / "barrier.png").stat().st_size
