"""The engine of a model whose actions have clocks: a chain between the ticks, and the jumps at them.

The state space is explored as if each clock were a rate of 1. Here its ticks are taken out again.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import Any

import numpy as np

from pepa.analysis.engines.answer import Answer
from pepa.analysis.engines.base import TimeScales
from pepa.analysis.engines.basics import Joint, Waveforms
from pepa.analysis.engines.ctmc import CTMC
from pepa.analysis.engines.derivation import Derivation
from pepa.analysis.engines.evaluation import Reader, reward
from pepa.analysis.engines.response import Reading
from pepa.analysis.engines.rewards import counted
from pepa.language.conditions import Condition
from pepa.language.formulas import Formula, evaluate
from pepa.language.measures import Entries, Integral, Measure, Peak, Throughput
from pepa.markov.chain import Chain
from pepa.markov.multiphase.between_ticks import ClockedPassage, transient_solution
from pepa.markov.multiphase.clocked import ClockedChain, Cycle
from pepa.markov.multiphase.waveform import Phases, Waveform
from pepa.markov.steady_state.long_run import LongRun
from pepa.markov.steady_state.stationary import Accuracy
from pepa.markov.transient.first_passage import Sojourn
from pepa.markov.transient.problem import TransientSolution
from pepa.markov.transient.propagation import Moves
from pepa.markov.vanishing import VanishingElimination
from pepa.statespace.search import Incoming
from pepa.statespace.space import StateSpace
from pepa.support.arrays import Flags, Floats
from pepa.support.timetable import Timetable


class MultiPhase(CTMC):
    """Its measures are read off the chain between the ticks, and what the ticks do is added to them."""

    _cycle: Cycle
    _most_rewards = math.inf  # rewards are much the quicker way to very many times

    @cached_property
    def _phases(self) -> _Phases:
        return _Phases(self.listed())

    @cached_property
    def _reader(self) -> Reader:
        return Reader(self._phases.between)

    def _solve(self, accuracy: Accuracy) -> LongRun:
        self._cycle = self._phases.chain.long_run(accuracy)
        return self._cycle.means

    def response(self, formula: Formula, read: Reading, accuracy: Accuracy) -> None:
        """The adjoint is that of a chain with no clocks."""

    def _in_the_long_run(self, found: LongRun, basics: list[Formula]) -> dict[Formula, Any]:
        cycle, values = self._cycle, super()._in_the_long_run(found, basics)
        at_ticks = self._phases.flows(cycle.before) if any(isinstance(each, Throughput) for each in basics) else {}
        for basic in values:
            match basic:
                case Throughput(action):
                    values[basic] = values[basic] + at_ticks.get(action, 0)
                case Entries(condition):
                    values[basic] = values[basic] + self._phases.entries(cycle, condition)
                case Peak():
                    waveform = Waveform(cycle, reward(self._phases.between, basic))
                    moments = Phases.covering([waveform])
                    values[basic] = np.array([moments.peak(waveform.at(moments))])
                case Joint():
                    values[basic] = values[basic]._replace(waveforms=self._waveforms(basic))
        return values

    def _waveforms(self, joint: Joint) -> Waveforms:
        patterns, between = self._reader.patterns(joint), self._phases.between
        waveforms, hidden = [Waveform(self._cycle, each) for each in patterns.rewards()], None
        if joint.hidden is not None:
            rates = evaluate(joint.hidden, partial(reward, between)) + np.zeros(between.chain.size)
            hidden = Waveform(self._cycle, rates)
        cycle, count = self._cycle, len(patterns.values)
        crossings = cache(partial(cycle.chain.crossings, cycle.start.values, patterns.numbers))
        falls = any(patterns.are_falls(*each[:2]).any() for each in cycle.chain.jumps)
        return Waveforms(waveforms[:count], waveforms[count:], hidden, crossings, falls)

    def transient(self, measures: Sequence[Measure], times: Floats) -> Answer:
        answer = super().transient(measures, times)
        values = dict(answer.values)
        if counts := [each for each in values if isinstance(each, Integral) and isinstance(each.of, Throughput)]:
            rising, order = np.unique(times, return_inverse=True)
            at_ticks = [self._phases.flows(met) for met in self._phases.chain.ticks_until(rising)]
            values |= {each: values[each] + [counted(each, at_ticks[at]) for at in order] for each in counts}
        return replace(answer, values=values)

    def _earned(self, derivation: Derivation, sojourn: Sojourn, integrals: list[Integral]) -> Floats:
        phases = _Phases(derivation)
        at_ticks = phases.flows([np.nan_to_num(each, posinf=0) for each in sojourn.ticks])
        endless = phases.flows([1.0 * np.isinf(each) for each in sojourn.ticks])
        counts = [math.inf if counted(each, endless) else counted(each, at_ticks) for each in integrals]
        return super()._earned(phases.between, sojourn, integrals) + counts

    def _solution(self, rewards: Floats, times: Floats, keeps: bool, integrates: bool) -> tuple[TransientSolution, str]:
        chain = self._phases.chain
        return transient_solution(chain, times, rewards, keeps, integrates), chain.method

    def _until(self, derivation: Derivation, goal: Flags, accuracy: Accuracy) -> ClockedPassage:
        return ClockedPassage(_Phases(derivation).chain, goal, accuracy)

    def time_scales(self, goal: Condition | None = None) -> TimeScales:
        scales = super().time_scales(goal)  # whose rates include the 1 that stands for a clock
        between = (self._phases if goal is None else _Phases(self.listed(goal))).chain
        return scales._replace(fastest_rate=between.propagator.uniformisation_rate)


class _Phases:
    """`between` has the same states as the whole derivation, and only what happens between the ticks."""

    def __init__(self, whole: Derivation) -> None:
        space, clocks = whole.space, whole.space.network.clocks
        is_tick = np.isin(space.incoming.labels, list(clocks))
        self.between = Derivation(whole.subject, _without(space, is_tick))
        self._ticks = [_Tick(space, label) for label in clocks]
        jumps = [tick.jumps for tick in self._ticks]
        self.chain = ClockedChain(Moves.of(self.between.chain), jumps, Timetable(clocks.values()), whole.start)

    def flows(self, met: Sequence[Floats] | Floats) -> dict[str, float]:
        """How often each action happens at the ticks, if those of each clock meet each state so often."""
        flows = np.sum([tick.flows(met[clock]) for clock, tick in enumerate(self._ticks)], axis=0)
        return dict(zip(self.between.space.network.actions, flows.tolist(), strict=True))

    def entries(self, cycle: Cycle, condition: Formula) -> float:
        """How often a tick makes a condition hold, for each unit of time."""
        holds, total = self.between.holds(condition), 0.0
        for (sources, targets, chances, _), before in zip(self.chain.jumps, cycle.before, strict=True):
            total += float((before[sources] * chances)[holds[targets] & ~holds[sources]].sum())
        return total


def _without(space: StateSpace, dropped: Flags) -> StateSpace:
    pointers, sources, rates, labels, _ = space.incoming
    pointers = np.append(0, np.cumsum(~dropped))[pointers]
    sources, rates, moving = sources[~dropped], rates[~dropped], slice(pointers[-2])
    exits = np.bincount(sources[moving], rates[moving], len(space.states)).astype(np.float64)
    return replace(space, incoming=Incoming(pointers, sources, rates, labels[~dropped], exits))


class _Tick:
    """One clock's action, and the immediate actions that it sets off."""

    def __init__(self, space: StateSpace, label: int) -> None:
        _, sources, rates, labels, _ = space.incoming
        own, self._timed = labels == label, ~space.vanishing
        self._actions, kept = len(space.network.actions), own | space.vanishing[sources]
        # The states that it leaves are numbered anew, after all others, so that a return to one is no self-loop.
        self._left, which = np.unique(sources[own], return_inverse=True)
        sources, rates, size = sources.copy(), rates.copy(), len(space.states)
        sources[own], rates[own] = size + which, rates[own] / np.bincount(which, rates[own])[which]
        self._moves = Moves(sources[kept], space.targets()[kept], rates[kept], size + len(self._left))
        self._labels, self._number = labels[kept], np.cumsum(self._timed) - 1

    @cached_property
    def _elimination(self) -> VanishingElimination | None:
        if self._timed.all():
            return None
        return VanishingElimination(
            Chain.of(*self._moves), np.append(~self._timed, np.zeros(len(self._left), np.bool_))
        )

    @property
    def jumps(self) -> Moves:
        """Between the states in which time passes."""
        moves = Moves.of(self._elimination.tangible_chain()) if self._elimination else self._moves
        size = moves.size - len(self._left)
        return Moves(self._number[self._left[moves.sources - size]], moves.targets, moves.weights, size)

    def flows(self, before: Floats) -> Floats:
        """For each action, how often it happens if the ticks meet each state so often."""
        weights = np.append(np.zeros_like(before), before[self._number[self._left]])
        weights = self._elimination.spread(weights) if self._elimination else weights
        flows = weights[self._moves.sources] * self._moves.weights
        return np.bincount(self._labels, flows, self._actions).astype(np.float64)
