"""The code of earlier releases, from the project's history."""

from __future__ import annotations

import subprocess
from pathlib import Path

COMMITS = {"0.1.0": "ca2cd84", "0.2.0": "51765c3"}

_ROOT = Path(__file__).resolve().parents[1]


def unpack(version: str, folder: Path) -> None:
    """Put a release's package and examples into ``folder``.

    Raises:
        FileNotFoundError: git or the release's commit is absent.
    """
    command = ["git", "archive", COMMITS[version], "blockqp_ros", "config"]
    try:
        archive = subprocess.run(command, cwd=_ROOT, capture_output=True, check=True).stdout
    except (FileNotFoundError, subprocess.CalledProcessError):
        raise FileNotFoundError(
            f"release {version} needs git, and a checkout with the commit {COMMITS[version]}"
        ) from None
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
