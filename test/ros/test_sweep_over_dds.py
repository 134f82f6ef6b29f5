"""``blockqp sweep --dds``."""

import pytest
from commands import team_file

import blockqp_ros as bq

pytest.importorskip("rclpy")


def test_two_runs_at_once_do_not_hear_each_other(tmp_path):
    """The agents have the same names and other problems, so a stray report would spoil a proof."""
    vary = {"problem.r": [[1, -2, 3], [5, 0, -1]]}
    found = bq.sweep(team_file(tmp_path), vary, dds=True, workers=2, timeout=90, link={"loss": 0.3})
    assert [(row["status"], row["rounds"]) for row in found.rows] == [("converged", None)] * 2
    assert all(row["seconds"] > 0 and row["bytes"] > 0 for row in found.rows)
