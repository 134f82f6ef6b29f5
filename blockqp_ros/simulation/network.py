"""Real agents, joined by made-up links and stepped in rounds. They may come and go."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from random import Random
from typing import Any, Generic, TypeVar, cast

import numpy as np

from ..core.agent.agent import FAREWELLS, Agent, AgentSpec, Encoded
from ..core.errors import MessageError
from ..core.linalg import Mask, Vector
from ..core.team.result import Result
from ..core.team.team import Team
from ..core.theory.settings import DEFAULT_RATE
from ..core.wire.announcements import Announcement
from ..core.wire.bulletins import Bulletin
from .durability import LastSamples

SomeAgent = TypeVar("SomeAgent", bound=Agent)


def is_due(pace: float, rounds: int) -> bool:
    """Whether an agent that steps ``pace`` times a round does so after this many rounds."""
    return pace == 1 or math.ceil((rounds + 1) * pace - 1e-9) > math.ceil(rounds * pace - 1e-9)


def links_of(agents: Iterable[Agent]) -> Iterator[tuple[str, Agent]]:
    """Each link that these agents listen on, as its sender's name and its receiver."""
    return ((sender, agent) for agent in agents for sender in agent.linked)


def deliver(
    links: Iterable[tuple[str, Agent]],
    sent: Mapping[str, Encoded | None],
    now: float,
    hears: Callable[[str, str], bool] | None = None,
) -> None:
    """Carry what each robot has sent over these links.

    Args:
        hears: Given a message's sender and receiver, whether it gets there. By default all do.
    """
    for sender, agent in links:
        if (data := sent.get(sender)) is not None and (hears is None or hears(sender, agent.name)):
            try:
                agent.receive(sender, data, now)
            except MessageError:
                continue  # the agent has counted it, as in a node


class Network(Generic[SomeAgent]):
    """A round lasts one period of the fastest agent. All step first, and then all receive.

    Args:
        transmit_chance: That a link is used in a round, beside the agents' own link faults.
    """

    def __init__(
        self, specs: Sequence[AgentSpec], transmit_chance: float = 1.0, seed: int = 0
    ) -> None:
        self.agents: dict[str, SomeAgent] = {}
        self.rounds = self._starts = 0
        self.period = 1 / max(spec.settings.rate or DEFAULT_RATE for spec in specs)
        self._last_samples = LastSamples()
        chance = Random(seed)
        self._hears = (
            (lambda *_: chance.random() < transmit_chance) if transmit_chance < 1 else None
        )
        for spec in specs:
            self.start(spec)
        self._first_links = [(sender, a.name) for sender, a in links_of(self.agents.values())]

    @staticmethod
    def of(team: Team, transmit_chance: float = 1.0) -> Network[Any]:
        """The team's agents, before their first step."""
        specs = [team.spec(index) for index in range(len(team.problem.names))]
        return Network(specs, transmit_chance, team.team_settings.seed)

    @property
    def now(self) -> float:
        """Virtual seconds."""
        return self.rounds * self.period

    @property
    def x(self) -> Vector:
        """Every agent's own block."""
        return np.concatenate([agent.x for agent in self.agents.values()])

    @property
    def diverged(self) -> bool:
        """Whether some agent's step has left the range of numbers."""
        return any(agent.diverged for agent in self.agents.values())

    def start(self, spec: AgentSpec) -> SomeAgent:
        """Add a robot, or restart the one of this name, and return its agent."""
        self._starts += 1
        self.agents[spec.name] = cast(SomeAgent, spec.start(self._starts))
        return self.agents[spec.name]

    def stop(self, name: str, *, farewell: bool) -> SomeAgent:
        """Remove a robot, and return its agent."""
        agent = self.agents.pop(name)
        for _ in range(FAREWELLS * farewell):
            data, announcements = agent.farewell()
            deliver(links_of(self.agents.values()), {name: data}, self.now, self._hears)
            self._announce(announcements)
            if bulletin := agent.broadcaster.farewell():
                self.broadcast(bulletin)
        return agent

    def broadcast(self, bulletin: Bulletin) -> None:
        """Put one robot's message on its links to all the others."""
        for agent in self.agents.values():
            agent.broadcaster.receive(bulletin, self.now)

    def round(
        self, steps: Sequence[bool] | Mask | None = None, carries: Mask | None = None
    ) -> None:
        """One time step.

        Args:
            steps: Which agents take their tick. By default their rates decide.
            carries: Which of a fixed team's links are used, in the order of ``Method.links``.
        """
        now, agents = self.now, self.agents.values()
        deliver(*self._last_samples.owed(agents), now, self._hears)
        sent, announcements = {}, []
        for index, agent in enumerate(agents):
            pace = (agent.spec.settings.rate or DEFAULT_RATE) * self.period
            if is_due(pace, self.rounds) if steps is None else steps[index]:
                sent[agent.name] = agent.step(now)
                announcements += agent.announcements(now)
                if bulletin := agent.broadcaster.step(now):
                    self.broadcast(bulletin)
        links = links_of(agents)
        if carries is not None:
            used = (self._first_links[link] for link in np.flatnonzero(carries))
            links = ((sender, self.agents[receiver]) for sender, receiver in used)
        self._carry(links, sent)
        self._last_samples.keep(agents, sent)
        self._announce(announcements)
        self.rounds += 1

    def reports(self) -> list[Any]:
        """What every agent would tell a monitor now, in the kind of report that it makes."""
        return [agent.report(self.now) for agent in self.agents.values()]

    def account(self, result: Result) -> Result:
        """The result with this run's traffic, cycles and link losses."""
        return result.counting(self.reports())

    def _carry(
        self, links: Iterable[tuple[str, Agent]], sent: Mapping[str, Encoded | None]
    ) -> None:
        deliver(links, sent, self.now, self._hears)

    def _announce(self, announcements: Sequence[Announcement]) -> None:
        parties: dict[str, list[Agent]] = {}
        for agent in self.agents.values() if announcements else ():
            for coupling in agent.part.couplings if agent.part else ():
                parties.setdefault(coupling, []).append(agent)
        for announcement in announcements:
            for party in parties.get(announcement.coupling, ()):
                if self._hears is None or self._hears(announcement.robot, party.name):
                    party.hear(announcement, self.now)
