"""Do problems with constraints between robots certify over DDS, each agent from its own file?"""

from __future__ import annotations

import sys
from typing import Any

import numpy as np

from blockqp_ros import load_team
from testbed.cases.public import public_folder
from testbed.dds.coupled_rigs import CoupledRig
from testbed.dds.rig import MONITOR

from .table import print_table

_BLIND = "blind"
_PATIENCE = 900.0
_RESTARTS = "each agent killed and restarted in turn"
_CASES: list[tuple[str, str, dict[str, Any]]] = [
    ("safety16", "none", {}),
    ("assign10", "none", {}),
    ("mpc9", "none", {}),
    ("safety16", "90% loss", {"loss": 0.9}),
    ("safety16", "delays of 1 to 3 s", {"delay": 2, "jitter": 1, "duplicate": 0.1}),
    ("safety16", _RESTARTS, {}),
]


def _row(name: str, fault: str, link: dict[str, Any]) -> list[str]:
    """One monitor has the team file, and the other only the reports. Both must certify."""
    folder = public_folder().parent / "constrained" / name
    problem, solution = load_team(folder / "team.yaml").problem, np.loadtxt(folder / "solution.csv")
    with CoupledRig(problem, solution, rate=20, stale_after=5, link=link) as rig:
        rig.start_all()
        rig.start_monitor(_BLIND, config="")
        outcome = rig.certified(patience=_PATIENCE)
        for agent in rig.names if fault == _RESTARTS else ():
            rig.kill(agent)
            rig.wait_for_reason(f"no report from {agent}")
            rig.start(agent)
            outcome = rig.certified(MONITOR, patience=_PATIENCE)
        blind = rig.certified(_BLIND, patience=_PATIENCE)
    result, error = outcome.result, max(outcome.error, blind.error)
    messages = result.messages // len(rig.names)
    return [name, fault, f"{outcome.seconds:.0f}", f"{messages}", f"{error:.0e}"]


def main() -> None:
    """Print a row for each case, or for those whose numbers are given. A false verdict raises."""
    cases = [_CASES[int(number)] for number in sys.argv[1:]] or _CASES
    heading = ["problem", "fault", "seconds", "messages of an agent", "objective or violation"]
    print_table(heading, (_row(*case) for case in cases))


if __name__ == "__main__":
    main()
