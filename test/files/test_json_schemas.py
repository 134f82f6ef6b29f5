"""The shipped JSON Schemas say what the readers do."""

import json

import jsonschema
import pytest
import yaml
from commands import PROBLEM
from places import ROOT

from blockqp_ros import InputError
from blockqp_ros.files.scenarios.keys import SCENARIO
from blockqp_ros.files.teams.keys import TEAM


def shipped(name):
    return json.loads((ROOT / "config" / f"{name}.schema.json").read_text())


@pytest.mark.parametrize(("name", "section"), [("team", TEAM), ("scenario", SCENARIO)])
def test_the_shipped_schema_is_current(name, section):
    schema = shipped(name)
    jsonschema.Draft7Validator.check_schema(schema)
    del schema["$schema"], schema["title"]
    assert schema == section.json_schema(), "run scripts/write-schemas"


@pytest.mark.parametrize("path", sorted(ROOT.glob("config/*.yaml")), ids=lambda path: path.stem)
def test_every_example_is_valid(path):
    schema = shipped("scenario" if path.stem.startswith("drive") else "team")
    assert jsonschema.Draft7Validator(schema).is_valid(yaml.safe_load(path.read_text()))


@pytest.mark.parametrize(
    ("line", "valid"),
    [
        ("stepsize: 0.1", True),
        ("stepsize: 0", False),
        ("stepsize: fast", False),
        ("stepsise: safe", False),
        ("link: wifi", True),
        ("link: {preset: wifi, loss: 1}", True),
        ("link: {loss: 1.01}", False),
        ("link: {outages: [{start: 1, duration: inf}]}", True),
        ("link: {outages: [{start: 1}]}", False),
        ("qos: {depth: 2.5}", False),
        ("regularization: none", True),
        ("regularization: {target_rate: 1}", False),
        ("agents: {a_1: {set: {ball: {radius: 1}}}}", True),
        ("agents: {a-1: {}}", False),
        ("allow_unproven: 2", False),
    ],
)
def test_the_schema_and_the_reader_agree(line, valid):
    data = yaml.safe_load(PROBLEM + line)
    assert jsonschema.Draft7Validator(shipped("team")).is_valid(data) == valid
    if valid:
        TEAM.read(data, "")
    else:
        with pytest.raises(InputError):
            TEAM.read(data, "")
