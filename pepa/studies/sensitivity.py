"""`sensitivity`: the elasticity of a long-run measure to each rate."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from pepa.analysis.dependability import ratio
from pepa.analysis.derivation import Derivation, Rederiver
from pepa.analysis.display import Cell, Table, number
from pepa.analysis.remedies import with_remedies
from pepa.analysis.result import Result
from pepa.analysis.subject import IS_DOWN, Input, Request, Settings, Subject
from pepa.compiler.settings import rate_settings
from pepa.language.conditions import Condition
from pepa.language.rates import Kind, Rates, size_constants
from pepa.library.component import DOWN
from pepa.markov.adjoint import Adjoint, Potential
from pepa.markov.long_run import long_run
from pepa.markov.stationary import Accuracy
from pepa.support import progress
from pepa.support.arrays import Floats
from pepa.support.diagnostics import listing, suggestion
from pepa.support.errors import InputError

_ACCURACY = Accuracy(2e-9)
_NUDGE = 2.0**-20
_STRIDE = 2.0**-10
"""The relative changes of a rate for the derivative of the generator, and for a difference of two solutions."""
_GOOD_ENOUGH = 1e-4

_Reward = Callable[[Derivation], Floats]


class _Factor(NamedTuple):
    """A measure is a product of powers of long-run means."""

    reward: _Reward
    power: int = 1


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Sensitivity(Result):
    """d log(`measure`) / d log(rate) for each rate, the largest first: 1% more of it adds that many percent."""

    measure: str
    value: float
    elasticity: dict[str, float]
    method: str

    def _tables(self) -> list[Table]:
        rows = [(name, f"{round(value, 3) + 0.0:+.3f}") for name, value in self.elasticity.items()]
        return [
            Table(f"Elasticity of {self.measure} ({number(self.value)})", ("Rate", "Elasticity"), rows),
            Table(f"Raising a rate by 1% changes {self.measure} by that many percent."),
        ]

    def _sheet(self) -> list[Sequence[Cell]]:
        return [("rate", "elasticity"), *self.elasticity.items()]


@with_remedies()
def sensitivity(
    model: Input,
    of: str | None = None,
    *,
    settings: Settings | None = None,
    measures: Mapping[str, str] | None = None,
    style: str = "exact",
    epsilon: float | None = None,
    max_states: int | None = None,
) -> Sensitivity:
    """The elasticity of a long-run measure to every rate.

    `of` names an action, a local state, one of `measures`, or a spec's availability, unavailability,
    failure_frequency, mtbf, mean_up_time or mean_down_time. The default is the first of `measures`,
    or else the unavailability.
    """
    subject = Request(model, settings, style, epsilon, max_states).subject()
    name, factors = _measure(subject, of, subject.conditions(measures))
    rates, point = _rates(subject), _OperatingPoint(subject, factors)
    if not all(point.means):
        message = f"`{name}` is 0 or infinite in the long run, so it has no elasticity"
        raise InputError(subject.source.error(None, message, "choose another measure with --of"))
    found = {}
    for done, (key, value) in enumerate(rates.items()):
        progress.report(f"sensitivity: rate {done + 1} of {len(rates)}")
        with progress.listening(None):
            found[key] = point.elasticity(key, value) if value else 0.0
    return Sensitivity(
        measure=name,
        value=point.product(point.means),
        elasticity=dict(sorted(found.items(), key=lambda item: -abs(item[1]))),
        method=" and ".join(sorted(point.methods)) or "adjoint",
        warnings=subject.warnings,
        _title=subject.title,
    )


def _rates(subject: Subject) -> dict[str, float]:
    if subject.spec is not None:
        return rate_settings(subject.spec)
    values, sizes = Rates(subject.model).values, size_constants(subject.model)
    names = [r.name for r in subject.model.rates if r.name not in sizes and values[r.name].kind == Kind.ACTIVE]
    if not names:
        remedy = "name the rates: write `r = 1.5;` and then `(a, r)`"
        raise InputError(subject.source.error(None, "the model has no named rates", remedy))
    return {name: values[name].value for name in names}


def _measure(subject: Subject, of: str | None, conditions: Mapping[str, Condition]) -> tuple[str, list[_Factor]]:
    network = subject.network
    known = {name: [_Factor(partial(Derivation.count, name=name))] for name in network.places}
    known |= {
        network.actions[label]: [_Factor(partial(Derivation.action_rates, label=label))] for label in network.labels
    }
    if subject.spec is not None:
        up, down = _Factor(lambda d: 1.0 * ~d.holds(IS_DOWN)), _Factor(lambda d: 1.0 * d.holds(IS_DOWN))
        outages = _Factor(lambda d: d.chain.rates_into(d.holds(IS_DOWN)))
        per_outage = outages._replace(power=-1)
        own = {
            "unavailability": [down],
            "availability": [up],
            "failure_frequency": [outages],
            "mtbf": [per_outage],
        }
        known = own | {"mean_up_time": [up, per_outage], "mean_down_time": [down, per_outage]} | known
    known |= {name: [_Factor(partial(_indicator, condition))] for name, condition in conditions.items()}
    name = of or next((each for each in (*conditions, "unavailability", DOWN) if each in known), None)
    if name is None:
        remedy = f"give --measure NAME=COND, or --of with an action or a local state: {listing(known)}"
        raise InputError(subject.source.error(None, "say which measure's sensitivity is wanted", remedy))
    if name not in known:
        raise InputError(subject.source.error(None, f"there is no measure `{name}`", suggestion(name, known)))
    return name, known[name]


def _indicator(condition: Condition, derivation: Derivation) -> Floats:
    return 1.0 * derivation.holds(condition)


class _OperatingPoint:
    """The solution at the given rates, and its adjoint."""

    def __init__(self, subject: Subject, factors: list[_Factor]) -> None:
        self._request, self._factors, self._deriver = subject.request, factors, Rederiver()
        self._base = base = self._deriver.derive(subject)
        (self._distribution, _, _), count, class_of = long_run(base.chain, base.start, _ACCURACY)
        rewards = [factor.reward(base) for factor in factors]
        self.means = [float(self._distribution @ reward) for reward in rewards]
        self.methods: set[str] = set()
        self._potentials: list[Potential] = []
        if count == 1 and all(self.means):
            adjoint = Adjoint(base.chain, self._distribution, class_of == 0, _ACCURACY)
            self._potentials = [adjoint.potential(reward) for reward in rewards]

    def product(self, means: list[float]) -> float:
        return math.prod(mean**factor.power for mean, factor in zip(means, self._factors, strict=True))

    def elasticity(self, key: str, value: float) -> float:
        """By the adjoint; or by two more solutions, where that does not apply or loses too many digits."""
        found = self._by_adjoint(key, value) if self._potentials else None
        self.methods.add("differences" if found is None else "adjoint")
        if found is not None:
            return found
        sides = self._either_side(key, value, _STRIDE)
        high, low = (self.product(self._means(side.derivation)) for side in sides)
        return ratio(high - low, self.product(self.means) * (sides[0].change - sides[1].change))

    def _means(self, derivation: Derivation) -> list[float]:
        distribution = long_run(derivation.chain, derivation.start, _ACCURACY).distribution.values
        return [float(distribution @ factor.reward(derivation)) for factor in self._factors]

    def _by_adjoint(self, key: str, value: float) -> float | None:
        (high, rise), (low, fall) = self._either_side(key, value, _NUDGE)
        chain = self._base.chain
        if not all(
            np.array_equal(side.chain.sources, chain.sources) and np.array_equal(side.states, self._base.states)
            for side in (high, low)
        ):
            return None
        changes, total, doubt = high.chain.rates - low.chain.rates, 0.0, 0.0
        for factor, potential, mean in zip(self._factors, self._potentials, self.means, strict=True):
            shift, error = potential.response(chain, self._distribution, changes)
            shift += float(self._distribution @ (factor.reward(high) - factor.reward(low)))
            total, doubt = total + factor.power * shift / mean, doubt + error / mean
        return total / (rise - fall) if doubt < _GOOD_ENOUGH * (rise - fall) else None

    def _either_side(self, key: str, value: float, change: float) -> list[_Side]:
        return [self._side(key, value, change), self._side(key, value, -change)]

    def _side(self, key: str, value: float, change: float) -> _Side:
        try:
            subject = self._request.changed({key: value * (1 + change)}).subject()
        except InputError:  # the value is at the end of its range, so the difference is one-sided
            return _Side(self._base, 0.0)
        return _Side(self._deriver.derive(subject), change)


class _Side(NamedTuple):
    derivation: Derivation
    change: float
