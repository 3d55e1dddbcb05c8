"""The one path from a model or a spec to its network of components, and to the measures that are asked of it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from functools import cached_property
from typing import Any

from pepa.analysis.inputs.asked import read_values, sum_warnings
from pepa.analysis.inputs.flattening import flatten
from pepa.analysis.inputs.request import Request
from pepa.analysis.result import Context
from pepa.compiler.compile import Compiled
from pepa.compiler.settings import Settable
from pepa.language.checks import check_model
from pepa.language.conditions import Condition, parse_condition
from pepa.language.families.catalogue import as_plain
from pepa.language.families.spelling import spelt_out
from pepa.language.formulas import Count, Formula
from pepa.language.measures import Mean, Measure, Throughput
from pepa.language.model import Model
from pepa.language.rates import Kind, Rates, named_expressions
from pepa.language.values import Scope
from pepa.library.capabilities import (
    Composite,
    Life,
    Producing,
    is_protective,
    life_of,
    split_of,
)
from pepa.library.component import DOWN
from pepa.library.outages import Outages
from pepa.library.protection import TRIPPED
from pepa.library.spec import Spec
from pepa.library.split import Split
from pepa.statespace.layout import Tables
from pepa.statespace.network import Network, connect
from pepa.statespace.tables import tabulate
from pepa.support.diagnostics import Diagnostic, Source, suggestion
from pepa.support.errors import InputError
from pepa.support.memory import collector_paused
from pepa.support.quantities import Dimension
from pepa.support.timetable import Schedule


def subject_of(request: Request) -> Subject:
    spec = request.spec()
    subject = _written(request) if spec is None else Subject(request, compiled_for(request, spec))
    if subject.split is None:
        _ = subject.conditions, subject.values  # a slip in one is reported before any long work
    return subject


def compiled_for(request: Request, spec: Spec) -> Compiled:
    return Compiled(spec, request.style, request.epsilon, request.names, names_down=request.names_down, flatten=flatten)


def _written(request: Request) -> Subject:
    if request.style != "exact":
        raise InputError("--style chooses how a spec is encoded, but this is a PEPA model", "leave it out")
    with collector_paused():
        model = spelt_out(request.model(), request.names)
        diagnostics = check_model(model, request.names)
    if any(diagnostic.severity == "error" for diagnostic in diagnostics):
        raise InputError(diagnostics)
    return Subject(request, None, model, diagnostics)


@dataclass(frozen=True, eq=False)
class Subject:
    """A sound spec, `compiled`; or a sound model that was `written` by hand."""

    request: Request
    compiled: Compiled | None = field(repr=False)
    written: Model | None = None
    known_warnings: tuple[Diagnostic, ...] = ()
    """Those of a written model."""

    @property
    def spec(self) -> Spec | None:
        return self.compiled.spec if self.compiled else None

    @property
    def model(self) -> Model:
        model = self.compiled.model if self.compiled else self.written
        assert model is not None
        return model

    @property
    def source(self) -> Source:
        return self.request.source

    @property
    def title(self) -> str:
        if self.compiled is None:
            return "PEPA model" if self.source.path in (None, "", "<text>") else str(self.source.path)
        return ": ".join(filter(None, [self.compiled.spec.title, self.compiled.system.description()]))

    @property
    def split(self) -> Split | None:
        return split_of(self.compiled.system) if self.compiled else None

    @property
    def life(self) -> Life | None:
        return life_of(self.compiled.system) if self.compiled else None

    @property
    def down(self) -> Formula | None:
        """When it is down, if it is a system."""
        return self.compiled.encoding.down if self.compiled else None

    @property
    def tripped(self) -> Formula | None:
        """When its known failures keep the process in its safe state, if they ever do."""
        return self.compiled.encoding.tripped if self.compiled and is_protective(self.compiled.system) else None

    def delivery(self, block: str | None = None) -> Formula:
        """What it delivers, as a block with a capacity; or, as a team, what one of its blocks does."""
        assert self.compiled is not None
        system, encoding = self.compiled.system, self.compiled.encoding
        if isinstance(system, Composite):
            return system.delivery_of(encoding, str(block))
        assert isinstance(system, Producing)
        return system.delivery(encoding)

    @property
    def has_clocks(self) -> bool:
        return self.compiled.system.has_clocks() if self.compiled else bool(self.network.clocks)

    @property
    def schedules(self) -> list[Schedule]:
        """Those of its clocks."""
        return list(self.network.clocks.values()) if self.has_clocks else []

    @cached_property
    def least_states(self) -> int:
        return self.compiled.system.least_states() if self.compiled else 1

    @cached_property
    def network(self) -> Network:
        with collector_paused():
            return connect(self.model)

    def laid_out(self, network: Network) -> Subject:
        """With an equivalent network in the place of its own."""
        subject = replace(self)
        vars(subject)["network"] = network
        return subject

    @cached_property
    def tables(self) -> Tables:
        with collector_paused():
            return tabulate(self.network)

    def refuse_clocks(self, what: str) -> None:
        """For whatever takes every delay to be exponential."""
        if clocks := [self.network.actions[action] for action in self.network.clocks]:
            message = f"{what} cannot express events at fixed times, such as `{clocks[0]}`"
            remedy = "`solve`, `transient`, `reliability` and `simulate` can; `export --to pepa` writes the model"
            raise InputError(self.source.error(None, message, remedy))

    @property
    def input_warnings(self) -> tuple[Diagnostic, ...]:
        """Those that need no model to be built."""
        return self.compiled.warnings if self.compiled else self.known_warnings

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        of_the_text = self.network.warnings if self.written else ()
        return (*self.input_warnings, *of_the_text, *sum_warnings(self.source, self.conditions))

    @property
    def long_run_warnings(self) -> tuple[Diagnostic, ...]:
        return self.compiled.long_run_warnings if self.compiled else ()

    @cached_property
    def words(self) -> dict[str, Formula]:
        """What a condition may name."""
        states: dict[str, Formula] = {name: Count({name: 1}) for name in self.network.places}
        if self.compiled is None:
            named = named_expressions(self.model)
            # `--until fail` means the action, which is no condition, even if a rate has that name.
            return {name: formula for name, formula in named.items() if name not in self.network.actions} | states
        own = {DOWN: self.compiled.encoding.down, **self.compiled.system.words(self.compiled.encoding)}
        own = ({} if self.tripped is None else {TRIPPED: self.tripped}) | own
        return own | {name: count for name, count in states.items() if name not in own}

    @property
    def noun(self) -> str:
        """What errors call one of the `words`."""
        return "name" if self.compiled else "local state"

    @cached_property
    def constants(self) -> dict[str, float]:
        """A spec's keys, or a model's rates."""
        if self.spec is not None:
            return Settable(self.spec).numbers()
        return {name: rate.value for name, rate in Rates(self.model).values.items() if rate.kind == Kind.ACTIVE}

    @cached_property
    def throughputs(self) -> dict[str, Formula]:
        """The basic measure of each action that can be seen."""
        return {name: Throughput(name) for name in (self.network.actions[label] for label in self.network.labels)}

    def actions(self, pattern: str, origin: str) -> list[str]:
        """The action of that name; or else its family's, or those that match it, with `*` for any part of a name."""
        visible = self.throughputs
        if (pattern := pattern if pattern in visible else as_plain(pattern)) in visible:
            return [pattern]
        families = self.written._spelling.actions if self.written and self.written._spelling else {}
        if found := [name for name in visible if families.get(name) == pattern or fnmatchcase(name, pattern)]:
            return found
        why = "is hidden or blocked, so it never occurs" if self._has_action(pattern) else "is not in the model"
        message = f"the action `{pattern}` of {origin} {why}"
        raise InputError(self.source.error(None, message, suggestion(pattern, visible)))

    def _has_action(self, name: str) -> bool:
        return name in self.network.actions

    def condition(self, text: str, origin: str) -> Condition:
        return parse_condition(text, self.words, origin, self.noun, self.constants)

    @cached_property
    def conditions(self) -> dict[str, Condition]:
        asked = self.request.measures or {}
        return {name: self.condition(text, f"--measure {name}") for name, text in asked.items()}

    @cached_property
    def own_measures(self) -> list[Measure]:
        """Those of its kind of system."""
        return self.compiled.measures if self.compiled else []

    def details(self) -> Iterable[Measure]:
        """Those of its parts, which are too many to make unless they are wanted."""
        return ()

    @cached_property
    def _probabilities(self) -> list[Measure]:
        return [Measure(("measures", n), Mean(c.formula), Dimension.PROBABILITY) for n, c in self.conditions.items()]

    @cached_property
    def values(self) -> list[Measure]:
        """Those of a first passage build on its own measures, so they are left to its command."""
        if not self.request.formulas or self.request.scope is Scope.UNTIL_THE_END:
            return []
        known = [*self.own_measures, *self.details(), *self._probabilities]
        return read_values(self.request.formulas, self, known, self.request.scope)

    @cached_property
    def measures(self) -> list[Measure]:
        """The system's own and the user's, apart from the `census`."""
        return [*self.own_measures, *self.details(), *self._probabilities, *self.values]

    @property
    def instant_measures(self) -> list[Measure]:
        """Those that have a value at a time."""
        return [measure for measure in self.measures if not measure.is_timeless]

    @cached_property
    def outages(self) -> Outages:
        assert self.down is not None
        return Outages(self.down, self.compiled.system.has_frequencies() if self.compiled else True)

    @cached_property
    def census(self) -> list[Measure]:
        """The throughput of each action, and the population of each local state. A clock has times, and no rate."""
        ticking = {self.network.actions[action] for action in self.network.clocks}
        return [
            *(Measure(("throughput", a), each, is_timeless=a in ticking) for a, each in self.throughputs.items()),
            *(Measure(("population", name), Mean(Count({name: 1}))) for name in self.network.places),
        ]

    def named_measures(self, with_details: bool = True) -> Iterator[tuple[str, Measure]]:
        """Each measure under what `--of` may call it. Of two with one name, the first is meant."""
        asked = [*self._probabilities, *self.values]
        yield from ((each.path[1], each) for each in asked)
        yield from ((".".join(each.path), each) for each in (*self.own_measures, *asked))
        yield from ((each.path[1], each) for each in self.census)
        yield from ((".".join(each.path), each) for each in (self.details() if with_details else ()))

    def find_measure(self, name: str) -> Measure | None:
        return next((each for own, each in self.named_measures("." in name) if own == name), None)

    def measure(self, name: str) -> Measure:
        found = self.find_measure(name)
        assert found is not None
        return found

    def context(self, **changes: Any) -> Context:
        system = self.compiled.system if self.compiled else None
        time_unit, unread = (self.spec.time_unit, self.spec._origin.unread) if self.spec else (None, None)
        return Context(self.title, time_unit, system, unread=unread)._replace(**changes)
