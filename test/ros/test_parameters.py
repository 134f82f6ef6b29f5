"""Parameters show the values in force, and what they show starts the same agent again."""

import re

import pytest
import yaml

pytest.importorskip("rclpy", reason="needs ROS 2")

from rcl_interfaces.srv import GetParameters, ListParameters
from rclpy.parameter import parameter_value_to_python

from blockqp_ros.ros.bringup.processes import Process
from testbed.cases.ring import ring
from testbed.dds.rig import MONITOR, Rig

OWN = {
    "stepsize": 0.25,
    "qos": "watchful",
    "link": {"preset": "wifi", "loss": 0.2, "outages": [{"start": 5, "duration": 2}]},
    "link_from": {"robot_1": {"delay": 0.125}, "robot_2": "jammed"},
}


@pytest.fixture(scope="module")
def rig():
    with Rig(ring(3), tolerance=1e-7, qos="watchful", agents={"robot_0": OWN}) as rig:
        rig.start("robot_0", config=str(rig.team_file))
        rig.start_monitor()
        yield rig
        rig.require_no_traceback()


def shown(rig, node="robot_0/blockqp_agent"):
    names = rig.probe.call(ListParameters, f"{node}/list_parameters").result.names
    values = rig.probe.call(GetParameters, f"{node}/get_parameters", names=names).values
    return dict(zip(names, map(parameter_value_to_python, values), strict=True))


def test_an_agent_shows_its_file_s_values_and_the_defaults(rig):
    values = shown(rig)
    assert None not in values.values()
    expected = {"agent": "robot_0", "rate": 50, "tolerance": 1e-7, "stepsize": 0.25}
    expected |= {"link.loss": 0.2, "link.burst": 3, "qos.deadline": 1, "compute_chance": 1}
    assert {key: values[key] for key in expected} == expected


def test_a_monitor_shows_its_values_too(rig):
    values = shown(rig, MONITOR)
    assert None not in values.values()
    assert (values["tolerance"], values["stale_after"]) == (1e-7, 2)


def shown_after_loading(rig, values, namespace):
    class FromDump(Process):
        def command(self):
            return [*super().command(), "--params-file", str(dump)]

    dump = rig.folder / f"{namespace}.params.yaml"
    dump.write_text(yaml.safe_dump({"/**": {"ros__parameters": values}}))
    rig.launch(namespace, FromDump("agent_node", "again", f"{rig.namespace}/{namespace}", {}))
    return shown(rig, f"{namespace}/again")


def test_a_dump_starts_the_same_agent(rig):
    values = shown(rig)
    assert shown_after_loading(rig, values, "other") == values


def test_a_part_shows_what_admm_uses_and_its_dump_starts_it_again(rig):
    given = {"config": "charging/tugger", "stepsize": 0.1, "link.loss": 0.3}
    values = shown_after_loading(rig, given, "first")
    expected = {"update": "admm", "forget_after": 10, "stepsize": "", "link.loss": 0.3}
    assert {key: values[key] for key in expected} == expected
    assert "the stepsize is ignored" in rig.log("first")
    assert shown_after_loading(rig, values, "second") == values


def test_a_notice_about_a_file_is_a_warning_of_the_node(rig):
    (rig.folder / "r.csv").write_text("0\n1.5\n-2.0\n")
    problem = {"Q": [[2, 0, 0], [0, 2, 0], [0, 0, 2]], "r": "r.csv", "sizes": [3]}
    (team := rig.folder / "short.yaml").write_text(
        yaml.safe_dump({"version": 1, "problem": problem})
    )
    shown_after_loading(rig, {"config": str(team), "agent": "robot_0"}, "short")
    assert re.search(r"\[WARN\].*short.again\]: the first row in the file of r", rig.log("short"))


def test_a_new_preset_shows_in_its_keys_until_it_is_taken_back(rig):
    before = shown(rig)
    assert rig.probe.set_parameters("robot_0", {"link.preset": "jammed"}).successful
    assert [shown(rig)[key] for key in ("link.loss", "link.burst")] == [0.8, 20]
    assert rig.probe.set_parameters("robot_0", {"link.preset": ""}).successful
    assert shown(rig) == before


def test_a_trace_and_a_range_are_parameters_that_a_dump_keeps(rig):
    (path := rig.folder / "Bo's, hall.csv").write_text("time,loss,delay\n0,0.1,0.01\n")
    given = {"config": str(rig.team_file), "agent": "robot_1", "link.trace": "sample_ping"}
    given |= {"link.range": "{full: 1, none: 2}", "link_from.robot_0": f'trace: "{path}"'}
    values = shown_after_loading(rig, given, "recorded")
    assert values["link.trace"].endswith("config/sample_ping.txt")
    assert values["link.range"] == "'{full: 1.0, none: 2.0}'"
    assert yaml.safe_load(values["link_from.robot_0"].strip("'")) == {"trace": str(path)}
    assert shown_after_loading(rig, values, "replayed") == values
    rig.wait("the notice", lambda: "link.range has no effect" in rig.log("recorded"))
