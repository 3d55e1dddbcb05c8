"""A subject's Markov chain, and the measures that a distribution over it gives."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from pepa.analysis.engines.layouts import Layouts
from pepa.analysis.engines.remedies import ways_without_listing, with_remedies
from pepa.analysis.inputs.subject import Subject
from pepa.language.formulas import Count, Formula, Program, evaluate
from pepa.markov import classes
from pepa.markov.chain import Chain
from pepa.markov.vanishing import VanishingElimination
from pepa.statespace import faults
from pepa.statespace.capacity import Capacity
from pepa.statespace.explore import Rerater, explore
from pepa.statespace.space import StateSpace, tally
from pepa.statespace.tables import same_shape
from pepa.support.arrays import Flags, Floats, Indices, Integers, Words
from pepa.support.diagnostics import Diagnostic, counted, listing
from pepa.support.errors import LimitError

if TYPE_CHECKING:
    from networkx import MultiDiGraph

_SMALL = 200_000
_MOST_EDGES = 2_000_000


def derive(subject: Subject, default_limit: int | None = None, *, clocks: bool = False) -> Derivation:
    """The whole chain, for a command that needs the states themselves.

    Only a caller that knows of `clocks` gets a model with any: in its chain, each is a rate of 1.
    """
    if not clocks:
        subject.refuse_clocks("this analysis")
    with with_remedies(partial(ways_without_listing, subject)):
        return Deriver().derive(subject, default_limit)


def derive_if_small(subject: Subject) -> Derivation | None:
    try:
        return derive(subject, _SMALL)
    except LimitError:
        return None


def capacity_for(subject: Subject, default_limit: int | None = None) -> Capacity:
    return Capacity(subject.network, subject.request.max_states or default_limit, subject.least_states)


class Deriver:
    """Derives one subject after another. If it `remembers`, it explores only when more than the rates has changed."""

    def __init__(self, remembers: bool = False) -> None:
        self._remembers, self._last = remembers, dict[bool, Rerater]()
        self._layouts = Layouts()
        self.guess: Floats | None = None
        """A first guess at the next steady state, which a study may give. It goes when the states change."""

    def derive(self, subject: Subject, default_limit: int | None = None, goal: Formula | None = None) -> Derivation:
        """With a `goal`, the states in which that holds may be absorbing."""
        is_whole = goal is None
        network, tables = (
            self._layouts.of(subject) if self._remembers and is_whole else (subject.network, subject.tables)
        )
        holds = None if goal is None else _test(subject, goal)
        last = self._last.pop(is_whole, None)
        if last is None or not same_shape(last.skeleton.tables, tables) or not last.skeleton.stops_at(holds):
            last, self.guess = None, None if is_whole else self.guess  # frees the old states before new ones are found
            last = Rerater(explore(network, tables, capacity_for(subject, default_limit), holds))
        if not self._remembers:
            return Derivation(subject, last.skeleton.rated(network, tables))
        self._last[is_whole] = last
        return Derivation(subject, last.rated(network, tables))


def _test(subject: Subject, condition: Formula) -> Callable[[Words], Flags]:
    """A function that tells in which of some states a condition holds."""
    program = Program([condition])
    counts = (leaf for leaf in program.leaves if isinstance(leaf, Count))
    tallies = {leaf: tally(subject.network, subject.tables, leaf.worth) for leaf in counts}

    def holds(states: Words) -> Flags:
        _, values = next(program.results(lambda leaf: tallies[leaf](states)))
        return np.broadcast_to(np.not_equal(values, 0), len(states))

    return holds


class Derivation:
    """A subject's states and its Markov chain. `chain`, `states` and `start` cover only the tangible states."""

    def __init__(self, subject: Subject, space: StateSpace) -> None:
        self.subject, self.space = subject, space
        pointers, sources, rates, _, exits = space.incoming
        self.chain = Chain(pointers[:-1], sources[: pointers[-2]], rates[: pointers[-2]], exits)
        self.states, self._elimination = space.states, None
        self.start: Floats = np.zeros(len(self.states))
        self.start[0] = 1.0
        if space.vanishing.any():
            self._check_time_passes()
            self._elimination = VanishingElimination(self.chain, space.vanishing)
            self.chain = self._elimination.tangible_chain()
            self.states = space.states[~space.vanishing]
            self.start = (
                self._elimination.tangible_distribution(self.start)
                if space.vanishing[0]
                else self.start[: len(self.states)]
            )

    def _check_time_passes(self) -> None:
        space = self.space
        trapped = ~classes.can_reach(self.chain, ~space.vanishing)
        if trapped.any():
            labels = np.unique(space.incoming.labels[trapped[space.incoming.sources]])
            actions = [space.network.actions[label] for label in labels]
            raise faults.endless_error(space.network, actions, space.whereabouts(int(np.argmax(trapped))))

    @cached_property
    def numbers(self) -> Integers:
        """The number in `space` of each state of the chain."""
        return np.flatnonzero(~self.space.vanishing)

    @cached_property
    def transitions(self) -> int:
        return self.chain.transitions()

    def weights(self, distribution: Floats) -> Floats:
        """For each state of `space`, what its rates or weights are multiplied by to give flows."""
        return self._elimination.spread(distribution) if self._elimination else distribution

    def population(self, distribution: Floats) -> dict[str, float]:
        census = self.space.census
        means = census.by_name(self.space.marginals(self.states, distribution))
        return dict(zip(census.names, means.tolist(), strict=True))

    def throughput(self, distribution: Floats) -> dict[str, float]:
        flows, network = self.space.flows(self.weights(distribution)), self.space.network
        return {network.actions[label]: float(flows[label]) for label in network.labels}

    @cached_property
    def opening_counts(self) -> dict[str, float]:
        """How often each immediate action happens at time 0, before the first state in which time passes."""
        if self._elimination is None or not self.space.vanishing[0]:
            return {}
        flows = self.space.flows(self._elimination.weights_on_the_way(np.eye(1, len(self.space.states))[0]))
        return dict(zip(self.space.network.actions, flows.tolist(), strict=True))

    def action_rates(self, label: int) -> Floats:
        """The rate at which each state brings about an action, at once or through immediate actions."""
        incoming = self.space.incoming
        chosen = incoming.labels == label
        rates = np.bincount(incoming.sources[chosen], incoming.rates[chosen], len(self.space.states))
        return self._elimination.collect(rates.astype(np.float64)) if self._elimination else rates.astype(np.float64)

    def count(self, name: str) -> Floats:
        """How many components are in a local state, in each state."""
        return self.space.tally({name: 1})(self.states)

    def values(self, formula: Formula) -> Floats:
        """A formula's value in each state."""
        found = evaluate(formula, lambda count: self.space.tally(count.worth)(self.states))
        return np.broadcast_to(found, (len(self.states),))

    def holds(self, condition: Formula) -> Flags:
        return np.not_equal(self.values(condition), 0)

    def graph(self) -> MultiDiGraph[int]:
        """The derivation graph, for NetworkX. The vanishing states come last."""
        import networkx as nx

        space = self.space
        if len(space.incoming.rates) > _MOST_EDGES:
            message = f"a graph may have {_MOST_EDGES:,} transitions; this model has {len(space.incoming.rates):,}"
            raise LimitError(message, "use the sparse `generator`")
        order = np.argsort(space.vanishing, kind="stable")
        number = np.argsort(order)
        graph: MultiDiGraph[int] = nx.MultiDiGraph()
        for node, state in enumerate(order.tolist()):
            label = ", ".join(space.describe(state))
            graph.add_node(node, label=label, vanishing=bool(space.vanishing[state]), initial=state == 0)
        _, sources, rates, labels, _ = space.incoming
        columns = (number[sources], number[space.targets()], labels, rates)
        for source, target, label, rate in zip(*(column.tolist() for column in columns), strict=True):
            action = space.network.actions[label]
            known = graph.get_edge_data(source, target, action, {"rate": 0.0})
            graph.add_edge(source, target, action, action=action, rate=known["rate"] + rate)
        return graph

    def fate_warnings(self, count: int, class_of: Indices) -> Iterator[Diagnostic]:
        """What the closed classes show: deadlocks, more than one end, local states that are left for good."""
        source, closed = self.subject.source, class_of != classes.TRANSIENT
        if self.chain.size == 1 and self.subject.spec and (down := self.subject.down) and not self.holds(down).any():
            return  # it never fails, as does a common cause with a `beta` of 0
        if deadlock := self.deadlock_warning():
            yield deadlock
        elif count > 1:
            message = f"the chain has {count:,} closed classes, so its long run depends on chance"
            notes = self.space.whereabouts(int(self.numbers[np.argmax(closed)]))
            yield source.warning(None, message, "the results are the mean over where it may end up", notes)
        if self.space.network.clocks and self.subject.spec is None:  # those classes are of one moment in the period
            closed = classes.closed_classes(self.chain)[1] != classes.TRANSIENT
        if not closed.all() and not deadlock and self.subject.spec is None:
            ever, for_ever = self.population(np.ones(len(closed))), self.population(closed * 1.0)
            if left := [name for name in ever if ever[name] and not for_ever[name]]:
                span = next((each.span for each in self.subject.model.processes if each.name == left[0]), None)
                message = f"{listing(left)} {'is' if len(left) == 1 else 'are'} transient: left for good in the end"
                yield source.warning(span, message, "if that is not meant, an activity that leads back is missing")

    @cached_property
    def down_warnings(self) -> tuple[Diagnostic, ...]:
        """Of the `down` of a block that is a PEPA model."""
        if self.subject.spec is not None or self.subject.down is None:
            return ()
        down = self.holds(self.subject.down)
        if not (is_at_once := bool(self.start @ down)) and down.any():
            return ()
        message = f"`down` {'holds from the start' if is_at_once else 'never holds'}"
        return (self.subject.source.warning(None, message, "it says when the block does not work"),)

    def deadlock_warning(self) -> Diagnostic | None:
        incoming = self.space.incoming
        stuck = incoming.exits == 0
        stuck[incoming.sources[incoming.pointers[-2] :]] = False
        if not stuck.any():
            return None
        if self.subject.spec is not None:
            message = "the system comes to a state that it never leaves, as when nothing is repaired"
            return self.subject.source.warning(None, message, "`pepa reliability` tells how long it lasts")
        message = f"deadlock: nothing can happen in {counted(int(stuck.sum()), 'reachable state')}"
        remedy = "the long-run results are the limit from the initial state"
        return self.subject.source.warning(None, message, remedy, self.space.whereabouts(int(np.argmax(stuck))))
