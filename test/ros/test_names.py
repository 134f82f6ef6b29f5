"""Names are checked by ROS's own rules, here against rclpy."""

import pytest
from commands import blockqp

pytest.importorskip("rclpy", reason="needs ROS 2")

from rclpy.exceptions import NameValidationException
from rclpy.topic_or_service_is_hidden import topic_or_service_is_hidden
from rclpy.validate_full_topic_name import validate_full_topic_name

from blockqp_ros import InputError, load_team, make_team, save_team
from blockqp_ros.ros.transport import names

NAMES = ["a", "a__b", "_a", "__", "a_", "a1", "1a", "a-b", "a b", "é", "a\n", "a" * 206, "a" * 207]


def team_of(*robots):
    return make_team([[2, -1], [-1, 2]], [-1, -1], sizes=[1, 1], names=robots)


@pytest.mark.parametrize("name", NAMES, ids=range(len(NAMES)))
def test_a_robot_may_have_the_names_that_ros_allows(name, tmp_path, caplog):
    service = f"/{name}/blockqp_agent/set_parameters_atomically"
    try:
        validate_full_topic_name(service, is_service=True)
    except NameValidationException:
        with pytest.raises(InputError, match="ROS would refuse"):
            team_of(name, "other")
    else:
        save_team(team_of(name, "other"), tmp_path / "team.yaml")
        assert load_team(tmp_path / "team.yaml").problem.names[0] == name
        assert ("ROS hides" in caplog.text) == topic_or_service_is_hidden(service)


def test_a_topic_is_as_long_as_ros_allows():
    validate_full_topic_name(names.join("a" * 200, "b" * 45))
    with pytest.raises(NameValidationException):
        validate_full_topic_name("/" + "a" * 247)
    with pytest.raises(InputError, match="248 characters, and ROS allows 247"):
        names.join("a" * 200, "b" * 46)
    assert not names.is_name("b" * 46, "/" + "a" * 200)


def test_robots_with_unusual_names_solve_over_dds(tmp_path):
    save_team(team_of("a__b", "_" + "c" * 150), tmp_path / "team.yaml")
    done = blockqp("run", tmp_path / "team.yaml", "--json", "--timeout", "60")
    assert done.code == 0, done.err
    assert done.json["x"] == pytest.approx([1, 1], abs=1e-4)


@pytest.mark.parametrize(
    ("namespace", "words"), [("a__b", "no two underscores"), ("a" * 200, "ROS allows 247")]
)
def test_a_namespace_that_no_node_could_have_is_refused(namespace, words):
    done = blockqp("run", "formation", "--namespace", namespace)
    assert done.code == 2
    assert words in done.err
