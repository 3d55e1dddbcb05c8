"""Lists and ranges of values, as users write them for `--times` and `--vary`."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from typing import Any, TypeAlias

from pepa.support import limits
from pepa.support.errors import InputError, LimitError

_Value: TypeAlias = float | int | bool | str
_ReadQuantity: TypeAlias = Callable[[str], float] | None

FORMS = "write a list `1,10,100`, whole numbers `2..7`, or start:stop:step `0.5:1.5:0.25`"
_NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?"
_WHOLE = r"[-+]?[0-9]{1,18}"


def parse_value(text: str) -> _Value:
    text = text.strip()
    if re.fullmatch(_WHOLE, text):
        return int(text)
    return float(text) if re.fullmatch(_NUMBER, text) else {"true": True, "false": False}.get(text.lower(), text)


def pieces(options: Iterable[Any]) -> Iterator[str]:
    """Each value that is written out in some lists and ranges."""
    for option in options:
        for text in option if isinstance(option, list | tuple) else [option]:
            yield from map(str.strip, re.split(r"[,:]|\.\.", text)) if isinstance(text, str) else ()


def first_value(values: str) -> _Value:
    unit = re.fullmatch(rf"{_WHOLE} *\.\. *{_WHOLE}([^\d.,]*)", values.partition(",")[0].strip())
    return parse_value(next(pieces([values])) + (unit[1] if unit else ""))


def parse_values(values: Any, option: str, read: _ReadQuantity = None, keeps_percent: bool = False) -> list[_Value]:
    """`read` gives the number for a value with a unit, where there may be one. Percentages may be kept as text."""

    def each_of(text: str) -> list[_Value]:
        if not (keeps_percent and "%" in text):
            return _expand(text, option, read)
        return [f"{each}%" for each in _expand(text, option, lambda own: _points(own, text, option))]

    if isinstance(values, str):
        if grouped := re.search(r"(?<![\d.])[1-9]\d{0,2}(?:,0\d\d)+(?!\d)", values):
            message = f"{option}: a comma separates values, so `{grouped[0]}` is not one number"
            raise InputError(message, f"write {grouped[0].replace(',', '')}")
        found = [value for part in values.split(",") for value in each_of(part.strip())]
    else:
        items = (
            [each.item() if hasattr(each, "item") else each for each in values]
            if isinstance(values, Iterable)
            else [values]
        )
        found = [
            (each if keeps_percent and "%" in each else _single(each, option, read))
            if isinstance(each, str) and read
            else each
            for each in items
        ]
    if not found:
        raise InputError(f"{option} has no values", FORMS)
    _check_count(len(found), option)
    return found


def _points(text: str, whole: str, option: str) -> float:
    """The number before a percent sign."""
    if not (found := re.fullmatch(rf" *({_NUMBER}) *% *", text)):
        raise InputError(f"{option}: only some numbers of `{whole}` are percentages", "write as in `0%:50%:10%`")
    return float(found[1])


def _single(text: str, option: str, read: _ReadQuantity) -> _Value:
    value = parse_value(text)
    if not isinstance(value, str) or value.isalpha():
        return value
    if read is None or not re.match(_NUMBER + r" *[^\d\s;.]", value):
        raise InputError(f"{option} cannot read `{text}`" if text else f"{option} has an empty value", FORMS)
    return parse_value(f"{read(value):.15g}")


def _expand(part: str, option: str, read: _ReadQuantity) -> list[_Value]:
    if whole := re.fullmatch(rf"({_WHOLE}) *\.\. *({_WHOLE}) *([^\d.]*)", part):
        texts = [each + whole[3] for each in (whole[1], whole[2], "1")]
    elif len(texts := part.split(":")) != 3:
        return [_single(part, option, read)]
    has_unit = [isinstance(parse_value(text), str) for text in texts if parse_value(text) != 0]
    ends = [_single(text, option, read) for text in texts]
    if any(isinstance(end, str | bool) for end in ends):
        raise InputError(f"{option} cannot read `{part}`", FORMS)
    if len(set(has_unit)) > 1:
        raise InputError(f"{option}: only some numbers of `{part}` have a unit", "give each its own: `0:1y:30d`")
    start, stop, step = (Decimal(repr(end)) for end in ends)
    if not step or not (stop - start).is_finite() or (stop - start) / step < 0:
        raise InputError(f"{option}: the range `{part}` never reaches its end", FORMS)
    slack = Decimal("1e-12") * any(has_unit)  # converted values are rounded
    _check_count(count := int((stop - start) / step * (1 + slack)) + 1, option)
    return [parse_value(str(start + step * at)) for at in range(count)]


def _check_count(count: int, option: str) -> None:
    if count > limits.GRID_POINTS:
        raise LimitError(f"{option} has more than {limits.GRID_POINTS:,} values", "take a larger step")
