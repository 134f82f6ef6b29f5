"""Where the public problems are."""

from __future__ import annotations

import os
from pathlib import Path


def public_folder() -> Path:
    """The public problems, which are not part of the project.

    Raises:
        FileNotFoundError: They are absent.
    """
    beside = Path(__file__).resolve().parents[3] / "shared" / "problems"
    folder = Path(os.environ.get("BLOCKQP_PROBLEMS", beside))
    if not folder.is_dir():
        raise FileNotFoundError(f"the public problems are not in {folder}; set BLOCKQP_PROBLEMS")
    return folder
