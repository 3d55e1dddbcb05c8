"""Changes the keys of a spec by name, as `--set` and `--vary` do."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeAlias

from pepa.compiler import keys
from pepa.library.systems import Spec, Standby
from pepa.support.diagnostics import Source, suggestion
from pepa.support.errors import InputError

Value: TypeAlias = float | int | bool | str

FIRST_GROUPS = "groups"
"""`groups=3` keeps the first three groups."""


def _records(spec: Spec) -> dict[str, Any]:
    """The spec and its tables, by the prefix of their keys."""
    records: dict[str, Any] = {"": spec}
    if isinstance(spec, Standby):
        records |= {f"{group.name}.": group for group in spec.groups}
        records |= {f"common_cause.{at}.": cause for at, cause in enumerate(spec.common_causes, 1)}
    return records


def setting_names(spec: Spec) -> list[str]:
    names = [p + key for p, record in _records(spec).items() for key in keys.keys_of(record)]
    return [n for n in names if not n.endswith((".name", ".groups"))] + [FIRST_GROUPS] * isinstance(spec, Standby)


def check_names(spec: Spec, names: list[str]) -> None:
    known, source = setting_names(spec), Source(spec._origin.path)
    aliases = {"k": "required", "r": "crews"}
    faults = [
        source.error(None, f"the spec has no key `{name}` to set", suggestion(aliases.get(name, name) + " ", known))
        for name in names
        if name not in known
    ]
    if faults:
        raise InputError(faults)


def is_rate(name: str) -> bool:
    """Whether a setting changes only rates, and not, as a rule, the states."""
    return keys.domain_of(name.rpartition(".")[2]) in (keys.RATE, keys.POSITIVE, keys.PROBABILITY, keys.COST)


def rate_settings(spec: Spec) -> dict[str, float]:
    """The value of every rate and probability that the spec gives, or that has an effect."""
    values = {}
    for prefix, record in _records(spec).items():
        for field in keys.plain_fields(record):
            kind, value = keys.domain_of(field.name), getattr(record, field.name)
            if value is not None and (kind is keys.RATE or (kind is keys.PROBABILITY and 0 < value < 1)):
                values[prefix + field.name] = value
    return values


def with_settings(spec: Spec, settings: Mapping[str, Value]) -> Spec:
    """The changed spec, which may have conflicts. A group that is set to 0 units is left out."""
    check_names(spec, list(settings))
    records, faults, source = _records(spec), [], Source(spec._origin.path)
    for name, value in settings.items():
        prefix, key = name[: name.rfind(".") + 1], name.rpartition(".")[2]
        if name == FIRST_GROUPS and isinstance(spec, Standby):
            if value not in range(1, len(spec.groups) + 1):
                faults.append(f"`groups` must be from 1 to {len(spec.groups)}, but it is {value}")
        elif key == "units" and value == 0:
            records[prefix] = replace(records[prefix], units=0)
        elif message := keys.complaint(key, value):
            faults.append(message.replace(f"`{key}`", f"`{name}`", 1))
        else:
            records[prefix] = replace(records[prefix], **dict([keys.field_value(key, value)]))
    if faults:
        raise InputError(source.error(None, message) for message in faults)
    changed: Spec = records.pop("")
    if not isinstance(changed, Standby):
        return changed
    tables, count = list(records.values()), len(changed.groups)
    groups = tuple(group for group in tables[: int(settings.get(FIRST_GROUPS, count))] if group.units)
    present = {group.name for group in groups}
    causes = (replace(c, groups=tuple(name for name in c.groups if name in present)) for c in tables[count:])
    return replace(changed, groups=groups, common_causes=tuple(cause for cause in causes if cause.groups))
