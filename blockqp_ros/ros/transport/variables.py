"""The environment variables that configure DDS, whose names and effects vary with the release."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from importlib import metadata
from pathlib import Path

PROFILE = "FASTDDS_DEFAULT_PROFILES_FILE"
OLD_PROFILE = "FASTRTPS_DEFAULT_PROFILES_FILE"

Release = tuple[int, ...]
_IRON: Release = (4, 0)
_KILTED: Release = (9, 1)
"""The versions of their rclpy."""


def rclpy_release() -> Release:
    """Its major and minor version, or nothing if they are unknown."""
    try:
        return tuple(map(int, metadata.version("rclpy").split(".")[:2]))
    except (metadata.PackageNotFoundError, ValueError):
        return ()


def profile_environment(path: Path) -> dict[str, str]:
    """The variables that name a Fast DDS profile. From Kilted on, the old one draws a warning."""
    return {PROFILE: str(path), OLD_PROFILE: "" if rclpy_release() >= _KILTED else str(path)}


def pitfalls(environment: Mapping[str, str], release: Release) -> Iterator[str]:
    """A warning for each setting that does not do what its user expects, and fails in silence."""
    profile = environment.get(OLD_PROFILE)
    if not release or release >= _KILTED:
        profile = environment.get(PROFILE) or profile
    elif environment.get(PROFILE) and not profile:
        yield f"this release of ROS ignores {PROFILE}. Set {OLD_PROFILE}."

    humble = bool(release) and release < _IRON
    if humble and environment.get("ROS_STATIC_PEERS"):
        yield "Humble ignores ROS_STATIC_PEERS. List the hosts in the profile's initialPeersList."

    local = {"ROS_LOCALHOST_ONLY": "1"}
    if not humble:
        local["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    for name, value in local.items():
        if profile and environment.get(name) == value and _avoids_shared_memory(Path(profile)):
            yield (
                f"{name}={value} turns shared memory back on despite {Path(profile).name}, and a "
                "process that is killed can then hang the others. Unset it."
            )


def _avoids_shared_memory(profile: Path) -> bool:
    try:
        text = "".join(profile.read_text(errors="replace").split())
    except OSError:
        return False  # Fast DDS reports that itself
    return "<useBuiltinTransports>false" in text and "<type>SHM" not in text
