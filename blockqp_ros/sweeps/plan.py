"""Checks every combination of a sweep before any of them runs."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from ..core.errors import BlockQPError, InputError, NoGuaranteeError
from ..core.team.team import Team
from ..core.theory.settings import Settings
from ..files.reading.limits import require_within
from ..files.reading.schema import COUNT
from ..files.teams.keys import TEAM_SETTINGS
from ..files.teams.layers import Layer
from ..files.variants import Variant, Variants, full_key
from ..report.sweep_summary import Axis, Combination, combinations
from ..ros.bringup.local_run import ros_available
from ..simulation.limits import RunLimits, read_limits
from ..simulation.trial import conditions, quickest
from .case import SweepCase
from .notices import each_notice_once

MAX_ROUNDS = 20_000
"""A limit in rounds, unlike one in seconds, gives the same rows on a busy machine."""
_MOST_RUNS = 10_000_000


class SweepPlan(NamedTuple):
    """All that a sweep will run."""

    axes: Sequence[Axis]
    seeds: Sequence[int]
    cases: Mapping[Combination, SweepCase]
    refusals: Mapping[Combination, str]
    """Why each of the other combinations cannot run."""

    def runs(self) -> Iterator[tuple[tuple[Combination, int], SweepCase, int]]:
        """One seed after another, so that a sweep that is cut short has tried everything."""
        for seed in self.seeds:
            for combination, case in self.cases.items():
                yield (combination, seed), case, seed


def plan_sweep(
    variants: Variants,
    axes: Sequence[Axis],
    *,
    fixed: Mapping[str, Any],
    flags: Layer | None = None,
    seeds: int | None,
    max_rounds: int | None,
    timeout: float,
    dds: bool,
) -> SweepPlan:
    """Make each combination's team.

    Args:
        fixed: Keys and values for all runs.
        flags: Checked overrides for all runs.

    Raises:
        InputError: A key is unknown, or a value works in no combination.
        NoGuaranteeError: No combination has a guarantee.
    """
    limits = read_limits(MAX_ROUNDS if max_rounds is None else max_rounds, timeout)
    count, listed = _seeds(axes, seeds)
    axes = [axis for axis in axes if axis.key != "seed"]
    runs = count
    for axis in axes:
        runs *= len(axis.values)
    require_within(runs, _MOST_RUNS, "runs")

    cases: dict[Combination, SweepCase] = {}
    errors: dict[Combination, BlockQPError] = {}
    race = _Race(limits)
    with each_notice_once():
        for combination in combinations(axes):
            varied = [(a.key, a.values[k]) for a, k in zip(axes, combination, strict=True)]
            varied.sort(key=lambda change: full_key(change[0]).count("."))  # the finer key wins
            try:
                team, scenario = variant = variants.make([*fixed.items(), *varied], flags)
                _require_runnable(variant, dds=dds, limited=max_rounds is not None)
            except BlockQPError as error:
                errors[combination] = error.with_traceback(None)
                continue
            settings = team.requested if scenario else race.settings(team)
            cases[combination] = SweepCase(
                team.stated, settings, team.team_settings, team.parts, scenario, limits, dds
            )
    _require_every_value_usable(axes, list(cases), errors)
    first = next(iter(cases.values())).team_settings.seed
    refusals = {combination: str(error) for combination, error in errors.items()}
    return SweepPlan(axes, listed or range(first, first + count), cases, refusals)


def _seeds(axes: Sequence[Axis], seeds: int | None) -> tuple[int, list[int]]:
    """How many seeds there are, and which, if they are listed as the values of ``seed``."""
    for axis in axes:
        if axis.key == "seed":
            if seeds is not None:
                raise InputError("the seeds are counted and listed", "Keep one.", key="seed")
            read = (TEAM_SETTINGS["seed"][0].read(value, "seed") for value in axis.values)
            return len(listed := list(dict.fromkeys(read))), listed
    return 1 if seeds is None else int(COUNT.read(seeds, "seeds")), []


def _require_runnable(variant: Variant, *, dds: bool, limited: bool) -> None:
    if dds and variant.scenario:
        raise InputError("a scenario is swept only in the simulator", "Leave this out.", key="dds")
    if dds and not ros_available():
        raise InputError("it needs ROS 2", "Source it, or pip install '.[ros]'.", key="dds")
    if limited and (dds or variant.scenario):
        remedy = "Give a timeout." if dds else "Give a duration."
        raise InputError("this limits only simulated solves", remedy, key="max_rounds")
    variant.team.require_guarantee()


def _require_every_value_usable(
    axes: Sequence[Axis], usable: Sequence[Combination], errors: Mapping[Combination, BlockQPError]
) -> None:
    """A bad value is the user's mistake. Values that only clash with each other are a finding."""
    unproven = [each for each, error in errors.items() if isinstance(error, NoGuaranteeError)]
    sound = {pair for each in [*usable, *unproven] for pair in enumerate(each)}
    for combination, error in errors.items():
        if not sound.issuperset(enumerate(combination)):
            raise error
    if not usable:
        raise next(iter(errors.values()))


class _Race:
    """Settles ``update: auto`` as ``simulate`` does, but once for all teams that race alike."""

    def __init__(self, limits: RunLimits) -> None:
        self._limits = limits
        self._winners: dict[Hashable, str | None] = {}

    def settings(self, team: Team) -> Sequence[Settings]:
        key = id(team.stated), conditions(team)
        if key not in self._winners:
            raced = quickest(team, self._limits)
            self._winners[key] = None if raced is team else raced.requested[0].update
        if (winner := self._winners[key]) is None:
            return team.requested
        return [replace(own, update=winner) for own in team.requested]
