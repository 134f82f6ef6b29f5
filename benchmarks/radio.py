"""Send on change, against sending always."""

from __future__ import annotations

import time
from statistics import mean

import numpy as np

from blockqp_ros.core.problem.generated import ring_formation
from blockqp_ros.core.team.team import Team
from blockqp_ros.files.teams.layers import assemble
from blockqp_ros.simulation.network import Network
from blockqp_ros.simulation.solve import solve
from testbed.dds.rig import Rig

from .table import print_table

AGENTS = 8
SEEDS = 20
SECONDS = 10
MODES = ("always", "on_change")


def make_team(send: str, loss: float = 0.0, seed: int = 0) -> Team:
    """A ring of robots."""
    return assemble(ring_formation(AGENTS), [{"send": send, "seed": seed, "link": {"loss": loss}}])


def messages_at_rest(send: str) -> float:
    """States and reports a second from each agent, as an outside subscriber counts them."""
    from std_msgs.msg import Float64MultiArray, String

    with Rig(ring_formation(4), send=send, rate=20, stale_after=5) as rig:
        rig.start_all()
        heard = [rig.probe.listen(Float64MultiArray, f"{n}/blockqp/state") for n in rig.names]
        heard.append(rig.probe.listen(String, "blockqp/reports"))
        rig.certified()
        rig.probe.spin(SECONDS)
        before, started = sum(map(len, heard)), time.monotonic()
        rig.probe.spin(SECONDS)
        return (sum(map(len, heard)) - before) / (time.monotonic() - started) / len(rig.names)


def rounds_at_heavy_loss(send: str) -> float:
    """To a certified 1e-6."""
    return mean(solve(make_team(send, 0.9, seed)).rounds or 0 for seed in range(SEEDS))


def rounds_to_follow(send: str) -> float:
    """From rest, after one agent gets a new r, to a certified 1e-6."""
    team = make_team(send)
    network, r = Network.of(team), team.problem.r + np.identity(2 * AGENTS)[0]
    for _ in range(500):
        network.round()
    network.agents["robot_0"].set_linear_term(r[:2])
    while team.certificate.bound(network.x, r) > team.team_settings.tolerance:
        network.round()
    return network.rounds - 500


def main() -> None:
    """Print the table."""
    measures = {
        "messages a second at rest, over DDS": messages_at_rest,
        "rounds at 90% loss": rounds_at_heavy_loss,
        "rounds to follow a new r from rest": rounds_to_follow,
    }
    figures = ((name, measure(MODES[0]), measure(MODES[1])) for name, measure in measures.items())
    rows = ([name, f"{a:.1f}", f"{b:.1f}", f"{b / a:.2f}"] for name, a, b in figures)
    print_table(["", *(f"`{mode}`" for mode in MODES), "ratio"], rows)


if __name__ == "__main__":
    main()
