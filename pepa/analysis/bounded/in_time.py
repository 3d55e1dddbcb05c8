"""Bounds at given times: the probability that has left the likely states may be anywhere."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pepa.analysis.bounded import long_run
from pepa.analysis.bounded.figures import Figure, Known, Path, census
from pepa.analysis.bounded.likely import LikelyStates
from pepa.analysis.bounded.narrowing import Narrowing, Proof
from pepa.analysis.figures import ASKED
from pepa.analysis.horizon import even_times
from pepa.analysis.request import require_positive
from pepa.analysis.subject import Subject
from pepa.language.enclosures import Enclosure, applied
from pepa.language.formulas import Formula, share
from pepa.markov.course import TOLERANCE, Course, Problem
from pepa.markov.excursions import rough_shares
from pepa.markov.transient import follow
from pepa.support.arrays import Flags, Floats
from pepa.support.errors import InputError

FINEST = 10 * TOLERANCE
_TOTAL = ("total_probability",)
"""What a model has in place of main figures: it is between what is still among the likely states, and 1."""
_SETTLED, _COMMON = 5, 0.01
"""A spec settles within so many of its slowest repairs, of those that make such a share of the work."""


class _Run(NamedTuple):
    """The course among some states, with a column for each state of the chain; and what has strayed outside."""

    course: Course
    distributions: Floats
    strayed: Floats


def check_tolerance(tolerance: float | None) -> None:
    require_positive("tolerance", tolerance, below=1)
    if tolerance is not None and tolerance < FINEST:
        message = f"--tolerance must be at least {FINEST:g} here, since values in time are worked out to {TOLERANCE:g}"
        raise InputError(message, "it applies only to the bounds on a large chain; leave it out for any other")


def obstacle(subject: Subject, times: Floats | None) -> str | None:
    needs_times = times is None and long_run.obstacle(subject)
    return long_run.model_obstacle(subject) or ("for those, add --times" if needs_times else None)


def bounded_transient(
    subject: Subject, reason: str, tolerance: float | None, times: Floats | None
) -> tuple[Floats, Proof]:
    narrowing, likely = Narrowing(subject, reason, tolerance, FINEST), LikelyStates(subject)
    times = _settling_times(subject) if times is None else times
    watched = [each for each in subject.instant_measures if each.path[0] in (*long_run.MAIN, *ASKED)]
    while True:
        inside = ~likely.outside
        down = likely.holds(subject.compiled.encoding.down) if subject.compiled else likely.outside
        run = _run(likely, inside, [inside & ~down, down], times, keep_distributions=True)
        known = Known(likely, run.distributions, run.strayed, TOLERANCE)
        own: dict[Path, Figure] = {_TOTAL: Figure(1.0, Enclosure(np.maximum(0, 1 - run.strayed), np.ones(len(times))))}
        if subject.compiled:
            course = run.course
            means = np.divide(course.integrals, times[:, None], out=course.rewards.copy(), where=times[:, None] > 0)
            own = _shares("interval_availability", "interval_unavailability", means[:, 0], means[:, 1], run.strayed)
        if not narrowing.goes_on([likely], known.figures(watched) | own):
            own.pop(_TOTAL, None)
            return times, narrowing.proof(known.figures([*subject.instant_measures, *census(likely)]) | own)


def bounded_reliability(
    subject: Subject, reason: str, tolerance: float | None, times: Floats | None, condition: Formula
) -> tuple[Floats, Proof]:
    narrowing, likely = Narrowing(subject, reason, tolerance, FINEST), LikelyStates(subject)
    has_mean = long_run.obstacle(subject) is None
    while True:
        goal, start = likely.holds(condition), likely.derivation.start
        mean = long_run.mean_time_until(likely, goal) if has_mean else Figure(math.nan, Enclosure(0.0, math.inf))
        main: dict[Path, Figure] = {("mttf",): mean} if has_mean else {}
        if times is None and mean.bounds.gap() <= 1:
            times = even_times(4 * mean.guess if 0 < mean.guess < math.inf else 4.0, 1)
        if times is not None:
            before = ~goal & ~likely.outside
            run = _run(likely, before, [before, likely.derivation.chain.rates_into(goal)], times)
            failed = start[goal].sum() + run.course.integrals[:, 1]
            curves = _shares("reliability", "unreliability", run.course.rewards[:, 0], failed, run.strayed)
            main["unreliability",] = curves["unreliability",]
        if not narrowing.goes_on([likely], main):
            assert times is not None
            if not has_mean:
                lasted = float(run.course.integrals[:, 0].max()) * (1 - TOLERANCE)
                mean = Figure(math.nan, Enclosure(lasted, math.inf))
            least = 1.0 if mean.bounds.high < math.inf else float(curves["unreliability",].bounds.low.max())
            ever = Figure(least, Enclosure(least, 1.0))
            return times, narrowing.proof(curves | {("mttf",): mean, ("failure_probability",): ever})


def _run(
    likely: LikelyStates, among: Flags, rewards: list[Flags | Floats], times: Floats, keep_distributions: bool = False
) -> _Run:
    chain, start = likely.derivation.chain, likely.derivation.start
    rows = np.stack([each[among] for each in (*rewards, chain.rates_into(likely.outside))], dtype=np.float64)
    problem = Problem(chain.within(among), chain.rates_into(~among)[among], start[among], rows, keep_distributions)
    course = follow(problem, times)[0] if start[among].any() else Course.blank(problem, len(times))
    distributions = np.zeros((len(times), chain.size if keep_distributions else 0))
    if keep_distributions:
        distributions[:, among] = course.distributions
    if horizon := float(times.max()):
        likely.shares = likely.shares + rough_shares(chain, start, among, horizon)
    return _Run(course, distributions, start[likely.outside].sum() + course.integrals[:, -1])


def _shares(up_key: str, down_key: str, up: Floats, down: Floats, strayed: Floats) -> dict[Path, Figure]:
    """Two probabilities that add up to 1, with what has strayed."""
    ups, downs = (Enclosure(each, each + strayed).widened(TOLERANCE) for each in (up, down))
    return {
        (up_key,): Figure(share(up, down), applied("share", [ups, downs]).within(0, 1)),
        (down_key,): Figure(share(down, up), applied("share", [downs, ups]).within(0, 1)),
    }


def _settling_times(subject: Subject) -> Floats:
    backlog = long_run.backlog_of(subject)
    common = (
        work for rate, work, _ in backlog.arrivals if rate * work >= _COMMON * backlog.load / len(backlog.arrivals)
    )
    return even_times(_SETTLED * max(common, default=1.0), 1)
