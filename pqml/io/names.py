"""What a channel's unit, phase field and name say about it."""

import re
from typing import NamedTuple

from pqml.io.source import Channel

PHASES = ("a", "b", "c")
LINES = ("ab", "bc", "ca")

# Cyrillic capitals that look like Latin ones stand in for them in phase names.
_LOOKALIKES = str.maketrans("\u0410\u0412\u0421", "ABC")
_UNIT = re.compile(
    r"(k|m|M|K|u|\u00b5|\u03bc|\u043a)?(?:([Vv](?:olts?|OLTS?)?|\u0412)|([Aa](?:mps?|MPS?|mperes?)?|\u0410))"
)
_PREFIXES = {None: 1.0, "k": 1e3, "K": 1e3, "\u043a": 1e3, "m": 1e-3, "M": 1e6}
_NO_UNIT = ("", "none", "pu", "p.u.", "p.u", "-", "--", "1")
_LETTERS = dict(zip("abc123rst", "abc" * 3, strict=True))
_ONE = r"(?:l?[123]|[abcrst])"
_START, _END = r"(?<![a-z])", r"(?![a-z0-9])"
_QUANTITY = r"(?:voltage|volts?|spannung|tension|current|amps?|strom|courant|[uvi])"
_TAG = rf"({_ONE})(?:[-_ ]?(?:({_ONE})|[nge]))?"
_AFTER = re.compile(
    rf"{_START}{_QUANTITY}[-_ .(\[]*(?:ph(?:ase)?[-_ ]*)?(?P<tag>{_TAG})(?P<bus>(?<=[a-z])[0-9]{{1,2}})?{_END}"
)
_ALONE = re.compile(rf"{_START}(?:ph(?:ase)?[-_ ]*)?(?P<tag>(l[123]|[abc])(?:[-_]?(?:(l?[123]|[abc])|[nge]))?){_END}")
_NEUTRAL = re.compile(rf"{_START}(?:3?{_QUANTITY}[-_ ]?(?:[0on]|ng|g|e|4|res)[0-9]?|neutral|residual){_END}")
_DERIVED = re.compile(rf"{_START}(?:mag|magnitude|angle|ang|thd|freq|frequency|dc|(?:[uvi][abc123]?)?rms){_END}")
_VOLTAGE = re.compile(rf"volt|spannung|tension|\u7535\u538b|{_START}3?[uv](?:{_TAG}|[0on]|[0-9])?[0-9]?{_END}")
_CURRENT = re.compile(rf"current|strom|courant|\u7535\u6d41|{_START}(?:amps?|3?i(?:{_TAG}|[0ong]|[0-9])?[0-9]?){_END}")


class Meaning(NamedTuple):
    quantity: str | None  # "voltage", "current", "other", or None where nothing says
    phase: str | None  # one of PHASES or LINES, "n" for a neutral, or None
    circuit: str  # the name without its phase, which the channels of one bus share
    scale: float  # to volts or amperes, and negative for a line voltage named the other way round


def interpret(channel: Channel) -> Meaning:
    name = channel.name.translate(_LOOKALIKES).lower().strip()
    unit = _UNIT.fullmatch(channel.unit.strip())
    scale = _PREFIXES.get(unit[1], 1e-6) if unit else 1.0
    quantity: str | None
    if _DERIVED.search(name) or (not unit and channel.unit.strip().lower() not in _NO_UNIT):
        quantity = "other"
    elif unit:
        quantity = "voltage" if unit[2] else "current"
        if quantity == "voltage" and _CURRENT.search(name) and not _VOLTAGE.search(name):
            quantity = "current"  # a current probe on an oscilloscope
    else:
        quantity = "voltage" if _VOLTAGE.search(name) else "current" if _CURRENT.search(name) else None

    stated = channel.phase.translate(_LOOKALIKES).lower().strip()
    found = _AFTER.search(name)
    if found is None and (_NEUTRAL.search(name) or stated in ("n", "0", "g", "e", "ng")):
        return Meaning(quantity, "n", name, scale)
    found = found or _ALONE.search(name)
    circuit = name if found is None else name[: found.start("tag")] + name[found.end("tag") :]
    tag = re.fullmatch(_TAG, found["tag"] if found else stated)
    if tag is None:
        return Meaning(quantity, None, circuit, scale)
    field = re.fullmatch(_TAG, stated)
    if field and found and not tag[2] and found["tag"].isdigit():  # "V4" may count channels and not phases
        tag = field
    phase = "".join(_LETTERS[part[-1]] for part in tag.groups() if part)
    if phase[::-1] in LINES:
        phase, scale = phase[::-1], -scale
    return Meaning(quantity, phase if phase in PHASES + LINES else phase[0], circuit, scale)
