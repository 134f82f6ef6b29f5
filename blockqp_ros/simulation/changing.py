"""A simulated team of robots with their own parts, which may join, leave and change as it runs."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, cast

from ..core.admm.agent import AdmmAgent, PartSpec
from ..core.errors import InputError, nearest
from ..core.linalg import Vector
from ..core.team.result import Result, Watch
from ..core.team.team import Team
from ..files.teams.part_team import team_of_parts
from .limits import RunLimits
from .network import Network
from .solve import solve_on

_VERBS = {"join": "joins", "leave": "leaves", "kill": "is killed"}


class Event(NamedTuple):
    """A robot's ``join``, ``leave`` or ``kill``, at a time in virtual seconds."""

    time: float
    kind: str
    robot: str

    def __str__(self) -> str:
        return f"{self.robot} {_VERBS[self.kind]}"


class ChangingTeam:
    """The present robots' agents, and the team that they form at any moment."""

    def __init__(self, specs: Sequence[PartSpec], transmit_chance: float = 1.0) -> None:
        seed = team_of_parts(specs).team_settings.seed
        self.network = Network[AdmmAgent](specs, transmit_chance, seed)
        self._final_blocks: dict[str, Vector] = {}

    def join(self, spec: PartSpec) -> None:
        """Start a robot that is not running."""
        if spec.name in self.network.agents:
            raise InputError(f"{spec.name} is in the team already", "Let it leave first.")
        self.network.start(spec)

    def stop(self, name: str, *, farewell: bool) -> None:
        """End a robot, with or without a word to the others."""
        self._final_blocks[name] = self.agent(name).x
        self.network.stop(name, farewell=farewell)

    def agent(self, name: str) -> AdmmAgent:
        """The agent of a running robot."""
        agents = self.network.agents
        if name not in agents:
            remedy = nearest(str(name), agents) if agents else "No robot is left."
            raise InputError(f"{name} is not in the team", remedy)
        return agents[name]

    def last_blocks(self) -> dict[str, Vector]:
        """The block of each robot that is running, or the one with which it ended."""
        return self._final_blocks | {name: agent.x for name, agent in self.network.agents.items()}

    def arrange(self, names: Iterable[str]) -> None:
        """Put the running robots' blocks in this order."""
        running = self.network.agents
        self.network.agents = {name: running[name] for name in names if name in running}

    def advance_to(self, seconds: float) -> None:
        """Step, without any check, until this virtual time."""
        for _ in range(self._rounds_until(seconds)):
            self.network.round()

    def solve(self, limits: RunLimits, watch: Watch = lambda *_: True) -> Result:
        """Step until there is a verdict for the robots present."""
        agents = self.network.agents.values()
        team = team_of_parts([replace(agent.spec, part=agent.part) for agent in agents])
        return solve_on(team, self.network, limits, watch)

    def solve_until(self, seconds: float, limits: RunLimits, watch: Watch) -> tuple[Result, bool]:
        """Solve, and then go on stepping until this virtual time.

        Returns:
            The result, and whether that time was reached. If not, the result says why.
        """
        started, first = time.monotonic(), self.network.rounds
        rounds = min(limits.rounds, self._rounds_until(seconds))
        result = self.solve(limits._replace(rounds=rounds), watch)
        while self._rounds_until(seconds):
            spent = self.network.rounds - first, time.monotonic() - started
            if cutoff := limits.reached(*spent, result.error, watch):
                reason = f"{cutoff.reason}, before the next event at {seconds:g} s"
                return replace(result, status="timeout", reason=reason), False
            self.network.round()
        return result, True

    def _rounds_until(self, seconds: float) -> int:
        return max(0, math.ceil(seconds / self.network.period - 1e-9) - self.network.rounds)


def play(
    team: Team, events: Iterable[Event], limits: RunLimits, transmit_chance: float, watch: Watch
) -> Iterator[tuple[float, list[Event], Result]]:
    """The result after the start and after each time with events, with that time and those events.

    A robot whose first event is to join is absent until then.
    """
    if not team.parts:
        raise InputError("only robots with their own parts can join and leave", "Give parts.")
    specs = {
        name: cast(PartSpec, team.spec(index)) for index, name in enumerate(team.problem.names)
    }
    script = sorted(events, key=lambda event: event.time)
    first = {event.robot: event.kind for event in reversed(script)}
    present = [name for name in specs if first.get(name) != "join"]
    _require_playable(script, list(specs), present)
    changing = ChangingTeam([specs[name] for name in present], transmit_chance)

    since, latest = 0.0, list[Event]()
    for upcoming in sorted({event.time for event in script}):
        result, reached = changing.solve_until(upcoming, limits, watch)
        yield since, latest, result
        if not reached:
            return
        since, latest = upcoming, [event for event in script if event.time == upcoming]
        for event in latest:
            if event.kind == "join":
                changing.join(specs[event.robot])
            else:
                changing.stop(event.robot, farewell=event.kind == "leave")
        changing.arrange(specs)
    yield since, latest, changing.solve(limits, watch)


def _require_playable(script: Sequence[Event], names: list[str], first: list[str]) -> None:
    present = set(first)
    for event in script:
        if event.robot not in names:
            remedy = nearest(event.robot, names)
            raise InputError(f"no part is called {event.robot}", remedy, key=f"--{event.kind}")
        if (event.robot in present) == (event.kind == "join"):
            state = "running" if event.robot in present else "not running"
            cause = f"{event} at {event.time:g} s, but is {state}"
            raise InputError(cause, "Let joins and leaves take turns.", key=f"--{event.kind}")
        present ^= {event.robot}
        if not present or not first:
            raise InputError("the team would be empty", "Keep one robot running at all times.")
