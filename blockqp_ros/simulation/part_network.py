"""Real agents with parts, joined by made-up links and stepped in rounds. They may come and go."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from random import Random

from ..core.admm.agent import AdmmAgent, PartSpec
from ..core.admm.report import PartReport
from ..core.agent.agent import FAREWELLS
from ..core.errors import MessageError
from ..core.problem.part import Part
from ..core.theory.settings import DEFAULT_RATE
from ..core.wire.announcements import Announcement


class PartNetwork:
    """A round lasts one period of the fastest agent. All step first, and then all receive.

    Args:
        transmit_chance: That a link is used in a round, beside the agents' own link faults.
    """

    def __init__(
        self, specs: Sequence[PartSpec], transmit_chance: float = 1.0, seed: int = 0
    ) -> None:
        self.agents: dict[str, AdmmAgent] = {}
        self.rounds = 0
        self.period = 1 / max(spec.settings.rate or DEFAULT_RATE for spec in specs)
        self._transmit_chance, self._chance = transmit_chance, Random(seed)
        self._starts = 0
        self._listeners: dict[str, list[AdmmAgent]] | None = None
        for spec in specs:
            self.start(spec)

    @property
    def now(self) -> float:
        """Virtual seconds."""
        return self.rounds * self.period

    def start(self, spec: PartSpec) -> None:
        """Add a robot, or restart the one of this name."""
        self._starts += 1
        self.agents[spec.name], self._listeners = AdmmAgent(spec, self._starts), None

    def stop(self, name: str, *, farewell: bool) -> AdmmAgent:
        """Remove a robot, and return its agent."""
        agent, self._listeners = self.agents.pop(name), None
        for _ in range(FAREWELLS * farewell):
            shares, announcements = agent.farewell()
            self._deliver({name: shares}, announcements)
        return agent

    def change(self, part: Part) -> None:
        """Give the robot of this name another part."""
        self.agents[part.name].change(part)
        self._listeners = None

    def round(self) -> None:
        """One time step."""
        now, count = self.now, self.rounds
        shares, announcements = {}, []
        for name, agent in self.agents.items():
            pace = (agent.spec.settings.rate or DEFAULT_RATE) * self.period
            if math.ceil((count + 1) * pace - 1e-9) > math.ceil(count * pace - 1e-9):
                if (data := agent.step(now)) is not None:
                    shares[name] = data
                announcements += agent.announcements(now)
        self._deliver(shares, announcements)
        self.rounds += 1

    def reports(self) -> list[PartReport]:
        """What every agent would tell a monitor now."""
        return [agent.report(self.now) for agent in self.agents.values()]

    def _deliver(self, shares: Mapping[str, bytes], announcements: Iterable[Announcement]) -> None:
        now = self.now
        for agent in self.agents.values():
            for name in sorted(agent.linked):
                if name in shares and self._carries():
                    with suppress(MessageError):  # the agent has counted it, as in a node
                        agent.receive(name, shares[name], now)
        for announcement in announcements:
            for agent in self._parties(announcement.coupling):
                if self._carries():
                    agent.hear(announcement, now)

    def _carries(self) -> bool:
        return self._transmit_chance == 1 or self._chance.random() < self._transmit_chance

    def _parties(self, coupling: str) -> list[AdmmAgent]:
        if self._listeners is None:
            self._listeners = {}
            for agent in self.agents.values():
                for name in agent.part.couplings:
                    self._listeners.setdefault(name, []).append(agent)
        return self._listeners.get(coupling, [])
