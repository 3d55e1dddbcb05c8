"""A long-run measure at the given rates, and how it responds to a change in one of them."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from pepa.analysis.derivation import Derivation, Rederiver
from pepa.analysis.evaluation import reward
from pepa.analysis.figures import ASKED, SUBTRACT_NOTHING, uncertainty
from pepa.analysis.subject import Subject, subject_of
from pepa.language.formulas import Count, Formula, Program, evaluate, gradient
from pepa.language.measures import Mean, Throughput
from pepa.markov.adjoint import Adjoint, Potential
from pepa.markov.long_run import long_run
from pepa.markov.stationary import Accuracy
from pepa.studies.derivatives import Elasticity, Slope, elasticity
from pepa.support.arrays import Floats
from pepa.support.errors import ConvergenceError, InputError

_ACCURACY = Accuracy(2e-9)
_NUDGE = 2.0**-20
"""The first relative step for the derivative of the generator, which only rounding disturbs."""
STRIDE = 2.0**-9
"""The first for a difference of two solutions, which their errors disturb."""
_ROUNDING = 2e-16
_MOST_DOUBT = 1e-4
"""An elasticity is divided by the measure, and shares its relative error."""


def named_measures(subject: Subject) -> dict[str, Formula]:
    """All that has a sensitivity, by the name that `--of` gives it."""
    network = subject.network
    known: dict[str, Formula] = {".".join(each.path): each.formula for each in subject.measures}
    known |= {name: Mean(Count({name: 1})) for name in network.places}
    known |= {network.actions[label]: Throughput(network.actions[label]) for label in network.labels}
    return known | {each.path[1]: each.formula for each in subject.measures if each.path[0] in ASKED}


class _ReshapedError(Exception):
    """A change in a rate has changed the states or the transitions, which the adjoint cannot follow."""


class _Reading:
    """A measure's formula on one chain, with the reward of each of its basic measures."""

    def __init__(self, derivation: Derivation, name: str) -> None:
        self.derivation, self.formula = derivation, named_measures(derivation.subject)[name]
        self.basics = Program([self.formula]).leaves
        self.rewards = [reward(derivation, basic) for basic in self.basics]

    def means(self, distribution: Floats) -> list[float]:
        return [float(distribution @ each) for each in self.rewards]

    def value(self, means: list[float]) -> float:
        return float(evaluate(self.formula, dict(zip(self.basics, means, strict=True)).__getitem__))


class OperatingPoint:
    def __init__(self, subject: Subject, name: str) -> None:
        self._request, self._name, self._deriver = subject.request, name, Rederiver()
        self._base = base = _Reading(self._deriver.derive(subject), name)
        chain = base.derivation.chain
        (self._distribution, _, self._error), count, class_of = long_run(chain, base.derivation.start, _ACCURACY)
        self._means = base.means(self._distribution)
        self.value, self.methods = base.value(self._means), set[str]()
        doubt = uncertainty(base.formula, dict(zip(base.basics, self._means, strict=True)), self._error)
        if self.value and doubt > _MOST_DOUBT * abs(self.value):
            message = f"`{name}` is a small difference of large terms, and has too few digits for an elasticity"
            raise ConvergenceError(subject.source.error(None, message, SUBTRACT_NOTHING))
        self._potentials: list[Potential] | None = None
        if count == 1 and 0 < abs(self.value) < math.inf:
            slopes = gradient(base.formula, dict(zip(base.basics, self._means, strict=True)).__getitem__)
            self._slopes = [float(slopes[basic]) for basic in base.basics]
            adjoint = Adjoint(chain, self._distribution, class_of == 0, _ACCURACY)
            self._potentials = [adjoint.potential(each) for each in base.rewards]

    def elasticity(self, key: str, value: float) -> Elasticity | None:
        """By the adjoint; or by more solutions, where that does not apply or loses too many digits."""
        try:
            found = elasticity(partial(self._by_adjoint, key, value), _NUDGE) if self._potentials is not None else None
        except _ReshapedError:
            found = None
        self.methods.add("differences" if found is None else "adjoint")
        return found or elasticity(partial(self._by_difference, key, value), STRIDE)

    def _changed(self, key: str, value: float) -> _Reading | None:
        try:
            return _Reading(self._deriver.derive(subject_of(self._request.changed({key: value}))), self._name)
        except InputError:
            return None  # the value is past the end of its range

    def _by_difference(self, key: str, value: float, change: float) -> Slope | None:
        if (other := self._changed(key, new := value * (1 + change))) is None:
            return None
        distribution, _, error = long_run(other.derivation.chain, other.derivation.start, _ACCURACY).distribution
        return secant(value, new, self.value, other.value(other.means(distribution)), error + self._error)

    def _by_adjoint(self, key: str, value: float, change: float) -> Slope | None:
        if (other := self._changed(key, new := value * (1 + change))) is None:
            return None
        base, changed = self._base.derivation, other.derivation
        if not (
            np.array_equal(changed.chain.sources, base.chain.sources) and np.array_equal(changed.states, base.states)
        ):
            raise _ReshapedError
        changes = changed.chain.rates - base.chain.rates
        total, doubt = other.value(self._means) - self.value, 0.0  # the formula itself may hold the rate
        for at, potential in enumerate(self._potentials or ()):
            shift, error = potential.response(base.chain, self._distribution, changes)
            shift += float(self._distribution @ (other.rewards[at] - self._base.rewards[at]))
            total, doubt = total + self._slopes[at] * shift, doubt + abs(self._slopes[at]) * error
        step = (new - value) / value
        return Slope(total / self.value / step, (doubt / abs(self.value) + _ROUNDING) / abs(step))


def secant(rate: float, new_rate: float, value: float, new_value: float, error: float) -> Slope | None:
    """The slope between two points on logarithmic axes. `error` is relative, and of both values together."""
    if not 0 < new_value / value < math.inf:
        return None
    step = math.log1p((new_rate - rate) / rate)
    return Slope(math.log(new_value / value) / step, (error + _ROUNDING) / abs(step))
