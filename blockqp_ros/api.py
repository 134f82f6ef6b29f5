"""The Python API. Keyword settings are the team file's keys, and are checked as they are there."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from .core.errors import InputError, listing
from .core.linalg import Matrix
from .core.team.result import Result
from .core.team.review import Review, review
from .core.team.team import Team
from .files.reading.document import Document
from .files.reading.examples import find
from .files.reading.formats.objects import labels_of
from .files.reading.labels import LabelOrder
from .files.reading.schema import COUNT, SOME_CHANCE, Section
from .files.sources import inputs_of, read_any_team, read_documents
from .files.team_file import read_team, write_team
from .files.teams.arguments import Constraints, given
from .files.teams.keys import TEAM_KEYS, VERSION
from .files.teams.options import read_options
from .files.teams.part_team import note_idle_couplings, team_of_parts
from .files.variants import ScenarioVariants, TeamVariants, Variants, variants_of
from .parts import Part, checked_parts
from .simulation.drive import drive as simulate_drive
from .simulation.drive_result import DriveResult
from .simulation.limits import read_limits
from .simulation.solve import solve
from .simulation.trial import quickest
from .sweeps.grid import read_axes
from .sweeps.plan import plan_sweep
from .sweeps.result import SweepResult
from .sweeps.running import SweepFolder, run_sweep


def make_team(
    Q: Matrix,
    r: ArrayLike,
    *,
    sizes: Iterable[int] | None = None,
    agents: int | None = None,
    names: Iterable[str] | None = None,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    constraints: Constraints | None = None,
    triangle: str | None = None,
    per_agent: dict[str, dict[str, Any]] | None = None,
    **settings: Any,
) -> Team:
    """A team that minimises ``½xᵀQx + rᵀx``.

    Args:
        Q: An array, a SciPy sparse matrix, a DataFrame, or a list of rows.
        r: The linear term. A Series, here or as a bound, is matched to Q by its labels.
        sizes: The length of each agent's block.
        agents: In place of ``sizes``: this many near-equal blocks.
        names: The agents' names; ``robot_0``, ``robot_1``, … by default.
        lower: Lower bounds on x, or one for all of it. None in a list is no bound.
        upper: Upper bounds, likewise.
        constraints: Rows on any variables, as ``{"A": A, "lower": l, "upper": u}``.
        triangle: ``mirror`` or ``halve``, if Q fills only one triangle.
        per_agent: The settings and sets of single agents: the team file's ``agents``.
        settings: Any other top-level key of a team file, such as ``link={"loss": 0.3}``.

    Raises:
        InputError: Something is wrong with these.
    """
    problem = given(Q=Q, r=r, lower=lower, upper=upper, constraints=constraints)
    problem |= given(sizes=sizes, agents=agents, names=names, triangle=triangle)
    data = {**settings, "version": VERSION, "problem": problem, "agents": per_agent or {}}
    document = Document(data)
    team = read_team(document)
    with document.blame("problem.sizes"):
        order = LabelOrder()
        order.require(team.problem.names, "the agents' names")
        order.require(labels_of(sizes, "index"), "the labels of sizes")
    return team


def load_team(
    path: str | os.PathLike[str],
    *,
    agents: int | None = None,
    per_agent: dict[str, dict[str, Any]] | None = None,
    **settings: Any,
) -> Team:
    """The team of a file, a folder of parts or a shipped example. The keywords override the file.

    Args:
        agents: Cut the problem anew into this many near-equal blocks.
        per_agent: The settings of single agents, by name. Their sets stay those of the file.
        settings: Any other top-level key of a team file, such as ``link={"loss": 0.3}``.
    """
    overrides = Section(TEAM_KEYS).read(settings, "")
    overrides |= read_options({"agents": agents, "per_agent": per_agent}, "{}")
    return read_any_team(read_documents([os.fspath(path)]), overrides)


def save_team(team: Team, path: str | os.PathLike[str]) -> None:
    """Write a team file, and beside it ``<name>_Q.mtx``, ``<name>_r.csv`` and any other data."""
    if (checked := _checked(team)).parts:
        raise InputError("this team is made of parts", "Save each with save_part.", key="team")
    write_team(checked, Path(path))


def check(team: Team | Iterable[Part]) -> Review:
    """What ``blockqp check`` finds. It solves nothing."""
    return review(_checked(team))


def simulate(
    team: Team | Iterable[Part],
    *,
    max_rounds: int | None = None,
    timeout: float = math.inf,
    transmit_chance: float = 1.0,
) -> Result:
    """Run the team in seeded virtual time, until there is a verdict.

    Args:
        team: A team, or its robots' parts.
        max_rounds: Stop after this many time steps; a million by default.
        timeout: Stop after this many seconds on the wall.
        transmit_chance: The chance that an agent sends on a link in a round, as in the paper.

    Raises:
        NoGuaranteeError: The team might not converge, and ``allow_unproven`` is not set.
    """
    limits = read_limits(max_rounds, timeout)
    chance = SOME_CHANCE.read(transmit_chance, "transmit_chance")
    return solve(
        quickest(_checked(team), limits),
        max_rounds=limits.rounds,
        timeout=limits.seconds,
        transmit_chance=chance,
    )


def drive(
    scenario: str | os.PathLike[str], *, timeout: float = math.inf, **settings: Any
) -> DriveResult:
    """Drive a scenario's robots in the built-in simulator.

    Args:
        scenario: A file, or a shipped example's name.
        timeout: Stop after this many seconds on the wall.
        settings: Top-level keys of a scenario, such as ``robots={"max_speed": 1}``, with ``agents``
            and ``per_agent`` as for ``load_team``. A mapping changes only the keys that it has.
    """
    seconds = read_limits(None, timeout).seconds
    variants = ScenarioVariants(Document.read(find(os.fspath(scenario))))
    team, moving = variants.make(list(given(**settings).items()))
    assert moving is not None
    return DriveResult.of(simulate_drive(moving, team, timeout=seconds), moving.names)


def sweep(
    team: Team | Iterable[Part] | str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    vary: Mapping[str, Iterable[Any]] | None = None,
    *,
    seeds: int | None = None,
    out: str | os.PathLike[str] | None = None,
    dds: bool = False,
    workers: int | None = None,
    max_rounds: int | None = None,
    timeout: float = math.inf,
    progress: bool = True,
    **settings: Any,
) -> SweepResult:
    """Run every combination of some settings. After Ctrl-C it returns the runs that had ended.

    Args:
        team: A team, its parts, or the files or the example that ``blockqp sweep`` would take.
        vary: The values of each dotted key, such as ``{"link.loss": [0, 0.3]}``.
        seeds: The runs of each combination; one by default.
        out: A folder for ``sweep.csv``, the plot and the page.
        dds: Run over real DDS on this machine, and not in the simulator.
        workers: How many runs at a time; by default as many as the cores carry.
        max_rounds: Give up a simulated solve after this many time steps; 20,000 by default.
        timeout: Give up a run after this many seconds on the wall; over DDS, 300 by default.
        progress: Whether to show it on standard error.
        settings: Keys that hold for all runs, as for ``load_team`` or ``drive``.

    Raises:
        InputError: A key is unknown, or a value works in no combination. Nothing has run.
    """
    if not isinstance(vary, Mapping | None):
        raise InputError("it is no mapping", 'Write {"link.loss": [0, 0.3]}.', key="vary")
    axes = read_axes((vary or {}).items())
    workers = None if workers is None else int(COUNT.read(workers, "workers"))
    variants, title, inputs = _variants(team)
    limits: dict[str, Any] = {"seeds": seeds, "max_rounds": max_rounds, "timeout": timeout}
    plan = plan_sweep(variants, axes, fixed=given(**settings), dds=dds, **limits)
    folder = None if out is None else SweepFolder(Path(out), inputs_of(inputs))
    summary = run_sweep(plan, title, folder=folder, workers=workers, progress=progress)
    if folder:
        folder.save(summary)
    return SweepResult(summary)


def _variants(team: object) -> tuple[Variants, str, list[Document]]:
    """The variants of a team, of parts or of files, with a title and the files."""
    listed: list[Any] = [team]
    if isinstance(team, Iterable) and not isinstance(team, str):
        listed = list(team)
    if listed and all(isinstance(each, str | os.PathLike) for each in listed):
        names = list(map(os.fspath, listed))
        documents = read_documents(names)
        return variants_of(documents), " ".join(names), documents
    made = _checked(team if isinstance(team, Team) else listed)
    return TeamVariants(made), listing(made.problem.names), []


def _checked(team: object) -> Team:
    if isinstance(team, Team):
        return team
    parts = checked_parts(team)
    formed = team_of_parts(parts)
    note_idle_couplings(parts)
    return formed
