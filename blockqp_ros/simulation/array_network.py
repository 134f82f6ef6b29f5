"""A large team as a few arrays: the same steps and views as ``Network``, for all agents at once."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from ..core.linalg import Mask, factorize
from ..core.team.result import LinkResult, Result
from ..core.team.team import Team
from ..core.wire.datagrams import ONE_PACKET
from ..core.wire.links import PERFECT
from ..core.wire.messages import HEADER, Packet, in_range


def fits_arrays(team: Team) -> bool:
    """Whether the team uses nothing that only single agents can do."""
    problem, first = team.problem, team.settings[0]
    if problem.shapes or team.team_settings.partitions:
        return False
    small = Packet(np.zeros(HEADER + max(problem.blocks.sizes)), HEADER).size <= ONE_PACKET
    return all(
        (own.update, own.rate) == (first.update, first.rate)
        and (own.update == "gradient" or (own.update == "exact" and not problem.constrained))
        and replace(own.link, loss=0.0, duplicate=0.0) == PERFECT
        and (own.link == PERFECT or (small and own.qos.reliability == "best_effort"))
        and not (own.link_from or own.regularization.halve_every or own.send == "on_change")
        for own in {id(each): each for each in team.settings}.values()
    )


class ArrayNetwork:
    """Every agent's view stands in one array, with a *slot* for each peer entry that it uses.

    Cycles are counted as the paper defines them, which is cheaper and never counts more.
    """

    def __init__(self, team: Team) -> None:
        problem, size = team.problem, len(team.problem.r)
        self._team, self._owners = team, problem.blocks.owners
        self.x = problem.project(np.zeros(size))
        self.agents: dict[str, Any] = {}
        self.rounds = 0
        self.diverged = False

        own = problem.blocks.diagonal_part(problem.Q)
        others = (problem.Q - own).tocoo()
        slots, slot_of = np.unique(
            self._owners[others.row] * size + others.col, return_inverse=True
        )
        holders, self._columns = np.divmod(slots, size)
        count = len(problem.names)
        links, self._link_of = np.unique(
            holders * count + self._owners[self._columns], return_inverse=True
        )
        self._receivers, self._senders = np.divmod(links, count)
        self._view = np.zeros(len(slots))
        couplings = sparse.csr_matrix((others.data, (others.row, slot_of)), (size, len(slots)))

        hessian = own + sparse.diags(team.alpha[self._owners])
        self._solve = factorize(hessian) if team.settings[0].update == "exact" else None
        gamma = np.array([1.0 if self._solve else t.gamma for t in team.tunings])[self._owners]
        self._keep = (sparse.identity(size) - sparse.diags(gamma) @ hessian).tocsr()
        self._keep.eliminate_zeros()
        self._pull, self._push = (sparse.diags(-gamma) @ couplings).tocsr(), -gamma * problem.r

        self._chance = np.random.default_rng([team.team_settings.seed, 1])
        self._computes = np.array([each.compute_chance for each in team.settings])
        self._losses = np.array([each.link.loss for each in team.settings], np.float32)[
            self._receivers
        ]
        self._skips, self._loses = (self._computes < 1).any(), self._losses.any()
        self._missed = np.zeros(len(links), np.int32)
        self._cycles = 0
        self._computed, self._awaited = np.zeros(count, bool), np.ones(len(links), bool)

    def round(self, steps: Mask | None = None, carries: Mask | None = None) -> None:
        """One time step, with the arguments of ``Network.round``."""
        lost = np.zeros(len(self._losses), bool)
        if self._loses:
            lost = self._chance.random(len(lost), np.float32) < self._losses
        if carries is not None:
            lost |= ~carries
        if steps is not None:
            lost |= ~steps[self._senders]
        if self._skips:
            lucky = self._chance.random(len(self._computes)) < self._computes
            steps = lucky if steps is None else steps & lucky

        x = self._pull @ self._view
        x += self._push
        x = self._solve(x) if self._solve else x + self._keep @ self.x
        if self._team.problem.constrained:
            x = self._team.problem.box.project(x)
        self.diverged = not in_range(x)
        if not self.diverged:
            self.x = x if steps is None else np.where(steps[self._owners], x, self.x)

        # Overwriting all and restoring the lost is twice as fast as a masked copy.
        stale = np.flatnonzero(lost.take(self._link_of, mode="wrap"))
        kept = self._view.take(stale, mode="wrap")
        self.x.take(self._columns, out=self._view, mode="wrap")
        self._view[stale] = kept
        self._missed += lost
        self._count_cycle(steps, lost)
        self.rounds += 1

    def reports(self) -> list[Any]:
        """None, as there are no single agents."""
        return []

    def account(self, result: Result) -> Result:
        """The result with this run's traffic, cycles and link losses."""
        names = np.array(self._team.problem.names, dtype=object)
        losses = (self._missed / max(self.rounds, 1)).tolist()
        return replace(
            result,
            messages=self.rounds * len(names),
            bytes=self.rounds
            * (len(names) * Packet(np.zeros(HEADER), HEADER).size + self.x.nbytes),
            cycles=self._cycles,
            links=list(map(LinkResult, names[self._senders], names[self._receivers], losses)),
        )

    def _count_cycle(self, steps: Mask | None, lost: Mask) -> None:
        self._computed |= True if steps is None else steps
        everyone = self._computed.all()
        self._awaited &= lost if everyone else lost | ~self._computed[self._senders]
        if everyone and not self._awaited.any():
            self._cycles += 1
            self._computed[:], self._awaited[:] = False, True
