"""``python -m benchmarks`` runs them all, and ``python -m benchmarks NAME …`` only some."""

from __future__ import annotations

import os
import subprocess
import sys

from blockqp_ros.ros.main import ONE_THREAD

NAMES = [
    "rounds",
    "peers",
    "admm",
    "radio",
    "cpu",
    "crowd",
    "announcements",
    "scale",
    "vanishing",
    "faults",
    "coupled_faults",
    "bystanders",
    "qos",
    "sweep",
    "quotas",
    "soak",
    "search",
    "robots",
    "obstacles",
]


def main() -> int:
    """Each runs in a process of its own, so that one that cannot run here stops no other."""
    chosen, failed = sys.argv[1:] or NAMES, []
    if unknown := set(chosen) - set(NAMES):
        print(f"no benchmark is called {unknown.pop()}: use {', '.join(NAMES)}", file=sys.stderr)
        return 2
    for name in chosen:
        print(f"\n## {name}\n", flush=True)
        command = [sys.executable, "-m", f"benchmarks.{name}"]
        if subprocess.run(command, env=os.environ | ONE_THREAD, check=False).returncode:
            failed.append(name)
    if failed:
        print(f"\nThese did not finish: {', '.join(failed)}", file=sys.stderr)
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
