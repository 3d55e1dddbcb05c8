"""Bounds on the long run, and on the mean time to failure: the system comes back to the state with no work to do."""

from __future__ import annotations

import math

import numpy as np

from pepa.analysis.bounded.figures import Figure, Known, census
from pepa.analysis.bounded.likely import LikelyStates
from pepa.analysis.bounded.narrowing import Narrowing, Proof
from pepa.analysis.figures import ASKED
from pepa.analysis.subject import Subject
from pepa.language.enclosures import Enclosure
from pepa.library.backlog import MOST_LOAD, Backlog
from pepa.markov.excursions import ROUNDING, Drain, excursion, rough_shares
from pepa.statespace.extremes import extremes
from pepa.support.arrays import Flags, Floats
from pepa.support.errors import InputError

MAIN = ("availability", "unavailability", "failure_frequency")
FINEST = 1e-8


def model_obstacle(subject: Subject) -> str | None:
    """Why there is no one chain to take the likely states of, if there is none."""
    try:
        return "the proof does not cover events at fixed times" if subject.network.clocks else None
    except InputError as error:
        return error.diagnostics[0].message


def obstacle(subject: Subject, tolerance: float | None = None) -> str | None:
    """Why the time outside the likely states has no bound, if it has none."""
    if why := model_obstacle(subject):
        return why
    if subject.compiled is None:
        return "only a spec tells how soon its unlikely states are left"
    if tolerance and tolerance < 10 * ROUNDING:
        return f"rounding keeps them {10 * ROUNDING:g} apart, so raise --tolerance"
    if (backlog := subject.compiled.backlog) is None:
        style = subject.compiled.style.name
        return (
            f"the proof does not cover {'this kind of system or block' if style == 'exact' else f'`--style {style}`'}"
        )
    if backlog.endless is None and not backlog.drains:
        return f"failures are too common for the proof: their work could keep {backlog.load:.2g} crews busy"
    return backlog.endless


def bounded_long_run(subject: Subject, reason: str, tolerance: float | None) -> Proof:
    narrowing, likely = Narrowing(subject, reason, tolerance, FINEST), LikelyStates(subject)
    watched = [each for each in subject.measures if each.path[0] in (*MAIN, *ASKED)]
    while narrowing.goes_on([likely], (known := long_run_of(likely)).figures(watched)):
        del known
    return narrowing.proof(known.figures([*subject.measures, *census(likely)]), at=0)


def long_run_of(likely: LikelyStates) -> Known:
    """The mean times in a cycle from home to home, over the cycle's greatest length, are at most the probabilities."""
    drains, home = drains_of(likely)
    if not home.any():
        _seek_home(likely)
        return Known(likely, np.zeros((1, len(home))), np.ones(1), ROUNDING)
    chain = likely.derivation.chain
    if not chain.exits[home].any():
        return Known(likely, home[None] * 1.0, np.zeros(1), 0.0)
    cycle = excursion(chain, home * 1.0, home, likely.outside, drains)
    length = cycle.times.sum() + cycle.rest
    likely.shares = cycle.times / length
    return Known(likely, likely.shares[None], np.array([cycle.rest / length]), ROUNDING)


def mean_time_until(likely: LikelyStates, goal: Flags) -> Figure:
    """Each cycle from home is one more try, until one of them meets the goal."""
    (drains, home), chain, start = drains_of(likely), likely.derivation.chain, likely.derivation.start
    if not home.any():
        _seek_home(likely)
        return Figure(math.nan, Enclosure(0.0, math.inf))
    ends, strayed = home | goal, float(start[likely.outside].sum())
    first = excursion(chain, np.where(ends | likely.outside, 0.0, start), ends, likely.outside, drains)
    longest = strayed and min(each.times[-1] for each in drains)
    back = float((first.endings + start)[home & ~goal].sum())
    tries, times = _from_home(likely, home, goal, drains)
    likely.shares = (first.times + times) / ((first.times + times).sum() or 1.0)
    low = first.times.sum() + (back and back * tries.bounds.low)
    more = min(1.0, back + first.lost + strayed)
    high = first.times.sum() + first.rest + strayed * longest + (more and more * tries.bounds.high)
    return Figure(first.times.sum() + (back and back * tries.guess), Enclosure(low, high).widened(ROUNDING))


def _from_home(likely: LikelyStates, home: Flags, goal: Flags, drains: list[Drain]) -> tuple[Figure, Floats]:
    chain = likely.derivation.chain
    if goal[home].any() or not chain.exits[home].any():
        time = 0.0 if goal[home].any() else math.inf
        return Figure(time, Enclosure(time, time)), np.zeros(chain.size)
    cycle = excursion(chain, home * 1.0, home | goal, likely.outside, drains)
    length, chance = cycle.times.sum(), cycle.endings[goal].sum()
    with np.errstate(divide="ignore", over="ignore"):
        bounds = Enclosure(length / min(1.0, chance + cycle.lost), (length + cycle.rest) / chance)
        return Figure(length / chance, bounds), cycle.times


def backlog_of(subject: Subject) -> Backlog:
    """Of a subject with no `obstacle`."""
    backlog = subject.compiled and subject.compiled.backlog
    assert backlog
    return backlog


def drains_of(likely: LikelyStates) -> tuple[list[Drain], Flags]:
    """With home, unless that is not yet among the states. The state outside is given the most that any can have."""
    backlog = backlog_of(likely.subject)
    most, values = extremes(likely.subject.network, [backlog.work, backlog.stages]), likely.derivation.values
    work, stages = (np.where(likely.outside, most[each].high, values(each)) for each in (backlog.work, backlog.stages))
    rates, works, sizes = np.array(backlog.arrivals, float).reshape(-1, 3).T
    slowest, crews, stages_of_a_task, stages_in_all = backlog.service
    paces = slowest * np.minimum(crews, 1 + np.arange(stages_in_all) // stages_of_a_task)
    drains = [Drain.of_stages(stages.astype(np.int64), paces, rates, sizes.astype(np.int64))]
    if backlog.load <= MOST_LOAD:
        drains.append(Drain.of_work(work, rates, works))
    home = (stages == 0) & ~likely.outside
    assert np.count_nonzero(home) <= 1
    return drains, home


def _seek_home(likely: LikelyStates) -> None:
    """A system that starts on demand may start far from home."""
    chain = likely.derivation.chain
    likely.shares = rough_shares(chain, likely.derivation.start, ~likely.outside, 10 / (chain.exits.max() or 1.0))
