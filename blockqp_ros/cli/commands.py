"""One function for each command. Its docstring is its help."""

from __future__ import annotations

import json
import logging
import math
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from ..core.errors import InputError, NoGuaranteeError
from ..core.team.result import Result, Watch
from ..core.team.review import review
from ..core.team.team import Team
from ..files import robot_file
from ..files.output import column_text, prepare, write_files
from ..files.reading.document import Document
from ..files.reading.examples import find
from ..files.reading.schema import Number
from ..files.scenarios.scenario_file import is_scenario, read_scenario
from ..files.sources import inputs_of, read_any_team, read_documents
from ..files.teams.arguments import given
from ..files.teams.options import read_options
from ..files.teams.results import finite, result_json, review_json
from ..files.variants import variants_of
from ..report.sweep_text import sweep_text
from ..report.tables import drive_text, result_text, review_text
from ..ros.bringup.local_run import ros_available, run_team
from ..ros.transport.names import read_namespace
from ..simulation.changing import Event, play
from ..simulation.drive import drive as simulate_drive
from ..simulation.limits import read_limits
from ..simulation.solve import solve
from ..simulation.trial import advice, quickest
from ..sweeps.grid import parse_vary, read_axes
from ..sweeps.plan import plan_sweep
from ..sweeps.running import SweepFolder, run_sweep
from .progress import until_signalled, watching

_log = logging.getLogger(__name__)

_EVENT_TIME = Number(0, 1e9, "(]")


def check(options: Namespace) -> int:
    """Show each agent's numbers, the guarantee and the bounds. Solves nothing."""
    team, _ = _load(options)
    found = review(team)
    print(review_json(found) if options.json else review_text(found, team), flush=True)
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
    if events := _events(options):
        return _solve(options, lambda team, watch: _play(team, events, options, watch))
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
        slots=done.slots,
        substitutes=[each._asdict() for each in done.substitutes],
        planner_failures=done.planner_failures,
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


def sweep(options: Namespace) -> int:
    """Run every combination of some settings, and say which did best."""
    axes, documents = read_axes(parse_vary(options.vary)), read_documents(options.team)
    plan = plan_sweep(
        variants_of(documents),
        axes,
        fixed=given(duration=options.duration),
        flags=read_options(vars(options), "--{}"),
        seeds=options.seeds,
        max_rounds=options.max_rounds,
        timeout=options.timeout or math.inf,
        dds=options.dds,
    )
    folder = SweepFolder(Path(options.out), inputs_of(documents)) if options.out else None
    with until_signalled() as going:
        title = " ".join(options.team)
        summary = run_sweep(plan, title, folder=folder, workers=options.workers, going=going)
        try:
            if folder:
                folder.save(summary)
        finally:
            print(sweep_text(summary))
    return 0 if summary.done == summary.total else 1


def split(options: Namespace) -> int:
    """Write one file for each robot, with only its own rows."""
    team, documents = _load(options)
    if is_scenario(documents[0]):
        raise InputError(
            "a scenario is not split, as each robot builds its own rows from it",
            "Copy it to every robot, and start robot.launch.py with config:=FILE agent:=NAME.",
            file=options.team[0],
        )
    team.require_guarantee()
    paths = robot_file.split(team, Path(options.out), inputs_of(documents))
    if quicker := advice(team):
        _log.warning("%s", quicker)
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


def _load(options: Namespace) -> tuple[Team, list[Document]]:
    overrides = read_options(vars(options), "--{}")
    documents = read_documents(options.team)
    return read_any_team(documents, overrides), documents


def _events(options: Namespace) -> list[Event]:
    events = []
    for kind in "leave", "kill", "join":
        for text in getattr(options, kind):
            robot, at, time = text.rpartition("@")
            if not at:
                raise InputError(f"{text!r} has no time", "Write NAME@SECONDS.", key=f"--{kind}")
            events.append(Event(_EVENT_TIME.read(time, f"--{kind}"), kind, robot))
    return events


def _play(team: Team, events: list[Event], options: Namespace, watch: Watch) -> Result:
    """Print how each stage before the last ends, and return the last one's result."""
    limits, result = read_limits(options.max_rounds, options.timeout), None
    for time, latest, stage in play(team, events, limits, options.transmit_chance, watch):
        if result and not options.json:
            print(f"{result_text(result)}\n\nAt {time:g} s, {' and '.join(map(str, latest))}.")
        result = stage
    assert result is not None
    return result


def _solve(options: Namespace, start: Callable[[Team, Watch], Result]) -> int:
    team, documents = _load(options)
    team.require_guarantee()
    if is_scenario(documents[0]):
        _log.warning("no robot moves here: this solves a scenario's first instant. Try drive")
    if options.out:
        names = ["solution.csv", "result.json", "report.html"]
        prepare(Path(options.out), names, inputs_of(documents))
    team = quickest(team, read_limits(getattr(options, "max_rounds", None), options.timeout))
    with watching() as watch:
        result = start(team, watch)
        try:
            if options.out:
                _save(result, Path(options.out), " ".join(options.team))
        finally:
            print(result_json(result) if options.json else result_text(result))
    return 0 if result.status == "converged" else 1


def _save(result: Result, folder: Path, title: str) -> None:
    """Write the files of ``--out``. The numbers go first, so a fault in drawing loses none."""
    write_files(folder, {"solution.csv": column_text(result.x), "result.json": result_json(result)})

    from ..report.page import result_page

    write_files(folder, {"report.html": result_page(result, title)})
