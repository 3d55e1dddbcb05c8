"""A whole model: the root of a syntax tree."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from pepa.language import syntax
from pepa.language.printer import model_text
from pepa.support.diagnostics import Diagnostic, Source


@dataclass(frozen=True, eq=False, repr=False)
class Spelling:
    """What a model that was spelt out keeps of its families."""

    shorthand: Model
    totals: Mapping[str, Mapping[str, int]]
    """For each word such as `Queue.n`, that index of each local state."""
    actions: Mapping[str, str]
    """The family of each action that has one."""


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Model(syntax.Node):
    """A PEPA model: rate definitions, process definitions and a system equation. `str()` gives its text."""

    rates: tuple[syntax.RateDefinition, ...]
    processes: tuple[syntax.ProcessDefinition, ...]
    system: syntax.Process
    source: Source = field(default=Source(), compare=False)
    comment: str = field(default="", compare=False)
    warnings: tuple[Diagnostic, ...] = field(default=(), compare=False)
    """What reading its text gave rise to."""
    _families: tuple[syntax.Family, ...] = ()
    _is_shorthand: bool = field(default=False, compare=False)
    """It has families, `sum` or `coop`, so it has to be spelt out before anything else reads it."""
    _spelling: Spelling | None = field(default=None, compare=False)

    def __str__(self) -> str:
        if self._is_shorthand:
            return self.source.text
        return model_text(self.comment, self.rates, self.processes, self.system)

    def __repr__(self) -> str:
        families = {(each.name, len(each.indices)) for each in self._families}
        more = f", and {len(families)} {'family' if len(families) == 1 else 'families'}" if families else ""
        return f"<PEPA model with {len(self.rates)} rates and {len(self.processes)} processes{more}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return syntax.rebuilt, (syntax.dismantled(self),)  # pickle itself would recurse
