"""Reads a TOML spec."""

from __future__ import annotations

import re
import tomllib
from dataclasses import MISSING, replace
from typing import Any

from pepa.compiler import keys
from pepa.compiler.validation import Fault, Place, conflicts
from pepa.library.systems import CommonCause, Group, Origin, Spec, Standby
from pepa.support.diagnostics import Source, Span, did_you_mean, listing, suggestion
from pepa.support.errors import InputError, LimitError

_TABLES = {"group": Group, "common_cause": CommonCause}
_SYNONYMS = {"k": "required", "r": "crews", "mtbf": "mttf", "n": "units", "size": "units", "count": "units"}
_LINE = re.compile(r"""^[ \t]*(?:\[\[?\s*["']?([\w-]+)["']?\s*\]|["']?([\w-]+)["']?[ \t]*[=.])""", re.MULTILINE)
_ODD_SPACE = re.compile(r"""("(?:[^"\\\n]|\\.)*"|'[^'\n]*')|[^\S \t\n]""")


def read_toml(source: Source) -> Spec:
    data = _parse(source)
    faults: list[Fault] = []
    system = data.pop("system", "standby")
    kind = keys.SYSTEMS.get(system) if isinstance(system, str) else None
    spec: Spec | None = None
    if kind is None:
        faults.append(Fault(("system",), f"there is no `system` {system}", suggestion(str(system), keys.SYSTEMS)))
    elif kind is Standby:
        groups, causes = (_tables(data.pop(name, []), name, faults) for name in _TABLES)
        spec = _record(Standby, data, (), faults, groups=groups, common_causes=causes)
    else:
        spec = _record(kind, data, (), faults)
    if spec is None or (faults := faults or list(conflicts(spec))):
        spans = _spans(source.text)
        raise InputError(source.error(_locate(spans, fault.place), *fault[1:]) for fault in faults)
    names = [spec.title or "", *(group.name for group in (spec.groups if isinstance(spec, Standby) else ()))]
    return replace(spec, _origin=Origin(source.path, tuple(source.encoding_warnings(names))))


def _parse(source: Source) -> dict[str, Any]:
    text = _ODD_SPACE.sub(lambda match: match[1] or " ", source.text)
    try:
        data = tomllib.loads(text)
    except RecursionError:
        raise LimitError(source.error(None, "the brackets nest far deeper than a spec needs")) from None
    except ValueError as fault:
        reason, _, where = str(fault).partition(" (at ")
        place = re.match(r"line (\d+), column (\d+)", where)
        lines = text.split("\n")
        number, column = (int(place[1]), int(place[2])) if place else (len(lines), len(lines[-1]) + 1)
        at = sum(map(len, lines[: number - 1])) + number + column - 2
        message = f"this is not valid TOML: {reason[0].lower()}{reason[1:]}"
        garbled = source.guessed_encoding and not lines[number - 1].isascii()
        remedy = "the file is not UTF-8: save it as that" if garbled else _syntax_remedy(lines[number - 1])
        raise InputError(source.error(Span(at, at + 1), message, remedy)) from None
    if not data:
        raise InputError(source.error(Span(0, 1), "the spec is empty", "start with `required` and `crews`"))
    return data


def _syntax_remedy(line: str) -> str:
    remedies = {
        r"=\s*\d+,\d": "a decimal point is `.`",
        r"=\s*(\.\d|\d+\.(\D|$))": "a number has a digit on each side of its point: 0.5",
        r"=\s*[\d.]+\s*[/*%a-df-zA-DF-Z]": "give a plain number; for a rate of 1/1000, write `mttf = 1000`",
        r"[“”‘’]": 'use straight quotes: "',
        r"=\s*(True|False)": "write `true` or `false` in lower case",
        r"=\s*[^\W\d]": 'text stands in quotes: `name = "Pumps"`',
        r"^\s*\[\w": "each group starts with `[[group]]`, in double brackets",
        r"//": "a comment starts with `#`",
    }
    found = (remedy for pattern, remedy in remedies.items() if re.search(pattern, line[:500]))
    return next(found, "each line is `key = value`, and a key stands once in its table")


def _tables(tables: Any, name: str, faults: list[Fault]) -> tuple[Any, ...]:
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        faults.append(Fault((name,), f"`{name}` must be a list of tables", f"start each with `[[{name}]]`"))
        return ()
    for at, table in enumerate(tables if name == "group" else ()):
        table.setdefault("name", f"G{at + 1}")
    return tuple(_record(_TABLES[name], table, (name, at), faults) for at, table in enumerate(tables))


def _record(kind: Any, table: dict[str, Any], place: Place, faults: list[Fault], **given: Any) -> Any:
    """An instance of `kind`, or None if there are faults."""
    known, before = keys.keys_of(kind), len(faults)
    written: dict[str, str] = {}
    for key, value in table.items():
        if key not in known:
            remedy = _remedy_for_unknown(key, kind, known)
            faults.append(Fault((*place, key), f"unknown key `{key}`", remedy))
            written |= {_field(meant): meant for meant in known if f"`{meant}`?" in remedy}
        elif written.setdefault(_field(key), key) != key and written[_field(key)] in table:
            message = f"`{key}` and `{written[_field(key)]}` give the same thing"
            faults.append(Fault((*place, key), message, "keep one of them"))
        elif complaint := keys.complaint(key, value):
            faults.append(Fault((*place, key), complaint))
        else:
            given.update([keys.field_value(key, value)])
    for field in keys.plain_fields(kind):
        if field.default is MISSING and field.name not in written:
            others = "".join(f" (or `{key}`)" for key in known if key != field.name == _field(key))
            where = f" in this `[[{place[0]}]]`" if place else ""
            hint = None if place or kind is not Standby else "it stands before the first `[[group]]`"
            faults.append(Fault(place, f"`{field.name}`{others} is missing{where}", hint))
    return kind(**given) if len(faults) == before else None


def _field(key: str) -> str:
    return keys.SHORTHANDS[key][0] if key in keys.SHORTHANDS else key


def _remedy_for_unknown(key: str, kind: Any, known: list[str]) -> str:
    if kind in _TABLES.values() and key in keys.keys_of(Standby):
        return f"`{key}` belongs at the top of the spec, before the first `[[group]]`"
    if kind is Standby and key in keys.keys_of(Group):
        return f"`{key}` belongs in a `[[group]]`"
    if (meant := _SYNONYMS.get(key.lower())) in known:
        return f"did you mean `{meant}`?"
    top = ["system", *(_TABLES if kind is Standby else ())] if kind in keys.SYSTEMS.values() else []
    return did_you_mean(key, [*known, *top]) or f"the keys here are {listing([*known, *top], 20)}"


def _spans(text: str) -> dict[Place, Span]:
    """Where each table and key stands; tomllib does not say."""
    spans: dict[Place, Span] = {}
    counts: dict[str, int] = {}
    table: Place = ()
    for match in _LINE.finditer(text):
        if name := match[1]:
            counts[name] = counts.get(name, -1) + 1
            table = (name, counts[name])
            spans[table] = Span(*match.span(1))
            spans.setdefault((name,), spans[table])
        else:
            spans[*table, match[2]] = Span(*match.span(2))
    return spans


def _locate(spans: dict[Place, Span], place: Place) -> Span:
    return next((spans[place[:n]] for n in range(len(place), 0, -1) if place[:n] in spans), Span(0, 1))
