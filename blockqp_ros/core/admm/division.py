"""A team's problem divided into one part for each robot, as the update ``admm`` needs it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

from ..problem.numbering import Numbering
from ..problem.part import Subproblem
from ..problem.problem import Problem
from ..problem.splitting import Splitting
from ..theory.input_checks import require_feasible


class Division:
    """The parts that the robots state themselves, or else those cut from the whole problem.

    Raises:
        InputError: A part would be too large, or has no feasible point.
    """

    def __init__(self, problem: Problem, stated: Sequence[Subproblem] | None) -> None:
        self.stated = stated is not None
        self.by_cholesky = False
        """Whether Q was split in a way that may link agents which Q does not."""
        self._rows = None if self.stated else len(problem.constraints)
        if stated is None:
            splitting = Splitting(problem)
            stated, self.by_cholesky = splitting.parts, splitting.cost.by_cholesky
            for part in stated:
                require_feasible(part, "problem.constraints")
        self.parts = stated

    @cached_property
    def numbering(self) -> Numbering:
        """Which row of the whole problem each row of a part is."""
        return Numbering([part.layout for part in self.parts], self._rows)

    @cached_property
    def links(self) -> list[tuple[int, int]]:
        """Every ``(sender, receiver)``: both ways between a coupling's host and each guest."""
        parties: dict[str, list[int]] = {}
        for index, part in enumerate(self.parts):
            for name in part.couplings:
                parties.setdefault(name, []).append(index)
        links = set()
        for members in parties.values():
            host = min(members, key=lambda index: self.parts[index].name)
            links |= {pair for m in members if m != host for pair in ((host, m), (m, host))}
        return sorted(links, key=lambda link: link[::-1])
