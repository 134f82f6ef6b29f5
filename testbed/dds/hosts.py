"""Hosts on one network that loses real packets: network namespaces, joined by a bridge.

The bridge has a namespace of its own, so the machine's network is never touched. No namespace has
a name. Each lasts while a process is in it, so nothing is left behind, even after SIGKILL.
"""

from __future__ import annotations

import os
import shutil
import subprocess
from collections.abc import Collection, Sequence
from contextlib import ExitStack
from pathlib import Path

from blockqp_ros.ros.transport.variables import profile_environment

ROOT = Path(__file__).resolve().parents[2]
WIFI_PROFILE = ROOT / "config" / "wifi.xml"

_BRIDGE = "bridge"
# Before routing, so that each IP fragment takes its own chance.
_RULES = """\
flush ruleset
table ip radio {{
  chain air {{
    type filter hook prerouting priority -500
    {rules}
  }}
}}
"""


def obstacle() -> str | None:
    """Why this machine cannot make such hosts, if it cannot."""
    if not hasattr(os, "geteuid") or os.geteuid():
        return "network namespaces need root"
    if missing := [tool for tool in ("ip", "nft", "unshare", "nsenter") if not shutil.which(tool)]:
        return f"not installed: {', '.join(missing)}"
    trial = ["unshare", "--net", "sh", "-c", "ip link add br0 type bridge && nft add table ip t"]
    done = subprocess.run(trial, capture_output=True, text=True, check=False)
    return f"no network namespaces here: {done.stderr.strip()}" if done.returncode else None


class Hosts:
    """A context with one host for each label."""

    def __init__(self, labels: Sequence[str]) -> None:
        self.addresses = {label: f"10.77.0.{number}" for number, label in enumerate(labels, 1)}
        self._holders: dict[str, int] = {}
        self._stack = ExitStack()

    def __enter__(self) -> Hosts:
        with ExitStack() as stack:
            for label in _BRIDGE, *self.addresses:
                self._holders[label] = _hold_namespace(stack)
            self._ip(_BRIDGE, "link add br0 up type bridge mcast_snooping 0")
            for number, (label, address) in enumerate(self.addresses.items()):
                far_end = f"peer name eth0 netns {self._holders[label]}"
                self._ip(_BRIDGE, f"link add port{number} up master br0 type veth {far_end}")
                self._ip(
                    label,
                    "link set lo up",
                    f"address add {address}/24 dev eth0",
                    "link set eth0 up",
                    "route add 224.0.0.0/4 dev eth0",
                )
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def prefixes(self, profile: Path = WIFI_PROFILE) -> dict[str, Sequence[str]]:
        """For ``Rig.prefixes``. The profile replaces the loopback one only inside a host."""
        variables = [f"{name}={value}" for name, value in profile_environment(profile).items()]
        return {label: [*self._enter(label), "env", *variables] for label in self.addresses}

    def impair(self, loss: float = 0.0, cut_off: Collection[str] = ()) -> None:
        """From now on drop this share of IP packets, and all between ``cut_off`` and the rest."""
        for label in self.addresses:
            rules = [
                f"ip saddr {address} drop"
                for other, address in self.addresses.items()
                if (other in cut_off) != (label in cut_off)
            ]
            if loss:
                rules.append(f"iifname eth0 numgen random mod 1000 < {round(1000 * loss)} drop")
            self.run(label, "nft", "-f", "-", text=_RULES.format(rules="\n".join(rules)))

    def sent(self, label: str) -> tuple[int, int]:
        """The packets and bytes that a host has put on the network so far."""
        table = Path(f"/proc/{self._holders[label]}/net/dev").read_text()
        counts = table.partition("eth0:")[2].split()
        return int(counts[9]), int(counts[8])

    def run(self, label: str, *command: str, text: str = "") -> None:
        """Run a command on a host, with ``text`` as its input."""
        subprocess.run([*self._enter(label), *command], input=text, text=True, check=True)

    def _ip(self, label: str, *lines: str) -> None:
        self.run(label, "ip", "-batch", "-", text="".join(f"{line}\n" for line in lines))

    def _enter(self, label: str) -> list[str]:
        return ["nsenter", "--net", "--target", str(self._holders[label])]


def _hold_namespace(stack: ExitStack) -> int:
    """The ID of a process in a new namespace, which ends when its input does."""
    command = ["unshare", "--net", "sh", "-c", "echo inside; exec cat"]
    holder = stack.enter_context(
        subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True
        )
    )
    if holder.stdout is None or holder.stdout.readline() != b"inside\n":
        raise OSError("unshare could not make a network namespace")
    return holder.pid
