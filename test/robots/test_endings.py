"""When a drive without a duration ends, and what it says of places that could not be had."""

import math

import numpy as np
import pytest
import yaml
from commands import blockqp
from scenarios import make_scenario, scenario_data

from blockqp_ros.report.tables import drive_text
from blockqp_ros.simulation.drive import drive
from blockqp_ros.simulation.ending import Ending
from blockqp_ros.simulation.recording import Frame

PAIR = {"robots": {"starts": [[-3, -0.5, 0], [-3, 0.5, 0]]}, "rate": 5}


def test_a_drive_lasts_as_long_as_the_way_takes():
    done = drive(
        *make_scenario(arena={"x": [-4, 22], "y": [-2, 2]}, goal={"path": [[20, 0]]}, **PAIR)
    )
    assert done.result.status == "converged"
    assert 23 / 0.5 < done.makespan < done.frames[-1].time < done.makespan + 6
    assert done.substitutes == []


def test_a_drive_waits_for_the_end_of_a_long_outage_and_for_its_last_event():
    link = {"outages": [{"start": 0, "duration": 45}]}
    events = [{"at": 70, "stop": "robot_1"}, {"at": 71, "start": "robot_1"}]
    done = drive(*make_scenario(link=link, events=events, **PAIR))
    assert done.result.status == "converged"
    assert 71 < done.frames[-1].time < 80


def test_a_drive_goes_on_through_a_time_when_every_robot_is_off():
    events = [{"at": 1, "stop": "robot_0"}, {"at": 1, "stop": "robot_1"}]
    events += [{"at": 14, "start": "robot_0"}, {"at": 14, "start": "robot_1"}]
    done = drive(*make_scenario(events=events, duration=15, **PAIR))
    assert done.frames[-1].running.all()


def test_a_team_that_never_sets_out_is_stuck():
    link = {"outages": [{"start": 0, "duration": "inf"}]}
    done = drive(*make_scenario(link=link, goal={"path": [[0, 0], [1, 0]]}, **PAIR))
    assert done.result.reason.startswith("the team is stuck; robot_")
    assert 30 < done.frames[-1].time < 40


@pytest.mark.parametrize(
    ("track", "stuck"), [(lambda t: math.sin(t / 2), True), (lambda t: -t / 10, False)]
)
def test_going_to_and_fro_is_no_headway_but_a_long_way_round_is(track, stuck):
    ending = Ending(*make_scenario(**PAIR))

    def over(time):
        poses = np.array([[track(time), 0, 0], [0, 1, 0]])
        return ending.reached(Frame(time, poses, None, None, {}, None, None), time, lambda: False)

    assert any(map(over, range(200))) == stuck


def test_a_robot_whose_place_is_walled_off_is_named_with_the_distance(tmp_path):
    wall = {"polygon": [[0.4, -3], [0.6, -3], [0.6, 3], [0.4, 3]]}
    keys = scenario_data(formation={"offsets": [[0, 0], [3, 0]]}, obstacles=[wall], **PAIR)
    (path := tmp_path / "scenario.yaml").write_text(yaml.safe_dump(keys))
    result = blockqp("drive", path, "--json").json
    (substitute,) = result["substitutes"]
    assert (substitute["robot"], substitute["asked"]) == ("robot_1", [3, 0])
    short = math.dist(result["poses"][1][:2], [3, 0])
    assert substitute["distance"] == pytest.approx(short, abs=0.05)
    words = blockqp("drive", path).out
    assert "robot_1 was sent to a substitute at" in words
    assert f"{substitute['distance']:.2f} m from its place at [3.00, 0.00]" in words
    assert "arrived" not in words


def test_so_is_one_whose_place_is_beyond_the_arena():
    done = drive(*make_scenario(formation={"offsets": [[0, 0], [0, 4]]}, **PAIR))
    assert done.substitutes[-1].distance == pytest.approx(4 - (3 - 0.12 - 0.03))
    assert "robot_1 was sent to a substitute" in drive_text(done)
