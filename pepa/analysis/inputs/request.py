"""An input with the options that every command shares, and the units in which its options are read."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from pepa.analysis.inputs import ranges
from pepa.compiler.settings import Settable, Value
from pepa.compiler.validation import well_formed
from pepa.language.conditions import names_in
from pepa.language.model import Model
from pepa.language.rates import with_rates
from pepa.language.values import Scope
from pepa.library.keys import is_number
from pepa.library.spec import Finding, Spec
from pepa.support.arrays import Floats
from pepa.support.diagnostics import Source
from pepa.support.errors import InputError
from pepa.support.quantities import Dimension, QuantityError, convert, has_time_unit

Input: TypeAlias = Model | Spec
Settings: TypeAlias = Mapping[str, Value]
Times: TypeAlias = str | float | Iterable[float | str]


@dataclass(frozen=True)
class Request:
    input: Input
    settings: Settings | None = None
    style: str = "exact"
    epsilon: float | None = None
    max_states: int | None = None
    measures: Mapping[str, str] | None = None
    formulas: Mapping[str, str] | None = None
    """The text of each `--value`, by its name."""
    names_down: bool = False
    """The model is for another tool, in which one local state must say that the system is down."""
    condition: str | None = None
    """The one that the command is about, such as `--until` or `--where`."""
    unless: str | None = None
    scope: Scope = Scope.LONG_RUN
    named_elsewhere: frozenset[str] = frozenset()
    """For a block, the names that its plant's keys, conditions and values have."""
    varied: frozenset[str] = frozenset()
    """The settings that a study has given."""

    def __post_init__(self) -> None:
        if not isinstance(self.input, Model | Spec):
            message = f"expected a model or a spec, not {type(self.input).__name__}"
            raise InputError(message, "use pepa.load(path) or pepa.parse(text)")
        require_positive("epsilon", self.epsilon)
        require_positive("max-states", self.max_states)
        for noun, texts, example in (("measure", self.measures, "Idle >= 2"), ("value", self.formulas, "mean(Idle)")):
            if not isinstance(texts, Mapping | None):
                raise InputError(f"the {noun}s must be a mapping from names to texts", f'write {{"x": "{example}"}}')
            for name, text in (texts or {}).items():
                require_text(f"the {noun} `{name}`", text, example)
        for condition in (self.condition, self.unless):
            if condition is not None:
                require_text("a condition", condition, "Idle >= 2")

    @cached_property
    def names(self) -> set[str]:
        """The rates, states, blocks and sections that its conditions and values name."""
        texts = [*(self.measures or {}).values(), *(self.formulas or {}).values(), self.condition, self.unless]
        return names_in(filter(None, texts), parts=None) | self.named_elsewhere

    @property
    def source(self) -> Source:
        return self.input.source if isinstance(self.input, Model) else Source(self.input._origin.path)

    @cached_property
    def settable(self) -> Settable | None:
        return None if isinstance(self.input, Model) else Settable(well_formed(self.input))

    def changed(self, settings: Settings) -> Request:
        """With further settings, which take the place of any that set the same thing."""
        kept = dict(self.settings or {})
        if kept and (settable := self.settable):
            fields = {(target.path, target.key.field) for target in map(settable.target, settings) if target}
            kept = {
                k: v for k, v in kept.items() if not (t := settable.target(k)) or (t.path, t.key.field) not in fields
            }
        request = replace(self, settings={**kept, **settings}, varied=self.varied.union(settings))
        vars(request).update(settable=self.settable, names=self.names)  # they are the same, and slow to work out
        return request

    def spec(self) -> Spec | None:
        """The spec with the settings applied."""
        request = self.reading()
        if isinstance(request.input, Model):
            return None
        settable = request.settable if request.settings else None
        return settable.changed(request.settings or {}, request.varied) if settable else request.input

    def model(self) -> Model:
        """The model with the settings applied."""
        assert isinstance(self.input, Model)
        values = {}
        for name, value in (self.settings or {}).items():
            if isinstance(value, str) and value.endswith("%"):
                value = self.quantity(value, Dimension.PROBABILITY, f"`{name}`")
            if not is_number(value):
                raise InputError(f"`{name}` must be set to a finite number, not `{value}`")
            values[name] = float(value)
        return with_rates(self.input, values)

    def reading(self, *options: Any) -> Request:
        """Where the options or the settings have units of time and the spec has none, that is the hour."""
        settings, spec = self.settings or {}, self.input
        if isinstance(spec, Model) or spec.time_unit or "time_unit" in settings:
            return self
        named = (value for name, value in settings.items() if name != "title")
        text = next(filter(has_time_unit, ranges.pieces([*options, *named])), None)
        if text is None:
            return self
        message = f"`{text}` has a unit but the spec has no `time_unit`, so its numbers are taken to be in hours"
        doubt = spec._origin.warning(Finding((), message, "say which it is, as with `--set time_unit=hour`"))
        origin = replace(spec._origin, warnings=(*spec._origin.warnings, doubt))
        return replace(self, input=replace(spec, time_unit="hour", _origin=origin))

    def quantity(self, text: str, dimension: Dimension, option: str) -> float:
        """An option's value, in the spec's unit of time."""
        if isinstance(self.input, Model) and has_time_unit(text):
            message = f"{option} has `{text}`, but a PEPA model has no unit of time"
            raise InputError(message, "give a plain number, in the unit that the model's rates are in")
        unit = None if isinstance(self.input, Model) else (self.settings or {}).get("time_unit", self.input.time_unit)
        try:
            return convert(text, dimension, None if unit is None else str(unit))
        except QuantityError as fault:
            raise InputError(f"{option} {fault.message}", fault.help) from None

    def values(self, given: Any, dimension: Dimension | None, option: str, keeps_percent: bool = False) -> list[Value]:
        """The values of a list or a range."""
        read = None if dimension is None else lambda text: self.quantity(text, dimension, option)
        return ranges.parse_values(given, option, read, keeps_percent)

    def times(self, times: Times | None, option: str = "--times") -> Floats | None:
        if times is None:
            return None
        values = self.values(times, Dimension.TIME, option)
        for value in values:
            if not is_number(value):
                raise InputError(f"{option} takes finite numbers, and `{value}` is not one", ranges.FORMS)
            if float(value) < 0:
                raise InputError(f"{option} cannot be negative, but one is {value}", "time starts at 0")
        return np.array(values, np.float64)

    def positive(self, name: str, value: float | str, dimension: Dimension) -> float:
        """An option that is one time, or one probability short of 1."""
        number = self.quantity(value, dimension, f"--{name}") if isinstance(value, str) else value
        if dimension is Dimension.PROBABILITY and is_number(number) and 1 < number < 100:
            raise InputError(f"--{name} must be below 1, not {number:g}", f"for a percentage, write {number:.15g}%")
        require_positive(name, number, 1 if dimension is Dimension.PROBABILITY else math.inf)
        return number


def require_positive(name: str, value: float | None, below: float = math.inf) -> None:
    if value is not None and not (is_number(value) and 0 < value < below):
        limit = f" below {below:g}" if below < math.inf else ""
        raise InputError(f"--{name} must be a positive number{limit}, not {value}")


def require_text(what: str, value: object, example: str) -> None:
    if not isinstance(value, str):
        raise InputError(f"{what} must be text, not {type(value).__name__}", f'write it in quotes, as in "{example}"')
