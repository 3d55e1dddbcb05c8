"""Explains the faults that show only in a state."""

from __future__ import annotations

from collections.abc import Iterable

from pepa.language import syntax
from pepa.language.model import Model
from pepa.statespace import rules
from pepa.statespace.automata import Factor
from pepa.statespace.network import Network
from pepa.statespace.space import StateSpace
from pepa.support.diagnostics import Span, listing
from pepa.support.errors import InputError


def state_error(space: StateSpace, state: int, kind: int, action: int) -> InputError:
    return activity_error(space.network, kind, action, space.whereabouts(state))


def activity_error(network: Network, kind: int, action: int, notes: Iterable[str]) -> InputError:
    """`kind` is what the rules found, in the place of a plain active or immediate one."""
    if kind & (rules.NEGATIVE | rules.UNDEFINED):
        return _factor_error(network, kind, network.factors[action], notes)
    name = network.actions[action]
    if kind & rules.OUT_OF_RANGE:
        message, remedy = f"the rate of `{name}` exceeds 1e300", "choose a smaller unit of time"
    elif kind & rules.MIXED:
        words = {rules.ACTIVE: "active", rules.PASSIVE: "passive", rules.IMMEDIATE: "immediate"}
        both = " and ".join(word for bit, word in words.items() if kind & bit)
        message = f"`{name}` is both {both} on one side of a cooperation, so it has no apparent rate"
        remedy = "make these activities all of one kind, or give them different actions"
    elif kind & rules.CLASH:
        message = f"`{name}` is immediate on one side of a cooperation and timed on the other"
        remedy = "make one side passive, or both immediate"
    else:
        message = f"the passive activity `{name}` can fire with no active partner"
        remedy = f"give it a rate, or let it cooperate on `{name}` with a component that has one"
    span = activity_span(network.model, name)
    return InputError(network.model.source.error(span, message, remedy, notes))


def _factor_error(network: Network, kind: int, factor: Factor, notes: Iterable[str]) -> InputError:
    if kind & rules.NEGATIVE:
        what, remedy = "negative", "if the activity should stop there, write `max(0, ...)`"
    else:
        what, remedy = "infinite or not a number", "guard a division by a count: `if n > 0 then x / n else 0`"
    message = f"the rate of `{network.actions[factor.action]}` is {what} in a state that the model reaches"
    return InputError(network.model.source.error(factor.written.span, message, remedy, notes))


def activity_span(model: Model, action: str) -> Span | None:
    """Where an action stands; by preference where it is passive or immediate."""
    activities = [n for n in syntax.walk(model) if isinstance(n, syntax.Activity) and n.action == action]
    untimed = (
        activity
        for activity in activities
        if any(isinstance(node, syntax.Passive | syntax.Immediate) for node in syntax.walk(activity))
    )
    return next((activity.span for activity in (*untimed, *activities)), None)


def endless_error(network: Network, actions: list[str], notes: Iterable[str]) -> InputError:
    message = f"immediate actions go round with no way out, so time cannot pass: {listing(actions)}"
    span = activity_span(network.model, actions[0])
    return InputError(network.model.source.error(span, message, "give one of them a rate", notes))
