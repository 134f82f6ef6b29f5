"""``blockqp sweep --dds``."""

import pytest
from commands import team_file

import blockqp_ros as bq

pytest.importorskip("rclpy")


def test_two_runs_at_once_do_not_hear_each_other(tmp_path):
    """The teams have the same names and sizes, so a stray message would be a twin's."""
    found = bq.sweep(team_file(tmp_path), {"link.loss": [0, 0.3]}, dds=True, workers=2, timeout=90)
    assert [(row["status"], row["rounds"]) for row in found.rows] == [("converged", None)] * 2
    assert all(row["seconds"] > 0 and row["bytes"] > 0 for row in found.rows)
