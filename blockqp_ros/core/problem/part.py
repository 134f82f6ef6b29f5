"""One robot's part of a problem: its own cost and constraints, and its side of some couplings."""

from __future__ import annotations

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, listing
from ..linalg import Indices, Vector
from .constraints import LinearConstraints
from .polytope import Polytope
from .quota import Quota
from .sets import Ball, Box, ConvexSet

MOST_VARIABLES = 2000
"""Of one part. Its local QP is dense, so a factorisation costs the cube of this."""
MOST_ENTRIES = 20_000_000
"""Of a part's constraints and couplings together, counted as a dense matrix."""


@dataclass(frozen=True, eq=False)
class CouplingTerm:
    """One robot's side of a coupling.

    The robot's *share* is ``A·x + offset``. The bounds and the weight are those of the sum of all
    the parties' shares, so all parties must state the same.
    """

    rows: LinearConstraints
    offset: Vector
    needs: tuple[str, ...] = ()
    """The robots without which the coupling is not in force."""
    parties: tuple[str, ...] = ()
    """All the parties, if the part was cut from a whole problem. Otherwise they are discovered."""
    numbers: Indices | None = None
    """Which rows of the whole problem's constraints these are, if they are any."""
    quota: Quota | None = None
    """If there is one, ``rows`` and ``offset`` are those that the solve sees."""

    @cached_property
    def terms(self) -> int:
        """A checksum of what all parties must state alike."""
        limit = [self.quota.limit] if self.quota else []
        terms = self.rows.lower, self.rows.upper, self.rows.weight, *limit
        return _checksum(b"".join([np.asarray(each, float).tobytes() for each in terms]))

    def with_quota(self, amount: Vector) -> CouplingTerm:
        """This term, as it was stated, with a quota."""
        quota = Quota(amount, self.rows.upper, self.offset)
        rows = replace(self.rows, upper=np.zeros(len(amount)))
        return replace(self, rows=rows, offset=self.offset - amount, quota=quota)

    def as_stated(self) -> CouplingTerm:
        """This term without its quota."""
        if not self.quota:
            return self
        rows = replace(self.rows, upper=self.quota.limit)
        return replace(self, rows=rows, offset=self.quota.offset, quota=None)

    @cached_property
    def has_hard_rows(self) -> bool:
        """Whether any row must hold."""
        return bool(np.isinf(self.rows.weight).any())


class Origin(NamedTuple):
    """Where a part that was cut from a whole problem belongs."""

    team: int
    """The problem's fingerprint."""
    place: int
    """The robot's place in the team."""
    team_size: int
    row_count: int
    """The rows of the user's A. The faces of polytopes are numbered after them."""
    numbers: Indices
    """Which rows of the whole problem the part's own constraints are."""
    split_errors: Vector
    """For each of the robot's rows of Q, by how much in all the parts' sum differs from it."""


class Layout(NamedTuple):
    """How many rows a part has: first its own constraints, and then each coupling's."""

    robot: str
    own: int
    couplings: Mapping[str, int]
    numbers: Indices | None
    """Each one's row in the problem that the part was cut from, or −1 for a term of its cost."""

    def title(self, coupling: str) -> str:
        """A coupling as the user knows it, who never gave a name to one cut from a problem."""
        if self.numbers is None:
            return coupling
        sizes, place = list(self.couplings.values()), list(self.couplings).index(coupling)
        rows = self.numbers[self.own + sum(sizes[:place]) :][: sizes[place]]
        if (rows < 0).all():
            return "a shared term of Q"
        return f"row{'s' * (len(rows) > 1)} {listing(list(map(str, rows)))} of the constraints"


@dataclass(frozen=True, eq=False)
class Subproblem:
    """Minimise ``½xᵀQx + rᵀx`` within the robot's own limits, beside the couplings' costs."""

    name: str
    Q: Vector
    """Dense, symmetric and positive semidefinite."""
    r: Vector
    box: Box
    constraints: LinearConstraints
    couplings: Mapping[str, CouplingTerm] = field(default_factory=dict)
    ball: Ball | None = None
    origin: Origin | None = None

    @property
    def team(self) -> int:
        """The fingerprint of the problem that it was cut from, or 0 for a robot's own part."""
        return self.origin.team if self.origin else 0

    @cached_property
    def coupled(self) -> CouplingTerm:
        """The rows of all its couplings, one after another."""
        sides = self.couplings.values()
        rows = LinearConstraints.stack(
            [LinearConstraints.none(len(self.r)), *(side.rows for side in sides)]
        )
        return CouplingTerm(rows, np.concatenate([np.zeros(0), *(side.offset for side in sides)]))

    @cached_property
    def spans(self) -> dict[str, slice]:
        """Where each coupling's rows stand in ``coupled``."""
        spans, start = {}, 0
        for name, side in self.couplings.items():
            spans[name] = slice(start, start := start + len(side.offset))
        return spans

    @cached_property
    def layout(self) -> Layout:
        """The sizes and numbers of its rows."""
        sides, numbers = self.couplings, None
        if self.origin:
            coupled = (
                np.full(len(side.offset), -1) if side.numbers is None else side.numbers
                for side in sides.values()
            )
            numbers = np.concatenate([self.origin.numbers, *coupled])
        sizes = {name: len(side.offset) for name, side in sides.items()}
        return Layout(self.name, len(self.constraints), sizes, numbers)

    def revised(self, coupled: CouplingTerm | None = None, **fields: Any) -> Subproblem:
        """The part with other fields for the same variables. Its rows are stacked only if need be.

        Args:
            coupled: The rows of all the new couplings, if the caller has them stacked.
        """
        part = replace(self, **fields)
        if part.couplings is self.couplings:
            vars(part).update(coupled=self.coupled, spans=self.spans)
        elif coupled:
            vars(part).update(coupled=coupled)
        return part

    def states_the_same(self, other: Subproblem) -> bool:
        """Whether nothing that a user can change differs between the two."""

        def numbers(part: Subproblem) -> list[Vector]:
            rows = *vars(part.constraints).values(), *vars(part.coupled.rows).values()
            quotas = (each for term in part.couplings.values() for each in term.quota or ())
            return [part.r, part.coupled.offset, part.Q, *part.box.data, *rows, *quotas]

        def outline(part: Subproblem) -> list[object]:
            terms = ((s.needs, s.parties, not s.quota) for s in part.couplings.values())
            return [part.ball, part.spans, *terms]

        same = map(np.array_equal, numbers(self), numbers(other))
        return all(same) and outline(self) == outline(other)

    def has_limits_of(self, other: Subproblem) -> bool:
        """Whether the two hold the very same bounds, constraints and couplings."""
        own = self.box is other.box and self.constraints is other.constraints
        return own and self.ball is other.ball and self.couplings == other.couplings

    def within(self, allowed: ConvexSet) -> Subproblem:
        """A part that was cut from a problem, with another set in place of its agent's."""
        assert self.origin is not None
        size, numbers = len(self.r), self.origin.numbers
        stated = (numbers >= 0) & (numbers < self.origin.row_count)
        box, rows = Box.everywhere(size), self.constraints[stated]
        if isinstance(allowed, Polytope):
            faces = LinearConstraints.hard(allowed.A, np.full(len(allowed.b), -np.inf), allowed.b)
            box, rows = allowed.box or box, LinearConstraints.stack([rows, faces])
        numbers = np.append(numbers[stated], np.full(len(rows) - stated.sum(), -1))
        return replace(
            self,
            box=allowed if isinstance(allowed, Box) else box,
            ball=allowed if isinstance(allowed, Ball) else None,
            constraints=rows,
            origin=self.origin._replace(numbers=numbers),
        )


@lru_cache(maxsize=64)
def _checksum(floats: bytes) -> int:
    """Adding zero makes −0 and 0 alike. A controller mostly states the same terms again."""
    return zlib.crc32((np.frombuffer(floats) + 0.0).tobytes())


def require_small(name: str, variables: int, rows: int) -> None:
    """Refuse a part whose dense local QP would be too large, before any of it is made."""
    if variables > MOST_VARIABLES or variables * rows > MOST_ENTRIES:
        raise InputError(
            f"{name} has {variables:,} variables and {rows:,} rows, and admm takes up to "
            f"{MOST_VARIABLES:,} variables, or {MOST_ENTRIES:,} variables times rows, on one agent",
            "Cut the problem among more agents.",
        )
