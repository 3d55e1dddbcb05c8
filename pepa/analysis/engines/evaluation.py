"""The basic measures on a listed chain: in each state, and as means under some distributions."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, cached_property
from typing import Any

import numpy as np

from pepa.analysis.engines.basics import DISTRIBUTION, Distribution, Joint, Listing, Marginal, ReshapedError, Weighted
from pepa.analysis.engines.derivation import Derivation
from pepa.diagram.combination import UP_OR_DOWN, JointDistribution, distinct_rows
from pepa.language.formulas import Count, Formula, Program
from pepa.language.measures import Entries, Mean, Peak, Throughput
from pepa.support import threads
from pepa.support.arrays import Array, Flags, Floats, Integers

_CHUNK = 2**15
"""So many states' values stay in the cache while a formula is worked out."""


def reward(derivation: Derivation, basic: Formula) -> Floats:
    """What each state adds to a basic measure, for each unit of its probability."""
    match basic:
        case Mean(formula) | Peak(formula):
            return derivation.values(formula)
        case Entries(condition):
            return derivation.chain.rates_into(derivation.holds(condition))
        case Weighted(joint, values, weights):
            patterns = Patterns(derivation, joint, None)
            if not np.array_equal(patterns.values, values):
                raise ReshapedError
            return weights[patterns.numbers]
    assert isinstance(basic, Throughput)
    return derivation.action_rates(derivation.space.network.actions.index(basic.action))


class Reader:
    """Reads basic measures off distributions over one chain. No block goes down on the way to a state `outside`."""

    def __init__(self, derivation: Derivation, outside: Flags | None = None) -> None:
        self.derivation, self._outside, self._patterns = derivation, outside, dict[Joint, Patterns]()

    def patterns(self, joint: Joint) -> Patterns:
        if joint not in self._patterns:
            self._patterns[joint] = Patterns(self.derivation, joint, self._outside)
        return self._patterns[joint]

    def read(self, distributions: Floats, basics: Sequence[Formula]) -> dict[Formula, Any]:
        """`distributions` has one in each row. All populations take one pass, and so do all throughputs."""
        derivation, nothing = self.derivation, np.zeros(len(distributions))
        population = cache(lambda: _columns([derivation.population(each) for each in distributions]))
        throughput = cache(lambda: _columns([derivation.throughput(each) for each in distributions]))
        found, remaining = dict[Formula, Any](), list[Mean]()
        for basic in basics:
            if isinstance(basic, Mean) and isinstance(basic.of, Count):
                means = population()
                terms = [means[s] if n == 1 else n * means[s] for s, n in basic.of.worth.items() if n and s in means]
                found[basic] = sum(terms[1:], terms[0]) if terms else nothing
            elif isinstance(basic, Mean):
                remaining.append(basic)
            elif isinstance(basic, Throughput):
                found[basic] = throughput().get(basic.action, nothing)
            elif isinstance(basic, Joint):
                found[basic] = Marginal(self.patterns(basic).distribution(distributions))
            elif basic is DISTRIBUTION:
                found[basic] = Distribution(derivation, distributions)
            elif not isinstance(basic, Listing):
                found[basic] = np.einsum("ti,i", distributions, reward(derivation, basic))
        others = _means(derivation, distributions, Program(each.of for each in remaining)) if remaining else {}
        return found | {each: others[each.of] for each in remaining}


def _means(derivation: Derivation, distributions: Floats, program: Program) -> dict[Formula, Floats]:
    tallies = {leaf: derivation.space.tally(leaf.worth) for leaf in program.leaves if isinstance(leaf, Count)}
    rows = {root: row for row, root in enumerate(program.roots)}

    def part(bounds: tuple[int, int]) -> Floats:
        totals = np.zeros((len(rows), len(distributions)))
        for first in range(*bounds, _CHUNK):
            some = slice(first, min(first + _CHUNK, bounds[1]))
            states, weights = derivation.states[some], distributions[:, some]
            for root, values in program.results(lambda leaf: tallies[leaf](states)):  # noqa: B023 (used at once)
                totals[rows[root]] += np.einsum("ti,i", weights, values) if np.ndim(values) else weights.sum(1) * values
        return totals

    parts = threads.side_by_side(part, threads.shares(len(derivation.states)))
    return dict(zip(rows, np.sum(parts, axis=0), strict=True))


def _columns(rows: list[dict[str, float]]) -> dict[str, Floats]:
    return dict(zip(rows[0], np.array([list(row.values()) for row in rows]).T, strict=True))


class Patterns:
    """A chain's states, grouped by the values that the formulas of a `Joint` have in them."""

    def __init__(self, derivation: Derivation, joint: Joint, outside: Flags | None) -> None:
        self._chain, self._joint = derivation.chain, joint
        self.down: Flags = np.stack([derivation.holds(each) for each in joint.of[: joint.blocks]], axis=1)
        """For each state, which blocks are down."""
        if outside is not None:
            self.down[outside] = False
        if len(joint.of) == 1:
            self.values, self.numbers = 1.0 * UP_OR_DOWN, self.down[:, 0].astype(np.int64)
        else:
            others = [derivation.values(each) for each in joint.of[joint.blocks :]]
            first, self.numbers = distinct_rows([np.packbits(self.down, axis=1), *others])
            self.values = np.column_stack([1.0 * self.down[first], *(each[first] for each in others)])

    @cached_property
    def _badness(self) -> Floats:
        signs = np.where(np.arange(len(self._joint.of)) < self._joint.blocks, 1, -self._joint.are_deliveries)
        return np.asarray(signs * np.nan_to_num(self.values))

    def are_falls(self, sources: Array, targets: Array) -> Flags:
        """Whether on the way from each of some states to another, a block goes down or delivers less."""
        return self._is_worse(self.numbers[sources], self.numbers[targets])

    def _is_worse(self, before: Integers, after: Integers) -> Flags:
        return np.asarray((self._badness[after] > self._badness[before]).any(axis=1))

    @cached_property
    def _falls(self) -> tuple[Integers, Integers, Integers, Floats]:
        """The pairs of patterns in which a block goes down; and each such transition's pair, source and rate."""
        chain, count = self._chain, len(self.values)
        before, after = self.numbers[chain.sources], np.repeat(self.numbers, np.diff(chain.pointers))
        crossing = np.flatnonzero(before != after)
        codes, pair = np.unique(before[crossing] * count + after[crossing], return_inverse=True)
        pairs = np.array(np.divmod(codes, count))
        worse = self._is_worse(*pairs)
        falls, pair = crossing[worse[pair]], (np.cumsum(worse) - 1)[pair[worse[pair]]]
        return pairs[:, worse], pair, chain.sources[falls].astype(np.int64), chain.rates[falls]

    def distribution(self, distributions: Floats) -> JointDistribution:
        """`distributions` has one in each row."""
        pairs, pair, sources, rates = self._falls
        probability = [np.bincount(self.numbers, each, len(self.values)) for each in distributions]
        flows = [np.bincount(pair, each[sources] * rates, pairs.shape[1]) for each in distributions]
        return JointDistribution(self.values, np.array(probability, float).T, pairs, np.array(flows, float).T)

    @property
    def rows(self) -> int:
        return len(self.values) + int(self._falls[0].shape[1])

    def rewards(self) -> Floats:
        """One for each row of the joint distribution: its probabilities, and then its rates."""
        pairs, pair, sources, rates = self._falls
        flows = (np.bincount(sources, rates * (pair == each), self._chain.size) for each in range(pairs.shape[1]))
        return np.array([*(self.numbers == each for each in range(len(self.values))), *flows], np.float64)

    def from_rewards(self, means: Floats) -> JointDistribution:
        """`means` has a row for each of the `rewards`."""
        probability, rates = np.split(means, [len(self.values)])
        return JointDistribution(self.values, probability, self._falls[0], rates)
