"""How a spec declares its keys: each field of its dataclass says which values it takes."""

from __future__ import annotations

import dataclasses
import math
import re
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cache
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

from pepa.support.quantities import Dimension
from pepa.support.timetable import exact


def is_number(value: Any) -> bool:
    if type(value) in (float, int):  # the usual case, spared the slow test below
        return bool(abs(value) < 1e300)
    size: Any = abs(value) if isinstance(value, Real) and not isinstance(value, bool) else math.inf
    return bool(size < 1e300)


def _is_size(value: Any) -> bool:
    return is_number(value) and (value == 0 or 1e-100 <= value <= 1e100)


def is_percentage(value: Any) -> bool:
    return isinstance(value, str) and bool(re.fullmatch(r"\s*(\d{1,15}(?:\.\d*)?|\.\d+)\s*%\s*", value))


def _is_names(value: Any) -> bool:
    return isinstance(value, tuple | list) and bool(value) and all(isinstance(name, str) for name in value)


class Domain(NamedTuple):
    """The values that a key takes. With a `dimension`, they may be written as text with a unit."""

    wanted: str
    accepts: Callable[[Any], bool]
    tidy: Callable[[Any], Any]
    shape: Mapping[str, Any]
    """Those that have no unit, in the words of JSON Schema."""
    dimension: Dimension | None = None


_POSITIVE = "a positive number from 1e-100 to 1e100"
_NUMBER, _STRING = {"type": "number", "minimum": 0}, {"type": "string"}
COUNT = Domain(
    "a whole number, 1 or more",
    lambda v: is_number(v) and v >= 1 and v == math.floor(v),
    int,
    {"type": "integer", "minimum": 1},
)
STOCK = Domain(
    "a whole number, 0 or more",
    lambda v: is_number(v) and v >= 0 and v == math.floor(v),
    int,
    {"type": "integer", "minimum": 0},
)
RATE = Domain(f"0, or {_POSITIVE}", _is_size, float, _NUMBER, Dimension.RATE)
TIME = Domain(
    _POSITIVE, lambda v: _is_size(v) and v > 0, float, {"type": "number", "exclusiveMinimum": 0}, Dimension.TIME
)
INSTANT = RATE._replace(dimension=Dimension.TIME)
POSITIVE = TIME._replace(dimension=Dimension.NUMBER)
EXPONENT = RATE._replace(dimension=Dimension.NUMBER)
PROBABILITY = Domain(
    "a probability from 0 to 1",
    lambda v: _is_size(v) and v <= 1,
    float,
    {**_NUMBER, "maximum": 1},
    Dimension.PROBABILITY,
)
Offset: TypeAlias = float | str
"""When the first of some events comes: a time, or a percentage of their interval as it was written."""
OFFSET = INSTANT._replace(
    wanted=f'{INSTANT.wanted}; or a share of the interval, such as "50%"',
    accepts=lambda v: _is_size(v) or is_percentage(v),
    tidy=lambda v: v if isinstance(v, str) else float(v),
)
OFFSET_KEYS = {f"{event}_interval": f"{event}_offset" for event in ("test", "overhaul", "partial_test", "planned")}
TIMETABLE = (*OFFSET_KEYS, *OFFSET_KEYS.values())
"""The keys that say when tests and planned outages begin."""
COST = Domain("a number, 0 or more", lambda v: is_number(v) and v >= 0, float, _NUMBER)
SWITCH = Domain("true or false", lambda v: isinstance(v, bool), bool, {"type": "boolean"})
TEXT = Domain("text in quotes", lambda v: isinstance(v, str), str, _STRING)
NAME = Domain("text in quotes", lambda v: isinstance(v, str) and bool(v.strip()), str, _STRING)
FILE = NAME._replace(wanted="a path in quotes")
NAMES = Domain('a list of group names, such as ["A", "B"]', _is_names, tuple, {"type": "array", "items": _STRING})

MEAN_TIME = TIME._replace(tidy=lambda time: 1 / float(time))
"""A time that stands for its rate."""
AT_ONCE = 1e100
"""The greatest rate, which stands for a mean time of 0."""
MEAN_TIME_OR_0 = INSTANT._replace(tidy=lambda time: 1 / float(time) if time else AT_ONCE)
MEAN_TIMES = (MEAN_TIME, MEAN_TIME_OR_0)


class Key(NamedTuple):
    """One way to write a field."""

    field: str
    domain: Domain


class Tables(NamedTuple):
    """A field that holds a list of records, each written as `[[name]]`."""

    field: str
    name: str
    record: type


def key(
    domain: Domain,
    default: Any = dataclasses.MISSING,
    *,
    about: str = "",
    about_time: str = "",
    elastic: bool = False,
    **spellings: Domain,
) -> Any:
    """A field that is a key. An editor shows what it is `about`, and a report the first sentence of that.

    Each of the `spellings` is another key for it, whose `tidy` gives the field's value. `about_time` is for those
    that give a rate as a mean time.
    A key that is `elastic` has an elasticity, though it is no rate or probability.
    """
    metadata = {"domain": domain, "about": about, "about_time": about_time, "spellings": spellings, "elastic": elastic}
    return dataclasses.field(default=default, metadata=metadata)


def failure_rate() -> Any:
    return key(
        RATE,
        mttf=MEAN_TIME,
        mtbf=MEAN_TIME,
        about="How often one unit fails while it is in use.",
        about_time="The mean time to failure of one unit in use.",
    )


def repair_rate(default: Any = dataclasses.MISSING) -> Any:
    return key(
        RATE,
        default,
        mttr=MEAN_TIME,
        about="How fast one crew repairs one unit.",
        about_time="The mean time that one crew takes to repair one unit.",
    )


def offset(what: str, by_default: str = "after one interval") -> Any:
    about = f"When the first {what} is, as a time or a share of the interval; by default, {by_default}."
    return key(OFFSET, None, about=f'{about} For example, "50%".')


def offset_time(interval: float, offset: Offset | None) -> float | None:
    if not isinstance(offset, str):
        return offset
    return float(Fraction(offset.partition("%")[0]) / 100 * exact(interval))


def tables(name: str, record: type, default: Any = dataclasses.MISSING) -> Any:
    return dataclasses.field(default=default, metadata={"tables": (name, record)})


def inner(default: Any = dataclasses.MISSING) -> Any:
    """A field that holds a whole spec, whose keys are written among the record's own."""
    return dataclasses.field(default=default, metadata={"inner": True})


def texts() -> Any:
    """A field that is a table of texts, under names that the user chooses."""
    return dataclasses.field(default_factory=dict, hash=False, metadata={"texts": True})


@cache
def _marked(record: Any, mark: str) -> list[str]:
    return [field.name for field in dataclasses.fields(record) if mark in field.metadata]


def marked(record: type, mark: str) -> list[str]:
    """The fields that were made by `inner`, or by `texts`."""
    return _marked(record, mark)


@cache
def _fields(record: Any) -> list[dataclasses.Field[Any]]:
    return [field for field in dataclasses.fields(record) if "domain" in field.metadata]


def plain_fields(record: type) -> list[dataclasses.Field[Any]]:
    """The fields that hold one value each."""
    return _fields(record)


@cache
def _keys(record: Any) -> dict[str, Key]:
    own = {field.name: Key(field.name, field.metadata["domain"]) for field in _fields(record)}
    spelt = ((field.name, field.metadata["spellings"]) for field in _fields(record))
    return own | {name: Key(field, domain) for field, spellings in spelt for name, domain in spellings.items()}


def keys_of(record: type) -> dict[str, Key]:
    return _keys(record)


@cache
def _tables(record: Any) -> list[Tables]:
    listed = (field for field in dataclasses.fields(record) if "tables" in field.metadata)
    return [Tables(field.name, *field.metadata["tables"]) for field in listed]


def tables_of(record: Any) -> list[Tables]:
    return _tables(record if isinstance(record, type) else type(record))
