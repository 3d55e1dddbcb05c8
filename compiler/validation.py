"""What makes a spec unsound, however it was written."""

from __future__ import annotations

import operator
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar

from pepa.compiler.values import BadValueError, tidy_value
from pepa.library import keys
from pepa.library.blocks.spec import Plant
from pepa.library.spec import Finding, Spec
from pepa.library.system import system_of
from pepa.support.errors import InputError

_Spec = TypeVar("_Spec", bound=Spec)
_IS_SOUND = "is_sound"
"""A spec keeps this mark, since a report runs many commands on it. No changed copy has it."""


def validated(spec: _Spec) -> _Spec:
    """The spec with its numbers as plain ints and floats. Raises InputError if it is unsound."""
    if _IS_SOUND in vars(spec):
        return spec
    spec = well_formed(spec)
    if faults := conflicts(spec):
        raise InputError(map(spec._origin.error, faults))
    vars(spec)[_IS_SOUND] = True
    return spec


def well_formed(spec: _Spec) -> _Spec:
    """Likewise, where each value need only be acceptable on its own."""
    faults: list[Finding] = []
    tidy: _Spec = _tidied(spec, "", faults)
    if faults:
        raise InputError(map(spec._origin.error, faults))
    return tidy


def conflicts(spec: Spec) -> list[Finding]:
    """Faults between values that are each acceptable."""
    return list(system_of(spec).conflicts())


def _tidied(record: Any, where: str, faults: list[Finding]) -> Any:
    values: dict[str, Any] = {}
    for field in keys.plain_fields(type(record)):
        value = getattr(record, field.name)
        if value is not None or field.default is not None:
            try:
                values[field.name] = tidy_value(field.name, field.metadata["domain"], value)
            except BadValueError as fault:
                faults.append(Finding((), fault.message + where))
    for name, table, kind in keys.tables_of(record):
        members, noun = getattr(record, name), table.replace("_", " ")
        if isinstance(members, tuple | list) and all(isinstance(member, kind) for member in members):
            values[name] = tuple(
                _tidied(member, f" (in {noun} {getattr(member, 'name', number)})", faults)
                for number, member in enumerate(members, 1)
            )
        else:
            faults.append(Finding((), f"the {noun}s must be a list of pepa.{kind.__name__}"))
    for name in keys.marked(type(record), "inner"):
        if isinstance(inner := getattr(record, name), Spec) and not isinstance(inner, Plant):
            values[name] = _tidied(inner, where, faults)
            if inner.uncertain:
                faults.append(Finding((), f"`uncertain` belongs to the plant, not to a block{where}"))
        else:
            faults.append(Finding((), f"`{name}` must be a spec of one system, such as a pepa.Standby{where}"))
    for name in keys.marked(type(record), "texts"):
        texts = getattr(record, name)
        if not isinstance(texts, Mapping) or not all(isinstance(each, str) for item in texts.items() for each in item):
            faults.append(Finding((), f"`{name}` must give a text for each of its names"))
    is_tidy = all(
        type(old := getattr(record, name)) is type(new) and _is_same(old, new) for name, new in values.items()
    )
    return record if is_tidy else replace(record, **values)


def _is_same(old: Any, new: Any) -> bool:
    """Records are equal even where one has 2.0 for the other's 2."""
    if isinstance(new, tuple):
        return all(map(operator.is_, old, new))
    return old is new if isinstance(new, Spec) else bool(old == new)
