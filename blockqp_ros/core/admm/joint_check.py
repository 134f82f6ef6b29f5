"""The KKT error of a team that uses ``admm``, from the agents' reports alone.

Each agent has checked its own variables and constraints, with its own couplings' multipliers.
Here each coupling gets one multiplier and is checked on the sum of its shares. An agent whose
multipliers differ from those by Δ may be wrong by ``η = Σ sensitivity·|Δ|`` more, and its scale may
be smaller by that share, so its error e becomes ``(e + η) / (1 − η)``.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from ..agent.monitor import CouplingState
from ..linalg import Indices, Vector, sum_into
from ..problem.assembly import Declaration, disagreements, in_force, total_quota
from ..problem.constraints import LinearConstraints
from ..problem.numbering import Numbering
from ..problem.quota import Quota
from ..theory.row_errors import rounding, scaled_row_errors
from .report import PartReport, RowTable


class JointCheck:
    """The KKT check of one version of a team. It serves for later reports of the same parts."""

    def __init__(self, reports: Sequence[PartReport]) -> None:
        self.couplings = _declarations(reports)
        self.disagreements = list(disagreements(self.couplings))
        self.numbering: Numbering
        """Of the rows as the user knows them. There is none if the robots disagree."""
        if self.disagreements:
            return
        layouts, first = [report.layout for report in reports], reports[0]
        self.numbering = Numbering(layouts, first.stated_rows if first.team else None)
        self._joint = Numbering([layout._replace(own=0, numbers=None) for layout in layouts])
        self._all = np.concatenate(self._joint.rows)

        present = {report.name for report in reports}
        pieces = [
            LinearConstraints.none(0),
            *(parties[0].rows for parties in self.couplings.values()),
        ]
        self._rows, self._idle = LinearConstraints.stack(pieces), np.zeros(self._joint.count, bool)
        for name, parties in self.couplings.items():
            self._idle[self._joint.couplings[name]] = not in_force(parties, present)
        self._of_cost = np.zeros(self._joint.count, bool)
        self._numbers = np.full(self._joint.count, -1) if first.team else None
        """Each row's number in the problem that the parts were cut from."""
        for layout, rows in zip(layouts, self._joint.rows, strict=True):
            if layout.numbers is not None and self._numbers is not None:
                self._numbers[rows] = layout.numbers[layout.own :]
                self._of_cost[rows] = layout.numbers[layout.own :] < 0

    @cached_property
    def named_rows(self) -> dict[str, Indices]:
        """Each coupling's rows. A problem that was cut has ``row_7`` for row 7 of its A."""
        if self.disagreements:
            return {}
        if self._numbers is None:
            rows = np.arange(self._joint.count)
            return {name: rows[span] for name, span in self._joint.couplings.items()}
        stated = sorted((n, row) for row, n in enumerate(self._numbers.tolist()) if n >= 0)
        return {f"row_{number}": np.array([row]) for number, row in stated}

    def states(
        self, reports: Sequence[PartReport], names: Iterable[str]
    ) -> dict[str, CouplingState]:
        """How these of the ``named_rows`` stand, in the terms in which the user stated them."""
        tables = [report.table for report in reports]
        sums = self._sum([table.shares for table in tables])
        columns = np.array([sums, self._rows.lower, self._rows.upper, self._agreed(tables)])
        for name, parties in self.couplings.items():
            if parties[0].quota:  # The solve sees each share, and the upper, less the quotas.
                columns[:3, self._joint.couplings[name]] += total_quota(parties)
        return {name: CouplingState(*columns[:, self.named_rows[name]]) for name in names}

    def multipliers(self, reports: Sequence[PartReport]) -> Vector:
        """One for each row of ``numbering``."""
        agreed = self._agreed([report.table for report in reports])
        return self.numbering.gather(
            np.concatenate([report.own_multipliers, agreed[rows]])
            for report, rows in zip(reports, self._joint.rows, strict=True)
        )

    def error(self, reports: Sequence[PartReport]) -> float:
        """At least the KKT error of the reported blocks with those multipliers."""
        tables = [report.table for report in reports]
        sums, y = self._sum([table.shares for table in tables]), self._agreed(tables)
        magnitudes = self._sum([table.magnitudes for table in tables])
        terms = len(reports) + max(len(report.x) for report in reports)
        hidden = rounding(terms) * (2 * magnitudes + self._sum([abs(t.shares) for t in tables]))
        judged = ~(self._idle | self._of_cost)
        given = rounding(0) * abs(y) / self._rows.weight
        errors = [*scaled_row_errors(self._rows, sums, y, magnitudes, hidden + given)[judged]]

        reach = max(float(abs(report.x).max()) for report in reports)
        for report, table, rows in zip(reports, tables, self._joint.rows, strict=True):
            apart = abs(table.multipliers - y[rows]) + (hidden * self._of_cost)[rows]
            eta = float(table.sensitivities @ apart) + report.doubt * reach
            errors.append((report.local_error + eta) / (1 - eta) if eta < 1 else math.inf)
        worst = float(np.max(errors))
        return worst * (1 + rounding(terms)) if worst >= 0 else math.inf

    def objective(self, reports: Sequence[PartReport]) -> float:
        """The robots' own costs, and those of their soft couplings."""
        sums = self._sum([report.table.shares for report in reports])
        soft = self._rows[~self._idle].soft_cost(sums[~self._idle])
        return sum(report.cost for report in reports) + soft

    def _agreed(self, tables: Sequence[RowTable]) -> Vector:
        """One multiplier for each coupling row. That of a term of Q is the row's sum."""
        y = self._joint.gather(table.multipliers for table in tables)
        return np.where(self._of_cost, self._sum([t.shares for t in tables]), y * ~self._idle)

    def _sum(self, columns: Sequence[Vector]) -> Vector:
        return sum_into(self._all, np.concatenate(columns), self._joint.count)


def _declarations(reports: Sequence[PartReport]) -> dict[str, list[Declaration]]:
    found: dict[str, list[Declaration]] = {}
    for report in reports:
        rows, layout, start = report.table.rows, report.layout, 0
        for name, count, needs, amount, limit in report.couplings:
            quota = Quota(*np.array([amount, limit, np.zeros(count)])) if amount else None
            own = Declaration(report.name, rows[start : start + count], needs, layout, quota)
            found.setdefault(name, []).append(own)
            start += count
    return found
