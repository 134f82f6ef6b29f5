"""The Python API. Keyword settings are the team file's keys, and are checked as they are there."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from .core.errors import InputError
from .core.linalg import Matrix
from .core.team.result import Result
from .core.team.review import Review, review
from .core.team.team import Team
from .files.document import Document
from .files.examples import find
from .files.formats.objects import labels_of
from .files.keys import TEAM_KEYS, VERSION
from .files.labels import Order
from .files.schema import COUNT, SOME_CHANCE, Number, Section
from .files.team_file import read_team, write_team
from .simulation.solve import solve


def make_team(
    Q: Matrix,
    r: ArrayLike,
    *,
    sizes: Iterable[int] | None = None,
    agents: int | None = None,
    names: Iterable[str] | None = None,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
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
        triangle: ``mirror`` or ``halve``, if Q fills only one triangle.
        per_agent: The settings and sets of single agents: the team file's ``agents``.
        settings: Any other top-level key of a team file, such as ``link={"loss": 0.3}``.

    Raises:
        InputError: Something is wrong with these.
    """
    given = {"sizes": sizes, "agents": agents, "names": names, "triangle": triangle}
    problem = {"Q": Q, "r": r, "lower": lower, "upper": upper, **given}
    problem = {key: value for key, value in problem.items() if value is not None}
    data = {**settings, "version": VERSION, "problem": problem, "agents": per_agent or {}}
    document = Document(data)
    team = read_team(document)
    with document.blame("problem.sizes"):
        order = Order()
        order.require(team.problem.names, "the agents' names")
        order.require(labels_of(sizes, "index"), "the labels of sizes")
    return team


def load_team(path: str | os.PathLike[str], **settings: Any) -> Team:
    """The team of a file or a shipped example, with any top-level keys laid over it."""
    return read_team(Document.read(find(os.fspath(path))), Section(TEAM_KEYS).read(settings, ""))


def save_team(team: Team, path: str | os.PathLike[str]) -> None:
    """Write a team file, and beside it ``<name>_Q.mtx``, ``<name>_r.csv`` and any bounds."""
    write_team(_checked(team), Path(path))


def check(team: Team) -> Review:
    """What ``blockqp check`` finds. It solves nothing."""
    return review(_checked(team))


def simulate(
    team: Team,
    *,
    max_rounds: int | None = None,
    timeout: float = math.inf,
    transmit_chance: float = 1.0,
) -> Result:
    """Run the team in seeded virtual time, until it has converged or diverged.

    Args:
        team: The team.
        max_rounds: Stop after this many time steps; a million by default.
        timeout: Stop after this many seconds on the wall.
        transmit_chance: The chance that an agent sends on a link in a round, as in the paper.

    Raises:
        NoGuaranteeError: The team might not converge, and ``allow_unproven`` is not set.
    """
    if max_rounds is not None:
        max_rounds = int(COUNT.read(max_rounds, "max_rounds"))
    return solve(
        _checked(team),
        max_rounds=max_rounds,
        timeout=Number(0, ends="(]").read(timeout, "timeout"),
        transmit_chance=SOME_CHANCE.read(transmit_chance, "transmit_chance"),
    )


def _checked(team: object) -> Team:
    if not isinstance(team, Team):
        cause = f"a {type(team).__name__} is no Team"
        raise InputError(cause, "Make one with load_team or make_team.", key="team")
    return team
