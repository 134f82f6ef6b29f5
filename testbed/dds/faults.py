"""Faults that a team must come through with a certified answer whose bound is true."""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from blockqp_ros.core.problem.problem import Problem

from .hosts import ROOT, Hosts
from .rig import MONITOR, Outcome, Rig

PARTITION = 5.0
"""Seconds."""
DISCOVERY_PATIENCE = 300.0
"""Seconds. Under real loss, discovery has a long tail."""


def undisturbed(problem: Problem, **keys: Any) -> Outcome:
    """Start a team with these keys in its file, and wait."""
    with Rig(problem, **keys) as rig:
        rig.start_all()
        return rig.certified()


def heavy_loss(problem: Problem) -> Outcome:
    """90% loss."""
    return undisturbed(problem, link={"loss": 0.9})


def long_delays(problem: Problem) -> Outcome:
    """Delays of 1 to 3 s, with reordering and duplicates."""
    return undisturbed(problem, link={"delay": 2, "jitter": 1, "duplicate": 0.1})


def healed_partition(problem: Problem) -> Outcome:
    """One agent cut off for the first 5 s."""
    cut = {"agents": [problem.names[0]], "start": 0, "duration": PARTITION}
    return undisturbed(problem, partitions=[cut])


def restarts(problem: Problem) -> Outcome:
    """Each agent killed and restarted in turn, and then a new r."""
    with Rig(problem) as rig:
        rig.start_all()
        rig.certified()
        for name in rig.names:
            rig.kill(name)
            rig.wait_for_reason(f"no report from {name}")
            rig.start(name)
            rig.certified()
        # A peer that was deaf to a restarted agent would still hold its right block, until now.
        return rig.follows(problem.r + 1)


def junk(problem: Problem) -> Outcome:
    """Junk on the state, linear term and report topics."""
    from .junk import Junk

    with Rig(problem) as rig:
        first, second, *rest = rig.names
        source = Junk(rig, first)
        rig.start_monitor()
        rig.start(first)
        rig.start(second)
        rig.wait("junk to arrive", lambda: "dropped a state" in rig.log(second), source.send)
        for name in rest:
            rig.start(name)
        return rig.certified(meanwhile=source.send)


@contextmanager
def on_hosts(problem: Problem, **keys: Any) -> Iterator[tuple[Rig, Hosts]]:
    """A rig in which the monitor and each agent will start on a host of their own."""
    with Hosts([MONITOR, *problem.names]) as hosts, Rig(problem, **keys) as rig:
        rig.prefixes = hosts.prefixes()
        yield rig, hosts


def several_hosts(problem: Problem) -> Outcome:
    """A host for each agent: 50% of packets lost, then a new r behind a partition that heals."""
    with on_hosts(problem, stale_after=5) as (rig, hosts):
        first = rig.names[0]
        rig.team_file.unlink()
        hosts.impair(loss=0.5)
        rig.start_monitor(config=str(rig.robot_file(first)))
        for name in rig.names:
            rig.start(name)
        rig.certified(patience=DISCOVERY_PATIENCE)

        hosts.impair(loss=0.5, cut_off=[first])
        rig.wait_for_reason(f"no report from {first}")
        r = problem.r.copy()
        r[problem.blocks[0]] += 3
        words = [rig.namespace, first, *map(str, r[problem.blocks[0]].tolist())]
        command = [*rig.prefixes[first], sys.executable, "-m", f"{__package__}.visitor", *words]
        subprocess.run(command, env=rig.environment, cwd=ROOT, check=True)
        if rig.result().status == "converged":
            raise AssertionError("the verdict rests on an agent that is cut off")
        hosts.impair(loss=0.5)
        return rig.arrives(r)
