"""Two teams whose agents have the same names, on one network."""

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2")

from testbed.cases.ring import ring
from testbed.dds.rig import MONITOR


def test_teams_in_their_own_namespaces_never_hear_each_other(make_rig):
    rigs = [make_rig(ring(2, seed=seed)) for seed in (1, 2)]
    for rig in rigs:
        rig.start_all()
    for rig in rigs:
        rig.certified()
        assert not any("dropped" in rig.log(label) for label in rig.processes)


def test_teams_that_share_even_a_namespace_drop_each_other_by_name(make_rig):
    rigs = [make_rig(ring(2, seed=1)), make_rig(ring(2, seed=2))]
    rigs[1].namespace = rigs[0].namespace
    for rig in rigs:
        rig.start_all()
    for rig in rigs:
        rig.certified()
        for label in MONITOR, "robot_0":
            rig.wait("a warning", lambda own=rig, label=label: "other team" in own.log(label))
