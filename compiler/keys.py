"""The keys of a spec, and the values that each takes."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
from numbers import Real
from typing import Any, NamedTuple

from pepa.library.systems import Predictive, Standby, SwitchedNetwork, Voting

SYSTEMS: dict[str, Any] = {
    "standby": Standby,
    "voting": Voting,
    "predictive": Predictive,
    "switched-network": SwitchedNetwork,
}


class Domain(NamedTuple):
    wanted: str
    accepts: Callable[[Any], bool]


def is_number(value: Any) -> bool:
    size: Any = abs(value) if isinstance(value, Real) and not isinstance(value, bool) else math.inf
    return bool(size < 1e300)


def _is_rate(value: Any) -> bool:
    return is_number(value) and (value == 0 or 1e-100 <= value <= 1e100)


COUNT = Domain("a whole number, 1 or more", lambda v: is_number(v) and v >= 1 and v == math.floor(v))
RATE = Domain("0, or a positive number from 1e-100 to 1e100", _is_rate)
POSITIVE = Domain("a positive number from 1e-100 to 1e100", lambda v: _is_rate(v) and v > 0)
PROBABILITY = Domain("a probability from 0 to 1", lambda v: _is_rate(v) and v <= 1)
COST = Domain("a number, 0 or more", lambda v: is_number(v) and v >= 0)
SWITCH = Domain("true or false", lambda v: isinstance(v, bool))
TEXT = Domain("text in quotes", lambda v: isinstance(v, str) and bool(v.strip()))
NAMES = Domain(
    'a list of group names, such as ["A", "B"]',
    lambda v: isinstance(v, tuple | list) and bool(v) and all(isinstance(name, str) for name in v),
)

_DOMAINS = {
    **dict.fromkeys(("required", "crews", "units", "channels", "modules", "repair_phases"), COUNT),
    **dict.fromkeys(("coverage", "start_failure", "switch_success"), PROBABILITY),
    **dict.fromkeys(("mttf", "mttr", "repair_cv"), POSITIVE),
    **dict.fromkeys(("unit_cost", "crew_cost"), COST),
    **dict.fromkeys(("preemptive", "failures_while_down"), SWITCH),
    **dict.fromkeys(("name", "time_unit"), TEXT),
    "title": Domain(TEXT.wanted, lambda v: isinstance(v, str)),
    "standby": Domain('"hot" or "cold"', lambda v: isinstance(v, str) and v.lower() in ("hot", "cold")),
    "groups": NAMES,
}

SHORTHANDS: dict[str, tuple[str, Callable[[Any], float | None]]] = {
    "mttf": ("failure_rate", lambda time: 1 / float(time)),
    "mttr": ("repair_rate", lambda time: 1 / float(time)),
    "standby": ("standby_failure_rate", lambda word: None if word.lower() == "hot" else 0.0),
}
"""Keys that are another way to give a field, and how their values convert."""


def domain_of(key: str) -> Domain:
    return _DOMAINS.get(key, RATE)


def plain_fields(record: Any) -> list[dataclasses.Field[Any]]:
    """The fields of a spec, group or common cause that hold one value each."""
    lists = ("groups", "common_causes") if record is Standby or isinstance(record, Standby) else ()
    return [field for field in dataclasses.fields(record) if field.compare and field.name not in lists]


def keys_of(record: Any) -> list[str]:
    names = [field.name for field in plain_fields(record)]
    shorthands = [key for key, (name, _) in SHORTHANDS.items() if name in names]
    return names + [key for key in shorthands if key != "standby" or "units" in names]


def complaint(key: str, value: Any) -> str | None:
    """What is wrong with a key's value, if anything."""
    kind = domain_of(key)
    if kind.accepts(value):
        return None
    shown = str(value).lower() if isinstance(value, bool) else f'"{value}"' if isinstance(value, str) else value
    negative = " it is negative:" if is_number(value) and value < 0 else ""
    return f"`{key}` must be {kind.wanted}, but{negative or ' it is'} {shown}"


def field_value(key: str, value: Any) -> tuple[str, Any]:
    """The field that a key with an accepted value sets, and to what."""
    if key in SHORTHANDS:
        name, convert = SHORTHANDS[key]
        return name, convert(value)
    if domain_of(key) is NAMES:
        return key, tuple(value)
    return key, (int(value) if domain_of(key) is COUNT else float(value)) if is_number(value) else value
