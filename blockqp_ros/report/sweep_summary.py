"""A sweep's runs, each combination's median and spread, and which did best.

A run that did not converge counts as taking for ever, however soon it ended.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from statistics import median
from typing import Any, NamedTuple

Combination = tuple[int, ...]
"""For each axis, the number of its value."""


class Axis(NamedTuple):
    """One varied key."""

    key: str
    values: Sequence[Any]
    labels: Sequence[str]
    is_condition: bool
    """Whether it is something that a team must live with, such as loss, and cannot choose."""


class RunRecord(NamedTuple):
    """How one run ended."""

    status: str
    rounds: int | None = None
    seconds: float | None = None
    bytes: int | None = None
    makespan: float | None = None
    min_clearance: float | None = None
    reason: str = ""


class Spread(NamedTuple):
    """Of one measure over the seeds."""

    median: float
    least: float
    most: float


class Standing(NamedTuple):
    """How one combination did."""

    combination: Combination
    runs: int
    converged: int
    time: Spread
    rounds: float
    bytes: float
    min_clearance: float
    """The least of all its runs."""

    @property
    def rank(self) -> tuple[float, ...]:
        """Lower is better: first the share of runs that did not converge, then time, then bytes."""
        return 1 - self.converged / self.runs, self.time.median, self.bytes, self.time.least


def combinations(axes: Iterable[Axis]) -> Iterator[Combination]:
    """All of them. The last key changes fastest."""
    return itertools.product(*(range(len(axis.values)) for axis in axes))


class SweepSummary:
    """Collects the records in any order, and gives them back in the order of the grid."""

    def __init__(
        self, title: str, axes: Sequence[Axis], seeds: Sequence[int], *, moving: bool, dds: bool
    ) -> None:
        self.title, self.axes, self.seeds, self.moving, self.dds = title, axes, seeds, moving, dds
        self.records: dict[Combination, dict[int, RunRecord]] = {c: {} for c in combinations(axes)}
        self.done, self.total = 0, len(self.records) * len(seeds)
        absent = () if moving else ("makespan", "min_clearance")
        self._fields = [field for field in RunRecord._fields if field not in absent]
        self.columns = [*(axis.key for axis in axes), "seed", *self._fields]
        varying = [k for k, axis in enumerate(axes) if len(axis.values) > 1]
        self.choices = [k for k in varying if not axes[k].is_condition] or varying
        """The axes among whose values the best is sought."""
        self.conditions = [k for k in varying if k not in self.choices]
        """The axes for each of whose values that is done anew."""

    def add(self, combination: Combination, seed: int, record: RunRecord) -> None:
        """Take one run."""
        self.records[combination][seed] = record
        self.done += 1

    def runs(self) -> Iterator[tuple[Combination, int]]:
        """The combination and seed of each run that was made."""
        for combination, records in self.records.items():
            yield from ((combination, seed) for seed in sorted(records))

    def row(self, combination: Combination, seed: int) -> list[Any]:
        """One run's cells under ``columns``."""
        record = self.records[combination][seed]
        return [*self.labels(combination), seed, *(getattr(record, key) for key in self._fields)]

    def labels(self, combination: Combination) -> list[str]:
        """Each axis's value as text."""
        return [axis.labels[k] for axis, k in zip(self.axes, combination, strict=True)]

    def values(self, combination: Combination) -> dict[str, Any]:
        """Each axis's value, by key."""
        return {axis.key: axis.values[k] for axis, k in zip(self.axes, combination, strict=True)}

    def name(self, combination: Combination, axes: Iterable[int]) -> str:
        """Some of a combination's values, as ``key=value``."""
        labels = self.labels(combination)
        return " ".join(f"{self.axes[k].key}={labels[k]}" for k in axes)

    @property
    def measure(self) -> str:
        """The time that is compared. A drive has a makespan only if its goal has come to rest."""
        records = (record for each in self.records.values() for record in each.values())
        timed = (record.makespan is not None for record in records if record.status == "converged")
        return "makespan" if self.moving and all(timed) else "seconds"

    def standings(self) -> list[Standing]:
        """Of each combination that has run."""
        measure = self.measure
        return [
            _standing(combination, list(records.values()), measure)
            for combination, records in self.records.items()
            if records
        ]

    def rankings(self) -> list[list[Standing]]:
        """For each condition, the choices from the best to the worst."""
        groups: dict[Combination, list[Standing]] = {}
        for each in self.standings():
            groups.setdefault(tuple(each.combination[k] for k in self.conditions), []).append(each)
        return [sorted(group, key=lambda each: each.rank) for _, group in sorted(groups.items())]


def _standing(combination: Combination, records: Sequence[RunRecord], measure: str) -> Standing:
    def spread(field: str) -> Spread:
        found = (getattr(each, field) if each.status == "converged" else None for each in records)
        values = [math.inf if value is None else value for value in found]
        return Spread(median(values), min(values), max(values))

    gaps = [each.min_clearance for each in records if each.min_clearance is not None]
    return Standing(
        combination,
        runs=len(records),
        converged=sum(each.status == "converged" for each in records),
        time=spread(measure),
        rounds=spread("rounds").median,
        bytes=spread("bytes").median,
        min_clearance=min(gaps, default=math.inf),
    )
