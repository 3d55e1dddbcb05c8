"""Bounds on a chain of which only a part is known, by its excursions from one state.

The idea of bounding the time spent outside the part is from Muntz, de Souza e Silva and Goyal, "Bounding availability
of repairable computer systems", IEEE Trans. Computers 38 (1989). docs/methods.md has the argument.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pepa.markov import classes
from pepa.markov.chain import NEGLIGIBLE, Chain, inflow
from pepa.markov.stationary import Accuracy, stationary
from pepa.support.arrays import Flags, Floats
from pepa.support.kernels import kernel

ROUNDING = 1e-11
"""The relative error of `excursion`, generously: it only adds, multiplies and divides positive numbers."""
_SLIGHT = 0.01
"""Sweeps end once what they have yet to follow is this share of what was lost outside."""
_MOST_SWEEPS = 3000
_ROUGHLY = Accuracy(0.01)


class Drain(NamedTuple):
    """What bounds the time to get home: work that is done at a rate of 1 or more, while less than that arrives.

    A state has at most `work` to do. Events add at most `sizes` to it, at no more than `rates`.
    """

    work: Floats
    rates: Floats
    sizes: Floats

    @property
    def slack(self) -> float:
        """The least rate at which the work falls, on average."""
        return 1 - float(self.rates @ self.sizes)

    def time_after(self, rates: Floats) -> Floats:
        """For transitions out of each state with these total rates: the most of rate times mean time to get home."""
        order = np.argsort(-self.sizes)  # at worst they are the events that bring the most work
        arrivals, loads = (np.append(0, np.cumsum(each[order])) for each in (self.rates, self.rates * self.sizes))
        times: Floats = (rates * self.work + np.interp(rates, arrivals, loads)) / self.slack
        return times


class Excursion(NamedTuple):
    """The mean time in each state, and the probability of ending in each, along the paths that were followed.

    The other paths have at most the probability `lost`, and add at most `rest` to the mean time.
    """

    times: Floats
    endings: Floats
    lost: float
    rest: float


def excursion(chain: Chain, start: Floats, ends: Flags, outside: Flags, drain: Drain) -> Excursion:
    """From `start`, whose states must have exits, until one of the `ends` is entered. Home is among those.

    Each Gauss-Seidel sweep adds the time on further paths, so the result is a bound wherever the sweeps stop.
    """
    times, latest = np.divide(start, chain.exits, out=np.zeros(chain.size), where=start > 0), np.zeros(chain.size)
    entering, leaks, closed = chain.inflow(times), chain.rates_into(outside), ends | outside
    if_lost, if_stopped = drain.time_after(leaks), drain.time_after(chain.exits)
    for _ in range(_MOST_SWEEPS):
        _sweep(chain, closed, entering, latest, times)
        lost, stopped = _dot(times, if_lost), _dot(latest, if_stopped)
        if stopped <= _SLIGHT * lost + NEGLIGIBLE:
            break
    endings = np.where(ends, chain.inflow(times), 0.0)
    return Excursion(times, endings, _dot(times, leaks) + _dot(latest, chain.exits), lost + stopped)


def _dot(first: Floats, second: Floats) -> float:
    return float(np.einsum("i,i", first, second))


@kernel
def _sweep(chain: Chain, ends: Flags, entering: Floats, latest: Floats, times: Floats) -> None:
    for state in range(len(times)):
        if not ends[state]:
            latest[state] = (entering[state] + inflow(chain, latest, state)) / chain.exits[state]
            times[state] += latest[state]
            entering[state] = 0.0


def rough_shares(chain: Chain, start: Floats, among: Flags, horizon: float) -> Floats:
    """Roughly the share of the time in each state of a set, until the set is left or about `horizon` has passed."""
    visited, shares = among.copy(), np.zeros(chain.size)
    visited[among] = classes.reachable(chain.within(among), start[among] > 0)
    if visited.any():
        part = chain.within(visited)
        part = part._replace(exits=part.exits + 1 / horizon)
        restarts = start[visited] / start[visited].sum() * part.exits.max()
        restarted = part.with_hub(chain.rates_into(~visited)[visited] + 1 / horizon, restarts)
        shares[visited] = stationary(restarted, _ROUGHLY).values[1:]
    return shares
