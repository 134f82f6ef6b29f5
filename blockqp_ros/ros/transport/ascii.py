"""Text in ASCII, which is all that RViz draws."""

from __future__ import annotations

import re
import unicodedata

_SIGNS = {"≤": "<=", "≥": ">=", "≠": "!=", "−": "-", "‖": "||", "·": "*", "×": "x", "→": "->"}
_POWER = re.compile("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹ᵀ]+")


def to_ascii(text: str) -> str:
    """Spell out Greek letters, powers and signs: ``γ ≤ 10⁻³`` becomes ``gamma <= 10^-3``."""
    return "".join(map(_spell, _POWER.sub(r"^\g<0>", text)))


def _spell(character: str) -> str:
    if character in _SIGNS:
        return _SIGNS[character]
    if character.isascii():
        return character
    if (plain := unicodedata.normalize("NFKD", character)) != character:
        return "".join(map(_spell, plain))
    if unicodedata.combining(character):
        return ""
    name = unicodedata.name(character, "").lower()
    return name.split()[-1] if name.startswith("greek") else "?"
