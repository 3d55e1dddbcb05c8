"""Every key of a spec, with its unit, in tables from which the spec could be written again.

They come from the keys' declarations, so a new key or system needs nothing here.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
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
from pepa.views.report.section import PAGE_WIDTH
from pepa.views.text.layout import UNBROKEN, Table

_ROOM_TO_EXPLAIN = 30
_ELSEWHERE = ("name", "title", "uncertain")
_NOT_GIVEN = "-"


class _Entry(NamedTuple):
    """A field of a record, under the `key` that it was written with. A `text` of None says that it has no value."""

    field: str
    key: str
    text: str | None
    is_default: bool
    about: str


@dataclass
class _Record:
    """What settings call by one name: a block, say, with its system and its only group."""

    name: str
    kind: str
    entries: dict[str, _Entry] = field(default_factory=dict)


def tables(system: System[Any], say: Wording) -> Iterator[Table]:
    kinds: dict[str, list[_Record]] = {}
    for record in _records(system, say):
        kinds.setdefault(record.kind, []).append(record)
    for kind, records in kinds.items():
        yield from _of_a_kind(kind, records)
    for name in keys.marked(type(system.spec), "texts"):
        if name not in _ELSEWHERE and (texts := getattr(system.spec, name)):
            yield Table(name.capitalize(), (), list(texts.items()))


def _records(system: System[Any], say: Wording) -> list[_Record]:
    records, seen, labels = dict[tuple[str, Any], _Record](), set[Any](), labels_in(system)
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
            record = records[prefix, path[:1]] = _Record(labels.get(name, name), kind)
        if isinstance(each, Spec):
            record.kind += f" ({system_of(each).name})"
        for own in keys.plain_fields(type(each)):
            is_the_plants = bool(path) and own.name == "time_unit"
            if own.name not in _ELSEWHERE and not is_the_plants:
                record.entries[own.name] = _entry(own, getattr(each, own.name), say, unit)
    named = {prefix: record for (prefix, _), record in records.items()}
    for constant in constants_of(system):
        prefix, dot, name = constant.name.rpartition(".")
        if constant.value is not None and not constant.is_a_key:
            about = "A constant of its model. A rate is per the unit of time."
            named[prefix + dot].entries[f".{name}"] = _Entry(name, name, given(constant.value), False, about)
    return list(records.values())


def _entry(declared: Field[Any], value: Any, say: Wording, output_unit: str | None) -> _Entry:
    key, text = _as_written(declared, value, say, output_unit)
    is_a_time = declared.metadata["spellings"].get(key) in keys.MEAN_TIMES
    about = declared.metadata["about_time" if is_a_time else "about"].partition(". ")[0].replace("`", "").rstrip(".")
    return _Entry(declared.name, key, text, value == declared.default, about and f"{about}.")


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


def _of_a_kind(kind: str, records: Sequence[_Record]) -> Iterator[Table]:
    """The keys that some record gives; and then the values that all the others have."""
    entries = [each for record in records for each in record.entries.values()]
    order = {name: at for at, name in enumerate(dict.fromkeys(each.field for each in entries))}
    used = {each.field for each in entries if not each.is_default}
    entries.sort(key=lambda each: order[each.field])
    meanings = {each.key: each.about for each in entries if each.field in used and each.text is not None}
    cells = [{each.key: each for each in record.entries.values()} for record in records]
    names = [record.name for record in records]
    rows = [[key, *(_cell(own, key) for own in cells)] for key in meanings]
    header = ["Key", *(name or "Value" for name in names)]
    width = sum(map(_width, zip(header, *rows, strict=True)))
    if not rows:
        yield from [Table(kind, (), [[", ".join(names)]])] if any(names) else ()
    elif width <= PAGE_WIDTH - _ROOM_TO_EXPLAIN:
        yield Table(kind, [*header, "Meaning"], [[*row, meanings[row[0]]] for row in rows], len(header) + 1)
    else:
        yield from (
            [Table(kind, header, rows, len(header))] if width <= PAGE_WIDTH else _a_row_each(kind, records, meanings)
        )
        yield Table("", ("Key", "Meaning"), list(meanings.items()), 2)
    if others := {each.key: each.text for each in entries if each.field not in used and each.text is not None}:
        yield Table(f"By default: {', '.join(f'{key} = {text}' for key, text in others.items())}.")


def _cell(entries: Mapping[str, _Entry], key: str) -> str:
    return (key in entries and entries[key].text) or _NOT_GIVEN


def _width(column: Iterable[str]) -> int:
    return 2 + min(UNBROKEN, max(map(len, column)))


def _a_row_each(kind: str, records: Sequence[_Record], used: Collection[str]) -> Iterator[Table]:
    """As many tables as the page's width needs, with the commonest fields first. A field's keys stay together."""
    columns: dict[str, dict[str, list[str]]] = {}
    givers: dict[str, set[int]] = {}
    for at, record in enumerate(records):
        for each in (each for each in record.entries.values() if each.key in used):
            column = columns.setdefault(each.field, {}).get(each.key) or [_NOT_GIVEN] * len(records)
            columns[each.field][each.key], column[at] = column, each.text or _NOT_GIVEN
            givers.setdefault(each.field, set()).update(() if each.is_default else [at])
    room, parts = 0, list[list[str]]()
    for name in sorted(columns, key=lambda name: 2 * len(givers[name]) <= len(records)):
        width = sum(_width([key, *column]) for key, column in columns[name].items())
        if width > room:
            room = PAGE_WIDTH - _width(each.name for each in records)
            parts.append([])
        parts[-1].append(name)
        room -= width
    for part in parts:
        own = {key: column for name in part for key, column in columns[name].items()}
        shown = range(len(records)) if part is parts[0] else sorted({at for name in part for at in givers[name]})
        rows = [[records[at].name, *(column[at] for column in own.values())] for at in shown]
        more = ", continued" + (", for those that give one of these keys" if len(rows) < len(records) else "")
        yield Table(kind + more * (part is not parts[0]), ["Name", *own], rows, len(own) + 1)
