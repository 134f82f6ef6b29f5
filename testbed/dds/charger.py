"""The charging example with quotas over real DDS, through a partition and the host's death."""

from __future__ import annotations

import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import yaml
from std_msgs.msg import Float64MultiArray

from blockqp_ros.core.linalg import Vector

from .coupled_rigs import PartRig
from .probe import numbers

LIMIT = 10.0
HOST = "forklift"
_FOLDER = Path(__file__).resolve().parents[2] / "config" / "charging_quotas"
_GOOD_FOR = 0.25


class Sample(NamedTuple):
    """The team's largest total in any hour, by its plain and by its safe blocks."""

    time: float
    plain: float
    safe: float


class Charger:
    """Starts the three robots, and adds up what they publish."""

    def __init__(self, rig: PartRig) -> None:
        files = (yaml.safe_load(path.read_text()) for path in sorted(_FOLDER.iterdir()))
        self.rig, self.parts = rig, {keys["part"]["name"]: keys["part"] for keys in files}
        self.samples: list[Sample] = []
        self._plain, self._safe = (
            {
                name: rig.probe.listen(Float64MultiArray, f"{name}/blockqp/{topic}")
                for name in self.parts
            }
            for topic in ("block", "safe_block")
        )
        self._counted = dict.fromkeys(self.parts, 0)
        self._heard_at = dict.fromkeys(self.parts, 0.0)
        self._began = self._sampled_at = time.monotonic()
        rig.start(*self.parts.values())

    def safe(self, name: str) -> Vector:
        """The robot's safe power in each hour, which is nothing once its message is too old."""
        return self._power(name, self._safe[name] if self.is_heard(name) else [])

    def is_heard(self, name: str) -> bool:
        """Whether its newest safe block was still good at the last sample."""
        return self._sampled_at - self._heard_at[name] <= _GOOD_FOR

    def borrows(self, name: str) -> bool:
        """Whether the robot takes clearly more than its quota in some hour."""
        quota = self.parts[name]["couplings"]["charger"]["quota"]
        return bool((self.safe(name) > np.add(quota, 0.1)).any())

    def sample(self) -> Sample:
        """Note this instant. A new message may be as old as the sample before."""
        for name, heard in self._safe.items():
            if len(heard) > self._counted[name]:
                self._counted[name], self._heard_at[name] = len(heard), self._sampled_at
        self._sampled_at = time.monotonic()
        safe = sum(map(self.safe, self.parts), np.zeros(4))
        plain = (self._power(name, self._plain[name]) for name in filter(self.is_heard, self.parts))
        totals = sum(plain, np.zeros(4)).max(), safe.max()
        self.samples.append(Sample(self._sampled_at - self._began, *totals))
        return self.samples[-1]

    def price(self, name: str, prices: list[float]) -> None:
        """Tell a robot what energy costs it in each hour."""
        self.rig.probe.publish(f"{name}/blockqp/linear_term", numbers(prices))

    def set_loss(self, loss: float) -> None:
        """Of every link. At 1, each robot is a partition of its own."""
        for name in self.parts:
            result = self.rig.probe.set_parameters(name, {"link.loss": loss})
            assert result.successful, result.reason

    def _power(self, name: str, heard: list[Float64MultiArray]) -> Vector:
        if not heard or not len(heard[-1].data):
            return np.zeros(4)
        return np.asarray(self.parts[name]["couplings"]["charger"]["A"] @ np.array(heard[-1].data))
