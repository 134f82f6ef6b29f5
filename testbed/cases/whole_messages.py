"""Loss by the message, which is how solvers are compared in rounds."""

from __future__ import annotations

from dataclasses import replace

from blockqp_ros.core.team.team import Team


def losing_whole_messages(team: Team) -> Team:
    """The team on links that lose a large message no more often than a small one."""
    return team.with_settings([replace(own, fragments=False) for own in team.requested])
