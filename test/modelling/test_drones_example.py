"""The example of drones by MPC, in virtual time."""

import runpy

import numpy as np
import pytest
from places import ROOT
from scipy.spatial.distance import pdist

pytest.importorskip("cvxpy")


def test_the_drones_pass_each_other_and_are_drawn(tmp_path, monkeypatch, caplog):
    example = runpy.run_path(str(ROOT / "examples" / "drones.py"))
    tracks = example["simulate"](5)
    goals = 2 * example["CENTRE"] - np.array([*example["STARTS"].values()])
    assert tracks[-1] == pytest.approx(goals, abs=0.1)
    assert min(pdist(positions).min() for positions in tracks) > 0.85 * example["APART"]
    assert "DPP" not in caplog.text

    monkeypatch.chdir(tmp_path)
    example["draw"](tracks)
    assert (tmp_path / "drones.png").read_bytes().startswith(b"\x89PNG")
