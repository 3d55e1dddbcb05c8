"""Lists of times and of values to vary, as users write them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np

from pepa.compiler.keys import is_number
from pepa.compiler.settings import Value
from pepa.support import limits
from pepa.support.arrays import Floats
from pepa.support.errors import InputError, LimitError

Times: TypeAlias = str | float | Iterable[float]

_NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?"
_FORMS = "write a list `1,10,100`, whole numbers `2..7`, or start:stop:step `0.5:1.5:0.25`"


def parse_value(text: str) -> Value:
    text = text.strip()
    if re.fullmatch(r"[-+]?[0-9]{1,18}", text):
        return int(text)
    return float(text) if re.fullmatch(_NUMBER, text) else {"true": True, "false": False}.get(text.lower(), text)


def parse_values(values: str | Value | Iterable[Value], option: str) -> list[Value]:
    if not isinstance(values, str):
        items: Iterable[Any] = values if isinstance(values, Iterable) else [values]
        found = [item.item() if isinstance(item, np.generic) else item for item in items]
    else:
        found = [value for part in values.split(",") for value in _expand(part.strip(), option)]
    if not found:
        raise InputError(f"{option} has no values", _FORMS)
    _check_count(len(found), option)
    return found


def _expand(part: str, option: str) -> list[Value]:
    if ends := re.fullmatch(r"([-+]?[0-9]{1,18}) *\.\. *([-+]?[0-9]{1,18})", part):
        start, stop, step = Decimal(ends[1]), Decimal(ends[2]), Decimal(1)
    elif ends := re.fullmatch(rf"({_NUMBER}) *: *({_NUMBER}) *: *({_NUMBER})", part):
        start, stop, step = map(Decimal, ends.groups())
    elif isinstance(value := parse_value(part), str) and not value.isalpha():
        raise InputError(f"{option} cannot read `{part}`" if part else f"{option} has an empty value", _FORMS)
    else:
        return [value]
    if not step or (stop - start) / step < 0:
        raise InputError(f"{option}: the range `{part}` never reaches its end", _FORMS)
    _check_count(count := int((stop - start) / step) + 1, option)
    return [parse_value(str(start + step * at)) for at in range(count)]


def _check_count(count: int, option: str) -> None:
    if count > limits.GRID_POINTS:
        raise LimitError(f"{option} has more than {limits.GRID_POINTS:,} values", "take a larger step")


def parse_times(times: Times) -> Floats:
    values = parse_values(times, "--times")
    for value in values:
        if not is_number(value):
            raise InputError(f"--times takes finite numbers, and `{value}` is not one", _FORMS)
        if float(value) < 0:
            raise InputError(f"--times cannot be negative, but one is {value}", "time starts at 0")
    return np.array(values, np.float64)


def even_times(horizon: float, stride: int) -> Floats:
    """From 0 to the horizon in about twenty round steps, each divided into `stride`."""
    exponent = math.floor(math.log10(horizon / 25))
    step = next(Decimal(m).scaleb(exponent) for m in (1, 2, 5, 10) if m * 10.0**exponent * 25 >= horizon * 0.999)
    return np.array([float(step * at / stride) for at in range(stride * math.ceil(horizon / float(step)) + 1)])


def stride_for(asked: Floats | None, states: int) -> int:
    """Times for a smooth plot cost little on a small chain."""
    return 5 if asked is None and states <= 800 else 1


def settling_time(probes: Floats, series: Floats) -> float:
    """The first of some rising times from which every row of `series` stays near its last value."""
    scale = np.abs(series).max(axis=0)
    unsettled = (np.abs(series - series[-1]) > 0.01 * scale).any(axis=1)
    return float(probes[min(np.flatnonzero(unsettled).max(initial=0) + 1, len(probes) - 1)])
