"""Gauss-Seidel sweeps on the balance equations (Stewart, chapter 3).

Iterates are scaled to a total of SCALE and kept above FLOOR, so that a probability of 1e-300 is still
far from both the floor and the slow, inexact subnormal numbers.
"""

import math
from functools import partial
from itertools import permutations
from typing import NamedTuple

import numpy as np

from pepa.markov.chain import Chain, inflow
from pepa.support import threads
from pepa.support.arrays import Floats
from pepa.support.kernels import kernel

SCALE = 1e150
FLOOR = 1e-200
RESOLVED = 1e-160
"""Below this, a state's probability rounds to 0 in the end, and its error does not count."""
_APART = 1.25
"""Parts that between them read each state under so many times lose little by sweeping on without news."""
_MANY_STATES = 200_000
"""Enough for a copy to be worth a second thread."""


@kernel
def _sweep(chain: Chain, weights: Floats, first: int, last: int, step: int) -> None:
    for state in range(first, last, step):
        weights[np.uint64(state)] = max(inflow(chain, weights, state) / chain.exits[np.uint64(state)], FLOOR)


def first_guess(chain: Chain) -> Floats:
    """The weights of the direct paths from state 0, which for a rare state are most of its weight."""
    weights = np.full(chain.size, FLOOR)
    weights[0] = SCALE
    _sweep(chain, weights, 1, chain.size, 1)
    return weights


def sweep_backwards(chain: Chain, weights: Floats) -> None:
    _sweep(chain, weights, chain.size - 1, -1, -1)


class _Part(NamedTuple):
    """Some states, and all those that they are entered from."""

    own: slice
    read: slice


class Sweeper:
    """Forward sweeps. A large chain's parts are swept at once, each in its own copy of the weights that it reads."""

    def __init__(self, chain: Chain) -> None:
        self._chain, self._parts, shares = chain, list[_Part](), chain.shares()
        for first, last in shares if len(shares) > 1 else ():
            sources = chain.sources[chain.pointers[first] : chain.pointers[last]]
            read = slice(int(sources.min(initial=first)), int(sources.max(initial=last - 1)) + 1)
            self._parts.append(_Part(slice(first, last), read))
        self._private = [np.empty(chain.size) for _ in self._parts[1:]]
        self._is_narrow = sum(part.read.stop - part.read.start for part in self._parts) < _APART * chain.size

    def sweep(self, weights: Floats, times: int = 1) -> None:
        if not self._parts:
            self._repeat(times, (_Part(slice(0, len(weights)), slice(0)), weights))
            return
        jobs = list(zip(self._parts, [weights, *self._private], strict=True))  # the first works in place
        news = [(to, of, _common(reader.read, owner.own)) for (reader, to), (owner, of) in permutations(jobs, 2)]
        for done, repeats in enumerate([times] if self._is_narrow else [1] * times):
            _copy(news if done else [(private, weights, part.read) for part, private in jobs[1:]])
            threads.side_by_side(partial(self._repeat, repeats), jobs)
        _copy([(weights, private, part.own) for part, private in jobs[1:]])

    def _repeat(self, times: int, job: tuple[_Part, Floats]) -> None:
        part, weights = job
        for _ in range(times):
            _sweep(self._chain, weights, part.own.start, part.own.stop, 1)


def _common(one: slice, other: slice) -> slice:
    return slice(max(one.start, other.start), min(one.stop, other.stop))


def _copy(copies: list[tuple[Floats, Floats, slice]]) -> None:
    """Each is a destination, an origin and some states. They are cut up if there are fewer than threads."""
    views = [(to[some], of[some]) for to, of, some in copies if some.start < some.stop]
    shares = len(threads.shares(sum(len(to) for to, _ in views), _MANY_STATES))
    cuts = math.ceil(shares / max(len(views), 1))
    pieces = [(to, of, slice(len(to) * n // cuts, len(to) * (n + 1) // cuts)) for to, of in views for n in range(cuts)]

    def copy_share(share: int) -> None:
        for to, of, some in pieces[share::shares]:
            to[some] = of[some]

    threads.side_by_side(copy_share, range(shares))
