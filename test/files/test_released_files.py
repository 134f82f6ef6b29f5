"""Files that a release wrote or read. Add a folder for a new version, and never edit an old one."""

import json
from pathlib import Path

from test_round_trips import assert_same_agent

import blockqp_ros
from blockqp_ros.files.document import Document
from blockqp_ros.files.results import parse_result, result_json
from blockqp_ros.files.robot_file import read_agent
from blockqp_ros.files.scenario_file import read_scenario

FIRST = Path(__file__).parent / "released" / "1"


def test_stored_robot_files_still_belong_to_their_stored_team():
    team = blockqp_ros.load_team(FIRST / "team.yaml")
    for index, name in enumerate(["no", "e5", "null", "inf"]):
        stored = read_agent(Document.read(FIRST / "robots" / f"{name}.yaml"), name)
        assert_same_agent(stored, team.spec(index))


def test_a_stored_result_opens_whole():
    text = (FIRST / "result.json").read_text()
    stored, again = json.loads(text), json.loads(result_json(parse_result(text)))
    # The verdict is worded from the other keys, and the stored one omits the regularization.
    assert stored.pop("verdict").split("): ")[1] in again["verdict"]
    assert "regularized one, at most 3.15 from" in again["verdict"]
    assert again.items() >= stored.items()


def test_a_stored_scenario_opens():
    scenario, team = read_scenario(Document.read(FIRST / "scenario.yaml"))
    assert (scenario.body.drive, team.problem.Q.shape) == ("holonomic", (80, 80))
