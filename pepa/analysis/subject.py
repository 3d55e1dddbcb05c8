"""The one path from a model or a spec to the engine's tables."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeAlias

from pepa.compiler import keys, size
from pepa.compiler.compile import Compiled, compile_spec, describe
from pepa.compiler.settings import Value, with_settings
from pepa.compiler.validation import validated
from pepa.language.checks import check_model
from pepa.language.conditions import Condition, parse_condition
from pepa.language.model import Model
from pepa.language.rates import with_rates
from pepa.library.component import DOWN
from pepa.library.systems import Spec
from pepa.statespace.layout import Tables
from pepa.statespace.network import Network, connect
from pepa.statespace.tables import tabulate
from pepa.support.diagnostics import Diagnostic, Source
from pepa.support.errors import InputError
from pepa.support.memory import collector_paused

Input: TypeAlias = Model | Spec
Settings: TypeAlias = Mapping[str, Value]

IS_DOWN = Condition.occupied(DOWN)


@dataclass(frozen=True)
class Request:
    """An input with the options that every command shares."""

    input: Input
    settings: Settings | None = None
    style: str = "exact"
    epsilon: float | None = None
    max_states: int | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.input, Model | Spec):
            message = f"expected a model or a spec, not {type(self.input).__name__}"
            raise InputError(message, "use pepa.load(path) or pepa.parse(text)")
        require_positive("epsilon", self.epsilon)
        require_positive("max-states", self.max_states)

    @property
    def source(self) -> Source:
        return self.input.source if isinstance(self.input, Model) else Source(self.input._origin.path)

    def changed(self, settings: Settings) -> Request:
        return replace(self, settings={**(self.settings or {}), **settings})

    def spec(self) -> Spec | None:
        """The spec with the settings applied."""
        if isinstance(self.input, Model):
            return None
        return with_settings(validated(self.input), self.settings) if self.settings else self.input

    def subject(self) -> Subject:
        if (spec := self.spec()) is not None:
            compiled = compile_spec(spec, self.style, self.epsilon)
            return Subject(self, compiled.model, compiled.warnings, compiled)
        assert isinstance(self.input, Model)
        if self.style != "exact":
            raise InputError("--style chooses how a spec is encoded, but this is a PEPA model", "leave it out")
        with collector_paused():
            model = with_rates(self.input, _numbers(self.settings or {}))
            diagnostics = check_model(model)
        if any(diagnostic.severity == "error" for diagnostic in diagnostics):
            raise InputError(diagnostics)
        return Subject(self, model, diagnostics)


@dataclass(frozen=True, eq=False)
class Subject:
    """A sound model; `compiled` is there if it came from a spec."""

    request: Request
    model: Model
    text_warnings: tuple[Diagnostic, ...]
    compiled: Compiled | None = field(default=None, repr=False)

    @property
    def spec(self) -> Spec | None:
        return self.compiled.spec if self.compiled else None

    @property
    def source(self) -> Source:
        return self.model.source

    @property
    def title(self) -> str:
        if self.spec is None:
            return self.source.path or "PEPA model"
        return f"{self.spec.title}: {describe(self.spec)}" if self.spec.title else describe(self.spec)

    @property
    def time_unit(self) -> str | None:
        return self.spec.time_unit if self.spec else None

    @property
    def least_states(self) -> int:
        return size.least_states(self.spec) if self.spec else 1

    @cached_property
    def network(self) -> Network:
        with collector_paused():
            return connect(self.model)

    @cached_property
    def tables(self) -> Tables:
        with collector_paused():
            return tabulate(self.network)

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        return (*self.text_warnings, *self.network.warnings)

    def condition(self, text: str, origin: str) -> Condition:
        return parse_condition(text, dict.fromkeys([*self.network.places, *([DOWN] if self.spec else [])]), origin)

    def conditions(self, measures: Mapping[str, str] | None) -> dict[str, Condition]:
        return {name: self.condition(text, f"--measure {name}") for name, text in (measures or {}).items()}


def require_positive(name: str, value: float | None, below: float = math.inf) -> None:
    if value is not None and not (keys.is_number(value) and 0 < value < below):
        limit = f" below {below:g}" if below < math.inf else ""
        raise InputError(f"--{name} must be a positive number{limit}, not {value}")


def _numbers(settings: Settings) -> dict[str, float]:
    for name, value in settings.items():
        if not keys.is_number(value):
            raise InputError(f"`{name}` must be set to a finite number, not `{value}`")
    return {name: float(value) for name, value in settings.items()}
