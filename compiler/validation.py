"""What makes a spec unsound, however it was written."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

from pepa.compiler import keys
from pepa.library.systems import CommonCause, Group, Predictive, Spec, Standby, SwitchedNetwork, Voting
from pepa.support.diagnostics import Source, suggestion
from pepa.support.errors import InputError

_Spec = TypeVar("_Spec", bound=Spec)

Place = tuple[str | int, ...]
"""A key as TOML nests it, such as ("group", 0, "units")."""


class Fault(NamedTuple):
    place: Place
    message: str
    help: str | None = None


def validated(spec: _Spec) -> _Spec:
    """The spec with its numbers as plain ints and floats. Raises InputError if it is unsound."""
    faults: list[Fault] = []
    spec = _tidied(spec, "", faults)
    if isinstance(spec, Standby):
        groups = tuple(_members(spec.groups, Group, "group", faults))
        causes = tuple(_members(spec.common_causes, CommonCause, "common cause", faults))
        tidy: Any = replace(spec, groups=groups, common_causes=causes)
        spec = tidy
    if faults := faults or list(conflicts(spec)):
        raise InputError(Source(spec._origin.path).error(None, fault.message, fault.help) for fault in faults)
    return spec


def _members(members: Any, kind: type, noun: str, faults: list[Fault]) -> Iterator[Any]:
    for number, member in enumerate(members if isinstance(members, tuple | list) else [None], 1):
        if isinstance(member, kind):
            yield _tidied(member, f" (in {noun} {getattr(member, 'name', number)})", faults)
        else:
            faults.append(Fault((), f"the {noun}s must be a list of pepa.{kind.__name__}"))


def _tidied(record: Any, where: str, faults: list[Fault]) -> Any:
    values = {}
    for field in keys.plain_fields(record):
        value = getattr(record, field.name)
        if value is None and field.default is None:
            continue
        if message := keys.complaint(field.name, value):
            faults.append(Fault((), message + where))
        else:
            values[field.name] = keys.field_value(field.name, value)[1]
    return replace(record, **values)


def conflicts(spec: Spec) -> Iterator[Fault]:
    """Faults between values that are each acceptable."""
    if isinstance(spec, Standby):
        yield from _standby_conflicts(spec)
    elif isinstance(spec, Voting):
        yield from _too_few(spec.required or 1, spec.channels, "channels")
    elif isinstance(spec, Predictive):
        yield from _too_few(spec.required, spec.modules, "modules")
    elif isinstance(spec, SwitchedNetwork) and spec.repair_cv is not None and spec.repair_phases > 1:
        message = "`repair_cv` and `repair_phases` both set the spread of the repair times"
        yield Fault(("repair_cv",), message, "keep one of them")


def _too_few(required: int, present: int, noun: str) -> Iterator[Fault]:
    if required > present:
        message = f"`required` (k) is {required}, but there are only {present} {noun}"
        yield Fault(("required",), message, f"lower it, or add {noun}")


def _standby_conflicts(spec: Standby) -> Iterator[Fault]:
    if not spec.groups:
        yield Fault((), "the spec has no group of units", "add a `[[group]]` table")
        return
    yield from _too_few(spec.required, spec.units, "units")
    names: dict[str, int] = {}
    for at, group in enumerate(spec.groups):
        if names.setdefault(group.name, at) != at:
            yield Fault(("group", at, "name"), f"two groups have the `name` {group.name}", "rename one")
        if group.coverage < 1 and spec.recovery_rate is None:
            message = f"group {group.name} has a `coverage` below 1, but there is no `recovery_rate`"
            remedy = "give `recovery_rate` at the top of the spec, before the first `[[group]]`"
            yield Fault(("group", at, "coverage"), message, remedy)
        if group.repair_phases > 1 and spec.preemptive:
            message = f"`preemptive` cannot be combined with the `repair_phases` of group {group.name}"
            remedy = "drop one: it is not defined how far an interrupted repair has come"
            yield Fault(("group", at, "repair_phases"), message, remedy)
    for at, cause in enumerate(spec.common_causes):
        for name in cause.groups:
            if name not in names:
                message = f"`groups` of a `common_cause` names `{name}`, but there is no such group"
                yield Fault(("common_cause", at, "groups"), message, suggestion(name, names))
