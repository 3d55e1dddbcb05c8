"""Bounds on measures from a distribution of which a part is known: the rest of the probability may be anywhere."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from pepa.analysis.engines.answer import Answer, Figure
from pepa.analysis.engines.base import USUAL, Engine, TimeScales
from pepa.analysis.engines.basics import EVER, MEAN_TIME, NEVER, REACHED, SURVIVAL, Joint, Listing, rewards_in
from pepa.analysis.engines.evaluation import Reader
from pepa.analysis.engines.remedies import drift_obstacle
from pepa.analysis.engines.rewards import counted, finite_rows, up_to_times
from pepa.analysis.engines.truncated.likely import LikelyStates
from pepa.analysis.engines.truncated.regeneration import least_probabilities, mean_time_until
from pepa.analysis.inputs.subject import Subject
from pepa.language.conditions import Condition
from pepa.language.enclosures import Enclosure
from pepa.language.formulas import Formula
from pepa.language.measures import Entries, Integral, Mean, Measure, Throughput, TimeAverage, basic_measures
from pepa.markov.steady_state.regeneration import ROUNDING, rough_shares
from pepa.markov.steady_state.stationary import Accuracy
from pepa.markov.transient.problem import TOLERANCE, Problem, TransientSolution, uniformisation_rate_of
from pepa.markov.transient.solver import solve_transient
from pepa.statespace.extremes import extremes, fastest_exit, immediate_labels
from pepa.support.arrays import Flags, Floats
from pepa.support.errors import LimitError

METHOD = "bounds"
NO_REWARDS = "they do not tell how a run ends or what it earns, so leave out --value and --unless"
_CHANCE = Enclosure(0.0, 1.0)
_SETTLED, _COMMON = 5, 0.01
"""A spec is near its steady state after so many of its slowest repairs, of those that make such a share of the work."""


class _Known(NamedTuple):
    """Each row of `distributions` is no more than a true one, and short of it by no more than `missing` in all.

    Both have the relative `error`.
    """

    distributions: Floats
    missing: Floats
    error: float


class Truncated(Engine):
    """It is also the `Refinable` that its answers name. If it `is_last_resort`, listing the whole chain has failed."""

    def __init__(self, subject: Subject, reason: str, is_last_resort: bool = True) -> None:
        super().__init__(subject)
        self.reason, self._is_last_resort, self.has_given_way = reason, is_last_resort, False
        self._memo: dict[object, Any] = {}
        """What has been worked out on the present states."""

    @cached_property
    def likely(self) -> LikelyStates:
        return LikelyStates(self.subject)

    @property
    def size(self) -> int:
        return self.likely.size

    @property
    def bytes(self) -> int:
        return self.likely.bytes

    def grow(self, shrink: float, states: float, most_states: int) -> bool:
        self._memo.clear()
        return self.likely.grow(shrink, states, most_states)

    def give_way(self) -> bool:
        self.has_given_way = not self._is_last_resort
        vars(self).pop("likely", None)
        self._memo.clear()
        return self.has_given_way

    def _answer(self, figures: Mapping[Formula, Any], missing: Floats, error: float, **more: Any) -> Answer:
        values = {basic: each.guess if isinstance(each, Figure) else each for basic, each in figures.items()}
        bounds = {basic: each.bounds for basic, each in figures.items() if isinstance(each, Figure)}
        states, transitions = self.likely.derivation.chain.size - 1, self.likely.derivation.transitions
        return Answer(values, states, transitions, METHOD, error, bounds=bounds, truncations={self: missing}, **more)

    def steady_state(self, measures: Sequence[Measure], accuracy: Accuracy = USUAL) -> Answer:
        if "steady state" not in self._memo:
            least, missing = least_probabilities(self.likely)
            self._memo["steady state"] = _Known(least[None], np.array([missing]), ROUNDING if missing else 1e-14)
        known = self._memo["steady state"]
        return self._answer(self._read(known, basic_measures(measures)), known.missing, known.error)

    def transient(self, measures: Sequence[Measure], times: Floats) -> Answer:
        basics, likely = basic_measures(measures), self.likely
        integrals = [each for each in basics if isinstance(each, Integral)]
        key = times.tobytes(), *integrals
        if self._memo.get("last asked") != key:
            rows = [finite_rows(likely.derivation, each) for each in integrals]
            rewards = [row for own in rows for row in own] or [1.0 * ~likely.outside]
            self._memo |= {"last asked": key, "transient": self._solution(~likely.outside, rewards, times, True)}
            self._memo["columns"] = list(pairwise(accumulate(map(len, rows), initial=0)))
        solution, known = self._memo["transient"]
        figures = self._read(known, [each for each in basics if each not in integrals])
        for basic, columns in zip(integrals, self._memo["columns"], strict=True):
            seen = up_to_times(basic, solution, slice(*columns), times)
            figures[basic] = self._accrued(basic, seen, known.missing, times)
        return self._answer(figures, known.missing, TOLERANCE)

    def _accrued(self, basic: Integral, seen: Floats, missing: Floats, times: Floats) -> Figure:
        """What is `missing` only grows, so it has earned no more than if it had been missing all the time."""
        network, rate, at_once = self.subject.network, basic.of, counted(basic, self.likely.derivation.opening_counts)
        length = np.ones(len(times)) if isinstance(basic, TimeAverage) else times
        if isinstance(rate, Mean):
            most = np.where(length > 0, extremes(network, [rate.of])[rate.of].high, 0) * length
            limit = most
        else:
            assert isinstance(rate, Throughput)
            is_immediate, limit = rate.action in immediate_labels(network), np.full(len(times), math.inf)
            most = limit if is_immediate else 1 + fastest_exit(network) * times  # the way out may be this action too
        unseen = np.where(missing > 0, most, 0) * missing
        bounds = Enclosure(seen + at_once, seen + at_once + unseen).widened(TOLERANCE)
        return Figure(seen + at_once, Enclosure(bounds.low, np.minimum(bounds.high, limit)))

    def first_passage(
        self, goal: Condition, measures: Sequence[Measure], times: Floats, accuracy: Accuracy = USUAL
    ) -> Answer:
        if rewards_in(measures):
            raise LimitError(self.subject.source.error(None, f"the likely states give no bounds: {NO_REWARDS}"))
        basics, likely, figures = basic_measures(measures), self.likely, dict[Formula, Figure]()
        why, ends, missing = drift_obstacle(self.subject), likely.holds(goal.formula), 0 * times
        mean, failed = Figure(math.nan, Enclosure(0.0, math.inf)), np.zeros(1)
        if not why and {MEAN_TIME, EVER}.intersection(basics):
            mean = self._mean_time(goal)
        if len(times) and basics:
            before = ~ends & ~likely.outside
            solution, (_, missing, _) = self._solution(
                before, [before, likely.derivation.chain.rates_into(ends)], times
            )
            failed = likely.derivation.start[ends].sum() + solution.integrals[:, 1]
            for basic, seen in ((SURVIVAL, solution.rewards[:, 0]), (REACHED, failed)):
                figures[basic] = Figure.of_a_part(seen, 1.0, missing, _CHANCE, TOLERANCE)
            if why:
                mean = Figure(math.nan, Enclosure(float(solution.integrals[:, 0].max()) * (1 - TOLERANCE), math.inf))
        least = 1.0 if mean.bounds.high < math.inf else float(failed.max()) * (1 - TOLERANCE)
        figures |= {MEAN_TIME: mean, EVER: Figure(least, Enclosure(least, 1.0))}
        figures[NEVER] = Figure(1 - least, Enclosure(0.0, 1 - least))
        unbounded = self.subject.source.warning(None, f"the MTTF has only a lower bound: {why}")
        return self._answer(
            figures, missing, TOLERANCE, obstacles={MEAN_TIME: unbounded} if why and MEAN_TIME in basics else {}
        )

    def _mean_time(self, goal: Condition) -> Figure:
        if goal.formula not in self._memo:
            self._memo[goal.formula] = mean_time_until(self.likely, self.likely.holds(goal.formula))
        mean: Figure = self._memo[goal.formula]
        return mean

    def time_scales(self, goal: Condition | None = None) -> TimeScales:
        chain, drift = self.likely.derivation.chain, self.subject.compiled and self.subject.compiled.drift
        if drift_obstacle(self.subject) or not drift:
            duration = math.nan
        elif goal is not None:
            duration = mean if 0 < (mean := float(self._mean_time(goal).guess)) < math.inf else 1.0
        else:
            least = _COMMON * drift.load / max(1, len(drift.arrivals))
            duration = _SETTLED * max((work for rate, work, _ in drift.arrivals if rate * work >= least), default=1)
        return TimeScales(uniformisation_rate_of(chain.exits), duration, chain.size, is_truncated=True)

    def _solution(
        self, among: Flags, rewards: Sequence[Flags | Floats], times: Floats, keep_distributions: bool = False
    ) -> tuple[TransientSolution, _Known]:
        """The transient solution among some states. What has strayed outside the likely ones is missing."""
        likely = self.likely
        chain, start = likely.derivation.chain, likely.derivation.start
        rows = np.stack([each[among] for each in (*rewards, chain.rates_into(likely.outside))], dtype=np.float64)
        problem = Problem(chain.within(among), chain.rates_into(~among)[among], start[among], rows, keep_distributions)
        solution = (
            solve_transient(problem, times)[0] if start[among].any() else TransientSolution.blank(problem, len(times))
        )
        distributions = np.zeros((len(times), chain.size if keep_distributions else 0))
        if keep_distributions:
            distributions[:, among] = solution.distributions
        if horizon := float(times.max()):
            likely.shares = likely.shares + rough_shares(chain, start, among, horizon)
        strayed = start[likely.outside].sum() + solution.integrals[:, -1]
        return solution._replace(distributions=np.zeros((len(times), 0))), _Known(distributions, strayed, TOLERANCE)

    def _read(self, known: _Known, basics: list[Formula]) -> dict[Formula, Any]:
        """A `Figure` for each basic measure, or a `Marginal`. The transitions that lead outside may be of any kind."""
        likely, network, (distributions, missing, error) = self.likely, self.subject.network, known
        chain, total, compiled = likely.derivation.chain, distributions.sum(axis=1), self.subject.compiled
        wanted = [each for each in basics if not isinstance(each, Entries | Listing)]
        seen = Reader(likely.derivation, likely.outside).read(distributions, wanted)
        ranges = extremes(network, [each.of for each in basics if isinstance(each, Mean)])
        fastest, immediate = fastest_exit(network), immediate_labels(network)
        leaving = np.einsum("ti,i", distributions, chain.rates_into(likely.outside))
        failures = compiled.drift.failure_rate if compiled and compiled.drift else fastest

        def figure(basic: Formula) -> Any:
            match basic:
                case Joint():
                    return seen[basic]._replace(missing=missing, unseen_rate=leaving + missing * failures)
                case Mean(formula):
                    return Figure.of_a_part(seen[basic], total, missing, ranges[formula], error)
                case Throughput(action) if action in immediate:  # any number of them may follow a way outside
                    unseen = np.where(leaving > 0, math.inf, 0.0)
                    return Figure.of_a_part(seen[basic], total, missing, Enclosure(0.0, math.inf), error, unseen)
                case Throughput():
                    return Figure.of_a_part(seen[basic], total, missing, Enclosure(0.0, fastest), error, leaving)
            assert isinstance(basic, Entries)
            is_an_outage = compiled and any(
                basic.into is e.down for e in (compiled.encoding, *compiled.encoding.blocks.values())
            )
            rate = np.einsum("ti,i", distributions, chain.rates_into(likely.holds(basic.into)))
            possible = Enclosure(0.0, failures if is_an_outage else fastest)
            return Figure.of_a_part(rate, total, missing, possible, error, leaving)

        return {basic: figure(basic) for basic in basics if not isinstance(basic, Listing)}
