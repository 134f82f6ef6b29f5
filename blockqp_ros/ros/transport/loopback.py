"""Keeps a team's DDS traffic on 127.0.0.1, and on UDP.

ROS's own ``LOCALHOST`` range leaves shared memory on, and Fast DDS can deadlock the survivors on
it when a peer is killed. So this is a profile: one UDP transport bound to loopback, no multicast,
and discovery by unicast to each participant's port.
"""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from .variables import OLD_PROFILE, PROFILE, profile_environment

_PROFILE = """\
<?xml version="1.0" encoding="UTF-8"?>
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>udp</transport_id>
      <type>UDPv4</type>
      <maxInitialPeersRange>{participants}</maxInitialPeersRange>
      <interfaceWhiteList><address>127.0.0.1</address></interfaceWhiteList>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="blockqp" is_default_profile="true">
    <rtps>
      <userTransports><transport_id>udp</transport_id></userTransports>
      <useBuiltinTransports>false</useBuiltinTransports>
      <builtin>
        <discovery_config>
          <leaseAnnouncement><sec>{seconds}</sec><nanosec>{nanoseconds}</nanosec></leaseAnnouncement>
        </discovery_config>
        <metatrafficUnicastLocatorList>
          <locator><udpv4><address>127.0.0.1</address></udpv4></locator>
        </metatrafficUnicastLocatorList>
        <initialPeersList>
          <locator><udpv4><address>127.0.0.1</address></udpv4></locator>
        </initialPeersList>
        <mutation_tries>1000</mutation_tries>
      </builtin>
    </rtps>
  </participant>
</profiles>
"""

_FILE = "blockqp_loopback.xml"
_GUESTS = 16
"""Participants beside the team's own that discovery reaches: RViz, ``ros2 topic`` and the like."""
_CROWD = 32
_RMW = "rmw_fastrtps_cpp"
_DISCOVERY = ("ROS_DISCOVERY_SERVER", "ROS2_EASY_MODE", "ROS_STATIC_PEERS")
_OVERRIDDEN = ("RMW_IMPLEMENTATION", *_DISCOVERY, PROFILE, OLD_PROFILE)


def _announcement_period(processes: int) -> float:
    """The seconds between a process's announcements, by which tools such as ``ros2`` find it.

    They wait half a second. But each process tells every other, so a crowd keeps Fast DDS's 3 s.
    """
    return 0.3 if processes <= _CROWD else 3.0


def loopback_environment(
    folder: Path, processes: int, period: float | None = None
) -> dict[str, str]:
    """Write the profile into ``folder``, and return the variables that make a process use it."""
    path = folder / _FILE
    seconds, nanoseconds = divmod(round(1e9 * (period or _announcement_period(processes))), 10**9)
    ports = processes + _GUESTS
    path.write_text(_PROFILE.format(participants=ports, seconds=seconds, nanoseconds=nanoseconds))
    return {
        "RMW_IMPLEMENTATION": _RMW,
        **profile_environment(path),
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT",
        "ROS_LOCALHOST_ONLY": "",
        **dict.fromkeys(_DISCOVERY, ""),
        "SKIP_DEFAULT_XML_FILE": "1",
    }


def overridden(environment: Mapping[str, str]) -> str:
    """The user's own settings that loopback sets aside, as ``NAME=value``. Empty if none."""
    own = {name: environment.get(name, "") for name in _OVERRIDDEN}
    return ", ".join(
        f"{name}={value}"
        for name, value in own.items()
        if Path(value).name not in ("", _RMW, _FILE)
    )
