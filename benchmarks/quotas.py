"""What quotas waste. With a file's name, it also draws a run of the example over real DDS."""

from __future__ import annotations

import sys
from pathlib import Path
from statistics import mean
from typing import Any

import numpy as np

from blockqp_ros.report.drawing import new_axes, render
from testbed.cases.breaker import usage

from .table import print_table

_SEEDS = range(5)
_LINKS: dict[str, Any] = {"30% loss": {"loss": 0.3}, "70% loss": {"loss": 0.7}}
_LINKS |= {preset: preset for preset in ("wifi", "long_range")}
_PARTITION, _KILLED, _END = (20, 28), (35, 43), 56
"""Seconds."""


def _row(label: str) -> list[object]:
    shares, safe, plain = zip(*(usage(_LINKS[label], seed) for seed in _SEEDS), strict=True)
    return [
        label,
        f"{mean(shares):.0%}",
        f"{min(shares):.0%}",
        *(f"{max(m):.2f}" for m in (safe, plain)),
    ]


def _draw() -> bytes:
    """Every four seconds, the robots are told other prices."""
    from testbed.dds.charger import HOST, LIMIT, Charger
    from testbed.dds.coupled_rigs import PartRig

    with PartRig(rate=20, link={"loss": 0.3}, forget_after=3) as rig:
        team, rng = Charger(rig), np.random.default_rng(0)
        prices = rng.uniform(0, 1, (_END // 4 + 1, 4))
        script = [
            (_PARTITION[0], lambda: team.set_loss(1.0)),
            (_PARTITION[1], lambda: team.set_loss(0.3)),
            (_KILLED[0], lambda: rig.kill(HOST)),
            (_KILLED[1], lambda: rig.start(team.parts[HOST])),
        ]
        while (now := team.sample().time) < _END:
            if script and now >= script[0][0]:
                script.pop(0)[1]()
            for name, part in team.parts.items():
                team.price(name, prices[int(now // 4), : len(part["r"])].tolist())
            rig.probe.spin(0.05)

    times, plain, safe = np.array(team.samples).T
    kept = np.diff(times, prepend=0) < 0.2  # after a pause of its own, the probe trusts no message
    print(f"\nOver DDS, the plain total reached {plain.max():.2f} and the safe {safe.max():.6f}.")
    axes = new_axes(8, 3.4)
    for (start, end), label in (_PARTITION, "partition"), (_KILLED, "host killed"):
        axes.axvspan(start, end, color="0.9")
        axes.text((start + end) / 2, 19, label, ha="center")
    axes.plot(times[kept], plain[kept], color="#e69f00", label="blocks")
    axes.plot(times[kept], safe[kept], color="#0072b2", label="safe blocks")
    axes.axhline(LIMIT, color="0.2", linestyle="--", linewidth=1, label="limit")
    axes.set(xlabel="seconds", ylabel="total in the busiest hour, kW", xlim=(0, _END), ylim=(0, 21))
    axes.legend(loc="upper left", ncol=3, frameon=False, bbox_to_anchor=(0, 1.12))
    return render(axes)


def main() -> None:
    """Print the table, or write the picture."""
    if sys.argv[1:]:
        Path(sys.argv[1]).write_bytes(_draw())
    else:
        heading = ["link", "mean use", "least use", "largest safe total", "largest plain total"]
        print_table(heading, map(_row, _LINKS))


if __name__ == "__main__":
    main()
