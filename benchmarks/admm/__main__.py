"""``python -m benchmarks.admm`` runs every part, and ``python -m benchmarks.admm NAME …`` some."""

from __future__ import annotations

import os
import sys
from importlib import import_module

from blockqp_ros.ros.main import ONE_THREAD

PARTS = ["rounds", "links", "tracking", "control", "step", "messages", "growth", "peer"]


def main() -> int:
    """A part that lacks a package or its data says so, and stops no other."""
    os.environ.update(ONE_THREAD)  # BLAS reads these once, as NumPy loads
    chosen = sys.argv[1:] or PARTS
    if unknown := set(chosen) - set(PARTS):
        print(f"no part is called {unknown.pop()}: use {', '.join(PARTS)}", file=sys.stderr)
        return 2
    for name in chosen:
        print(f"\n### {name}\n", flush=True)
        try:
            import_module(f"{__package__}.{name}").main()
        except (ModuleNotFoundError, FileNotFoundError) as error:
            print(f"Skipped: {error}.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
