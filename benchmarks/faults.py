"""Does a team reach a certified answer through each fault, and is the bound true?"""

from __future__ import annotations

from collections.abc import Callable

from blockqp_ros.core.problem.problem import Problem
from testbed.cases.ring import ring
from testbed.dds import faults
from testbed.dds.hosts import obstacle
from testbed.dds.rig import Outcome

from .table import print_table

_AGENTS = 4


def no_fault(problem: Problem) -> Outcome:
    """None."""
    return faults.undisturbed(problem)


_SCENARIOS = [
    no_fault,
    faults.heavy_loss,
    faults.long_delays,
    faults.healed_partition,
    faults.restarts,
    faults.junk,
    faults.several_hosts,
]


def _row(scenario: Callable[[Problem], Outcome]) -> list[str]:
    title = (scenario.__doc__ or scenario.__name__).removesuffix(".")
    if scenario is faults.several_hosts and (reason := obstacle()):
        return [title, f"skipped: {reason}", "", ""]
    result, seconds, error = scenario(ring(_AGENTS))
    return [title, f"{seconds:.1f}", f"{result.error_bound:.1e}", f"{error:.1e}"]


def main() -> None:
    """Print one row for each scenario. A false bound ends the run with an error."""
    print_table(["fault", "seconds", "certified bound", "true error"], map(_row, _SCENARIOS))


if __name__ == "__main__":
    main()
