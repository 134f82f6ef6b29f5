"""Moving robots over links that depend on distance, or that replay a recording."""

from blockqp_ros.files.reading.document import Document
from blockqp_ros.files.scenarios.scenario_file import read_scenario
from blockqp_ros.robots.motion import Pose
from blockqp_ros.simulation.drive_simulator import DriveSimulator


def pair(link):
    keys = {
        "version": 1,
        "robots": {"starts": [[0, 0, 0], [2, 0, 0]]},
        "formation": {"offsets": [[-1, 0], [1, 0]]},
        "arena": {"x": [-20, 20], "y": [-20, 20]},
        "link": link,
    }
    return DriveSimulator(*read_scenario(Document(keys)))


def test_beacons_and_states_stop_out_of_range_and_come_back():
    simulator = pair({"range": {"full": 4, "none": 6}})
    pilot = simulator.pilots[0]
    for x, heard in (2, True), (12, False), (3, True):
        simulator.models[1].pose = Pose(x, 0, 0)
        for _ in range(20):
            simulator.round()
        [link] = pilot.agent.link_reports(simulator.now)
        assert (link.age < 0.5) == (simulator.now - pilot.safety.peers.heard_at[1] < 0.5) == heard
    assert pilot.agent.notices() == []


def test_a_disc_holds_its_robot_through_a_recorded_delay(tmp_path):
    (tmp_path / "slow.csv").write_text("time,loss,delay\n0,0,1\n5,0,0\n50,0,0\n")
    simulator = pair({"trace": tmp_path / "slow.csv"})
    peers = simulator.pilots[0].safety.peers
    for _ in range(60):
        simulator.round()
    assert peers.newest[1].sequence
    assert 1 <= peers.reaches(simulator.now)[1] / simulator.pilots[1].scenario.body.max_speed < 1.5
