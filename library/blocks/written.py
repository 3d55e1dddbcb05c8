"""A block that is a PEPA model, written by hand."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from pepa.language.conditions import names_in, parse_condition, state_formula, syntax_tree
from pepa.language.families.spelling import spelt_out
from pepa.language.formulas import Count, Formula
from pepa.language.model import Model
from pepa.language.rates import Kind, Rates, named_expressions, size_constants, threshold_constants, with_rates
from pepa.library import keys
from pepa.library.capabilities import (
    Adjustable,
    HandWritten,
    Parameter,
    Producing,
)
from pepa.library.encoding import Encoding, Style
from pepa.library.spec import Finding, Spec
from pepa.library.system import System
from pepa.library.wording import Wording
from pepa.support.diagnostics import Source, Span
from pepa.support.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Written(Spec):
    """`model` is the path that `_model` was read from."""

    model: str = keys.key(keys.FILE, about="A PEPA model's path, from the spec's folder.")
    down: str = keys.key(keys.TEXT, about="The condition under which that model is down.")
    capacity: str | None = keys.key(keys.TEXT, None, about='What it delivers. For example, "4000*Full + 1800*Derated".')
    _model: Model | None = field(default=None, hash=False, repr=False)


class WrittenSystem(System[Written], HandWritten, Adjustable, Producing):
    name = "model"
    spec_type = Written
    is_only_a_block = True

    @property
    def _text(self) -> Model:
        assert self.spec._model is not None
        return self.spec._model

    @cached_property
    def _model(self) -> Model:
        return spelt_out(self._text, names_in([self.spec.down]))

    @cached_property
    def _constants(self) -> dict[str, float]:
        return {name: rate.value for name, rate in Rates(self._model).values.items() if rate.kind == Kind.ACTIVE}

    def description(self) -> str:
        return f"the PEPA model {self.spec.model}"

    def assumptions(self, say: Wording) -> Iterator[str]:
        yield f"It is the PEPA model {self.spec.model}, and is down while {self.spec.down}."
        yield from (f"It delivers {each}." for each in filter(None, [self.spec.capacity]))

    def conflicts(self) -> Iterator[Finding]:
        words = named_expressions(self._model) | {each.name: Count({}) for each in self._model.processes}
        for key, read in (("capacity", self.delivery_in), ("down", self._condition)):
            try:
                read(words)
            except InputError as error:
                for fault in error.diagnostics:
                    span = Span((fault.column or 1) - 1, (fault.end_column or 2) - 1)
                    yield Finding(
                        (key,), fault.message, fault.help, (getattr(self.spec, key), span) if fault.line == 1 else None
                    )
                return

    def _condition(self, words: Mapping[str, Formula]) -> Formula:
        return parse_condition(self.spec.down, words, "down", "local state", self._constants).formula

    def capacities(self) -> list[None]:
        return [] if self.spec.capacity is None else [None]

    def delivery_in(self, words: Mapping[str, Formula]) -> Formula:
        """What it delivers, given the meaning of its model's words."""
        source = Source("capacity", self.spec.capacity or "0")
        return state_formula(source, syntax_tree(source), words, self._constants, "local state")

    def delivery(self, encoding: Encoding) -> Formula:
        return self.delivery_in(
            dict.fromkeys((each.name for each in self._model.processes), Count({})) | self.words(encoding)
        )

    def full_delivery(self) -> float:
        return math.inf

    def written(self) -> tuple[Model, str]:
        return self._text, self.spec.down

    def encoding(self, style: Style) -> Encoding:
        assert style.flatten is not None
        return style.flatten(self._model, self.spec.down, self._constants)

    def activities(self, style: Style) -> int:
        return 0  # flattening keeps to a limit of its own

    def words(self, encoding: Encoding) -> dict[str, Formula]:
        return {state: encoding.count(state) for component in encoding.components for state, _ in component.counts}

    def constants(self) -> Iterator[Parameter]:
        sizes, thresholds = size_constants(self._model), threshold_constants(self._model, names_in([self.spec.down]))
        for name, value in self._constants.items():
            yield Parameter(name, None if name in sizes else value, is_threshold=name in thresholds)

    def adjusted(self, constants: Mapping[str, Any]) -> Written:
        for name, value in constants.items():
            if not keys.is_number(value):
                raise InputError(
                    f"`{name}` must be set to a finite number, not `{value}`", "a model's rates have no units"
                )
        return replace(self.spec, _model=with_rates(self._text, {k: float(v) for k, v in constants.items()}))
