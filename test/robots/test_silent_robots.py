"""Robots that die, are cut off or come back, and radios of limited range."""

import numpy as np
import pytest
from scenarios import make_scenario

from blockqp_ros import InputError
from blockqp_ros.files.scenarios.start_record import record_path, record_start
from blockqp_ros.robots.safety import witnesses
from blockqp_ros.robots.safety.filter import SafetyFilter
from blockqp_ros.simulation.drive import drive
from blockqp_ros.simulation.drive_simulator import DriveSimulator
from testbed.search.silence import trial

SQUARE = np.array([[0.4, 0.4], [0.4, -0.4], [-0.4, 0.4], [-0.4, -0.4]])
END = np.array([1.0, 0])


def journey(*, robots=None, formation=None, **keys):
    """Four robots in a square, which the first leads 3 m east."""
    starts = [[x - 2, y, 0] for x, y in SQUARE]
    keys = {"duration": 14, "rate": 10, "link": {"loss": 0.2}, **keys}
    return drive(
        *make_scenario(
            robots={"starts": starts, "forget_after": 1, **(robots or {})},
            formation={"offsets": SQUARE, "leader": "robot_0", **(formation or {})},
            goal={"path": [[-2, 0], END], "speed": 0.4},
            **keys,
        )
    )


def ends(done):
    return done.frames[-1].poses[:, :2]


def test_no_schedule_of_faults_lets_a_robot_out_of_the_disc_that_another_holds_for_it():
    outcomes = [trial(seed) for seed in range(12)]
    assert min(outcome.least_gap for outcome in outcomes) > 0
    assert max(outcome.escape for outcome in outcomes) < 0.01
    assert sum(outcome.passing > 0 for outcome in outcomes) >= 6


def test_a_witness_that_restarts_on_its_mark_does_not_pledge_on_a_robot_that_has_set_out():
    # It had confirmed newer poses than the one that is relayed to it after the restart.
    assert trial(431).escape < 0.01


def test_witnesses_that_restart_on_their_marks_do_not_take_a_silent_robot_to_be_on_its_own():
    outcomes = [trial(seed, on_marks=True) for seed in range(4)]
    assert min(outcome.least_gap for outcome in outcomes) > 0
    assert max(outcome.escape for outcome in outcomes) < 0.01


def test_the_search_would_notice_a_restart_that_is_taken_for_a_first_start(monkeypatch):
    def forgetful(*arguments, **options):
        return SafetyFilter(*arguments, **options | {"first_start": True})

    monkeypatch.setattr("testbed.search.silence.SafetyFilter", forgetful)
    assert any(trial(seed, on_marks=True).escape > 0.1 for seed in range(4))


def test_robots_that_restart_on_their_marks_refuse_to_set_out_and_say_why():
    starts = [[0, 0, 0], [0, 1, 0], [0, -1, 0]]
    events = [{"at": 4, "stop": f"robot_{k}"} for k in range(3)]
    events += [{"at": 5, "start": f"robot_{k}"} for k in range(2)]
    keys = {"formation": {"offsets": [[0, 0], [0, 1], [2, -1]]}, "events": events, "rate": 10}
    simulator = DriveSimulator(*make_scenario(robots={"starts": starts, "forget_after": 1}, **keys))
    while simulator.now < 10:
        simulator.round()
    assert simulator.models[2].pose.x > 0.5
    for pilot in simulator.pilots[:2]:
        assert "robot_2 is silent, and may have left its start before" in pilot.stop_reason.text


def test_only_the_first_start_of_each_robot_in_each_team_is_a_first(tmp_path, monkeypatch):
    monkeypatch.setenv("ROS_HOME", str(tmp_path / "home"))
    robots = [(1, "/a", "b_c"), (1, "/a/b", "c"), (2, "/a", "b_c"), (1, "/", "c")]
    paths = [record_path(*robot, simulated=flag) for robot in robots for flag in (False, True)]
    assert all(map(record_start, paths))
    assert not any(map(record_start, paths))
    assert all(tmp_path in path.parents for path in paths)


def test_the_search_would_notice_a_rule_without_a_leash(monkeypatch):
    monkeypatch.setattr(witnesses.Leash, "slack", lambda *_: 1.0)
    assert any(trial(seed).escape > 0.1 for seed in range(12))


def test_when_the_leader_dies_another_leads_the_others_round_it():
    done = journey(events=[{"at": 2, "stop": "robot_0"}], duration=18)
    assert done.result.status == "converged"
    assert ends(done)[1:] == pytest.approx(END + SQUARE[1:], abs=0.03)
    assert ends(done)[0, 0] < -1
    assert done.min_clearance > 0


def test_a_chain_that_breaks_gets_a_second_leader():
    done = journey(formation={"graph": "chain"}, events=[{"at": 0, "stop": "robot_1"}], duration=18)
    assert ends(done)[[0, 2, 3]] == pytest.approx(END + SQUARE[[0, 2, 3]], abs=0.03)


def test_a_robot_that_is_started_again_rejoins_where_the_team_now_is():
    events = [{"at": 2, "stop": "robot_0"}, {"at": 9, "start": "robot_0"}]
    done = journey(events=events, duration=20)
    assert ends(done) == pytest.approx(END + SQUARE, abs=0.03)
    after = done.tracks.positions[np.searchsorted(done.tracks.times, 9) :, 0, 0]
    assert after.min() > after[0] - 0.1  # it does not go back to the start of the path
    others = done.tracks.positions[np.searchsorted(done.tracks.times, 12) :, 1:]
    assert abs(others - (END + SQUARE[1:])).max() < 0.2  # nor does it drag the others back


def test_of_two_halves_only_that_of_the_first_robot_goes_on():
    cut = {"agents": ["robot_1", "robot_3"], "start": 2, "duration": "inf"}
    done = journey(partitions=[cut])
    assert ends(done)[[0, 2]] == pytest.approx(END + SQUARE[[0, 2]], abs=0.05)
    assert ends(done)[[1, 3], 0].max() < -0.8
    assert "silent" in done.result.reason


def test_the_team_goes_on_without_a_robot_that_is_heard_but_deaf():
    deaf = {"link": {"outages": [{"start": 2, "duration": "inf"}]}}
    done = journey(agents={"robot_1": deaf}, duration=20)
    assert ends(done)[[0, 2, 3]] == pytest.approx(END + SQUARE[[0, 2, 3]], abs=0.05)
    assert done.min_clearance > 0


def test_without_forget_after_a_dead_robot_halts_the_team_as_it_always_did():
    done = journey(
        robots={"forget_after": "inf"}, events=[{"at": 1, "stop": "robot_3"}], duration=12
    )
    assert "robot_3 is silent (see robots.forget_after)" in done.result.reason
    assert done.frames[-1].poses == pytest.approx(done.frames[-5].poses)


def test_robots_that_hear_only_their_neighbours_learn_of_the_rest_from_them():
    line = [[0, 0.8 * k - 2, 0] for k in range(6)]
    keys = {"formation": {"offsets": [start[:2] for start in line]}, "goal": {"path": [[1.5, 0]]}}
    done = drive(*make_scenario(robots={"starts": line, "radio_range": 1}, duration=7, **keys))
    assert done.result.status == "converged"
    apart = drive(*make_scenario(robots={"starts": line, "radio_range": 0.7}, duration=1, **keys))
    assert ends(apart) == pytest.approx(np.array(line)[:, :2])


@pytest.mark.parametrize(
    ("events", "cause"),
    [
        ([{"at": 1}], "one stop or one start"),
        ([{"at": 1, "stop": "robot_9"}], "no agent is called robot_9"),
        ([{"at": 5, "stop": "robot_1"}, {"at": 2, "start": "robot_1"}], "already running at 2 s"),
        ([{"at": 1, "stop": "robot_0"}, {"at": 1, "stop": "robot_1"}], "no robot is left"),
    ],
)
def test_events_that_cannot_happen_are_refused(events, cause):
    with pytest.raises(InputError, match=cause):
        make_scenario(robots=2, events=events)
