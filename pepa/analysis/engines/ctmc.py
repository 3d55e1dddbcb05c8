"""The engine of a continuous-time Markov chain that is listed whole."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from pepa.analysis.engines.answer import Answer
from pepa.analysis.engines.base import USUAL, Engine, TimeScales
from pepa.analysis.engines.basics import EVER, MEAN_TIME, NEVER, REACHED, SURVIVAL, Alive, AtOnce, Joint, Marginal
from pepa.analysis.engines.derivation import Derivation, Deriver
from pepa.analysis.engines.evaluation import Reader, reward
from pepa.analysis.engines.response import ChainResponse, Reading, Response
from pepa.analysis.engines.rewards import counted, earning_rates, finite_rows, over_stays, up_to_times
from pepa.analysis.inputs.subject import Subject
from pepa.language.conditions import Condition
from pepa.language.formulas import Count, Formula, apply
from pepa.language.measures import EndedBy, Ending, Entries, Integral, Mean, Measure, basic_measures
from pepa.markov.classes import TRANSIENT
from pepa.markov.steady_state.long_run import LongRun, long_run
from pepa.markov.steady_state.stationary import Accuracy
from pepa.markov.transient.first_passage import Curve, FirstPassage, Sojourn
from pepa.markov.transient.problem import Problem, TransientSolution, uniformisation_rate_of
from pepa.markov.transient.solver import solve_transient
from pepa.support.arrays import Flags, Floats
from pepa.support.diagnostics import Diagnostic
from pepa.support.timetable import Schedule

_FEW_REWARDS = 16
"""So many are followed in time on their own, which spares keeping the distribution at every time."""
_GAUGES = 12
TINY = 1e-290
UNDERFLOW = "the unavailability is not 0, but too small for floating point, so the outage figures are not exact"


class HittingTime(Protocol):
    """The time until a chain first enters a set of states."""

    @property
    def mean(self) -> float: ...

    @property
    def probability(self) -> float: ...

    @property
    def is_certain(self) -> bool: ...

    @property
    def time_scale(self) -> float: ...

    @property
    def schedules(self) -> Sequence[Schedule]: ...

    @property
    def sojourn(self) -> Sojourn: ...

    def curve(self, times: Floats) -> Curve: ...

    def ended_by(self, ends: Flags, times: Floats) -> Floats: ...


class CTMC(Engine):
    def __init__(self, subject: Subject, deriver: Deriver) -> None:
        super().__init__(subject)
        self._deriver = deriver
        self._derivations: dict[Formula | None, Derivation] = {}
        self._passages: dict[tuple[Formula, Accuracy], HittingTime] = {}
        self._solved: tuple[Accuracy, LongRun, list[Diagnostic]] | None = None

    def listed(self, goal: Condition | None = None, limit: int | None = None) -> Derivation:
        """The whole chain; or, with a goal, at least the states before it. `limit` stands in for the user's."""
        key = None if goal is None or None in self._derivations else goal.formula
        if key not in self._derivations:
            self._derivations[key] = self._deriver.derive(self.subject, limit, key)
        return self._derivations[key]

    @cached_property
    def _reader(self) -> Reader:
        return Reader(self.listed())

    def _answer(
        self, derivation: Derivation, values: dict[Formula, Any], method: str, error: float, *more: Any
    ) -> Answer:
        remarks = (*derivation.down_warnings, *more)
        return Answer(values, derivation.chain.size, derivation.transitions, method, error, remarks)

    # The steady state.

    def steady_state(self, measures: Sequence[Measure], accuracy: Accuracy = USUAL) -> Answer:
        found, warnings = self._long_run(accuracy)
        values = self._in_the_long_run(found, basic_measures(measures))
        return self._answer(self.listed(), values, found.distribution.method, found.distribution.error, *warnings)

    def response(self, formula: Formula, read: Reading, accuracy: Accuracy) -> Response | None:
        found, _ = self._long_run(accuracy)
        if found.classes > 1:
            return None
        return ChainResponse(self.listed(), found, formula, read, self._deriver, accuracy)

    def _long_run(self, accuracy: Accuracy) -> tuple[LongRun, list[Diagnostic]]:
        if (
            self._solved is None
            or min(self._solved[0].tolerance, self._solved[1].distribution.error) > accuracy.tolerance
        ):
            found = self._solve(accuracy)
            self._solved = accuracy, found, list(self._fate(found))
        return self._solved[1:]

    def _solve(self, accuracy: Accuracy) -> LongRun:
        derivation = self.listed()
        guess = self._solved[1].distribution.values if self._solved else self._deriver.guess
        return long_run(derivation.chain, derivation.start, accuracy, guess)

    def _in_the_long_run(self, found: LongRun, basics: list[Formula]) -> dict[Formula, Any]:
        return self._reader.read(found.distribution.values[None], basics)

    def _fate(self, found: LongRun) -> Iterator[Diagnostic]:
        derivation, probabilities = self.listed(), found.distribution.values
        if not self.subject.long_run_warnings:
            yield from derivation.fate_warnings(found.classes, found.class_of)
        if self.subject.down is not None and (probabilities < TINY).any():
            down = derivation.holds(self.subject.down) & (found.class_of != TRANSIENT)
            if down.any() and probabilities[down].sum() < TINY:
                yield self.subject.source.warning(None, UNDERFLOW)

    # In time.

    def transient(self, measures: Sequence[Measure], times: Floats) -> Answer:
        basics, reader = basic_measures(measures), self._reader
        integrals: dict[Formula, Floats] = {
            each: finite_rows(reader.derivation, each) for each in basics if isinstance(each, Integral)
        }
        rewards = integrals | self._few_rewards([each for each in basics if each not in integrals], len(integrals))
        others = [each for each in basics if each not in rewards]
        rows = np.vstack([*rewards.values()] or [np.ones(reader.derivation.chain.size)])
        solution, method = self._solution(rows, times, bool(others), bool(integrals))
        values, first = reader.read(solution.distributions, others), 0
        for basic, own in rewards.items():
            columns, first = slice(first, first + len(own)), first + len(own)
            if isinstance(basic, Joint):
                values[basic] = Marginal(reader.patterns(basic).from_rewards(solution.rewards[:, columns].T))
            elif isinstance(basic, Integral):
                at_once = counted(basic, reader.derivation.opening_counts)
                values[basic] = at_once + up_to_times(basic, solution, columns, times)
            else:
                values[basic] = solution.rewards[:, columns.start]
        return self._answer(self.listed(), values, method, float(solution.errors.max()))

    def _few_rewards(self, basics: list[Formula], others: int) -> dict[Formula, Floats]:
        """The rewards of each basic measure, if they are never negative, and few with some `others`; or else none."""
        reader, count = self._reader, len(basics) + others
        count += sum(reader.patterns(each).rows for each in basics if isinstance(each, Joint))
        if count > self._most_rewards or not all(isinstance(b, Mean | Entries | Joint) for b in basics):
            return {}
        rewards = {
            each: reader.patterns(each).rewards() if isinstance(each, Joint) else reward(reader.derivation, each)[None]
            for each in basics
        }
        return rewards if all((each >= 0).all() and np.isfinite(each).all() for each in rewards.values()) else {}

    _most_rewards: float = _FEW_REWARDS

    def _solution(self, rewards: Floats, times: Floats, keeps: bool, integrates: bool) -> tuple[TransientSolution, str]:
        """The transient solution, with the distributions if it `keeps` them; and the method."""
        derivation = self.listed()
        return solve_transient(
            Problem(derivation.chain, np.zeros(len(rewards[0])), derivation.start, rewards, keeps), times
        )

    # Until a goal.

    def first_passage(
        self, goal: Condition, measures: Sequence[Measure], times: Floats, accuracy: Accuracy = USUAL
    ) -> Answer:
        basics, first = basic_measures(measures), self._passage(goal, accuracy)
        values, method, error = dict[Formula, Any](), "", 0.0
        if SURVIVAL in basics or REACHED in basics:
            values[SURVIVAL], values[REACHED], _, method, errors = first.curve(times)
            error = float(errors.max())
        if MEAN_TIME in basics:
            values[MEAN_TIME] = np.array([first.mean])
        if EVER in basics or NEVER in basics:
            never = 0.0 if first.is_certain else max(1 - first.probability, math.ulp(1.0))
            values[EVER], values[NEVER] = np.array([[first.probability], [never]])
        derivation = self.listed(goal)
        if timed := [each for each in basics if isinstance(each, EndedBy)]:
            ends = np.array([derivation.holds(each.of) for each in timed])
            values |= zip(timed, first.ended_by(ends, times), strict=True)
        for basic in (each for each in basics if isinstance(each, Ending) and each not in timed):
            values[basic] = np.array([min(1.0, first.sojourn.endings[derivation.holds(basic.of)].sum())])
        if integrals := [each for each in basics if isinstance(each, Integral)]:
            values |= zip(integrals, self._earned(derivation, first.sojourn, integrals)[:, None], strict=True)
        if alive := [each for each in basics if isinstance(each, Alive)]:
            assert isinstance(first, FirstPassage)
            rates = np.array([earning_rates(derivation, goal.formula, each.of) for each in alive])
            values |= zip(alive, first.before_the_end(rates, times), strict=True)
        values |= {b: np.array([counted(b, derivation.opening_counts)]) for b in basics if isinstance(b, AtOnce)}
        return self._answer(derivation, values, method, error)

    def _earned(self, derivation: Derivation, sojourn: Sojourn, integrals: list[Integral]) -> Floats:
        """Each integral over the whole of a passage."""
        stays, at_once = sojourn.stays, derivation.opening_counts
        return np.array([over_stays(reward(derivation, each.of), stays) + counted(each, at_once) for each in integrals])

    def _passage(self, goal: Condition, accuracy: Accuracy) -> HittingTime:
        if (key := (goal.formula, accuracy)) not in self._passages:
            derivation = self.listed(goal)
            self._passages[key] = self._until(derivation, derivation.holds(goal.formula), accuracy)
        return self._passages[key]

    def _until(self, derivation: Derivation, goal: Flags, accuracy: Accuracy) -> HittingTime:
        return FirstPassage(derivation.chain, derivation.start, goal, accuracy)

    def time_scales(self, goal: Condition | None = None) -> TimeScales:
        chain = self.listed(goal).chain
        fastest = uniformisation_rate_of(chain.exits) if len(chain.rates) else 0.0
        if goal is not None:
            first = self._passage(goal, USUAL)
            return TimeScales(fastest, first.time_scale, chain.size, first.schedules)
        slowest = min(chain.size, 100) / float(chain.rates.min(initial=math.inf))
        return TimeScales(fastest, slowest, chain.size, list(self.subject.network.clocks.values()), self._gauges())

    def _gauges(self) -> list[Formula]:
        """The unavailability, or else the populations of a model's commonest local states."""
        if (down := self.subject.down) is not None:
            return [Mean(apply("not", down)), Mean(down)]
        commonness = self.listed().population(np.ones(self.listed().chain.size))
        return [Mean(Count({name: 1})) for name in sorted(commonness, key=lambda name: -commonness[name])[:_GAUGES]]

    def recovers(self, condition: Formula) -> bool:
        derivation = self.listed()
        holds = derivation.holds(condition)
        return bool(derivation.chain.rates_into(~holds)[holds].any())
