"""The slow report from an agent that uses ``admm`` to whatever monitor listens."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..agent.mailbox import LinkReport
from ..errors import MessageError
from ..linalg import Vector
from ..problem.constraints import LinearConstraints
from ..problem.part import CouplingTerm, Layout, Subproblem
from ..theory.tuning import Tuning, admm_tuning
from ..wire import records
from ..wire.messages import LARGEST
from .kkt import LocalCheck

_NOTHING = np.zeros(0)
_MOST_ROWS = 100_000_000
_FEW_DIGITS_ERROR = 2.0**-7


class CouplingReport(NamedTuple):
    """One coupling that the agent declares."""

    name: str
    rows: int
    needs: tuple[str, ...] = ()
    quota: tuple[float, ...] = ()
    """If there is one, the reported shares are less this, and the reported upper is zero."""
    limit: tuple[float, ...] = ()
    """The upper that was stated with the quota."""

    @classmethod
    def of(cls, name: str, term: CouplingTerm) -> CouplingReport:
        """Of this term."""
        stated = (tuple(each.tolist()) for each in term.quota[:2]) if term.quota else ()
        return cls(name, len(term.offset), term.needs, *stated)


class RowTable(NamedTuple):
    """The rows of an agent's couplings, with all that their KKT conditions need."""

    lower: Vector
    upper: Vector
    weight: Vector
    shares: Vector
    multipliers: Vector
    magnitudes: Vector
    sensitivities: Vector

    @classmethod
    def of(cls, part: Subproblem, x: Vector, y: Vector, check: LocalCheck) -> RowTable:
        """Two columns are rounded, each to the safe side, so that they pack well."""
        rows = part.coupled.rows
        shares = rows.A @ x + part.coupled.offset
        sensitivities = _few_digits(check.sensitivities * (1 + 2 * _FEW_DIGITS_ERROR))
        bounds = rows.lower, rows.upper, rows.weight
        return cls(*bounds, shares, y, _few_digits(check.magnitudes), sensitivities)

    @property
    def rows(self) -> LinearConstraints:
        """The bounds and weights, on no variables."""
        return LinearConstraints(
            np.zeros((len(self.lower), 0)), self.lower, self.upper, self.weight
        )

    def packed(self) -> Vector:
        """All columns in one array, with the largest number for an infinite one."""
        return np.clip(np.concatenate(self), -LARGEST, LARGEST)


class PartReport(NamedTuple):
    """One agent at one instant."""

    name: str
    session: int
    sequence: int
    x: Vector
    own_multipliers: Vector
    couplings: tuple[CouplingReport, ...]
    packed_rows: Vector
    cost: float
    """Its own ``½xᵀQx + rᵀx``."""
    local_error: float
    """The ``error`` of its ``LocalCheck``."""
    residual: float
    links: tuple[LinkReport, ...]
    parties: tuple[str, ...]
    """The other robots that it takes to be in its couplings."""
    messages: int
    bytes: int
    epoch: int = 0
    """Counts the changes of its part."""
    alpha: float = 0.0
    final_alpha: float = 0.0
    failures: int = 0
    rejected_terms: int = 0
    forget_after: float = math.inf
    farewell: bool = False
    # The rest is for a part that was cut from a whole problem.
    team: int = 0
    index_in_team: int = 0
    team_size: int = 0
    stated_rows: int = 0
    numbers: Vector = _NOTHING
    r: Vector = _NOTHING
    own_set: bool = False
    doubt: float = 0.0

    @property
    def tuning(self) -> Tuning:
        """What the agent chose."""
        return admm_tuning(self.alpha)

    @property
    def guarantee(self) -> str:
        """The class of the team's problem."""
        return "convex"

    @property
    def version(self) -> tuple[str, int, int]:
        """Changes whenever the agent's part may have."""
        return self.name, self.session, self.epoch

    @property
    def share_key(self) -> object:
        """What tells the agent's share of the problem from another."""
        return self.version, len(self.x)

    @property
    def bound(self) -> float:
        """No agent can bound its own error."""
        return math.inf

    @property
    def cycles(self) -> int:
        """None are counted."""
        return 0

    @property
    def diverged(self) -> bool:
        """Never: a failed step counts among the ``failures``."""
        return False

    @property
    def table(self) -> RowTable:
        """The rows of its couplings."""
        packed = self.packed_rows
        numbers = np.where(abs(packed) < LARGEST, packed, np.copysign(math.inf, packed))
        return RowTable(*numbers.reshape(len(RowTable._fields), -1))

    @property
    def layout(self) -> Layout:
        """The sizes and numbers of its rows."""
        sizes = {coupling.name: coupling.rows for coupling in self.couplings}
        numbers = self.numbers.astype(np.intp) if self.team else None
        return Layout(self.name, len(self.own_multipliers), sizes, numbers)

    def encode(self) -> str:
        """The report as compact JSON."""
        return records.encode(self, compact=True)

    @classmethod
    def decode(cls, text: str) -> PartReport:
        """Read a report.

        Raises:
            MessageError: It must be dropped.
        """
        report = records.decode(cls, text)
        rows = sum(coupling.rows for coupling in report.couplings)
        fits = len(report.x) and len(report.packed_rows) == rows * len(RowTable._fields)
        fits = fits and all(len(c.quota) == len(c.limit) in (0, c.rows) for c in report.couplings)
        if fits and report.team:
            counts = len(report.numbers) - len(report.own_multipliers), len(report.r)
            fits = counts == (rows, len(report.x)) and report.index_in_team < report.team_size
        if not fits:
            raise MessageError("wrong_size", "its arrays do not fit each other")
        table, numbers = report.table, np.append(report.numbers, report.stated_rows)
        least = np.concatenate([table.magnitudes, table.sensitivities, numbers + 1]).min()
        sound = (table.weight > 0).all() and numbers.max() < _MOST_ROWS
        sound &= report.final_alpha < math.inf and _differ([c.name for c in report.couplings])
        if min(least, report.local_error, report.doubt, report.final_alpha) < 0 or not sound:
            raise MessageError("malformed", "it holds a number out of range")
        return report


def _differ(names: list[str]) -> bool:
    return len(set(names)) == len(names)


def _few_digits(numbers: Vector) -> Vector:
    """The numbers cut toward zero to eight binary digits."""
    return (numbers.view(np.uint64) >> np.uint64(45) << np.uint64(45)).view(float)
