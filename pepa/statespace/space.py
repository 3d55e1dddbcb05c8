"""A derived state space, and what can be read off its states."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pepa.statespace import packing, search
from pepa.statespace.layout import Tables
from pepa.statespace.network import Member, Network
from pepa.support import threads
from pepa.support.arrays import Flags, Floats, Indices, Integers, Words

_STEPS_SHOWN = 24
_PARTS_SHOWN = 40


@dataclass(frozen=True, eq=False)
class StateSpace:
    """State 0 is the initial one. The rates out of a `vanishing` state are the weights of immediate actions."""

    network: Network
    tables: Tables
    states: Words
    vanishing: Flags
    incoming: search.Incoming

    def targets(self) -> Indices:
        """The target of each transition of `incoming`."""
        pointers, sources = self.incoming.pointers, self.incoming.sources
        others = np.repeat(np.arange(len(self.states), dtype=np.int32), np.diff(pointers[:-1]))
        return np.concatenate([others, sources[pointers[-2] :]])

    def flows(self, weights: Floats) -> Floats:
        """For each action, the sum of its rates, each times the weight of its source."""

        def part(bounds: tuple[int, int]) -> Floats:
            totals = np.zeros(len(self.network.actions) + 16)
            search.add_flows(self.incoming, weights, *bounds, totals)
            return totals[:-16]

        return sum(
            threads.side_by_side(part, threads.shares(len(self.incoming.rates), threads.MANY_TRANSITIONS)),
            np.zeros(1),
        )

    def marginals(self, states: Words, weights: Floats) -> Floats:
        """The weighted number of components in each local state, in the order of `Census`."""
        census = self.census

        def part(bounds: tuple[int, int]) -> Floats:
            totals, some = np.zeros(census.size + 16), slice(*bounds)
            packing.add_marginals(self.tables.slots, census.rows, states[some], weights[some], totals)
            return totals[:-16]

        return sum(threads.side_by_side(part, threads.shares(len(states))), np.zeros(1))

    @cached_property
    def census(self) -> Census:
        return Census(self.network)

    def tally(self, worth: Mapping[str, float]) -> Callable[[Words], Floats]:
        return tally(self.network, self.tables, worth)

    def describe(self, state: int) -> list[str]:
        return describe(self.network, packing.unpacked(self.tables.slots, self.states[state]))

    def path_to(self, state: int) -> list[tuple[str, int]]:
        """The actions and targets of a shortest path: in breadth-first order, the first way into a state found it."""
        steps = []
        while state:
            first = self.incoming.pointers[state]
            steps.append((self.network.actions[self.incoming.labels[first]], state))
            state = int(self.incoming.sources[first])
        return steps[::-1]

    def whereabouts(self, state: int) -> list[str]:
        return whereabouts(self.describe(state), [action for action, _ in self.path_to(state)])


def tally(network: Network, tables: Tables, worth: Mapping[str, float]) -> Callable[[Words], Floats]:
    """A function that gives, for each of some states, the sum of what its local states are worth."""
    worths: dict[Member, Floats] = {}
    for name, value in worth.items():
        for component, state in network.places.get(name, ()) if value else ():
            if component not in worths:
                worths[component] = np.zeros(len(component.automaton))
            worths[component][state] = value

    def totals(states: Words) -> Floats:
        total = np.zeros(len(states))
        for component, table in worths.items():
            slots = tables.slots[component.slot : component.slots.stop]
            packing.add_worth(slots, component.counted, table, states, total)
        return total

    return totals


class Census:
    """Numbers the local states of all components, one component after another."""

    def __init__(self, network: Network) -> None:
        self.first: dict[Member, int] = {}
        rows: list[tuple[int, int]] = []
        self.size = 0
        for component in network.components:
            self.first[component] = self.size
            rows += [(self.size + offset, component.counted) for offset in range(len(component.slots))]
            self.size += len(component.automaton)
        self.rows = np.array(rows, np.int64)
        """For each slot, its first local state, and whether it is a count."""
        self.names = list(network.places)
        self.numbers = {name: number for number, name in enumerate(self.names)}
        self.name_of = np.full(self.size, len(self.names))
        """The number of each local state's name; unnamed states come after the last."""
        for number, places in enumerate(network.places.values()):
            for component, state in places:
                self.name_of[self.first[component] + state] = number

    def occupied(self, values: Integers) -> Floats:
        """How many components one state has in each local state."""
        first, counted = self.rows.T
        states = first + np.where(counted, 0, values)
        return np.bincount(states, np.where(counted, values, 1), self.size).astype(np.float64)

    def by_name(self, marginals: Floats) -> Floats:
        return np.bincount(self.name_of, marginals, len(self.names) + 1)[:-1].astype(np.float64)


def describe(network: Network, values: Integers) -> list[str]:
    """The local states that the components are in."""
    return [part for component in network.components for part in local_states(component, values)]


def local_states(component: Member, values: Integers) -> list[str]:
    name = component.automaton.describe
    if not component.counted:
        return [name(int(values[component.slot]))]
    counts = enumerate(values[component.slot : component.slots.stop].tolist())
    return [name(state) + (f"[{count}]" if count > 1 else "") for state, count in counts if count]


def whereabouts(parts: list[str], path: list[str]) -> list[str]:
    """Notes for a diagnostic about a state."""
    return [state_note(parts), f"path: {abridged_path(path) or 'none; it is the initial state'}"]


def state_note(parts: list[str]) -> str:
    return f"state: {abridged_state(parts)}"


def abridged_state(parts: list[str]) -> str:
    more = [f"and {len(parts) - _PARTS_SHOWN:,} more"] if len(parts) > _PARTS_SHOWN else []
    return ", ".join([*parts[:_PARTS_SHOWN], *more])


def abridged_path(path: list[str]) -> str:
    half, more = _STEPS_SHOWN // 2, len(path) - _STEPS_SHOWN
    return " -> ".join([*path[:half], f"({more:,} more)", *path[-half:]] if more > 0 else path)
