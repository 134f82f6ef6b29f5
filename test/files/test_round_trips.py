"""What is written reads back the same."""

from dataclasses import replace

import numpy as np
import pytest
from commands import blockqp, team_file

import blockqp_ros
from blockqp_ros.files.reading.document import Document
from blockqp_ros.files.robot_file import read_agent
from blockqp_ros.files.teams.results import parse_result, result_json

EVERYTHING = """\
version: 1
problem:
  Q: [[4, 1, 0, 0, 0], [1, 5, 0.123456789012345678, 0, 0], [0, 0.123456789012345678, 6, 1, 0],
      [0, 0, 1, 7, 1e-7], [0, 0, 0, 1e-7, 8]]
  r: [1, -2, 3, 4.25, -77.5]
  sizes: [1, 1, 2, 1]
  names: [no, e5, "null", inf]
  upper: [inf, 2, 2, 3, .inf]
tolerance: 1e-8
seed: 7
radius: 50
stepsize: random
link: {preset: wifi, outages: [{start: 1, duration: inf}]}
qos: watchful
partitions: [{agents: [no], start: 2, duration: 3}]
agents:
  no: {set: {ball: {center: [1], radius: 0.5}}, regularization: {target_rate: 0.1}}
  e5: {rate: 3, link_from: {"null": {preset: perfect, outages: []}}, set: {box: {lower: -1}}}
  "null": {set: {polytope: {A: [[1, 1]], b: [-4]}}, update: exact, regularization: 0.5}
"""


def assert_same_agent(left, right):
    assert replace(left, rows=None) == replace(right, rows=None)
    a, b = left.rows, right.rows
    assert (a.name, a.index, a.r.tolist()) == (b.name, b.index, b.r.tolist())
    assert a.diagonal.toarray().tolist() == b.diagonal.toarray().tolist()
    assert [(p.name, p.index, p.coupling.toarray().tolist()) for p in a.peers] == [
        (p.name, p.index, p.coupling.toarray().tolist()) for p in b.peers
    ]
    for point in np.random.default_rng(0).normal(0, 9, (20, len(a.r))):
        assert a.set.project(point).tolist() == b.set.project(point).tolist()


@pytest.fixture
def team(tmp_path):
    return blockqp_ros.load_team(team_file(tmp_path, EVERYTHING))


def test_a_robots_file_holds_its_agent_and_nothing_of_the_others(tmp_path, team):
    assert blockqp("split", tmp_path / "team.yaml", "--out", tmp_path / "robots").code == 0
    paths = [tmp_path / "robots" / f"{name}.yaml" for name in ["no", "e5", "null", "inf"]]
    assert sorted((tmp_path / "robots").iterdir()) == sorted(paths)
    for index, path in enumerate(paths):
        assert_same_agent(read_agent(Document.read(path), None), team.spec(index))
    assert ["77.5" in path.read_text() for path in paths] == [False, False, False, True]


def test_a_saved_team_is_the_same_team(tmp_path, team):
    blockqp_ros.save_team(team, tmp_path / "saved" / "copy.yaml")
    again = blockqp_ros.load_team(tmp_path / "saved" / "copy.yaml")
    for index in range(4):
        assert_same_agent(again.spec(index), team.spec(index))


def test_a_partition_cuts_only_the_links_that_cross_it(team):
    links = team.spec(1).settings.link_from
    assert links["no"].outages == ((1, np.inf), (2, 3))
    assert links["null"].outages == ()


def test_a_result_reads_back(team):
    text = result_json(blockqp_ros.simulate(team, max_rounds=5))
    assert result_json(parse_result(text)) == text


def test_a_robots_file_is_not_taken_for_a_team_or_for_another_robot(tmp_path, team):
    blockqp("split", tmp_path / "team.yaml", "--out", tmp_path)
    assert "one robot's rows" in blockqp("check", tmp_path / "no.yaml").err
    with pytest.raises(blockqp_ros.InputError, match="the file of no, not of e5"):
        read_agent(Document.read(tmp_path / "no.yaml"), "e5")


@pytest.mark.parametrize("function", [blockqp_ros.check, blockqp_ros.simulate])
def test_a_path_in_place_of_a_team_is_told_how_to_become_one(function):
    with pytest.raises(blockqp_ros.InputError, match="load_team"):
        function("formation")
