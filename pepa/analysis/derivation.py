"""A subject's Markov chain, and the measures that a distribution over it gives."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from pepa.analysis.subject import Subject
from pepa.language.formulas import Formula, evaluate
from pepa.markov import classes
from pepa.markov.chain import Chain
from pepa.markov.vanishing import Bypass
from pepa.statespace import faults
from pepa.statespace.capacity import Capacity
from pepa.statespace.explore import Rerater, Skeleton, explore
from pepa.statespace.space import StateSpace
from pepa.statespace.tables import same_shape
from pepa.support.arrays import Flags, Floats, Indices, Integers
from pepa.support.diagnostics import Diagnostic, counted, listing
from pepa.support.errors import LimitError

_SMALL = 200_000


def derive(subject: Subject, default_limit: int | None = None, *, clocks: bool = False) -> Derivation:
    """Only a caller that knows of `clocks` gets a model with any: in its chain, each is a rate of 1."""
    if not clocks:
        subject.refuse_clocks("this analysis")
    return Derivation(subject, _skeleton(subject, default_limit).rated(subject.network, subject.tables))


def derive_if_small(subject: Subject) -> Derivation | None:
    try:
        return derive(subject, _SMALL)
    except LimitError:
        return None


def capacity_for(subject: Subject, default_limit: int | None = None) -> Capacity:
    limit, compiled = subject.request.max_states or default_limit, subject.compiled

    def has_bounds() -> bool:
        return bool(
            not limit and not subject.network.clocks and compiled and compiled.backlog and compiled.backlog.drains
        )

    return Capacity(subject.network, limit, subject.least_states, has_bounds)


def _skeleton(subject: Subject, default_limit: int | None = None) -> Skeleton:
    return explore(subject.network, subject.tables, capacity_for(subject, default_limit))


class Rederiver:
    """Derives one subject after another, and explores only when more than the rates has changed."""

    def __init__(self) -> None:
        self._rerater: Rerater | None = None
        self.explored = False
        """Whether the last subject had to be explored."""

    def derive(self, subject: Subject) -> Derivation:
        self.explored = self._rerater is None or not same_shape(self._rerater.skeleton.tables, subject.tables)
        if self._rerater is None or self.explored:
            self._rerater = None  # frees the old states before the new ones are found
            self._rerater = Rerater(_skeleton(subject))
        return Derivation(subject, self._rerater.rated(subject.network, subject.tables))


class Derivation:
    """`chain`, `states` and `start` cover only the states in which time passes; `space` has them all."""

    def __init__(self, subject: Subject, space: StateSpace) -> None:
        self.subject, self.space = subject, space
        pointers, sources, rates, _, exits = space.incoming
        self.chain = Chain(pointers[:-1], sources[: pointers[-2]], rates[: pointers[-2]], exits)
        self.states, self._bypass = space.states, None
        self.start: Floats = np.zeros(len(self.states))
        self.start[0] = 1.0
        if space.vanishing.any():
            self._check_time_passes()
            self._bypass = Bypass(self.chain, space.vanishing)
            self.chain = self._bypass.timed_chain()
            self.states = space.states[~space.vanishing]
            self.start = self._bypass.settle(self.start) if space.vanishing[0] else self.start[: len(self.states)]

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

    def weights(self, distribution: Floats) -> Floats:
        """For each state of `space`, what its rates or weights are multiplied by to give flows."""
        return self._bypass.spread(distribution) if self._bypass else distribution

    def population(self, distribution: Floats) -> dict[str, float]:
        census = self.space.census
        means = census.by_name(self.space.marginals(self.states, distribution))
        return dict(zip(census.names, means.tolist(), strict=True))

    def throughput(self, distribution: Floats) -> dict[str, float]:
        flows, network = self.space.flows(self.weights(distribution)), self.space.network
        return {network.actions[label]: float(flows[label]) for label in network.labels}

    def action_rates(self, label: int) -> Floats:
        """The rate at which each state brings about an action, at once or through immediate actions."""
        incoming = self.space.incoming
        chosen = incoming.labels == label
        rates = np.bincount(incoming.sources[chosen], incoming.rates[chosen], len(self.space.states))
        return self._bypass.collect(rates.astype(np.float64)) if self._bypass else rates.astype(np.float64)

    def count(self, name: str) -> Floats:
        """How many components are in a local state, in each state."""
        return self.space.tally({name: 1})(self.states)

    def values(self, formula: Formula) -> Floats:
        """A formula's value in each state."""
        found = evaluate(formula, lambda count: self.space.tally(count.worth)(self.states))
        return np.broadcast_to(found, (len(self.states),))

    def holds(self, condition: Formula) -> Flags:
        return np.not_equal(self.values(condition), 0)

    def fate_warnings(self, count: int, class_of: Indices) -> Iterator[Diagnostic]:
        """What the closed classes show: deadlocks, more than one end, local states that are left for good."""
        source, closed = self.subject.source, class_of != classes.TRANSIENT
        if self.subject.long_run_warnings:
            yield from self.subject.long_run_warnings
            return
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
