"""The least and the most that something can be in any state, worked out from the components alone."""

from __future__ import annotations

import numpy as np

from pepa.language.enclosures import Enclosure, enclose
from pepa.language.formulas import Count, Formula
from pepa.language.rates import Kind
from pepa.statespace.network import Member, Network


def extremes(network: Network, formulas: list[Formula]) -> dict[Formula, Enclosure]:
    return enclose(formulas, lambda count: _of_count(network, count))


def _of_count(network: Network, count: Count) -> Enclosure:
    worths: dict[Member, list[float]] = {}
    for name, worth in count.worth.items():
        for component, _ in network.places.get(name, ()):
            worths.setdefault(component, [0.0]).append(worth)
    return Enclosure(*(float(sum(c.copies * end(own) for c, own in worths.items())) for end in (min, max)))


def fastest_exit(network: Network) -> float:
    """No state is left faster than by all the timed activities together: cooperation only slows them."""
    ranges = extremes(network, [factor.formula for factor in network.factors])
    factors, total = np.array([ranges[factor.formula].high for factor in network.factors], float), 0.0
    for component in network.components:
        own = component.automaton
        timed = (own.kind == Kind.ACTIVE) & (own.rate > 0)
        rates = np.bincount(own.source[timed], own.rate[timed] * np.maximum(0, factors[own.factor[timed]]))
        total += component.copies * float(rates.max(initial=0))
    return total


def immediate_labels(network: Network) -> set[str]:
    """The actions whose throughput has no such limit, since any number of them may follow one timed activity."""
    automata = (component.automaton for component in network.components)
    actions = {action for own in automata for action in own.action[own.kind == Kind.IMMEDIATE].tolist()}
    return {network.actions[channel.label] for channel in network.channels if channel.action in actions}
