"""The families of cases, and the tally of what they claimed."""

from __future__ import annotations

import zlib
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .claims import Claim
from .convex import convex
from .memberships import memberships
from .moved import rescaled, shifted
from .problems import problems
from .quotas import quotas
from .residuals import residuals
from .schedules import schedules
from .sets import sets


class Family(NamedTuple):
    """A kind of case, and how many of it the whole search draws."""

    draw: Callable[[np.random.Generator], Iterable[Claim]]
    cases: int


FAMILIES = {
    "sets": Family(sets, 85_000),
    "problems": Family(problems, 13_000),
    "schedules": Family(schedules, 2_000),
    "convex": Family(convex, 2_000),
    "shifted": Family(shifted, 240),
    "rescaled": Family(rescaled, 240),
    "memberships": Family(memberships, 1_000),
    "residuals": Family(residuals, 500),
    "quotas": Family(quotas, 10_000),
}


@dataclass
class Tally:
    """The claims that were judged, by kind, and a line for each that was false."""

    claims: Counter[str] = field(default_factory=Counter)
    failures: list[str] = field(default_factory=list)


def search(family: str, seeds: Iterable[int]) -> Tally:
    """Run one case for each seed. A case that raises an exception has failed."""
    tally = Tally()
    for seed in seeds:
        rng = np.random.default_rng([zlib.crc32(family.encode()), seed])
        try:
            for claim in FAMILIES[family].draw(rng):
                tally.claims[claim.what] += 1
                if not claim.true:
                    tally.failures.append(f"{family} {seed}: {claim.what}: false. {claim.detail}")
        except Exception as error:
            tally.failures.append(f"{family} {seed}: {error!r}")
    return tally
