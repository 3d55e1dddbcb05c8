"""Spells a model's families out, from the system equation on and as far as it leads."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, reduce
from typing import Any

from pepa.language import syntax
from pepa.language.families.catalogue import Catalogue, Signature, head_text, pattern_of, plain_name
from pepa.language.families.checks import family_faults, unused_definitions
from pepa.language.families.expressions import Expressions
from pepa.language.families.instances import OUTSIDE, Names, Scope
from pepa.language.functions import BadRateError
from pepa.language.model import Model, Spelling
from pepa.support.diagnostics import Diagnostic, Source, Span
from pepa.support.errors import InputError, PepaError
from pepa.support.memory import collector_paused
from pepa.support.recursion import Recursive, unwind

_WITH_SETS = (syntax.Cooperation, syntax.Hiding, syntax.Array, syntax.Coop)


def spelt_out(model: Model, named: Collection[str] = ()) -> Model:
    """The model as plain PEPA, which `check_model` has yet to check. The rates `named` are used outside the text."""
    return _spelt_out(model, model.source, frozenset(named)) if model._is_shorthand else model


def spelt_rates(model: Model) -> Model:
    """For a text that may have any fault: its named rates as plain PEPA, but for those that cannot be spelt out."""
    if not model._is_shorthand:
        return model
    expressions = Expressions(Catalogue(model), model.source)
    for rate in model.rates:
        with suppress(BadRateError, PepaError):
            expressions.spelt(syntax.RateName(rate.name), OUTSIDE)
    states = (syntax.ProcessDefinition(name, model.system) for name in expressions.states.made)
    return Model(tuple(expressions.definitions.values()), (*model.processes, *states), model.system, model.source)


@lru_cache(maxsize=2)
def _spelt_out(model: Model, source: Source, named: frozenset[str]) -> Model:
    """It is kept, since a plant asks for the model of a block several times."""
    if faults := list(family_faults(model)):
        raise InputError(faults)
    try:
        with collector_paused():
            return _Speller(model).model(named)
    except BadRateError as fault:
        raise InputError(source.error(fault.span, fault.message, fault.remedy)) from None


class _Speller:
    """A process that is spelt out as None does nothing."""

    def __init__(self, model: Model) -> None:
        self._model, self._catalogue = model, Catalogue(model)
        self._expressions = Expressions(self._catalogue, model.source)
        self._states = self._expressions.states
        nodes = list(syntax.walk(model))
        self._action_families = {n.action for n in nodes if isinstance(n, syntax.IndexedActivity)}
        self._plain_actions = {n.action: n.span for n in nodes if type(n) is syntax.Activity}
        in_sets = {action: n.span for n in nodes if isinstance(n, _WITH_SETS) for action in n.actions or ()}
        self._actions = Names(in_sets | self._plain_actions, model.source)
        self._members: dict[str, list[str]] = {}
        """The actions of each family, once all are known."""
        self._has_bare_action = False
        self._reached: dict[str, tuple[Any, Span | None, Scope]] = {}
        self._pending: list[str] = []
        self._cases_met: set[int] = set()
        self._activities: dict[int, tuple[list[str], dict[tuple[int | None, ...], syntax.Activity]]] = {}
        self._idle = syntax.STOP
        while self._idle in self._catalogue.processes:
            self._idle += "'"
        self._uses_idle = False

    def model(self, named: Collection[str]) -> Model:
        wanted = [*self._catalogue.rates, *(self._named_instances(named))]
        for name in self._catalogue.rates:
            self._expressions.spelt(syntax.RateName(name), OUTSIDE)
        bodies = self._bodies()
        system, totals = bodies.pop(""), self._totals(bodies)
        rates, counted = self._rates([system, *bodies.values(), *map(syntax.RateName, wanted)], totals)
        # A state that a rate counts needs a definition, even if nothing leads to it.
        bodies |= {name: self._nothing() for name in counted if name not in bodies}
        spans = {name: scope.at(span) for name, (_, span, scope) in self._reached.items()}
        processes = [syntax.ProcessDefinition(name, bodies[name], spans.get(name)) for name in self._in_order(bodies)]
        if self._uses_idle and self._idle != syntax.STOP:
            never = syntax.Prefix(syntax.Activity(syntax.TAU, syntax.Number(1.0)), self._nothing())
            processes.append(syntax.ProcessDefinition(self._idle, syntax.Guard(syntax.Number(0.0), never)))
        warnings = (*self._model.warnings, *unused_definitions(self._model, named), *self._idle_settings())
        spelling = Spelling(self._model, totals, {name: family for name, (family, _) in self._actions.made.items()})
        return Model(rates, tuple(processes), system, self._model.source, warnings=warnings, _spelling=spelling)

    def _named_instances(self, named: Collection[str]) -> Iterator[str]:
        """Makes the instances of rates that only a condition or a value may need."""
        for name in sorted(named):
            if instance := self._catalogue.rate_instance(name):
                indices = tuple(syntax.Number(float(each)) for each in instance[1])
                self._expressions.spelt(syntax.RateInstance(instance[0], indices), OUTSIDE)
                yield name

    def _bodies(self) -> dict[str, syntax.Process]:
        """Of each process that is reached. That of no name is the system equation."""
        self._reach("", self._model.system, None, OUTSIDE)
        bodies, again = {}, []
        for name in self._pending:  # it grows
            self._has_bare_action = False
            bodies[name] = self._body(name)
            if self._has_bare_action:
                again.append(name)
        for name, (family, _) in sorted(self._actions.made.items(), key=lambda item: item[1]):
            self._members.setdefault(family, []).append(name)
        return bodies | {name: self._body(name) for name in again}

    def _body(self, name: str) -> syntax.Process:
        body, _, scope = self._reached[name]
        return unwind(self._process(body, scope)) or self._nothing()

    def _reach(self, name: str, body: syntax.Node, span: Span | None, scope: Scope) -> None:
        self._reached[name] = body, span, scope
        self._pending.append(name)

    def _nothing(self) -> syntax.Constant:
        """`Stop`, or another name if the file gives that one a meaning."""
        self._uses_idle = True
        return syntax.Constant(self._idle)

    def _name(self, node: syntax.Process, scope: Scope) -> syntax.Constant | None:
        """What needs no stack."""
        if isinstance(node, syntax.Instance):
            span = scope.at(node.span)
            indices = self._expressions.indices(node.name, node.indices, node.span, scope)
            name = self._states.name(node.name, indices, span)
            if name not in self._reached:
                case, own = self._states.definition(node.name, indices, span)
                if id(case) not in self._cases_met or len(self._reached).bit_count() == 1:  # often enough
                    self._cases_met.add(id(case))
                    self._states.refuse_endless(case, indices)
                self._reach(name, case.body, case.span, own)
            return syntax.Constant(name, span)
        if not isinstance(node, syntax.Constant):
            return None
        if node.name not in self._reached and (definition := self._catalogue.processes.get(node.name)):
            self._reach(node.name, definition.body, definition.span, OUTSIDE)
        return node

    def _process(self, node: syntax.Process, scope: Scope) -> Recursive[syntax.Process | None]:
        if isinstance(node, syntax.Prefix):
            activity = self._activity(node.activity, scope)
            then = self._name(node.then, scope) or (yield self._process(node.then, scope))
            return syntax.Prefix(activity, then or self._nothing())
        if isinstance(node, syntax.Guard):
            condition, value = self._expressions.spelt(node.condition, scope)
            then = None if value == 0 else (yield self._process(node.then, scope))
            return syntax.Guard(condition, then, scope.at(node.span)) if then and value is None else then
        if isinstance(node, syntax.Choice):
            return (yield from self._choice((branch, scope) for branch in node.branches))
        if isinstance(node, syntax.Sum):
            return (yield from self._choice((node.body, each) for each in self._expressions.scopes(node.over, scope)))
        if isinstance(node, syntax.IndexedSet):
            actions = [self._action(each.name, each.indices, each.span, scope) for each in node.instances]
            return (yield from self._composition(node.composition, actions, scope))
        if isinstance(node, _WITH_SETS):
            return (yield from self._composition(node, [], scope))
        return self._name(node, scope)

    def _choice(self, written: Iterable[tuple[syntax.Process, Scope]]) -> Recursive[syntax.Process | None]:
        branches: list[syntax.Process] = []
        for node, scope in written:
            if branch := (yield self._process(node, scope)):
                branches += branch.branches if isinstance(branch, syntax.Choice) else [branch]
        return syntax.Choice(tuple(branches)) if len(branches) > 1 else next(iter(branches), None)

    def _composition(
        self, node: syntax.Cooperation | syntax.Hiding | syntax.Array | syntax.Coop, more: list[str], scope: Scope
    ) -> Recursive[syntax.Process | None]:
        actions, span = self._set(node.actions or (), more), scope.at(node.span)
        if isinstance(node, syntax.Hiding | syntax.Array):
            inner = (yield self._process(node.process, scope)) or self._nothing()
            if isinstance(node, syntax.Hiding):
                return syntax.Hiding(inner, actions, span)
            return syntax.Array(inner, self._expressions.spelt(node.size, scope)[0], actions, span)
        parts: list[syntax.Process] = []
        if isinstance(node, syntax.Coop):
            written = [(node.body, each) for each in self._expressions.scopes(node.over, scope)]
        else:
            written = [(node.left, scope), (node.right, scope)]
        for each in written:
            if (part := (yield self._process(*each))) or actions:  # a partner that does nothing still blocks
                parts.append(part or self._nothing())
        shared = None if node.actions is None else actions
        return reduce(lambda left, right: syntax.Cooperation(left, shared, right, span), parts) if parts else None

    def _set(self, written: tuple[str, ...], more: list[str]) -> tuple[str, ...]:
        """A family's bare name stands for all of its actions."""
        actions: list[str] = []
        for name in written:
            if name in self._action_families:
                self._has_bare_action = True
                actions += self._members.get(name, ())
            if name not in self._action_families or name in self._plain_actions:
                actions.append(name)
        return tuple(dict.fromkeys([*actions, *more]))

    def _action(self, name: str, indices: tuple[syntax.Expression, ...], span: Span | None, scope: Scope) -> str:
        return self._actions.name(name, self._expressions.indices(name, indices, span, scope), scope.at(span))

    def _activity(self, node: syntax.Activity, scope: Scope) -> syntax.Activity:
        """Instances that agree on the indices that it uses share one, which later passes read only once."""
        if id(node) not in self._activities:
            names = {each.name for each in syntax.walk(node) if isinstance(each, syntax.RateName)}
            self._activities[id(node)] = [name for name in scope.values if name in names], {}
        used, made = self._activities[id(node)]
        key = tuple(map(scope.values.get, used))
        if key not in made:
            made[key] = self._new_activity(node, scope)
        return made[key]

    def _new_activity(self, node: syntax.Activity, scope: Scope) -> syntax.Activity:
        def plain(expression: syntax.Expression) -> syntax.Expression:
            made = self._expressions.spelt(expression, scope)[0]
            is_bare = scope.values and isinstance(made, syntax.Number | syntax.RateName | syntax.Negation)
            return replace(made, span=scope.at(expression.span)) if is_bare else made

        action, rate, clock = node.action, node.rate, node.clock
        if isinstance(node, syntax.IndexedActivity):
            action = self._action(action, node.indices, node.span, scope)
        if clock:
            clock = syntax.Clock(plain(clock.interval), clock.first and plain(clock.first), scope.at(clock.span))
        if isinstance(rate, syntax.Immediate):
            rate = syntax.Immediate(plain(rate.weight), scope.at(rate.span))
        else:
            rate = plain(rate)
        return syntax.Activity(action, rate, scope.at(node.span), clock)

    def _totals(self, bodies: dict[str, syntax.Process]) -> dict[str, dict[str, int]]:
        """A composition is no local state, so a family of them has no total."""
        states: dict[Signature, dict[str, tuple[int, ...]]] = {}
        for name, (family, indices) in self._states.made.items():
            if name in bodies and not isinstance(bodies[name], _WITH_SETS):
                states.setdefault(Signature(family, len(indices)), {})[name] = indices
        totals = {
            word: {
                name: 1 if at is None else own[at]
                for signature, at in places.items()
                for name, own in states.get(signature, {}).items()
            }
            for word, places in self._catalogue.totals().items()
        }
        return {word: worth for word, worth in totals.items() if worth}

    def _rates(
        self, roots: list[syntax.Node], totals: dict[str, dict[str, int]]
    ) -> tuple[tuple[syntax.RateDefinition, ...], list[str]]:
        """The definitions that the roots need, and the local states that they count."""
        made, words = self._expressions.definitions, self._catalogue.totals()
        seen: dict[str, None] = {}
        while roots:
            for node in syntax.walk(roots.pop()):
                if isinstance(node, syntax.RateName) and node.name not in seen:
                    seen[node.name] = None
                    if node.name in made:
                        roots.append(made[node.name].value)
                    elif node.name in words:
                        made[node.name] = _total(node, totals.get(node.name, {}))
        instances = self._expressions.rates.made
        others = sorted(seen.keys() & made.keys() - self._catalogue.rates.keys(), key=lambda n: instances.get(n, (n,)))
        counted = [n for n in seen if n not in made and (n in self._states.made or n in self._catalogue.processes)]
        return tuple(made[name] for name in (*self._catalogue.rates, *others)), counted

    def _in_order(self, names: Iterable[str]) -> list[str]:
        """That of the text, and within a family that of the indices."""
        starts = {Signature(name): each.span for name, each in self._catalogue.processes.items()}
        starts |= {signature: cases[0].span for signature, cases in self._catalogue.process_families.items()}

        def place(name: str) -> tuple[Span, tuple[int, ...]]:
            family, indices = self._states.made.get(name, (name, ()))
            return starts[Signature(family, len(indices))] or Span(0, 0), indices

        return sorted(names, key=place)

    def _idle_settings(self) -> Iterator[Diagnostic]:
        """A case that has no place was given by a setting."""
        for case in (each for each in self._model._families if each.span is None):
            if plain_name(case.name, map(int, pattern_of(case))) not in self._expressions.definitions:
                yield self._model.source.warning(None, f"the rate `{head_text(case)}` is set, but never used")


def _total(word: syntax.RateName, worth: dict[str, int]) -> syntax.RateDefinition:
    if not worth:
        message = f"`{word.name}` counts nothing, since the model has no local state of that family"
        raise BadRateError(word.span, message, "name a family of sequential processes that the system leads to")
    terms: list[syntax.Expression] = [
        syntax.Arithmetic(syntax.Number(float(index)), "*", syntax.RateName(name)) for name, index in worth.items()
    ]
    return syntax.RateDefinition(word.name, reduce(lambda a, b: syntax.Arithmetic(a, "+", b), terms), word.span)
