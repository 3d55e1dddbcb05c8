"""Every key of a spec, with its unit, in tables from which the spec could be written again.

They come from the keys' declarations, so a new key or system needs nothing here.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from pepa.library import keys
from pepa.library.system import System
from pepa.library.wording import Wording
from pepa.views.report.section import PAGE_WIDTH, column_width
from pepa.views.text.layout import Table
from pepa.views.text.records import ELSEWHERE, Entry, Record, records_of

_ROOM_TO_EXPLAIN = 30
_NOT_GIVEN = "-"


def tables(system: System[Any], say: Wording) -> Iterator[Table]:
    kinds: dict[str, list[Record]] = {}
    for record in records_of(system, say):
        kinds.setdefault(record.kind, []).append(record)
    for kind, records in kinds.items():
        yield from _of_a_kind(kind, records)
    for name in keys.marked(type(system.spec), "texts"):
        if name not in ELSEWHERE and (texts := getattr(system.spec, name)):
            yield Table(name.capitalize(), (), list(texts.items()))


def _of_a_kind(kind: str, records: Sequence[Record]) -> Iterator[Table]:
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
    width = sum(map(column_width, zip(header, *rows, strict=True)))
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


def _cell(entries: Mapping[str, Entry], key: str) -> str:
    return (key in entries and entries[key].text) or _NOT_GIVEN


def _a_row_each(kind: str, records: Sequence[Record], used: Collection[str]) -> Iterator[Table]:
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
        width = sum(column_width([key, *column]) for key, column in columns[name].items())
        if width > room:
            room = PAGE_WIDTH - column_width(["Name", *(each.name for each in records)])
            parts.append([])
        parts[-1].append(name)
        room -= width
    for part in parts:
        own = {key: column for name in part for key, column in columns[name].items()}
        shown = range(len(records)) if part is parts[0] else sorted({at for name in part for at in givers[name]})
        rows = [[records[at].name, *(column[at] for column in own.values())] for at in shown]
        more = ", continued" + (", for those that give one of these keys" if len(rows) < len(records) else "")
        yield Table(kind + more * (part is not parts[0]), ["Name", *own], rows, len(own) + 1)
