import re

import numpy as np
import pytest
from commands import blockqp
from PIL import Image
from scenarios import WEDGE, least_gap, make_scenario, shipped

from blockqp_ros import InputError
from blockqp_ros.simulation.drive import drive


@pytest.mark.parametrize("seed", range(3))  # the benchmark of arrivals has 20
def test_six_robots_end_in_formation_through_loss_and_an_outage(seed):
    scenario, team = shipped("drive_formation", seed=seed)
    link = team.settings[0].link
    assert (link.loss, link.outages[0].duration) == (0.5, 5)
    done = drive(scenario, team)
    error = np.hypot(*(done.frames[-1].poses[:, :2] - WEDGE).T).max()
    assert done.formation_error == pytest.approx(error)
    assert error < 0.05
    drawn = min(least_gap(frame.poses[:, :2]) for frame in done.frames)
    assert 0 < done.min_clearance <= drawn + 1e-12


@pytest.mark.parametrize("kind", ["differential", "holonomic"])
def test_robots_that_must_swap_places_head_on_pass_each_other(kind):
    places = np.array([[1.5, 0], [0, 1.5], [-1.5, 0], [0, -1.5]])
    robots = {"drive": kind, "odometry": "start", "starts": [[-x, -y, 1] for x, y in places]}
    keys = {"formation": {"offsets": places}, "duration": 25, "link": "long_range"}
    done = drive(*make_scenario(robots=robots, **keys))
    assert done.frames[-1].poses[:, :2] == pytest.approx(places, abs=0.03)
    assert done.min_clearance > 0


@pytest.mark.parametrize("kind", ["differential", "holonomic"])
@pytest.mark.parametrize("rate", [5, 8])
def test_slow_robots_that_close_in_side_by_side_do_not_touch(kind, rate):
    robots = {"drive": kind, "starts": [[-3, -0.5, 0], [-3, 0.5, 0]]}
    done = drive(*make_scenario(robots=robots, rate=rate))
    assert done.min_clearance > 0
    assert done.result.status == "converged"


def test_robots_that_are_cut_off_for_good_halt_and_say_why():
    cut = {"agents": ["robot_0"], "start": 1, "duration": "inf"}
    done = drive(*make_scenario(partitions=[cut], duration=10))
    assert done.result.status == "timeout"
    assert "halted because it cannot tell that robot_" in done.result.reason
    assert done.frames[-1].poses == pytest.approx(done.frames[-5].poses, abs=1e-4)
    assert done.min_clearance > 0


def test_the_trajectory_example_plans_ahead_and_arrives():
    done = drive(*shipped("drive_trajectory"))
    assert done.result.status == "converged"
    assert done.frames[-1].poses[:, :2].mean(axis=0) == pytest.approx([2.6, -1.3], abs=0.02)
    before_a_corner = next(frame for frame in done.frames if frame.time >= 9)
    first, *_, last = np.diff(before_a_corner.plans.mean(axis=0), axis=0)
    assert first[0] > abs(first[1])  # still eastwards
    assert -last[1] > abs(last[0])  # and already planning south


def test_the_command_prints_the_contracts_keys_and_draws(tmp_path):
    flags = ["--json", "--agents", 3, "--duration", 2, "--out", tmp_path]
    outcome = blockqp("drive", "drive_formation", *flags)
    assert (outcome.code, len(outcome.json["agents"])) == (1, 3)
    assert outcome.json["formation_error"] > 1 > outcome.json["min_clearance"] > 0
    with Image.open(tmp_path / "animation.gif") as gif, Image.open(tmp_path / "tracks.png") as png:
        assert (gif.n_frames > 5, png.format) == (True, "PNG")


def test_a_team_file_is_no_scenario_but_a_scenario_can_be_checked():
    assert "no robots to drive" in blockqp("drive", "formation").err
    assert blockqp("check", "drive_formation", "--json").json["guarantee"] == "dominant"


def test_a_scenario_is_not_split_into_files_that_would_not_drive(tmp_path):
    outcome = blockqp("split", "drive_formation", "--out", tmp_path)
    assert (outcome.code, list(tmp_path.iterdir())) == (2, [])
    assert "Copy it to every robot" in outcome.err


def test_robots_stop_short_of_the_walls_that_their_goal_passes(caplog):
    goal = {"path": [[0, 0], [2.5, -2.5]], "speed": 0.4}
    arena = {"x": [-2, 2], "y": [-2, 2]}
    done = drive(*make_scenario(formation="grid", arena=arena, goal=goal, duration=25))
    farthest = max(abs(frame.poses[:, :2]).max() for frame in done.frames)
    assert 1.8 < farthest < 2 - 0.12
    assert "the goal leaves the arena" in caplog.text


def test_a_drive_that_is_interrupted_says_so():
    done = drive(*make_scenario(), watch=lambda *_: False)
    assert done.result.reason.startswith("interrupted; robot_")


def test_a_frame_is_named_by_the_rules_of_tf2():
    for given in "tb1/map", "/tb1/map":
        assert make_scenario(frame=given)[0].frame == "tb1/map"
    for given in "", "/", "my map":
        with pytest.raises(InputError, match="frame"):
            make_scenario(frame=given)


def test_a_start_without_a_yaw_is_shown_its_form():
    with pytest.raises(InputError, match=r"2 entries, not 3. Write \[x, y, yaw\]"):
        make_scenario(robots={"starts": [[0, 0], [1, 1]]})


def test_a_drive_that_an_outage_has_held_up_says_so():
    link = {"outages": [{"start": 0, "duration": 4}]}
    done = drive(*make_scenario(link=link, duration=5))
    assert re.search(r"stood for 8\d% of the time for want of fresh poses", done.result.reason)


def test_the_papers_update_gets_through_an_exactly_symmetric_swap():
    angles = np.arange(8) * np.pi / 4
    circle = 2 * np.column_stack([np.cos(angles), np.sin(angles)])
    robots = {"starts": np.column_stack([circle, angles + np.pi])}
    done = drive(*make_scenario(robots=robots, formation={"offsets": -circle}, duration=40))
    assert done.frames[-1].poses[:, :2] == pytest.approx(-circle, abs=0.03)
    assert done.min_clearance > 0


def test_robots_that_cannot_pass_each_other_are_called_jammed():
    keys = {"robots": {"starts": [[-1, 0, 0], [1, 0, 3.14]]}, "duration": 12}
    lane = {"x": [-1.2, 1.2], "y": [-0.2, 0.2]}
    done = drive(*make_scenario(formation={"offsets": [[1, 0], [-1, 0]]}, arena=lane, **keys))
    assert re.search(r"robot_\d ended .* from its place, jammed by robot_\d", done.result.reason)


@pytest.mark.parametrize(
    ("keys", "advice"),
    [
        ({"forget_after": 2}, "Move it under robots"),
        ({"image": "lab.pgm", "resolution": 0.05}, "this is a Nav2 map"),
        ({"part": {"name": "cart"}}, "no robots to drive"),
    ],
)
def test_a_likely_mix_up_is_named(keys, advice):
    with pytest.raises(InputError, match=advice):
        make_scenario(**keys)
