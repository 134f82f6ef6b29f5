"""One line of YAML sets the link or the QoS of a whole team.

``ros2 topic pub --once`` waits for one subscriber, and ends before it has found the others. So the
monitor alone takes the line, and keeps what all lines have set on a latched topic for the agents.
"""

from __future__ import annotations

import json
import time
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from std_msgs.msg import String

from ...core.errors import InputError, MessageError
from ...core.theory.settings import Settings
from ...core.wire import records
from ...core.wire.qos import QOS_PRESETS
from ...files.reading.document import parse_yaml
from ...files.reading.schema import Section
from ...files.teams.keys import SETTINGS
from ...files.teams.layers import apply_settings
from ..transport import names
from ..transport.qos import no_events, profile
from ..transport.subscriptions import Subscriptions
from ..transport.throttle import Throttle
from .live_parameters import LIVE_KEYS
from .parameters import layer

_LINE = Section({name: SETTINGS[name] for name in (key.partition(".")[0] for key in LIVE_KEYS)})


class _Change(NamedTuple):
    """A parameter's value as text, and the number of the line that set it."""

    key: str
    value: str
    line: int


class _Tuned(NamedTuple):
    """The last change of each key since the monitor started."""

    session: int
    changes: tuple[_Change, ...]


def read_line(text: str) -> dict[str, str]:
    """The parameters that a line sets. A preset or null takes back all else in its section."""
    data = parse_yaml(text)
    values: dict[str, Any] = {}
    for name, given in data.items() if isinstance(data, Mapping) else ():
        section, _, key = str(name).partition(".")
        if section not in _LINE.keys:
            _LINE.read({section: given}, "")
        within = [each for each in LIVE_KEYS if each.startswith(f"{section}.")]
        if not key and not within:
            values[section] = given
            continue
        own = {key: given} if key else given if isinstance(given, Mapping) else {"preset": given}
        dotted = {f"{section}.{each}": value for each, value in own.items()}
        if dotted.keys() - set(within):
            _LINE.read({section: own}, "")
        values = (dict.fromkeys(within) if "preset" in own else {}) | values | dotted
    if not values:
        raise InputError("this sets no key", "Write a line such as {link: {loss: 0.3}}.")
    values = {key: _as_parameter(value) for key, value in values.items()}
    apply_settings(Settings(), layer({key: value for key, value in values.items() if value}))
    return values


def _as_parameter(value: Any) -> str:
    """As text, which is empty for null."""
    if isinstance(value, Mapping | list):
        return json.dumps(value)
    return "" if value is None or str(value).lower() in ("null", "~") else str(value)


class TuningRelay:
    """The monitor's end, which checks each line."""

    def __init__(self, subscriptions: Subscriptions) -> None:
        node = subscriptions.node
        self._logger, self._session, self._lines = node.get_logger(), time.time_ns() // 1000, 0
        self._changes: dict[str, _Change] = {}
        self._publisher = node.create_publisher(
            String, names.TUNED, profile(QOS_PRESETS["latched"]), event_callbacks=no_events()
        )
        subscriptions.subscribe(String, names.TUNE, self._on_line, profile(QOS_PRESETS["reliable"]))

    def _on_line(self, message: String) -> None:
        try:
            values = read_line(message.data)
        except InputError as error:
            self._logger.error(f"{message.data!r:.200} is refused, and changes nothing: {error}")
            return
        self._lines += 1
        self._changes |= {k: _Change(k, v, self._lines) for k, v in values.items()}
        tuned = _Tuned(self._session, tuple(self._changes.values()))
        self._publisher.publish(String(data=records.encode(tuned)))
        self._logger.info(f"The team is set to {message.data.strip():.200}")


class TuningListener:
    """An agent's end. It takes each line once, so what is set on the agent afterwards stays.

    Args:
        change: Sets these parameters, or raises an ``InputError``.
    """

    def __init__(
        self,
        subscriptions: Subscriptions,
        team_namespace: str,
        change: Callable[[dict[str, Any]], object],
    ) -> None:
        self._change, self._throttle = change, Throttle(subscriptions.node)
        self._taken: dict[int, int] = {}
        """The last line, by the monitor's session."""
        topic = names.join(team_namespace, names.TUNED)
        subscriptions.subscribe(String, topic, self._on_tuned, profile(QOS_PRESETS["latched"]))

    def _on_tuned(self, message: String) -> None:
        try:
            session, changes = records.decode(_Tuned, message.data)
            taken = self._taken.get(session, 0)
            if new := [each for each in changes if each.line > taken and each.key in LIVE_KEYS]:
                self._taken[session] = max(each.line for each in new)
                self._change({each.key: each.value for each in new})
        except (MessageError, InputError) as error:
            self._throttle.warn("tuned", f"the team's new settings are left out here: {error}")
