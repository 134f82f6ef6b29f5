"""A whole team on this machine: each agent in its robot's namespace, and the monitor."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from blockqp_ros.core.problem.generated import ring_formation
from blockqp_ros.files.output import prepare
from blockqp_ros.files.reading.schema import COUNT, POSITIVE
from blockqp_ros.files.sources import inputs_of, read_any_team, read_documents
from blockqp_ros.files.teams.layers import assemble
from blockqp_ros.files.teams.options import OPTIONS, read_options
from blockqp_ros.ros.bringup import launching
from blockqp_ros.ros.bringup.inclusion import warn
from blockqp_ros.ros.bringup.launching import Arguments, argument, is_on, switch
from blockqp_ros.ros.bringup.processes import SMALL_TEAM, team_processes
from blockqp_ros.simulation.trial import advice

_TEAM = (
    "A team file, parts separated by commas, a folder of parts or an example; formation by default"
)


def generate_launch_description() -> Any:
    """The entry point of ``ros2 launch``."""
    arguments = [
        argument("team", "", _TEAM),
        argument(
            "agents", "", "Without a team file, the size of a generated demo; with one, its cut"
        ),
        launching.namespace_argument(),
        switch("stop_at_verdict", False, "End the launch once there is a verdict"),
        argument("timeout", "", "End the launch after this many seconds"),
        argument("result", "", "A JSON file in which the monitor keeps the best answer"),
        argument("processes", "", f"How many the agents share; one each up to {SMALL_TEAM} agents"),
        launching.network_argument(),
        *launching.option_arguments(option for option in OPTIONS if option != "agents"),
    ]
    return launching.description(arguments, _start)


def _start(given: Arguments, folder: Path) -> list[Any]:
    overrides, inputs = read_options(given, "{}:="), []
    if given["agents"] and not given["team"]:
        problem = ring_formation(overrides["problem"]["agents"], overrides.get("seed", 0))
        team = assemble(problem, [overrides])
    else:
        documents = read_documents(_names(given["team"] or "formation"))
        team, inputs = read_any_team(documents, overrides), inputs_of(documents)

    if notice := advice(team) or team.update_notice:
        warn(notice)

    monitor: dict[str, Any] = {"stop_at_verdict": is_on(given, "stop_at_verdict")}
    if given["timeout"]:
        monitor["timeout"] = POSITIVE.read(given["timeout"], "timeout:=")
    if given["result"]:
        result = Path(given["result"]).expanduser().absolute()
        prepare(result.parent, [result.name], inputs)
        monitor["result"] = str(result)
    count = int(COUNT.read(given["processes"], "processes:=")) if given["processes"] else None
    namespace = launching.namespace(given)

    first, *agents = team_processes(team, folder, namespace, count, monitor)
    variables = launching.environment(given, folder, len(agents) + 1)
    return [
        launching.monitor_action(first, variables),
        *(launching.node_action(process, variables) for process in agents),
    ]


def _names(text: str) -> list[str]:
    """Commas, or else spaces, separate several names, unless all of the text is one path."""
    if Path(text).expanduser().exists():
        return [text]
    pieces = text.split("," if "," in text else None)
    return [piece.strip() for piece in pieces if piece.strip()] or [text]
