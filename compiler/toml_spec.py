"""Reads a TOML spec."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from pepa.compiler.records import RecordReader, Table, is_list_of_tables
from pepa.compiler.toml_text import parse_toml, spans_of
from pepa.compiler.validation import conflicts
from pepa.library import keys
from pepa.library.spec import Finding, Origin, Spec
from pepa.library.system import SYSTEMS, system_of
from pepa.support.diagnostics import Source, Span, suggestion
from pepa.support.errors import InputError

DEFAULT_SYSTEM = "standby"


def read_toml(source: Source, settings: Mapping[str, Any]) -> Spec:
    """`settings` supply the keys that the file lacks, and may say what its bare numbers' unit of time is."""
    data = parse_toml(source)
    if "time_unit" in settings:
        data["time_unit"] = settings["time_unit"]
    reader = RecordReader(data["time_unit"] if isinstance(data.get("time_unit"), str) else None)
    name, spec = data.get("system", DEFAULT_SYSTEM), None
    if isinstance(name, str) and name in SYSTEMS:
        kind = SYSTEMS[name].spec_type
        _supply(kind, data, settings)
        spec = reader.record(kind, data, (), also=["system"])
    else:
        reader.faults.append(Finding(("system",), f"there is no `system` {name}", suggestion(str(name), SYSTEMS)))
    origin = Origin(source.path, (), source.text, spans_of(source.text), reader.is_converted)
    if spec is None or (faults := conflicts(spec)):
        at_the_start = replace(origin, spans={(): Span(0, 1), **origin.spans})
        raise InputError(map(at_the_start.error, reader.faults or faults))
    names = [spec.title or "", *(prefix.rstrip(".") for prefix, _, _ in system_of(spec).records())]
    origin = replace(origin, warnings=tuple(source.encoding_warnings(names)))
    read: Spec = replace(spec, time_unit=spec.time_unit or ("hour" if reader.is_converted else None), _origin=origin)
    return read


def _supply(kind: type, data: Table, settings: Mapping[str, Any]) -> None:
    tables = {prefix: (record, table) for prefix, record, table in _tables(kind, data)}
    for name, value in settings.items():
        prefix, dot, key = name.rpartition(".")
        if prefix + dot in tables and (key, value) != ("units", 0):
            record, table = tables[prefix + dot]
            known = keys.keys_of(record)
            if key in known and all(known[other].field != known[key].field for other in table if other in known):
                table[key] = value


def _tables(kind: type, data: Table) -> Iterator[tuple[str, type, Table]]:
    """Each table, by the prefix that settings give its keys. One that may have a name is given its default."""
    yield "", kind, data
    for _, name, record in keys.tables_of(kind):
        for number, table in enumerate(data[name] if is_list_of_tables(data.get(name)) else (), 1):
            is_named = "name" in keys.keys_of(record)
            own = table.setdefault("name", f"{name[0].upper()}{number}") if is_named else f"{name}.{number}"
            yield f"{own}.", record, table
