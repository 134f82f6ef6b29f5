"""Facts from outside: where the public problems are, and what a message costs on the wire."""

from __future__ import annotations

import os
from pathlib import Path

OVERHEAD = 160
"""Bytes around each message, as captured from Fast DDS 3.2 on UDP.

IPv4 20, UDP 8, the RTPS header 20, INFO_DST 16, INFO_TS 12, DATA 24, and a vendor's submessage 60.
"""


def public_folder() -> Path:
    """The public problems, which are not part of the project.

    Raises:
        FileNotFoundError: They are absent.
    """
    beside = Path(__file__).resolve().parents[2] / "shared" / "problems"
    folder = Path(os.environ.get("BLOCKQP_PROBLEMS", beside))
    if not folder.is_dir():
        raise FileNotFoundError(f"the public problems are not in {folder}; set BLOCKQP_PROBLEMS")
    return folder
