"""Joins components into a model."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from pepa.language import syntax
from pepa.language.model import Model
from pepa.library.activities import Step
from pepa.library.component import Component
from pepa.support.errors import InputError


def assemble(components: Iterable[Component], comment: str = "") -> Model:
    """The model in which all the components that know an action cooperate on it.

    Actions that can never happen, and the states that only they lead to, are left out.
    """
    parts = _pruned(list(components))
    if not parts:
        raise InputError("a model needs at least one component")
    system, known = parts[0].process(), set(parts[0].actions)
    for part in parts[1:]:
        system = syntax.Cooperation(system, tuple(sorted(known & part.actions)), part.process())
        known |= part.actions
    named = dict.fromkeys(rate for part in parts for step in _steps(part) for rate in step.rates)
    rates = tuple(syntax.RateDefinition(name, syntax.Number(float(value))) for name, value in named)
    processes = tuple(definition for part in parts for definition in part.definitions())
    return Model(rates, processes, system, comment=comment)


def _steps(component: Component) -> Iterable[Step]:
    return {id(step): step for moves in component.states.values() for step, _ in moves}.values()


def _pruned(components: list[Component]) -> list[Component]:
    while True:
        steps = [_steps(component) for component in components]
        driven = {step.activity.action for each in steps for step in each if not step.is_passive}
        dead: set[str] = set()
        for component, each in zip(components, steps, strict=True):
            dead |= component.actions - (driven & {step.activity.action for step in each})
        if not dead:
            return components
        components = [_without(each, dead) if dead & each.actions else each for each in components]


def _without(component: Component, dead: set[str]) -> Component:
    order = [next(iter(component.states))]
    kept: dict[str, list[tuple[Step, str]]] = {order[0]: []}
    for name in order:
        kept[name] = [move for move in component.states[name] if move[0].activity.action not in dead]
        for _, target in kept[name]:
            if target not in kept:
                kept[target] = []
                order.append(target)
    return replace(component, states=kept, actions=component.actions - dead)
