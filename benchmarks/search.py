"""Search for false certificates. ``FAMILY --first SEED --cases 1`` repeats one case."""

from __future__ import annotations

import argparse
import sys
import time
from collections import Counter

from testbed.search.run import FAMILIES, search

from .table import print_table


def main() -> int:
    """Print a row for each family, the claims by kind, and every failure."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("family", nargs="?", choices=FAMILIES, help="by default, all")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--cases", type=int, help="how many of each family")
    options = parser.parse_args()
    claims, failures = Counter[str](), list[str]()

    def row(name: str) -> list[object]:
        cases, started = options.cases or FAMILIES[name].cases, time.process_time()
        tally = search(name, range(options.first, options.first + cases))
        claims.update(tally.claims)
        failures.extend(tally.failures)
        seconds = f"{time.process_time() - started:.0f}"
        return [name, f"{cases:,}", f"{tally.claims.total():,}", len(tally.failures), seconds]

    names = [options.family] if options.family else FAMILIES
    print_table(["family", "cases", "claims", "false", "CPU seconds"], map(row, names))
    print()
    print_table(["claim", "judged"], ((what, f"{n:,}") for what, n in sorted(claims.items())))
    for failure in failures:
        print(failure, file=sys.stderr)
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main())
