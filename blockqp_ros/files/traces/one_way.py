"""From the round trips that ``ping`` measures to the one-way trips that messages make.

Each way takes half of the time. A lost ping was lost on one of its two trips: if each loses the
share p, pings lose ``P = 1 − (1 − p)²``. So while a ping is lost, a message is lost with the chance
``p/P = 1/(1 + √(1 − P))``, and while one is answered, never. A run of losses that is too long for
chance is the radio being down: it loses everything in both directions, and does not count in P.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import groupby, pairwise

from ...core.wire.trace import Sample, Trace
from .ping import Ping

_UNLIKELY = 0.05
"""A run is too long for chance if so few recordings with scattered losses would hold one."""


def one_way(pings: Sequence[Ping]) -> Trace:
    """The link that these pings crossed twice."""
    losses = _losses([ping.round_trip is None for ping in pings])
    round_trip = next((ping.round_trip for ping in pings if ping.round_trip is not None), 0.0)
    samples: list[Sample] = []
    time = 0.0
    for ping, loss in zip(pings, losses, strict=True):
        round_trip = round_trip if ping.round_trip is None else ping.round_trip
        sample = Sample(round(time, 6), loss, round(round_trip / 2, 7), ping.duplicated / 2)
        if not samples or sample[1:] != samples[-1][1:]:
            samples.append(sample)
        time += ping.interval
    return Trace(tuple(samples), round(time, 6), staggered=True)


def _losses(lost: list[bool]) -> list[float]:
    """The chance that a one-way trip fails, during each ping."""
    answered = lost.count(False)
    if not answered:
        return [1.0] * len(lost)
    runs = [(failed, len(list(run))) for failed, run in groupby(lost)]
    bursts = [length for failed, length in runs if failed]
    # Were losses independent, one would follow a loss as often as it follows an answer.
    onsets = sum(after and not before for before, after in pairwise([lost[-1], *lost]))
    chance = onsets / answered
    outages = {length for length in bursts if len(bursts) * chance ** (length - 1) < _UNLIKELY}
    scattered = sum(length for length in bursts if length not in outages)
    share = round(1 / (1 + math.sqrt(answered / (answered + scattered))), 4)
    return [
        (1.0 if length in outages else share) if failed else 0.0
        for failed, length in runs
        for _ in range(length)
    ]
