"""The whole problem that some parts state together. No robot needs it; a check of them does."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..errors import InputError, listing
from ..linalg import Vector
from .constraints import LinearConstraints
from .numbering import Numbering
from .part import Layout, Subproblem
from .problem import Problem
from .quota import Quota
from .sets import Box


class Declaration(NamedTuple):
    """What one robot says of one coupling, its own coefficients aside."""

    robot: str
    rows: LinearConstraints
    needs: tuple[str, ...]
    layout: Layout
    """Of the robot's part, which knows what the user calls the coupling."""
    quota: Quota | None


def declarations(parts: Sequence[Subproblem]) -> dict[str, list[Declaration]]:
    """The parties of each coupling, by its name."""
    found: dict[str, list[Declaration]] = {}
    for part in parts:
        for name, side in part.couplings.items():
            own = Declaration(part.name, side.rows, side.needs, part.layout, side.quota)
            found.setdefault(name, []).append(own)
    return found


def disagreements(couplings: Mapping[str, Sequence[Declaration]]) -> Iterator[str]:
    """A sentence for each coupling whose parties state different things, or too large quotas."""
    for name, (first, *others) in couplings.items():
        for other in others:
            if subject := _difference(first, other):
                title = first.layout.title(name)
                yield f"{first.robot} and {other.robot} disagree on the {subject} of {title}"
                break
        else:
            if first.quota and not first.quota.admits(total := total_quota([first, *others])):
                yield first.quota.misfit(total, name)


def total_quota(parties: Sequence[Declaration]) -> Vector:
    """The sum of their quotas, in each row."""
    return np.asarray(sum(party.quota.amount for party in parties if party.quota))


def lone_couplings(couplings: Mapping[str, Sequence[Declaration]], robots: set[str]) -> list[str]:
    """A notice for each coupling in force that has one party, which is often a typo.

    One that was cut from a whole problem has no name to mistype, and waits for its parties.

    Args:
        robots: Those that count as present, for the couplings that need some.
    """
    return [
        f"only {parties[0].robot} declares the coupling {name}, so it binds that robot alone"
        for name, parties in couplings.items()
        if len(parties) == 1 and parties[0].layout.numbers is None and in_force(parties, robots)
    ]


def in_force(parties: Sequence[Declaration], robots: set[str]) -> bool:
    """Whether every robot that any party needs is among these."""
    return all(robots.issuperset(party.needs) for party in parties)


def assemble_parts(parts: Sequence[Subproblem]) -> tuple[Problem, Numbering]:
    """One problem, with x in the parts' order. A coupling that is not in force has no bounds.

    Raises:
        InputError: Two parts have one name, or disagree on a coupling.
    """
    names, couplings = [part.name for part in parts], declarations(parts)
    if len({name.lower() for name in names}) < len(names):
        twice = [name for name in names if [n.lower() for n in names].count(name.lower()) > 1]
        raise InputError(f"several parts are called {twice[0]}", "Give each robot its own name.")
    if quarrels := list(disagreements(couplings)):
        remedy = "Give a coupling the same rows, lower, upper and weight in every part."
        if any(party.quota for parties in couplings.values() for party in parties):
            remedy += " Give all its parties a quota, or none, and keep their sum within upper."
        raise InputError(listing(quarrels, 3), remedy)

    numbering = Numbering([part.layout._replace(numbers=None) for part in parts])
    lower, upper, weight = np.zeros((3, numbering.count))
    offset, columns = np.zeros(numbering.count, np.longdouble), []
    for part, rows in zip(parts, numbering.rows, strict=True):
        both = LinearConstraints.stack([part.constraints, part.coupled.rows])
        lower[rows], upper[rows], weight[rows] = both.lower, both.upper, both.weight
        offset[rows[len(part.constraints) :]] += part.coupled.offset
        down, across = both.A.nonzero()
        shape = numbering.count, len(part.r)
        columns.append(sparse.csc_matrix((both.A[down, across], (rows[down], across)), shape))
    present = set(names)
    for name, parties in couplings.items():
        if not in_force(parties, present):
            lower[numbering.couplings[name]], upper[numbering.couplings[name]] = -math.inf, math.inf

    bounds = (lower - offset).astype(float), (upper - offset).astype(float)
    problem = Problem(
        sparse.block_diag([sparse.coo_matrix(part.Q) for part in parts]),
        np.concatenate([part.r for part in parts]),
        [len(part.r) for part in parts],
        names,
        Box(*map(np.concatenate, zip(*(part.box.data for part in parts), strict=True))),
        {index: part.ball for index, part in enumerate(parts) if part.ball},
        LinearConstraints(sparse.hstack(columns), *bounds, weight),
    )
    return problem, numbering


def _difference(first: Declaration, second: Declaration) -> str:
    one, other = first.rows, second.rows
    if len(one) != len(other):
        return "number of rows"
    if (first.quota is None) != (second.quota is None):
        return "use of quotas"
    if first.quota and second.quota and (first.quota.limit != second.quota.limit).any():
        return "bounds"
    if (one.lower != other.lower).any() or (one.upper != other.upper).any():
        return "bounds"
    return "weight" if (one.weight != other.weight).any() else ""
