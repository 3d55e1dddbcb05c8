"""Independent fleets and queues side by side, whose stationary distribution is a product (Gordon and Newell)."""

from itertools import combinations_with_replacement

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order
from scipy.special import gammaln, logsumexp, xlogy

from pepa.markov.chain import Chain


def cycle(copies, rates, queued):
    """Copies go round stations that serve all at once, or one at a time. The rates, and the log of each weight."""
    stations, rates = len(rates), np.array(rates, float)
    cuts = np.array(list(combinations_with_replacement(range(copies + 1), stations - 1)))[::-1]
    counts = np.diff(cuts, prepend=0, append=copies)
    digits = (copies + 1) ** np.arange(stations)[::-1]
    keys, moves = -(counts @ digits), []
    for station, rate in enumerate(rates):
        sources = np.flatnonzero(counts[:, station])
        targets = np.searchsorted(keys, keys[sources] + digits[station] - digits[(station + 1) % stations])
        moves.append((rate * counts[sources, station] ** (not queued[station]), sources, targets))
    values, sources, targets = map(np.concatenate, zip(*moves, strict=True))
    logs = -(counts @ np.log(rates)) - gammaln(counts + 1) @ np.logical_not(queued)
    return sparse.csr_array((values, (sources, targets)), shape=(len(keys),) * 2), logs


def side_by_side(*cycles):
    """The chain, numbered breadth first as a derivation is, and its stationary distribution."""
    matrix, logs = cycles[0]
    for other, more in cycles[1:]:
        matrix, logs = sparse.kronsum(other, matrix, format="csr"), np.add.outer(logs, more).ravel()
    order = breadth_first_order(matrix, 0, return_predecessors=False)
    return Chain.from_matrix(matrix[order][:, order].tocsc()), np.exp(logs - logsumexp(logs))[order]


def random_cycles(seed, states):
    """The arguments of up to three cycles with about so many states in all, and rates over 15 orders of magnitude."""
    random = np.random.default_rng(seed)
    shape = [(3,), (4,), (5,), (2, 2), (2, 3), (2, 2, 2), (3, 3)][random.integers(7)]
    side = (states * np.exp(gammaln(shape).sum())) ** (1 / (sum(shape) - len(shape)))
    cycles = []
    for stations in shape:
        spread = random.choice([1, 4, 15])
        rates = 10 ** (random.uniform(-10, 5 - spread) + random.uniform(0, spread, stations))
        cycles.append((int(side - stations / 2), rates, random.random(stations) < random.choice([0, 0.5, 1])))
    return cycles


def pools_in_time(pools, times):
    """Pools of (copies, failure rate, repair rate) that start all up: the chain, and its binomial distributions."""
    matrix, logs = sparse.csr_array((1, 1)), np.zeros((len(times), 1))
    for copies, fail, mend in pools:
        down, passed = np.arange(copies + 1), (fail + mend) * np.array(times)[:, None]
        rates = sparse.diags_array([fail * down[:0:-1], mend * down[1:]], offsets=[1, -1], dtype=float)
        is_down, is_up = -fail * np.expm1(-passed), mend + fail * np.exp(-passed)
        more = xlogy(down, is_down / (fail + mend)) + xlogy(copies - down, is_up / (fail + mend))
        more += gammaln(copies + 1) - gammaln(down + 1) - gammaln(copies - down + 1)
        matrix = sparse.kronsum(rates, matrix, format="csr")
        logs = (logs[:, :, None] + more[:, None]).reshape(len(times), -1)
    matrix.eliminate_zeros()
    order = breadth_first_order(matrix, 0, return_predecessors=False)
    return Chain.from_matrix(matrix[order][:, order].tocsc()), np.exp(logs)[:, order]


def random_pools(seed, states):
    """A pool that wears, or drifts, beside up to three faster ones; and some times while it does."""
    random = np.random.default_rng(seed)
    count, slow = random.integers(2, 5), 10 ** random.uniform(-9, -3)
    copies = [int(states ** (1 / count)) - 1] * count
    rates = [(slow, slow * random.choice([0, 0, 0.1, 10]))]
    for _ in copies[1:]:
        pace = 10 ** random.uniform(np.log10(slow), 4)
        rates.append((pace, pace * random.choice([0, 0.5, 2, 100])))
    rates[-1] = (1000, 2000)
    times = np.sort(10 ** random.uniform(-3, 1, random.integers(1, 4))) / slow
    return [(each, *pair) for each, pair in zip(copies, rates, strict=True)], times
