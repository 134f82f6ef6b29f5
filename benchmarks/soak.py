"""Does memory stay flat and every bound true, through minutes of random faults?"""

from __future__ import annotations

import argparse
import random
import resource
import time
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path

from std_msgs.msg import String

from blockqp_ros.core.wire.links import LINK_PRESETS
from testbed.cases.ring import ring
from testbed.dds.audit import Audit
from testbed.dds.junk import Junk
from testbed.dds.probe import numbers
from testbed.dds.rig import MONITOR, Rig

from .table import print_table

_AGENTS = 5
_SPARED = 2
"""This many agents are never killed, so that a leak in them would show."""
_FAULTS_A_ROUND = 5


class Soak:
    """Rounds of faults that pile up. After each the links heal, and the team must certify."""

    def __init__(self, rig: Rig, seed: int) -> None:
        self.audit = Audit(rig.team)
        self.faults = Counter[str]()
        self.rounds = 0
        self._rig = rig
        self._chance = random.Random(seed)
        self._r = rig.problem.r.copy()
        self._reports = rig.probe.listen(String, "blockqp/reports")
        self._junk = {name: Junk(rig, name) for name in rig.names}

    def play_round(self) -> None:
        """Raises ``TimeoutError`` if the team does not come back to a true, certified answer."""
        rig, chance = self._rig, self._chance
        kinds: dict[str, Callable[[str], None]] = {
            "kills": self._kill,
            "freezes": self._freeze,
            "link changes": self._change_links,
            "bursts of junk": self._send_junk,
            "new linear terms": self._change_r,
        }
        for kind in chance.choices(list(kinds), k=_FAULTS_A_ROUND):
            self.faults[kind] += 1
            kinds[kind](chance.choice(rig.names))
            self._pass(chance.uniform(0, 3))
        for name in rig.names:
            self._set_links(name, "perfect", "")
        rig.follows(self._r)
        rig.require_no_traceback()
        self.rounds += 1

    def _kill(self, _: str) -> None:
        name = self._chance.choice(self._rig.names[_SPARED:])
        self._rig.kill(name)
        self._pass(self._chance.uniform(0, 3))
        self._rig.start(name)

    def _freeze(self, name: str) -> None:
        self._rig.freeze(name)
        self._pass(self._chance.choice([0.5, 1, 2, 3, 5, 25]))
        self._rig.thaw(name)

    def _change_links(self, name: str) -> None:
        preset = self._chance.choice(list(LINK_PRESETS))
        self._set_links(name, preset, self._chance.choice(["", "", "0.9", "1"]))

    def _send_junk(self, name: str) -> None:
        for _ in range(40):
            self._junk[name].send()
            self._pass(0.02)

    def _change_r(self, name: str) -> None:
        own = self._r[self._rig.problem.blocks[self._rig.names.index(name)]]
        own[:] = [self._chance.uniform(-3, 3) for _ in own]
        for _ in range(5):
            self._rig.probe.publish(f"{name}/blockqp/linear_term", numbers(own))
            self._pass(0.1)

    def _set_links(self, name: str, preset: str, loss: str) -> None:
        reply = self._rig.probe.set_parameters(name, {"link.preset": preset, "link.loss": loss})
        assert reply.successful, reply.reason

    def _pass(self, seconds: float) -> None:
        self._rig.probe.spin(seconds)
        for message in self._reports:
            self.audit.receive(message.data, time.monotonic())
        self._reports.clear()


def _memory(rig: Rig, label: str) -> float:
    pages = Path(f"/proc/{rig.processes[label].pid}/statm").read_text().split()[1]
    return int(pages) * resource.getpagesize() / 1e6


def main(arguments: Sequence[str] | None = None) -> None:
    """Print what was done to the team, the bounds that were checked, and the memory."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=10.0, help="default: 10")
    parser.add_argument("--seed", type=int, default=0, help="of the faults")
    options = parser.parse_args(arguments)

    with Rig(ring(_AGENTS), rate=20) as rig:
        soak = Soak(rig, options.seed)
        rig.start_all()
        rig.certified()
        memory: dict[str, list[float]] = {label: [] for label in (MONITOR, *rig.names[:_SPARED])}
        started = time.monotonic()
        while not soak.rounds or time.monotonic() - started < 60 * options.minutes:
            soak.play_round()
            for label, sizes in memory.items():
                sizes.append(_memory(rig, label))
        minutes = (time.monotonic() - started) / 60

    tallies = {
        "bounds from the whole problem": soak.audit.whole,
        "bounds from the reports alone": soak.audit.alone,
        "robots' own bounds": soak.audit.own_bounds(),
    }
    faults = ", ".join(f"{count} {kind}" for kind, count in soak.faults.most_common())
    rows = [(f"faults in {minutes:.1f} minutes", faults)]
    rows += [("rounds, each ending in a true certified answer", str(soak.rounds))]
    rows += [(kind, f"{t.checked} checked, {t.false} false") for kind, t in tallies.items()]
    for label, sizes in memory.items():
        marks = ", ".join(f"{size:.1f}" for size in (sizes[0], sizes[len(sizes) // 2], sizes[-1]))
        rows.append((f"MB of {label} after the first, middle and last round", marks))
    print_table(["soak", "result"], rows)
    if any(tally.false for tally in tallies.values()):
        raise SystemExit("a bound was false")


if __name__ == "__main__":
    main()
