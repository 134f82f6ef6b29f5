"""Finds the update that ``auto`` should take, by letting the candidates race in virtual time.

No formula ranks them: on one grid min-sum takes a hundredth of the rounds of ``admm``, and on
another over twice as many. The race has its own loss and seed. The faults that a user emulates
change the winner only by what they cost a message of several packets beyond a small one.
"""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Hashable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from random import Random
from typing import NamedTuple

from ..core.agent.agent import Agent, Encoded, wire_size
from ..core.errors import InputError
from ..core.team.choice import QUICK
from ..core.team.large_messages import may_fragment, share_arriving
from ..core.team.team import Team
from ..core.theory.settings import Settings, TeamSettings
from ..core.wire.links import LinkModel
from .limits import RunLimits
from .network import Network

_LINK = LinkModel(loss=0.3)
_MARGIN = 1.6
"""A better proved update wins with up to this many times the fewest rounds. That leaves room for
chance below twice."""
_STRIDE = 5
"""Rounds between certificates."""
_MOST_ROUNDS, _MOST_STEPS = 2000, 30_000
"""For each candidate. A step is one agent's, and so many entries of Q count as another:"""
_ENTRIES_A_STEP = 5000
_FINEST = 1e-10
"""Of the first error bound. A finer tolerance might measure rounding, and not speed."""
_GIVEN_UP = {
    "exact": "the paper's update, but not the proof for any loss and delay",
    "min-sum": "the proof of convergence under any loss and delay, as min-sum is only tested",
    "admm": "the proof of convergence under any loss and delay, and each robot's own error bound",
}

_log = logging.getLogger(__name__)


class Finding(NamedTuple):
    """An update that is much quicker than the team's, with the reason in words."""

    update: str
    evidence: str
    given_up: str


def quickest(team: Team, limits: RunLimits) -> Team:
    """The team to start for one solve. A notice says why, if ``auto`` leaves its usual choice."""
    if (found := trial(team, limits)) is None:
        if team.update_notice:
            _log.warning("%s", team.update_notice)
        return team
    _log.warning(
        "auto takes %s: %s. That gives up %s. The answer is certified all the same. To keep %s, "
        "set it as the update.",
        *(*found, team.choice.update),
    )
    return team.with_settings([replace(own, update=found.update) for own in team.requested])


def advice(team: Team) -> str:
    """For nodes that keep to the usual choice: the update that would be much quicker, if any."""
    if (found := trial(team, RunLimits())) is None:
        return team.link_notice
    return (
        f"the robots will use {team.choice.update}, and {found.update} is quicker: "
        f"{found.evidence}. To use it, put `update: {found.update}` in every copy of the team "
        f"file. That gives up {found.given_up}."
    )


def trial(team: Team, limits: RunLimits) -> Finding | None:
    """The update to take in place of the team's usual one, if there is a better."""
    found = _race(team, limits)
    if team.favourite == team.choice.update:
        return found
    if found is None:
        return Finding(team.favourite, team.lost_matrices, "no guarantee")
    return found._replace(evidence=f"{team.lost_matrices}; {found.evidence}")


def conditions(team: Team) -> Hashable:
    """Teams with the same problem object and the same conditions have the same trial."""
    qos = tuple(own.qos for own in team.requested)
    mixed = qos if len(set(qos)) > 1 else None  # only a mismatch can rule an update out
    links = None
    if team.rivals and may_fragment(team.problem):
        links = tuple((own.link, *own.link_from.items()) for own in team.requested)
    return team.choice, team.favourite, *team.rivals, team.team_settings.tolerance, mixed, links


def _race(team: Team, limits: RunLimits) -> Finding | None:
    """Race the team's favourite against its rivals, for no longer than the run itself may take."""
    usual, problem = team.favourite, team.problem
    steps = len(problem.names) + problem.Q.nnz // _ENTRIES_A_STEP
    most = min(_MOST_ROUNDS, _MOST_STEPS // steps, limits.rounds)
    if not team.rivals or most <= QUICK[usual] or _MOST_STEPS // steps < 2 * max(QUICK.values()):
        return None
    deadline = time.monotonic() + limits.seconds
    first = _Runner(team, usual)
    if first.bounds[0] == math.inf or first.finishes(QUICK[usual]):
        return None
    runners = {usual: first}
    for update in team.rivals:
        with suppress(InputError):  # the team's size or its QoS rules this one out
            runners[update] = _Runner(team, update)

    rounds, end = 0, float(most)
    while rounds < end and not first.finishes(rounds) and time.monotonic() < deadline:
        rounds += _STRIDE
        for runner in runners.values():
            if runner.finishes(rounds):
                end = min(end, _MARGIN * rounds)
                break  # those after it are less proved, and can no longer win
    enough = _MARGIN * min(runner.needed for runner in runners.values())
    update = next(name for name, runner in runners.items() if runner.needed <= enough)
    if update == usual:
        return None
    evidence = f"in a trial {update} {runners[update].feat}, and {usual} {first.feat}"
    return Finding(update, evidence, _GIVEN_UP[update])


class _Course(Network[Agent]):
    """The entrant's network, which also loses large messages as the team's own links would."""

    def __init__(self, entrant: Team, team: Team) -> None:
        super().__init__([entrant.spec(index) for index in range(len(team.requested))])
        self._receivers = dict(zip(team.problem.names, team.requested, strict=True))
        self._chance = Random(0)

    def _carry(
        self, links: Iterable[tuple[str, Agent]], sent: Mapping[str, Encoded | None]
    ) -> None:
        whole = (
            (sender, agent)
            for sender, agent in links
            if (data := sent.get(sender)) is not None
            and self._chance.random()
            < share_arriving(self._receivers[agent.name], sender, wire_size(data))
        )
        super()._carry(whole, sent)


class _Runner:
    """The team with one update, judged by the same certificate as all the others."""

    def __init__(self, team: Team, update: str) -> None:
        self._team = team
        racing = Settings(update, link=_LINK, fragments=False)
        settings = [replace(racing, qos=own.qos) for own in team.requested]
        entrant = Team(team.stated, settings, TeamSettings())
        if any(own.qos != racing.qos for own in settings):  # it had only to match on every link
            entrant = Team(team.stated, [racing] * len(settings), TeamSettings())
        self._network = _Course(entrant, team)
        self.bounds = [self._bound()]
        """The least error bound so far, after each stride."""
        self._goal = max(team.team_settings.tolerance, _FINEST * self.bounds[0])

    @property
    def done(self) -> bool:
        return self.bounds[-1] <= self._goal

    @property
    def needed(self) -> float:
        """The rounds to the goal. If it is not there, at the pace of the latter half of its run."""
        rounds, halfway = self._network.rounds, self.bounds[len(self.bounds) // 2]
        if self.done:
            return rounds
        gained, left = math.log(halfway / self.bounds[-1]), math.log(self.bounds[-1] / self._goal)
        return rounds + rounds / 2 * left / gained if gained > 0 else math.inf

    @property
    def feat(self) -> str:
        if self.done:
            return f"took {self._network.rounds} rounds"
        return f"had an error bound of {self.bounds[-1]:.2g} after {self._network.rounds} rounds"

    def finishes(self, rounds: int) -> bool:
        """Go on until the goal or this round, and say whether it is the goal."""
        while not self.done and self._network.rounds < rounds:
            for _ in range(_STRIDE):
                self._network.round()
            self.bounds.append(min(self.bounds[-1], self._bound()))
        return self.done

    def _bound(self) -> float:
        return self._team.certificate.bound(self._network.x, self._team.problem.r)
