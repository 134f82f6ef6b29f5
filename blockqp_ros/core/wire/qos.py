"""The QoS of state messages as plain data, and DDS's rules for which settings match."""

from __future__ import annotations

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Qos:
    """What an agent offers on its own state topic and requests on its peers'. Times in seconds."""

    reliability: str = "best_effort"
    depth: int = 1
    durability: str = "volatile"
    lifespan: float = math.inf
    deadline: float = math.inf
    liveliness: str = "automatic"
    lease: float = math.inf

    @property
    def watched(self) -> bool:
        """Whether it has a deadline or a lease."""
        return min(self.deadline, self.lease) < math.inf

    def unmet_by(self, offered: Qos) -> list[str]:
        """The policies in which a publisher offers less than this subscriber requests."""
        unmet = {
            "reliability": self.reliability == "reliable" != offered.reliability,
            "durability": self.durability == "transient_local" != offered.durability,
            "deadline": self.deadline < offered.deadline,
            "liveliness": self.liveliness == "manual_by_topic" != offered.liveliness,
            "lease": self.lease < offered.lease,
        }
        return [policy for policy, fails in unmet.items() if fails]


QOS_PRESETS = {
    "best_effort": Qos(),
    "watchful": Qos(lifespan=2.0, deadline=1.0, lease=3.0),
    "reliable": Qos(reliability="reliable", depth=10),
    "latched": Qos(reliability="reliable", durability="transient_local"),
}
