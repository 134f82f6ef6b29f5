"""Files that a release wrote or read. Add a folder for a new version, and never edit an old one."""

import json
import runpy
from pathlib import Path

import pytest
from test_round_trips import assert_same_agent

import blockqp_ros
from blockqp_ros.files.reading.document import Document
from blockqp_ros.files.robot_file import read_agent
from blockqp_ros.files.scenarios.scenario_file import read_scenario
from blockqp_ros.files.teams.results import parse_result, result_json
from blockqp_ros.simulation.network import Network

FIRST = Path(__file__).parent / "released" / "1"
WITH_PARTS = FIRST.with_name("1-parts")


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


def test_a_program_against_the_first_release_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert runpy.run_path(str(FIRST / "program.py"))["result"].status == "converged"


@pytest.mark.parametrize(
    ("source", "result"), [("team.yaml", "team.json"), ("parts", "parts.json")]
)
def test_stored_constraints_and_parts_give_their_stored_answers(source, result):
    text = (WITH_PARTS / result).read_text()
    stored = parse_result(text)
    assert json.loads(result_json(stored)).items() >= json.loads(text).items()
    found = blockqp_ros.simulate(blockqp_ros.load_team(WITH_PARTS / source))
    assert [*found.x, *found.y] == pytest.approx([*stored.x, *stored.y], abs=1e-3)


def test_stored_split_parts_solve_their_stored_team():
    paths = [WITH_PARTS / "robots" / f"{name}.yaml" for name in ("scout", "carrier", "relay")]
    specs = [read_agent(Document.read(path), None) for path in paths]
    team, network = blockqp_ros.load_team(WITH_PARTS / "team.yaml"), Network(specs)
    assert {spec.part.origin.team for spec in specs} == {team.problem.fingerprint}
    for _ in range(600):
        network.round()
    x = [value for agent in network.agents.values() for value in agent.x]
    assert x == pytest.approx(json.loads((WITH_PARTS / "team.json").read_text())["x"], abs=1e-3)
