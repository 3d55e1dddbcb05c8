"""Changes the keys of a spec by name, as `--set` and `--vary` do."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

from pepa.compiler import advice
from pepa.compiler.values import BadValueError, read_value
from pepa.library import keys
from pepa.library.capabilities import (
    Composite,
    constants_of,
    labels_in,
)
from pepa.library.production import CAPACITY, DEMAND
from pepa.library.spec import Finding, Path, Spec
from pepa.library.system import adjusted_spec, system_of
from pepa.support.diagnostics import did_you_mean, listing
from pepa.support.errors import InputError
from pepa.support.quantities import Dimension
from pepa.support.time_units import singular

Value: TypeAlias = float | int | bool | str


class Target(NamedTuple):
    """The record that a setting changes, and its key there."""

    path: Path
    key: keys.Key


class Settable:
    """The names that a spec's settings may have."""

    def __init__(self, spec: Spec) -> None:
        self.spec, self.system = spec, system_of(spec)
        self._records: dict[str, list[tuple[Path, Any]]] = {}
        self._known: dict[str, dict[str, Target]] = {}
        for prefix, path, record in self.system.records():
            self._records.setdefault(prefix, []).append((path, record))
        labels = labels_in(self.system)
        for name, label in labels.items():
            if list(labels.values()).count(label) == 1:
                self._records.setdefault(f"{label}.", self._records[f"{name}."])
        constants = list(constants_of(self.system))
        self._special = {each.name for each in constants if not each.is_a_key}
        self._other_rates = {each.name: each.value for each in constants if each.value is not None}

    def _targets(self, prefix: str) -> dict[str, Target]:
        if prefix not in self._known:
            self._known[prefix] = {
                name: Target(path, key)
                for path, record in reversed(self._records.get(prefix, []))
                for name, key in keys.keys_of(type(record)).items()
                if name not in ("name", "team")
                and key.domain.accepts is not keys.NAMES.accepts
                and key.domain != keys.FILE
            }
        return self._known[prefix]

    def target(self, name: str) -> Target | None:
        prefix, dot, key = name.rpartition(".")
        return None if name in self._special else self._targets(prefix + dot).get(key)

    def check(self, names: Iterable[str]) -> None:
        names = list(names)
        unknown = [name for name in names if name not in self._special and not self.target(name)]
        faults = [Finding((), f"the spec has no key `{name}` to set", self._remedy(name)) for name in unknown]
        first: dict[tuple[Path, str], str] = {}
        for name in names:
            if (target := self.target(name)) and first.setdefault((target.path, target.key.field), name) != name:
                message = f"`{name}` and `{first[target.path, target.key.field]}` set the same thing"
                faults.append(Finding((), message, "keep one of them"))
        if faults:
            raise InputError(map(self.spec._origin.error, faults))

    def _remedy(self, name: str) -> str:
        prefix, dot, key = name.rpartition(".")
        if name == "mission":
            return "give its length with --mission; `pepa reliability --times` takes several"
        if prefix + dot not in self._records:
            named = [each[:-1] for each in self._records if each]
            return did_you_mean(name, (f"{each}.{key}" for each in named)) or (
                f"the names before a `.` are {listing(named)}" if named else "leave out the name before the `.`"
            )
        own = {name: target.key for name, target in self._targets(prefix + dot).items()}
        if inner := [
            each + key for each in self._records if each.startswith(prefix + dot) and key in self._targets(each)
        ]:
            return f"say whose: {listing(inner)}"
        return advice.unknown_key_remedy(key, own, self._special if not prefix else (), prefix + dot)

    def dimension(self, name: str) -> Dimension | None:
        return target.key.domain.dimension if (target := self.target(name)) else None

    def takes_percentages(self, name: str) -> bool:
        """Whether a key keeps a percentage as it is written, as an offset or a capacity does."""
        target = self.target(name)
        return bool(target and target.key.domain in (keys.OFFSET, CAPACITY, DEMAND))

    def owners(self, name: str) -> list[str] | None:
        """The blocks of a plant that a setting changes, where that is known."""
        target, system = self.target(name), self.system
        return system.owners(self._reach(target)) if target and isinstance(system, Composite) else None

    def _reach(self, target: Target) -> list[Path]:
        """The records that change with a setting."""
        system = self.system
        return list(system.reach(target.path, target.key.field)) if isinstance(system, Composite) else [target.path]

    def is_rate(self, name: str) -> bool:
        """Whether a setting changes only rates or costs, and not, as a rule, the states."""
        return bool(self.dimension(name)) or name.endswith("_cost") or name in self._other_rates

    def rates(self) -> dict[str, float]:
        """The value of every rate and probability that the spec gives, or that has an effect."""
        values: dict[tuple[Path, str], tuple[str, float]] = {}
        for prefix, path, record in self.system.records():
            for field in keys.plain_fields(type(record)):
                domain, value = field.metadata["domain"], getattr(record, field.name)
                is_given = value not in (None, keys.AT_ONCE)
                is_rate = domain is keys.RATE or (field.metadata["elastic"] and value)
                if is_given and (is_rate or (domain is keys.PROBABILITY and 0 < value < 1)):
                    values.setdefault((path, field.name), (prefix + field.name, value))
        return {**dict(values.values()), **self._other_rates}

    def timetable(self) -> dict[str, float]:
        """The times of its tests and overhauls. An offset that is a share follows its interval, and is left out."""
        times: dict[tuple[Path, str], tuple[str, float]] = {}
        for prefix, path, record in self.system.records():
            for key in keys.TIMETABLE:
                if (value := getattr(record, key, None)) and keys.is_number(value):
                    times.setdefault((path, key), (prefix + key, value))
        return dict(times.values())

    def numbers(self) -> dict[str, float]:
        """The value of every key that is a number, by each of its names."""
        numbers: dict[str, float] = {}
        for prefix, record in ((p, record) for p, records in self._records.items() for _, record in records[::-1]):
            for name, (field, domain) in keys.keys_of(type(record)).items():
                if keys.is_number(value := getattr(record, field)) and (domain.dimension or name == field):
                    is_time = domain in keys.MEAN_TIMES
                    numbers[prefix + name] = (1 / value if value else math.inf) if is_time else float(value)
        return numbers | self._other_rates

    def changed(self, settings: Mapping[str, Value], varied: Collection[str] = ()) -> Spec:
        """The changed spec, which may have conflicts. `varied` names the settings that a study goes through."""
        self.check(settings)
        spec, faults = self.spec, []
        time_unit = str(settings.get("time_unit", spec.time_unit or "hour"))
        if spec._origin.is_converted and singular(time_unit) != singular(spec.time_unit or ""):
            message = f"the spec's quantities have been converted to the unit `{spec.time_unit}`, which must stay"
            faults.append(Finding((), message, "give `time_unit` in a TOML spec, or leave it out"))
        targets = {name: target for name in settings if (target := self.target(name))}
        reached = {name: self._reach(target) for name, target in targets.items()}
        for name in sorted(targets, key=lambda name: -len(reached[name])):  # a record's own setting comes last
            (field, domain), value = targets[name].key, settings[name]
            try:
                tidy = 0 if (field, value) == ("units", 0) else read_value(name, domain, value, time_unit)
                for path in reached[name]:
                    spec = _replaced(spec, path, field, tidy)
            except BadValueError as fault:
                faults.append(Finding((), fault.message, fault.help))
        if faults:
            raise InputError(map(spec._origin.error, faults))
        if doubts := [spec._origin.warning(each) for each in self._offsets_left(spec, targets, reached, varied)]:
            spec = replace(spec, _origin=replace(spec._origin, warnings=(*spec._origin.warnings, *doubts)))
        if all(map(self.dimension, settings)):  # quantities leave nothing to adjust, which takes long in a large plant
            return spec
        return adjusted_spec(spec, {name: settings[name] for name in self._special & settings.keys()})

    def _offsets_left(
        self, changed: Spec, targets: Mapping[str, Target], reached: Mapping[str, list[Path]], varied: Collection[str]
    ) -> Iterator[Finding]:
        """Offsets that stay at their times while their intervals change, which spoils a stagger."""
        for name, (_, (interval, _)) in targets.items():
            if (key := keys.OFFSET_KEYS.get(interval)) is None:
                continue
            along = [each for each in (varied if name in varied else targets) if each in targets]
            moved = {path for each in along if targets[each].key.field == key for path in reached[each]}
            for path in (path for path in reached[name] if path not in moved):
                old, new = getattr(_at(self.spec, path), interval), _at(changed, path)
                offset = getattr(new, key)
                if old and offset and keys.is_number(offset) and (name in varied or getattr(new, interval) != old):
                    prefix = next(prefix for prefix, own, _ in self.system.records() if own == path)
                    share = f"{100 * offset / old:.6g}%"
                    message = f"`{prefix}{key}` is a fixed time, and does not move with `{name}`"
                    remedy = f'to keep the stagger, give it as a share of the interval: `{key} = "{share}"`'
                    yield Finding((), message, remedy)


def _at(record: Any, path: Path) -> Any:
    for step in path:
        record = record[step] if isinstance(step, int) else getattr(record, step)
    return record


def _replaced(record: Any, path: Path, field: str, value: Any) -> Any:
    if not path:
        given = {"_needs_all": False} if field == "required" else {}
        return replace(record, **{field: value}, **given)
    step, rest = path[0], path[1:]
    if isinstance(step, int):
        return (*record[:step], _replaced(record[step], rest, field, value), *record[step + 1 :])
    return replace(record, **{step: _replaced(getattr(record, step), rest, field, value)})
