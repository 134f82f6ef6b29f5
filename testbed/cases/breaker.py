"""Robots that share a breaker by quotas while their wishes change, beside a central controller."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from blockqp_ros import Part, Simulation, make_part

LIMIT = 20.0
_TICK, _WARM_UP, _CHANGE = 0.05, 8.0, 5.0


class Usage(NamedTuple):
    """Of the safe blocks in one run."""

    share: float
    """The energy that they drew, over what a central controller would have let them."""
    most: float
    """Their largest total."""
    most_plain: float
    """That of the plain blocks."""


def consumer(name: str, wish: float, quota: float | None, **keys: Any) -> Part:
    """A robot that would like to draw ``wish``."""
    breaker: Any = {"A": [[1]], "upper": LIMIT, **({} if quota is None else {"quota": quota})}
    return make_part(name, [[1]], [-wish], **{"lower": 0, **keys}, couplings={"breaker": breaker})


def usage(link: Any, seed: int, robots: int = 6, seconds: float = 60) -> Usage:
    """Every five seconds, each robot wishes for nothing, or for up to four times its quota."""
    rng, quota = np.random.default_rng(seed), LIMIT / robots
    names = [f"robot_{i}" for i in range(robots)]
    team = Simulation([consumer(name, 0, quota) for name in names], link=link, seed=seed)
    team.advance(_WARM_UP)
    drawn, central, plain = [], [], []
    for tick in range(round(seconds / _TICK)):
        if tick % round(_CHANGE / _TICK) == 0:
            wishes = rng.uniform(0, 4 * quota, robots) * (rng.random(robots) < 0.6)
            for name, wish in zip(names, wishes, strict=True):
                team.update(name, r=[-wish])
        team.advance(_TICK)
        drawn.append(sum(x[0] for x in map(team.safe_block, names) if x is not None))
        central.append(min(wishes.sum(), LIMIT))
        plain.append(sum(team.block(name)[0] for name in names))
    return Usage(sum(drawn) / sum(central), max(drawn), max(plain))
