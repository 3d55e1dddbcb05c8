"""The three basic kinds of measure, on a chain: in each state, and as means under some distributions."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pepa.analysis.derivation import Derivation
from pepa.language.formulas import Count, Formula, Program
from pepa.language.measures import Entries, Mean, Measure, Peak, Throughput, basic_measures, combined
from pepa.support import threads
from pepa.support.arrays import Floats
from pepa.support.quantities import Dimension

_CHUNK = 2**15
"""So many states' values stay in the cache while a formula is worked out."""


class Readings(NamedTuple):
    """Each value has an entry for each of the distributions that it was read from."""

    population: dict[str, Floats]
    throughput: dict[str, Floats]
    basics: dict[Formula, Floats]


def reward(derivation: Derivation, basic: Formula) -> Floats:
    """What each state adds to a basic measure, for each unit of its probability."""
    match basic:
        case Mean(formula) | Peak(formula):
            return derivation.values(formula)
        case Entries(condition):
            return derivation.chain.rates_into(derivation.holds(condition))
    assert isinstance(basic, Throughput)
    return derivation.action_rates(derivation.space.network.actions.index(basic.action))


def read(derivation: Derivation, distributions: Floats, measures: Sequence[Measure]) -> Readings:
    """`distributions` has one in each row. Whatever is a sum of populations or a throughput needs no further pass."""
    population = _columns([derivation.population(each) for each in distributions])
    throughput = _columns([derivation.throughput(each) for each in distributions])
    nothing, basics, remaining = np.zeros(len(distributions)), dict[Formula, Floats](), list[Mean]()
    for basic in basic_measures(measures):
        match basic:
            case Mean(Count(worth)):
                basics[basic] = sum((n * population[s] for s, n in worth.items() if n and s in population), nothing)
            case Mean():
                remaining.append(basic)
            case Throughput(action):
                basics[basic] = throughput.get(action, nothing)
            case _:
                basics[basic] = np.einsum("ti,i", distributions, reward(derivation, basic))
    means = _means(derivation, distributions, Program(each.of for each in remaining))
    return Readings(population, throughput, basics | {each: means[each.of] for each in remaining})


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


def series(
    measures: Sequence[Measure], basics: Mapping[Formula, Any], length: int
) -> dict[tuple[str, ...], list[float]]:
    """Each measure's values, by its path. Rounding takes no probability past 1."""
    values = combined(measures, basics)
    most = {each.path: 1.0 if each.dimension is Dimension.PROBABILITY else math.inf for each in measures}
    kinds = {each.path: int if each.is_band else float for each in measures}
    return {
        path: np.minimum(value, np.full(length, most[path])).astype(kinds[path]).tolist()
        for path, value in values.items()
    }
