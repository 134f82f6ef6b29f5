"""The scenario file: a task in robot terms, from which a team follows."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...core.errors import InputError
from ...core.linalg import Vector
from ...core.problem.sets import Box
from ...core.team.team import Team
from ...core.theory.settings import DEFAULT_RATE, Settings
from ...robots.maps.geometry import Obstacles
from ...robots.maps.shapes import OccupancyGrid
from ...robots.motion import Body
from ...robots.planning.costs import scenario_problem
from ...robots.planning.registry import planner_class
from ...robots.scenario import Goal, PlanningHorizon, PowerEvent, Scenario
from ..reading import limits
from ..reading.document import Document
from ..teams.layers import Layer, assemble, require_known
from ..teams.problem_keys import read_names
from ..traces.trace_key import with_traces_located
from .formation import Keys, read_edges, read_offsets, read_starts, require_in_range, turn_rate
from .keys import BODY, SCENARIO
from .obstacles import among_obstacles, read_obstacles

_log = logging.getLogger(__name__)

_TRAJECTORY: Keys = {"waypoints": 8, "smoothness": 2.0}
_TOLERANCE = 0.01
_SLOWEST_RATE = 5


def is_scenario(document: Document) -> bool:
    """Whether this describes robots, and not a matrix."""
    data = document.data
    return (
        isinstance(data, Mapping)
        and "problem" not in data
        and ("robots" in data or "formation" in data)
    )


def read_scenario(document: Document, overrides: Layer | None = None) -> tuple[Scenario, Team]:
    """A scenario, and its team as it stands at the start."""
    overrides = overrides or {}
    with document.blame():
        if isinstance(document.data, Mapping):
            _refuse_mix_ups(document.data)
        data = SCENARIO.read(with_traces_located(document), "")
        recount = overrides.get("problem", {}).get("agents")
        scenario = _scenario(data, recount, read_obstacles(data, document))
        scenario, team = _choose_update_and_planner(scenario, data, overrides)
        if scenario.planner == "mpc" and scenario.leader is not None:
            _log.warning("formation.leader has no effect: under MPC each robot plans to its place")
        for settings in team.settings:
            require_quick(settings, scenario.body)
        if scenario.assign and (
            ranges := [own.link.range for own in team.settings if own.link.range]
        ):
            require_in_range(scenario, min(each.none for each in ranges), "link.range.none")
        return scenario, team


def _choose_update_and_planner(
    scenario: Scenario, data: Keys, overrides: Layer
) -> tuple[Scenario, Team]:
    """Where the user names only one of the two, the other follows from it."""
    # A trajectory's own block is too stiff for gradient steps to keep up with a moving robot.
    defaults = {"tolerance": _TOLERANCE, "update": "exact" if "trajectory" in data else "auto"}
    layers = [{**defaults, **data}, overrides]
    needs_admm = planner_class(data["planner"]).needs_admm if "planner" in data else None
    prefers_admm = "trajectory" in data if needs_admm is None else needs_admm
    if prefers_admm and not _wants_the_paper([data, overrides]):
        layers.append({"update": "admm"})
    team = assemble(scenario_problem(scenario), layers)
    admm = team.choice.update == "admm"
    if admm and "trajectory" not in data:
        scenario = replace(scenario, horizon=PlanningHorizon(**_TRAJECTORY))
        team = assemble(scenario_problem(scenario), [*layers, {"update": "admm"}])
    if needs_admm not in (None, admm):
        cause = f"{data['planner']} {'cannot' if admm else 'must'} run with update: admm"
        raise InputError(cause, "Leave out the planner, or change the update.", key="planner")
    return replace(scenario, planner=data.get("planner", "mpc" if admm else "formation")), team


def _refuse_mix_ups(data: Keys) -> None:
    """Name the kind of file, or the key's right place, where an unknown key would say less."""
    if data.keys() & {"problem", "robot", "part"}:
        raise InputError("this has no robots to drive", "Give a scenario, like drive_formation.")
    if data.keys() >= {"image", "resolution"}:
        raise InputError("this is a Nav2 map", "Give a scenario that names it, as map: FILE.")
    if "forget_after" in data:
        cause = "in a scenario this is a key of the robots"
        raise InputError(cause, "Move it under robots.", key="forget_after")


def _wants_the_paper(layers: Sequence[Layer]) -> bool:
    """Whether any robot is given one of the paper's updates, or their parameters."""
    given = [own for layer in layers for own in (layer, *layer.get("agents", {}).values())]
    if layers[-1].get("update") == "admm":
        return False
    return any(
        own.get("update", "auto") not in ("auto", "admm")
        or own.keys() & {"stepsize", "regularization"}
        for own in given
    )


def require_quick(settings: Settings, body: Body) -> None:
    """A robot holds each command until its next step, so its cell is safe only at a fair rate."""
    rate = settings.rate or DEFAULT_RATE
    if rate < _SLOWEST_RATE:
        cause = f"{rate:g} steps a second are too few to steer by"
        raise InputError(cause, f"Use {_SLOWEST_RATE} or more.", key="rate")
    if body.command_timeout <= 1 / rate:
        cause = f"a base would stop between two commands, which come every {1 / rate:g} s"
        raise InputError(cause, "Allow more than that.", key="robots.command_timeout")


def _scenario(data: Keys, recount: int | None, obstacles: Obstacles) -> Scenario:
    robots, formation = dict(data["robots"]), data["formation"]
    lists = [robots.get("names"), robots.get("starts"), formation.get("offsets")]
    count = robots.get("count") or next((len(given) for given in lists if given), 0)
    if recount not in (None, count):  # the file's names and starts were for another team
        count, robots = recount, {key: value for key, value in robots.items() if key in BODY}
    if not count:
        raise InputError("it does not say how many there are", "Add count or names.", key="robots")
    limits.require_within(count, limits.ROBOTS, "robots")
    names = read_names(robots.get("names"), count, "robots.names")
    body = Body(**{key: robots[key] for key in BODY if key in robots})

    arena = _arena(data, obstacles)
    if not (arena[1] - arena[0] > 2 * body.radius + body.margin).all():
        raise InputError("no robot fits in it", "Give x and y as [least, greatest].", key="arena")
    path = data.get("goal", {"path": [arena.mean(axis=0)]})
    if not path["path"]:
        raise InputError("it has no point", "Give at least one [x, y].", key="goal.path")
    goal = Goal(**{**path, "path": np.array(path["path"])})

    offsets = read_offsets(formation, names, body)
    if formation.get("turn"):
        goal = goal.facing_forward(turn_rate(offsets, goal, body))
    leader = formation.get("leader")
    require_known([leader] if leader else [], names, "formation.leader")
    events = _events(data.get("events", []), names)
    scenario = Scenario(
        names=tuple(names),
        body=body,
        starts=read_starts(robots, names, body, Box(*arena), offsets),
        offsets=offsets,
        edges=read_edges(formation, names, offsets),
        leader=names.index(leader) if leader else None,
        arena=Box(*arena),
        goal=goal,
        horizon=PlanningHorizon(**{**_TRAJECTORY, **data["trajectory"]})
        if "trajectory" in data
        else PlanningHorizon(),
        duration=data.get("duration"),
        frame=data.get("frame", "map"),
        obstacles=obstacles,
        assign=formation.get("assign", False),
        turn=formation.get("turn", False),
        events=events,
    )
    if scenario.assign:
        require_in_range(scenario, body.radio_range, "robots.radio_range")
    scenario = among_obstacles(scenario, starts_given="starts" in robots)
    if ((goal.path < arena[0]) | (goal.path > arena[1])).any():
        _log.warning("the goal leaves the arena, and the robots follow it only as far as the wall")
    return scenario


def _events(entries: Sequence[Keys], names: list[str]) -> tuple[PowerEvent, ...]:
    events, stopped = [], set[str]()
    for k, entry in sorted(enumerate(entries), key=lambda pair: pair[1]["at"]):
        key, running = f"events.{k}", "start" in entry
        if running == ("stop" in entry):
            raise InputError("it needs one stop or one start", "Name one robot.", key=key)
        name = entry["start" if running else "stop"]
        require_known([name], names, key)
        if running != (name in stopped):
            cause = f"{name} is already {'running' if running else 'stopped'} at {entry['at']:g} s"
            raise InputError(
                cause, "All robots run at first. Stop and start each in turn.", key=key
            )
        stopped ^= {name}
        events.append(PowerEvent(entry["at"], names.index(name), running))
    if len(stopped) == len(names):
        raise InputError("no robot is left running", "Start one again.", key="events")
    return tuple(events)


def _arena(data: Keys, obstacles: Obstacles) -> Vector:
    """Its lower and its upper corner. By default it holds all that is free on the map."""
    if "arena" in data:
        return np.array([data["arena"]["x"], data["arena"]["y"]]).T
    for shape in obstacles.shapes:
        if isinstance(shape, OccupancyGrid):
            return np.array([shape.bounds.lower, shape.bounds.upper])
    remedy = "Add it: the rectangle that they stay in. Or give a map."
    raise InputError("this key is missing", remedy, key="arena")
