"""A spec's keys and their values in words, for each block, group or other record. They come from the declarations."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import Field, dataclass, field
from typing import Any, NamedTuple

from pepa.library import keys
from pepa.library.capabilities import constants_of, labels_in
from pepa.library.production import CAPACITY, DEMAND
from pepa.library.spec import Spec
from pepa.library.system import System, system_of
from pepa.library.wording import Wording, share
from pepa.support.numerals import given
from pepa.support.quantities import Dimension

ELSEWHERE = ("name", "title", "uncertain")


class Entry(NamedTuple):
    """A field of a record, under the `key` that it was written with. A `text` of None says that it has no value."""

    field: str
    key: str
    text: str | None
    is_default: bool
    about: str


@dataclass
class Record:
    """What settings call by one name: a block, say, with its system and its only group."""

    name: str
    kind: str
    entries: dict[str, Entry] = field(default_factory=dict)


def records_of(system: System[Any], say: Wording, *, defaults: bool = True) -> list[Record]:
    """Without `defaults`, they have only the keys that are set."""
    records, seen, labels = dict[tuple[str, Any], Record](), set[Any](), labels_in(system)
    holders = {(): system.spec} | {path: each for _, path, each in system.records()}
    unit = getattr(system.spec, "output_unit", None)
    for prefix, path, each in system.records():
        if path in seen:  # it has a second name
            continue
        seen.add(path)
        if (record := records.get((prefix, path[:1]))) is None:
            name = prefix.removesuffix(".")
            listed = (own.name for own in keys.tables_of(holders[path[:-2]]) if path and own.field == path[-2])
            kind = f"{next(listed).replace('_', ' ').capitalize()}s" if path else "System"
            kind += " within blocks" * (len(path) > 2)
            record = records[prefix, path[:1]] = Record(labels.get(name, name), kind)
        if isinstance(each, Spec):
            record.kind += f" ({system_of(each).name})"
        for own in keys.plain_fields(type(each)):
            is_the_plants = bool(path) and own.name == "time_unit"
            is_wanted = defaults or getattr(each, own.name) != own.default
            if is_wanted and own.name not in ELSEWHERE and not is_the_plants:
                record.entries[own.name] = _entry(own, getattr(each, own.name), say, unit)
    named = {prefix: record for (prefix, _), record in records.items()}
    for constant in constants_of(system):
        prefix, dot, name = constant.name.rpartition(".")
        if constant.value is not None and not constant.is_a_key:
            about = "A constant of its model. A rate is per the unit of time."
            named[prefix + dot].entries[f".{name}"] = Entry(name, name, given(constant.value), False, about)
    return list(records.values())


def _entry(declared: Field[Any], value: Any, say: Wording, output_unit: str | None) -> Entry:
    key, text = _as_written(declared, value, say, output_unit)
    is_a_time = declared.metadata["spellings"].get(key) in keys.MEAN_TIMES
    about = declared.metadata["about_time" if is_a_time else "about"].partition(". ")[0].replace("`", "").rstrip(".")
    return Entry(declared.name, key, text, value == declared.default, about and f"{about}.")


def _as_written(declared: Field[Any], value: Any, say: Wording, output_unit: str | None) -> tuple[str, str | None]:
    """The key and its value. A rate that was given as a mean time, or as a word, has the key for that."""
    for key, domain in declared.metadata["spellings"].items():
        if word := next((word for word in domain.shape.get("enum", ()) if domain.tidy(word) == value), None):
            return key, word
        if domain is keys.MEAN_TIME_OR_0 and value == keys.AT_ONCE:
            return key, "0"
        if domain in keys.MEAN_TIMES and value is not None and say.is_a_mean_time(value):
            return key, say.time(1 / value)
    return declared.name, None if value is None else _text(declared.metadata["domain"], value, say, output_unit)


def _text(domain: keys.Domain, value: Any, say: Wording, output_unit: str | None) -> str:
    values = value if isinstance(value, tuple | list) else [value]
    text = ", ".join(value_text(domain.dimension, each, say) for each in values)
    return f"{text} {output_unit}" if output_unit and domain in (CAPACITY, DEMAND) else text


def value_text(dimension: Dimension | None, value: Any, say: Wording) -> str:
    said: dict[Dimension | None, Callable[[Any], str]]
    said = {Dimension.TIME: say.time, Dimension.RATE: say.rate, Dimension.PROBABILITY: share}
    return value if isinstance(value, str) else said.get(dimension, given)(value)
