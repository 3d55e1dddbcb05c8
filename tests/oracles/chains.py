"""Dense textbook methods for small chains, given as matrices of rates."""

import numpy as np


def gth(rates):
    a = np.array(rates, float)
    size = len(a)
    for k in range(size - 1, 0, -1):
        a[:k, k] /= a[k, :k].sum()
        a[:k, :k] += np.outer(a[:k, k], a[k, :k])
    x = np.ones(size)
    for k in range(1, size):
        x[k] = x[:k] @ a[:k, k]
    return x / x.sum()


def generator(rates):
    q = np.array(rates, float)
    np.fill_diagonal(q, 0)
    return q - np.diag(q.sum(axis=1))


def limit(rates, start):
    """The long run of any chain, from a high power of its uniformised matrix."""
    q = generator(rates)
    p = np.eye(len(q)) + q / (2 * np.abs(q).max() + 1)
    for _ in range(60):
        p = p @ p
        p /= p.sum(axis=1, keepdims=True)
    return start @ p


def birth_death(births, deaths):
    weights = np.cumprod([1.0, *(np.array(births) / np.array(deaths))])
    return weights / weights.sum()


def unfold(initial, moves):
    """The states that `moves(state)`, a list of (rate, target), leads to; and the matrix of rates."""
    states, number, entries = [initial], {initial: 0}, []
    for source, state in enumerate(states):
        for rate, target in moves(state):
            if rate > 0:
                if target not in number:
                    number[target] = len(states)
                    states.append(target)
                entries.append((source, number[target], rate))
    rates = np.zeros((len(states), len(states)))
    for source, target, rate in entries:
        rates[source, target] += rate
    return states, rates
