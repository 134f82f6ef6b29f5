"""The slow report from each agent to whatever monitor listens. On the wire it is JSON."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..agent.mailbox import LinkReport
from ..errors import MessageError
from ..linalg import Vector
from ..problem.rows import Spectrum
from ..theory.tuning import Tuning
from ..wire import records
from ..wire.messages import require_finite
from .regularization import Magnitudes


class Report(NamedTuple):
    """One agent at one instant."""

    team: int
    team_size: int
    guarantee: str
    name: str
    index_in_team: int
    session: int
    sequence: int
    spectrum: Spectrum
    tuning: Tuning
    final_alpha: float
    """The α of the problem that the team ends at: 0 if α vanishes."""
    extent: Magnitudes
    x: Vector
    r: Vector
    own_set: bool
    """Whether the agent has replaced the set that it started with."""
    residual: float
    bound: float
    epoch: int
    cycles: int
    diverged: bool
    messages: int
    bytes: int
    rejected_terms: int
    """Bad linear terms that were dropped."""
    links: tuple[LinkReport, ...]
    checksum: int = 0
    """Of Qᵢᵢ and the set that the agent started with. 0 from an agent too old to send one."""

    @property
    def share_key(self) -> object:
        """What tells the agent's share of the problem from another."""
        checksums = [self.checksum, *(link.checksum for link in self.links)]
        return self.name, self.r.tobytes(), self.final_alpha, self.own_set and self.epoch, checksums

    def encode(self) -> str:
        """The report as JSON, with null for an infinite number."""
        return records.encode(self)

    @classmethod
    def decode(cls, text: str) -> Report:
        """Read a report. Unknown keys are ignored, and those with a default may be missing.

        Raises:
            MessageError: It must be dropped.
        """
        report = records.decode(cls, text)
        if not 0 < len(report.x) == len(report.r) or any(
            not 0 < len(link.columns) == len(link.view) for link in report.links
        ):
            raise MessageError("wrong_size", "its arrays do not fit each other")
        sizes = [*report.spectrum, report.final_alpha, *(link.norm for link in report.links)]
        require_finite(np.array(sizes))
        least = min(*sizes, *report.extent, report.residual, report.bound)
        if least < 0 or report.spectrum.largest == 0 or report.index_in_team >= report.team_size:
            raise MessageError("malformed", "it holds a number out of range")
        return report
