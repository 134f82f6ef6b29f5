"""The Python API for robots that state their own parts. Arguments are the keys of a part's file."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from inspect import signature
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar, cast

from numpy.typing import ArrayLike

from .control.handle import AgentHandle
from .core.admm.agent import PartSpec as Part
from .core.errors import InputError, nearest
from .core.linalg import Matrix
from .core.team.result import Result
from .core.team.team import Team
from .core.theory.settings import partitioned
from .files.output import write_files
from .files.reading.document import Document
from .files.reading.examples import find
from .files.reading.schema import NOT_NEGATIVE, Section
from .files.teams.arguments import Constraints, Coupling, given
from .files.teams.keys import PART_DATA, SETTINGS, TEAM_KEYS, TEAM_SETTINGS, VERSION
from .files.teams.part_file import override_part, part_text, read_part_spec
from .files.teams.part_team import note_idle_couplings
from .simulation.changing import ChangingTeam
from .simulation.handle import SimulatedAgent
from .simulation.limits import read_limits

__all__ = ["Constraints", "Coupling", "Part", "Simulation", "load_part", "make_part", "save_part"]

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")


def make_part(
    name: str,
    Q: Matrix | None = None,
    r: ArrayLike | None = None,
    *,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    constraints: Constraints | None = None,
    couplings: Mapping[str, Coupling] | None = None,
    ball: Mapping[str, ArrayLike] | None = None,
    triangle: str | None = None,
    **settings: Any,
) -> Part:
    """One robot's part: it minimises ``½xᵀQx + rᵀx`` over its own variables x.

    Args:
        name: The robot's name.
        Q: Positive semidefinite; zero by default.
        r: The linear term; zero by default.
        lower: Lower bounds on x, or one for all of it.
        upper: Upper bounds, likewise.
        constraints: Rows on its own variables.
        couplings: Its side of each coupling, by the name that all parties use.
        ball: In place of the bounds: ``{"center": c, "radius": R}``.
        triangle: ``mirror`` or ``halve``, if Q fills only one triangle.
        settings: Any top-level key of a part's file, such as ``forget_after=3``.

    Raises:
        InputError: Something is wrong with these, or they leave no feasible x.
    """
    keys = given(Q=Q, r=r, lower=lower, upper=upper, constraints=constraints, couplings=couplings)
    keys |= given(ball=ball, triangle=triangle)
    known = [*PART_DATA, "ball", "triangle", *SETTINGS, *TEAM_SETTINGS]
    if unknown := sorted(settings.keys() - known):
        raise InputError("unknown argument", nearest(unknown[0], known), key=unknown[0])
    return read_part_spec(
        Document({**settings, "version": VERSION, "part": {"name": name, **keys}})
    )


def load_part(path: str | os.PathLike[str], **settings: Any) -> Part:
    """The part in a file, with any top-level keys laid over it."""
    overrides = Section({**SETTINGS, **TEAM_SETTINGS}).read(settings, "")
    return read_part_spec(Document.read(find(os.fspath(path))), overrides)


def save_part(part: Part, path: str | os.PathLike[str]) -> None:
    """Write one file that holds all of the part."""
    write_files(Path(path).parent, {Path(path).name: part_text(checked_parts([part])[0])})


def _by_name(
    member: Callable[Concatenate[AgentHandle, Arguments], Value],
) -> Callable[Concatenate[Simulation, str, Arguments], Value]:
    """A method or property of one robot, as a method that takes the robot's name first."""
    function = getattr(member, "fget", member)

    def method(self: Simulation, name: str, *args: Any, **keys: Any) -> Any:
        return function(self.robot(name), *args, **keys)

    method.__name__, method.__doc__ = function.__name__, function.__doc__
    method.__qualname__ = f"Simulation.{function.__name__}"
    shown = [*signature(method).parameters.values()][:2]
    shown += [*signature(function).parameters.values()][1:]
    vars(method)["__signature__"] = signature(function).replace(parameters=shown)
    return cast(Callable[..., Value], method)


class Simulation:
    """Robots in seeded virtual time. They may join, leave and change, and the solve goes on warm.

    Args:
        parts: The robots that are there at the start.
        settings: Top-level keys of a team file for every robot, such as ``link={"loss": 0.3}``.
    """

    def __init__(self, parts: Iterable[Part], **settings: Any) -> None:
        self._overrides = Section(TEAM_KEYS).read(settings, "")
        specs = list(map(self._with_settings, checked_parts(parts)))
        self._team = ChangingTeam(specs)
        note_idle_couplings(specs)

    @property
    def time(self) -> float:
        """Virtual seconds since the start."""
        return self._team.network.now

    def join(self, part: Part) -> None:
        """Start a robot. Its block comes last in x."""
        self._team.join(self._with_settings(checked_parts([part])[0]))

    def leave(self, name: str) -> None:
        """Shut a robot down, so that it says farewell."""
        self._team.stop(name, farewell=True)

    def kill(self, name: str) -> None:
        """End a robot without a word. The others wait for it, or go on after ``forget_after``."""
        self._team.stop(name, farewell=False)

    def robot(self, name: str) -> AgentHandle:
        """One robot with all that an ``EmbeddedAgent`` has, so that a controller runs on either."""
        return SimulatedAgent(self._team, name)

    block = _by_name(AgentHandle.block)
    safe_block = _by_name(AgentHandle.safe_block)
    residual = _by_name(AgentHandle.residual)
    error_bound = _by_name(AgentHandle.error_bound)
    multipliers = _by_name(AgentHandle.multipliers)
    constraint_multipliers = _by_name(AgentHandle.constraint_multipliers)
    peers = _by_name(AgentHandle.peers)
    peer_blocks = _by_name(AgentHandle.peer_blocks)
    broadcasts = _by_name(AgentHandle.broadcasts)
    update = _by_name(AgentHandle.update)
    set_linear_term = _by_name(AgentHandle.set_linear_term)
    change_set = _by_name(AgentHandle.change_set)
    broadcast = _by_name(AgentHandle.broadcast)
    set_link = _by_name(AgentHandle.set_link)

    def advance(self, seconds: float) -> None:
        """Let this much virtual time pass."""
        self._team.advance_to(self.time + NOT_NEGATIVE.read(seconds, "seconds"))

    def solve(self, *, max_rounds: int | None = None, timeout: float = math.inf) -> Result:
        """Go on until there is a verdict for the robots present. The limits are ``simulate``'s.

        Raises:
            InputError: They disagree on a coupling, or none is left.
        """
        return self._team.solve(read_limits(max_rounds, timeout))

    def _with_settings(self, part: Part) -> Part:
        spec = override_part(part, self._overrides)
        cuts = spec.team_settings.partitions
        return replace(spec, settings=partitioned(spec.name, spec.settings, cuts))


def checked_parts(parts: object) -> list[Part]:
    """Refuse anything but parts."""
    listed: list[Any] = (
        list(parts) if isinstance(parts, Iterable) and not isinstance(parts, str) else [parts]
    )
    for each in listed:
        if isinstance(each, Team):
            cause = "a Team is given where only parts will do"
            raise InputError(cause, "Make each with load_part or make_part.", key="parts")
        if isinstance(getattr(each, "part", None), Part):
            raise InputError("a model is given in place of a part", "Give its .part.", key="parts")
        if not isinstance(each, Part):
            cause = f"a {type(each).__name__} is no Team and no Part"
            raise InputError(cause, "Make one with load_team, make_team or make_part.", key="team")
    return listed
