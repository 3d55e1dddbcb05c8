"""A key's value, from what a file, an option or a program gave for it."""

from __future__ import annotations

import tomllib
from contextlib import suppress
from typing import Any

from pepa.library.keys import MEAN_TIMES, OFFSET, Domain, is_number
from pepa.library.wording import Spellings, spelling
from pepa.support.quantities import Dimension, QuantityError, convert, split


class BadValueError(Exception):
    def __init__(self, message: str, help: str | None = None) -> None:
        self.message, self.help = message, help


def tidy_value(name: str, domain: Domain, value: Any) -> Any:
    """The value as its field holds it. `name` is what a complaint calls the key."""
    if not domain.accepts(value):
        shown = str(value).lower() if isinstance(value, bool) else f'"{value}"' if isinstance(value, str) else value
        negative = " it is negative:" if is_number(value) and value < 0 else ""
        raise BadValueError(
            f"`{name}` must be {domain.wanted}, but{negative or ' it is'} {shown}", _hint(domain, value)
        )
    return domain.tidy(value)


def read_value(name: str, domain: Domain, value: Any, time_unit: str | None) -> Any:
    """Likewise, where the value may be text with a unit."""
    if isinstance(value, str) and value.startswith("["):  # a list, from `--set`
        with suppress(tomllib.TOMLDecodeError):
            value = listed if domain.accepts(listed := tomllib.loads(f"x = {value}")["x"]) else value
    if isinstance(value, str) and domain.dimension and split(value.strip())[1].strip() and not _is_share(domain, value):
        try:
            value = convert(value, domain.dimension, time_unit)
        except QuantityError as fault:
            raise BadValueError(f"`{name}` {fault.message}", fault.help) from None
    return tidy_value(name, domain, value)


def spelling_of(domain: Domain, value: Any, tidy: Any) -> Spellings:
    """How a value was written, if it is a time or a rate. `tidy` is what `read_value` made of it."""
    if domain.dimension not in (Dimension.TIME, Dimension.RATE) or isinstance(tidy, str):
        return {}
    return spelling(
        domain.dimension, 1 / tidy if domain in MEAN_TIMES else tidy, value if isinstance(value, str) else ""
    )


def _is_share(domain: Domain, text: str) -> bool:
    return domain is OFFSET and text.rstrip().endswith("%")


def _hint(domain: Domain, value: Any) -> str | None:
    if isinstance(value, str) and domain.dimension is not None and not _is_share(domain, value):
        return "a number with no unit has no quotes"
    if is_number(value) and 1 < value <= 100 and domain.accepts(value / 100) and not domain.accepts(101):
        return f'for a percentage, write "{value}%"'
    return None
