"""One function for each command. Its docstring is its help."""

from __future__ import annotations

import json
import logging
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from ..core.errors import InputError, NoGuaranteeError
from ..core.team.result import Result, Watch
from ..core.team.review import review
from ..core.team.team import Team
from ..files import robot_file
from ..files.document import Document
from ..files.examples import find
from ..files.options import read_options
from ..files.output import column_text, prepare, write_files
from ..files.results import finite, result_json, review_json
from ..files.scenario_file import is_scenario, read_scenario
from ..files.team_file import read_team
from ..report.tables import drive_text, result_text, review_text
from ..ros.bringup.local_run import ros_available, run_team
from ..ros.transport.names import read_namespace
from ..simulation.drive import drive as simulate_drive
from ..simulation.solve import solve
from .progress import watching

_log = logging.getLogger(__name__)


def check(options: Namespace) -> int:
    """Show each agent's numbers, the guarantee and the bounds. Solves nothing."""
    team, _ = _load(options)
    found = review(team)
    print(review_json(found) if options.json else review_text(found, team.problem), flush=True)
    if found.objection:
        raise NoGuaranteeError(found.objection)
    return 0


def run(options: Namespace) -> int:
    """Run agent nodes and a monitor over real DDS on this machine, until the verdict."""
    namespace = read_namespace(options.namespace, "--namespace")

    def start(team: Team, watch: Watch) -> Result:
        if not ros_available():
            _log.warning("rclpy is not installed, so the team is simulated and not run over DDS")
            return solve(team, timeout=options.timeout, watch=watch)
        return run_team(
            team,
            timeout=options.timeout,
            namespace=namespace,
            processes=options.processes,
            watch=watch,
        )

    return _solve(options, start)


def simulate(options: Namespace) -> int:
    """Run the same team in seeded virtual time, without ROS."""
    limits = {key: getattr(options, key) for key in ("max_rounds", "timeout", "transmit_chance")}
    return _solve(options, lambda team, watch: solve(team, watch=watch, **limits))


def drive(options: Namespace) -> int:
    """Drive a scenario's robots in the built-in simulator."""
    document = Document.read(find(options.scenario))
    scenario, team = read_scenario(document, read_options(vars(options), "--{}"))
    scenario = replace(scenario, duration=options.duration or scenario.duration)
    if options.out:
        names = ["result.json", "tracks.csv", "tracks.png", "animation.gif"]
        prepare(Path(options.out), names, document.inputs)
    with watching() as watch:
        done = simulate_drive(scenario, team, timeout=options.timeout, watch=watch)
    text = result_json(
        done.result,
        formation_error=done.formation_error,
        min_clearance=finite(done.min_clearance),
        min_obstacle_clearance=finite(done.min_obstacle_clearance),
        makespan=done.makespan,
        poses=done.frames[-1].poses.tolist(),
    )
    print(text if options.json else drive_text(done), flush=True)
    if options.out:
        from ..report.tracks import animation, tracks_picture

        tracks = done.tracks.csv(scenario.names)
        write_files(Path(options.out), {"result.json": text, "tracks.csv": tracks})
        pictures = {
            "tracks.png": tracks_picture(scenario, done),
            "animation.gif": animation(scenario, done),
        }
        write_files(Path(options.out), pictures)
    return 0 if done.result.status == "converged" else 1


def split(options: Namespace) -> int:
    """Write one file for each robot, with only its own rows."""
    team, document = _load(options)
    if is_scenario(document):
        raise InputError(
            "a scenario is not split, as each robot builds its own rows from it",
            "Copy it to every robot, and start robot.launch.py with config:=FILE agent:=NAME.",
            file=options.team,
        )
    team.require_guarantee()
    paths = robot_file.split(team, Path(options.out), document.inputs)
    listed = json.dumps({"files": list(map(str, paths))})
    print(listed if options.json else f"Wrote {len(paths)} robot files in {options.out}.")
    return 0


def figures(options: Namespace) -> int:
    """Draw the paper's two figures anew."""
    from ..report.figures import convergence_figure, trade_off_figure

    folder, names = Path(options.out), ["figure1.png", "figure2.png"]
    prepare(folder, names)
    drawn = trade_off_figure(options.seed), convergence_figure(options.seed, options.max_rounds)
    for path in write_files(folder, dict(zip(names, drawn, strict=True))):
        print(path)
    return 0


def _load(options: Namespace) -> tuple[Team, Document]:
    overrides = read_options(vars(options), "--{}")
    document = Document.read(find(options.team))
    return read_team(document, overrides), document


def _solve(options: Namespace, start: Callable[[Team, Watch], Result]) -> int:
    team, document = _load(options)
    team.require_guarantee()
    if team.guarantee.name == "dominant" and team.choice.update != "gradient":
        _log.warning("auto takes %s in place of the paper's update: %s", *team.choice)
    if options.out:
        prepare(Path(options.out), ["solution.csv", "result.json", "report.html"], document.inputs)
    with watching() as watch:
        result = start(team, watch)
        try:
            if options.out:
                _save(result, team, Path(options.out), options.team)
        finally:
            print(result_json(result) if options.json else result_text(result, team.problem))
    return 0 if result.status == "converged" else 1


def _save(result: Result, team: Team, folder: Path, title: str) -> None:
    """The numbers go first, so that nothing in the drawing can lose them."""
    write_files(folder, {"solution.csv": column_text(result.x), "result.json": result_json(result)})

    from ..report.page import result_page

    write_files(folder, {"report.html": result_page(result, team.problem.blocks, title)})
