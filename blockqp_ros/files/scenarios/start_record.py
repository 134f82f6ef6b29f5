"""The one fact that a robot keeps across a restart: that it has run its scenario before.

A witness that may have confirmed poses in an earlier life must not vouch for a robot that it has
not heard in this one (see ``witnesses.py``). No message can tell it that, so a file does.
"""

from __future__ import annotations

import os
from pathlib import Path
from urllib.parse import quote


def record_path(fingerprint: int, namespace: str, robot: str, *, simulated: bool) -> Path:
    """Where this robot of this team keeps its record. A simulation never shares a real one's."""
    home = Path(os.path.expanduser(os.environ.get("ROS_HOME") or "~/.ros"))
    name = quote(f"{namespace}/{robot}".strip("/"), safe="")
    return home / "blockqp" / ("simulated" if simulated else "started") / f"{name}.{fingerprint:x}"


def record_start(path: Path) -> bool:
    """Leave a record that outlasts a power cut, and return whether this start is the first.

    Raises:
        OSError: No record can be kept, so no start is known to be the first.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        path.touch(exist_ok=False)
    except FileExistsError:
        return False
    for entry in (path, *list(path.parents)[:3]):
        descriptor = os.open(entry, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    return True
