"""The commands and their flags."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from typing import Any

from .. import __version__
from ..files.reading.schema import COUNT, POSITIVE, SOME_CHANCE, Kind, Number
from ..files.teams.options import OPTIONS, describe
from ..ros.bringup.processes import SMALL_TEAM
from ..sweeps.plan import MAX_ROUNDS
from . import commands

_EXIT_CODES = "Exit codes: 0 done, 1 no certified answer, 2 bad input, 3 no convergence guarantee."
_EVENTS = {
    "join": "start this robot's part only then, or again",
    "leave": "shut this robot down then, so that it says farewell",
    "kill": "end this robot then, without a word",
}
_GROUPS = {"link": "link emulation", "qos": "QoS", "regularization": "regularization"}


def build_parser() -> argparse.ArgumentParser:
    """The parser of ``blockqp``. It leaves the chosen command's function in ``command``."""
    parser = argparse.ArgumentParser(
        prog="blockqp",
        description="A team of robots solves one quadratic program over a bad radio.",
        epilog=_EXIT_CODES,
    )
    parser.add_argument("--version", action="version", version=f"blockqp {__version__}")
    choices = parser.add_subparsers(required=True, metavar="COMMAND")

    def add(command: Callable[[argparse.Namespace], int]) -> argparse.ArgumentParser:
        about = (command.__doc__ or "").replace("``", "")
        # With abbreviations, every new flag could break someone's script.
        own = choices.add_parser(
            command.__name__, help=about, description=about, epilog=_EXIT_CODES, allow_abbrev=False
        )
        own.set_defaults(command=command)
        return own

    check, run, simulate, split = map(
        add, [commands.check, commands.run, commands.simulate, commands.split]
    )
    drive = add(commands.drive)
    drive.add_argument("scenario", metavar="SCENARIO", help="a file, or a shipped example's name")
    drive.add_argument("--out", metavar="DIR", help="save the result, the tracks and an animation")
    _add_checked(drive, "--duration", POSITIVE, "SECONDS", "how long to drive, in simulated time")
    for own in check, run, simulate, split:
        meaning = "a team file, robots' parts, a folder of parts, or a shipped example's name"
        own.add_argument("team", metavar="TEAM", nargs="+", help=meaning)
    for own in check, run, simulate, split, drive:
        own.add_argument("--json", action="store_true", help="print one JSON object, and no more")
        _add_overrides(own)
    split.add_argument("--out", metavar="DIR", required=True, help="where the files go")
    for own in run, simulate:
        own.add_argument("--out", metavar="DIR", help="save the solution, the result and a report")
    for own in run, simulate, drive:
        _add_checked(own, "--timeout", POSITIVE, "SECONDS", "give up after this long", 300.0)
    run.add_argument("--namespace", default="/", help="the team's ROS namespace")
    meaning = (
        f"how many the agents share (default: one each, or above {SMALL_TEAM} agents one a core)"
    )
    _add_checked(run, "--processes", COUNT, "N", meaning)
    _add_checked(simulate, "--max-rounds", COUNT, "K", "give up after this many time steps")
    meaning = "the chance that a link is used in a round, as in the paper"
    _add_checked(simulate, "--transmit-chance", SOME_CHANCE, "P", meaning, 1.0)
    for kind, meaning in _EVENTS.items():
        simulate.add_argument(
            f"--{kind}", action="append", default=[], metavar="NAME@SECONDS", help=meaning
        )

    _add_sweep_flags(add(commands.sweep))

    figures = add(commands.figures)
    figures.add_argument("--out", metavar="DIR", required=True, help="where the two PNG files go")
    _add_checked(figures, "--seed", Number(0, whole=True), "K", "of the programs and schedules", 0)
    _add_checked(figures, "--max-rounds", COUNT, "K", "the time steps of figure 2", 4000)
    return parser


def _add_sweep_flags(sweep: argparse.ArgumentParser) -> None:
    sweep.epilog = "Exit codes: 0 all runs made, 1 interrupted, 2 bad input, 3 no guarantee."
    meaning = "a team file, a scenario, robots' parts, a folder of parts, or a shipped example"
    sweep.add_argument("team", metavar="FILE", nargs="+", help=meaning)
    meaning = "a key and its values, as in link.loss=0,0.3; give it once for each key"
    sweep.add_argument("--vary", action="append", default=[], metavar="KEY=A,B", help=meaning)
    _add_checked(sweep, "--seeds", COUNT, "N", "runs of each combination (default: 1)")
    sweep.add_argument("--out", metavar="DIR", help="save sweep.csv, a plot and a page")
    sweep.add_argument("--dds", action="store_true", help="run over real DDS on this machine")
    _add_checked(sweep, "--workers", COUNT, "N", "runs at a time (default: what the cores carry)")
    meaning = f"give up a simulated solve after this many time steps (default: {MAX_ROUNDS})"
    _add_checked(sweep, "--max-rounds", COUNT, "K", meaning)
    meaning = "give up a run after this long on the wall (default: 300 over DDS, else never)"
    _add_checked(sweep, "--timeout", POSITIVE, "SECONDS", meaning)
    _add_checked(sweep, "--duration", POSITIVE, "SECONDS", "how long to drive, in simulated time")
    _add_overrides(sweep)


def _add_checked(
    parser: argparse.ArgumentParser,
    flag: str,
    kind: Kind,
    value: str,
    meaning: str,
    default: Any = None,
) -> None:
    class Checked(argparse.Action):
        def __call__(self, _: Any, options: Any, text: Any, __: Any = None) -> None:
            setattr(options, self.dest, kind.read(text, flag))

    meaning += "" if default is None else f" (default: {default:g})"
    parser.add_argument(flag, action=Checked, metavar=value, default=default, help=meaning)


def _add_overrides(parser: argparse.ArgumentParser) -> None:
    general = parser.add_argument_group("overrides of the file")
    groups = {key: parser.add_argument_group(title) for key, title in _GROUPS.items()}
    for option, key in OPTIONS.items():
        group, flag = groups.get(key.partition(".")[0], general), "--" + option.replace("_", "-")
        if option == "allow_unproven":
            group.add_argument(flag, action="store_true", default=None, help=describe(option))
        else:
            group.add_argument(flag, metavar="X", help=describe(option))
