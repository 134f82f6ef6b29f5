"""What each agent chooses, and what the team shares. The fields are the keys of the team file."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ..wire.links import LinkModel, Outage
from ..wire.qos import Qos

DEFAULT_RATE = 20.0
"""Steps a second."""
IDLE_RANGE = "link.range has no effect here, as only a scenario's moving robots have positions"
_HALVINGS = 30
"""After this many, a vanishing α is zero."""


@dataclass(frozen=True)
class Regularization:
    """How an agent picks α: as a number, or between a floor and a ceiling."""

    alpha: float | None = None
    target_rate: float | None = None
    cost_error: float | None = None
    state_error: float | None = None
    prefer: str | None = None
    """``speed`` or ``accuracy``: which wins where the floor lies above the ceiling."""
    halve_every: int | None = None
    """Steps between halvings of α, so that it vanishes."""

    def halved(self, alpha: float, steps: int) -> float | None:
        """The new α, if a halving is due after this many steps."""
        period = self.halve_every
        if not (period and alpha) or steps % period:
            return None
        return alpha / 2 if steps < _HALVINGS * period else 0.0


@dataclass(frozen=True)
class Settings:
    """One agent's rules. ``auto`` and ``None`` leave the choice to whoever starts the team."""

    update: str = "auto"
    stepsize: str | float | None = None
    regularization: Regularization = Regularization()
    rate: float | None = None
    compute_chance: float = 1.0
    send: str | None = None
    """``on_change``, the default of nodes, or ``always``, that of the simulator."""
    qos: Qos = Qos()
    link: LinkModel = LinkModel()
    """The faults emulated on what this agent receives."""
    link_from: Mapping[str, LinkModel] = field(default_factory=dict)
    """The same, for the peers whose links differ."""
    fragments: bool = True
    """Whether those links carry a large message as several packets, each with its own fate."""
    forget_after: float = math.inf
    """Seconds of silence after which a robot with a part of its own goes on without a peer."""

    @property
    def has_range(self) -> bool:
        """Whether the loss of any link depends on distance."""
        return any(model.range for model in (self.link, *self.link_from.values()))

    def with_faults_of(self, other: Settings) -> Settings:
        """These settings with the other's link faults, QoS and chance to compute."""
        faults = replace(self, link=other.link, link_from=other.link_from)
        return replace(faults, qos=other.qos, compute_chance=other.compute_chance)


class Partition(NamedTuple):
    """For a time, no message passes between these agents and the others."""

    agents: frozenset[str]
    outage: Outage

    def parts(self, one: str, other: str) -> bool:
        """Whether these two agents are on different sides."""
        return (one in self.agents) != (other in self.agents)


def cut_link(model: LinkModel, partitions: Sequence[Partition], one: str, other: str) -> LinkModel:
    """The link between two agents, with an outage for each partition that separates them."""
    cuts = [cut.outage for cut in partitions if cut.parts(one, other)]
    return replace(model, outages=(*model.outages, *cuts)) if cuts else model


def partitioned(name: str, settings: Settings, partitions: Sequence[Partition]) -> Settings:
    """An agent's settings, with the partitions as outages of its links from any robot."""
    if not partitions:
        return settings

    def link_from(peer: str) -> LinkModel:
        return cut_link(settings.link_from.get(peer, settings.link), partitions, peer, name)

    named = set(settings.link_from).union(*(cut.agents for cut in partitions)) - {name}
    return replace(settings, link=link_from(""), link_from={p: link_from(p) for p in sorted(named)})


@dataclass(frozen=True)
class TeamSettings:
    """What holds for the team as a whole."""

    tolerance: float = 1e-6
    seed: int = 0
    radius: float = math.inf
    """The user's word that no block of the minimiser is longer."""
    stale_after: float = 5.0
    """Seconds of silence after which the monitor stops relying on an agent's report."""
    allow_unproven: bool = False
    partitions: tuple[Partition, ...] = ()
