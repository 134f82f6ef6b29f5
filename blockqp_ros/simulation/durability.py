"""What DDS does for a late joiner, where the QoS is ``transient_local``."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from weakref import WeakKeyDictionary

from ..core.agent.agent import Agent, Encoded


class LastSamples:
    """Keeps the newest message of each durable sender, for as long as its agent runs."""

    def __init__(self) -> None:
        self._kept = WeakKeyDictionary[Agent, Encoded]()
        self._matched = WeakKeyDictionary[Agent, set[str]]()

    def keep(self, agents: Collection[Agent], sent: Mapping[str, Encoded | None]) -> None:
        """Note what the running agents have sent in a round, and who has listened."""
        for agent in agents:
            if agent.spec.settings.qos.durability == "transient_local":
                self._matched[agent] = set(agent.linked)
                if (data := sent.get(agent.name)) is not None:
                    self._kept[agent] = data

    def owed(self, agents: Collection[Agent]) -> tuple[list[tuple[str, Agent]], dict[str, Encoded]]:
        """The links that have begun since then, and the samples, as ``deliver`` takes them."""
        if not self._kept:
            return [], {}
        late = [
            (peer, agent)
            for agent in agents
            if agent.spec.settings.qos.durability == "transient_local"
            for peer in agent.linked
            if peer not in self._matched.get(agent, ())
        ]
        return late, {agent.name: self._kept[agent] for agent in agents if agent in self._kept}
