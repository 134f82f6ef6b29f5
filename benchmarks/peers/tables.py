"""Runs every contender that is installed on every case, and prints the results."""

from __future__ import annotations

from collections.abc import Iterator
from types import ModuleType

from testbed.traffic import OVERHEAD

from ..table import print_table
from . import central, disropt_admm, ours, tvopt_admm
from .case import ACCURACY, SEEDS, Case, Cost, Entry, Formation

SIDES = (4, 7)
LOSSES = (0.0, 0.3, 0.7)
FEWER_ROUNDS, FEWER_BYTES = 4, 10
"""The targets, as factors against tuned tvopt."""

_CASE = ["robots", "loss"]


def print_tables() -> None:
    """The costs, and with tvopt also the targets and how it fares as shipped."""
    peers = {"tvopt": tvopt_admm, "DISROPT": disropt_admm, "OSQP": central}
    contenders = [ours, *(peer for name, peer in peers.items() if _loads(name, peer))]
    cases = [Case(formation, loss) for formation in map(Formation, SIDES) for loss in LOSSES]
    entries: dict[tuple[Case, str, str], Entry] = {}

    def rows() -> Iterator[list[str]]:
        for case in cases:
            for contender in contenders:
                for entry in contender.measure(case):
                    entries[case, entry.name, entry.settings if contender is ours else ""] = entry
                    yield [*_label(case), entry.name, entry.settings, *_figures(entry)]

    print(
        f"To a relative error of {ACCURACY:g}: means over {len(SEEDS)} seeds of loss, with "
        f"{OVERHEAD} bytes of RTPS, UDP and IP on each message. ≈ is scaled from part of a run.\n"
    )
    print_table([*_CASE, "solver", "settings", "rounds (range)", "kB", "CPU ms"], rows())
    if tvopt_admm not in contenders:
        return

    print(f"\nTuned tvopt over blockqp. Targets: rounds {FEWER_ROUNDS}, bytes {FEWER_BYTES}.\n")
    print_table(
        [*_CASE, "update", "rounds", "bytes", "bytes without RTPS, UDP and IP", "CPU"],
        (
            [
                *_label(case),
                update,
                *_ratios(entries[case, "tvopt", ""].mean, entries[case, "blockqp", update].mean),
            ]
            for update in ours.UPDATES
            for case in cases
        ),
    )
    print("\ntvopt with its own costs and lossy network, for as long as tuned tvopt needs.\n")
    print_table([*_CASE, "rounds", "error", "CPU ms"], map(_as_shipped, cases))


def _loads(name: str, peer: ModuleType) -> bool:
    try:
        peer.load()
    except (ImportError, RuntimeError):  # mpi4py raises the latter if it finds no MPI library.
        print(f"Skipped {name}: it needs `{peer.INSTALL}`.\n")
        return False
    return True


def _label(case: Case) -> list[str]:
    return [str(case.formation.robots), f"{case.loss:.0%}"]


def _figures(entry: Entry) -> list[str]:
    if not entry.costs:
        return ["does not converge", "", ""]
    mean, rounds = entry.mean, [cost.rounds for cost in entry.costs]
    spread = f" ({min(rounds):.0f}–{max(rounds):.0f})" if len(rounds) > 1 else ""
    milliseconds = ("≈ " if entry.estimated else "") + _milliseconds(mean.seconds)
    return [f"{mean.rounds:.0f}{spread}", f"{mean.bytes / 1000:,.0f}", milliseconds]


def _milliseconds(seconds: float) -> str:
    return f"{float(f'{1000 * seconds:.2g}'):,g}"


def _ratios(theirs: Cost, own: Cost) -> list[str]:
    def judged(ratio: float, target: float) -> str:
        return f"{ratio:.1f}" if ratio >= target else f"{ratio:.2f}, a miss"

    return [
        judged(theirs.rounds / own.rounds, FEWER_ROUNDS),
        judged(theirs.bytes / own.bytes, FEWER_BYTES),
        f"{theirs.payload / own.payload:.1f}",
        f"{theirs.seconds / own.seconds:.1f}",
    ]


def _as_shipped(case: Case) -> list[str]:
    rounds, error, seconds = tvopt_admm.as_shipped(case)
    return [*_label(case), str(rounds), f"{error:.1e}", _milliseconds(seconds)]
