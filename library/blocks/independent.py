"""Blocks of independent units that are known only by an availability, or by a Weibull life."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from pepa.language.formulas import Count, Formula
from pepa.library import keys
from pepa.library.activities import Rate, Step, complement, immediate, timed
from pepa.library.capabilities import (
    Adjustable,
    InClosedForm,
    Life,
    Parameter,
    Producing,
)
from pepa.library.component import DOWN, WORKING, Component
from pepa.library.encoding import Encoding, Style
from pepa.library.monitor import UP
from pepa.library.production import Amount, amount, capacity_key
from pepa.library.sketch import Box, Sketch, vote_of
from pepa.library.spec import Finding, Scope, Spec
from pepa.library.system import Cost, System, Units, too_few
from pepa.library.wording import Wording
from pepa.support import limits
from pepa.support.arrays import Floats
from pepa.support.errors import InputError, LimitError

_COMPLEMENT = keys.PROBABILITY._replace(tidy=lambda probability: complement("", probability).value)
_MOST_WEAR = 1e4
_CHECK_THE_AGE = 'check its unit and that of `weibull_scale`, as in `age = "3 years"`'


@dataclass(frozen=True, kw_only=True)
class _Independent(Spec):
    units: int = keys.key(keys.COUNT, 1, about="How many independent units there are.")
    required: int = keys.key(keys.COUNT, 1, about="The units that must work.")
    unit_cost: float | None = keys.key(keys.COST, None, about="The cost of a unit, which only `design` uses.")
    capacity: Amount | None = capacity_key()


@dataclass(frozen=True, kw_only=True)
class Fixed(_Independent):
    unavailability: float = keys.key(
        keys.PROBABILITY, availability=_COMPLEMENT, about="The probability that a unit is down, at any time."
    )


@dataclass(frozen=True, kw_only=True)
class Weibull(_Independent):
    weibull_scale: float = keys.key(keys.TIME, about="The characteristic life of a unit that is not repaired.")
    weibull_shape: float = keys.key(keys.POSITIVE, about="The shape of its life: above 1, a unit wears out.")
    age: float = keys.key(keys.INSTANT, 0.0, elastic=True, about="How long the units have run by time 0.")


_Spec = TypeVar("_Spec", bound=_Independent)


class _IndependentSystem(System[_Spec], InClosedForm, Producing):
    is_only_a_block = True

    def sketch(self, say: Wording) -> Sketch:
        return Sketch(vote_of(self.spec.required, [Box("Unit", copies=self.spec.units)]), "")

    def costs(self) -> Iterator[Cost]:
        yield Cost("unit_cost", self.spec.units, self.spec.unit_cost)

    def conflicts(self) -> Iterator[Finding]:
        return too_few(self.spec.required, self.spec.units, "units")

    def activities(self, style: Style) -> int:
        return 2 if self.spec.capacity is None else (self.spec.units + 1) ** 2

    def capacities(self) -> list[Amount]:
        return [] if self.spec.capacity is None else [self.spec.capacity]

    def delivery(self, encoding: Encoding) -> Formula:
        return encoding.count(WORKING) * amount(self.spec.capacity or 0.0)

    def full_delivery(self) -> float:
        return self.spec.units * amount(self.spec.capacity or 0.0)

    def _binomial(self, works: Floats, fails: Floats) -> Floats:
        """A row for each number of working units."""
        if (units := self.spec.units) > limits.LEVELS:
            raise LimitError(f"it has over {limits.LEVELS:,} levels of output", "give it fewer `units`, each with more")
        working = np.arange(units + 1)[:, None]
        ways = np.append(0, np.cumsum(np.log((units + 1 - working[1:]) / working[1:])))[:, None]
        with np.errstate(divide="ignore", invalid="ignore"):
            up, down = (np.where(n > 0, n * np.log(p), 0) for n, p in ((working, works), (units - working, fails)))
        return np.asarray(np.exp(ways + up + down))

    def _enough(self, works: Floats, fails: Floats) -> tuple[Floats, Floats]:
        """The two tails of the binomial distribution, each summed on its own."""
        needed, fatal = self.spec.required, self.spec.units - self.spec.required + 1
        if self.spec.units == 1:
            return works, fails
        from scipy.special import betainc

        return betainc(needed, fatal, works), betainc(fatal, needed, fails)


class FixedSystem(_IndependentSystem[Fixed]):
    name = "fixed"
    spec_type = Fixed

    def description(self) -> str:
        return f"{self.spec.required}-out-of-{self.spec.units} units of a given availability"

    def assumptions(self, say: Wording) -> Iterator[str]:
        yield "Each unit is down with the probability that is given, on its own and for all time."

    def has_frequencies(self) -> bool:
        return False

    def doubts(self, style: Style) -> Iterator[Finding]:
        if self.spec.unavailability > 0.9:
            message = f"a unit would be down {self.spec.unavailability:.1%} of the time"
            yield Finding((), message, "check that `availability` and `unavailability` are not swapped")

    def life(self) -> Life:
        return Life(self._curves, None, self._counts, self.spec.required)

    def _counts(self, times: Floats) -> tuple[Floats, Floats]:
        fails, ones = self.spec.unavailability, np.ones(len(times))
        return self._binomial(complement("", fails).value * ones, fails * ones), 0 * ones

    def _curves(self, times: Floats) -> Floats:
        fails, ones = self.spec.unavailability, np.ones(len(times))
        return np.array([*self._enough(complement("", fails).value * ones, fails * ones), 0 * ones])

    def encoding(self, style: Style) -> Encoding:
        if self.spec.capacity is not None:
            return _counted(self._counts(np.zeros(1))[0][:, 0].tolist(), self.spec.required, style.redraw_rate)
        up, down, _ = self._curves(np.zeros(1))[:, 0].tolist()
        works, fails = Rate("availability", up), Rate("unavailability", down)
        if style.redraw_rate:
            return Encoding.of([_redrawn(works, fails, Rate("redraw_rate", style.redraw_rate))])
        draw = [(immediate("works", works), UP), (immediate("fails", fails), DOWN)]
        comment = "Whether enough units work is drawn once, at time 0."
        return Encoding.of([Component.unfold(comment, "Drawn", str, lambda state: draw if state == "Drawn" else [])])


def _counted(chances: list[float], required: int, redraw: float | None) -> Encoding:
    """A state for each number of working units. It is drawn once at time 0, or else again and again."""
    names = [f"Working{number}" for number in range(len(chances))]
    draws = [(f"draw{n}", Rate(f"chance_of_{n}", chances[n]), names[n]) for n in range(len(names)) if chances[n]]

    def moves(state: str) -> list[tuple[Step | None, str]]:
        if redraw:
            return [(timed(a, (Rate("redraw_rate", redraw), chance)), to) for a, chance, to in draws if to != state]
        return [(immediate(action, chance), to) for action, chance, to in draws if state not in names]

    first = names[chances.index(max(chances))] if redraw else "Drawn"
    drawn = Component.unfold("How many units work, which is drawn by chance.", first, str, moves)
    counts = {(WORKING, ""): {name: n for n, name in enumerate(names) if name in drawn.states}}
    return Encoding(
        [replace(drawn, counts=counts)], Count({name: 1 for name in names[:required] if name in drawn.states})
    )


def _redrawn(works: Rate, fails: Rate, redraw: Rate) -> Component:
    """Two states with these long-run probabilities. A single draw would give the chain two closed classes."""
    moves = {UP: [(timed("fails", (redraw, fails)), DOWN)], DOWN: [(timed("works", (redraw, works)), UP)]}
    comment = "Whether enough units work is drawn again and again, at a rate that does not affect the long run."
    return Component.unfold(comment, UP if works.value >= fails.value else DOWN, str, moves.__getitem__)


class WeibullSystem(_IndependentSystem[Weibull], Adjustable):
    name = "weibull"
    spec_type = Weibull

    def description(self) -> str:
        return f"{self.spec.required}-out-of-{self.spec.units} units that wear out"

    def assumptions(self, say: Wording) -> Iterator[str]:
        scale, shape = say.time(self.spec.weibull_scale), self.spec.weibull_shape
        start = f"work at time 0, at an age of {say.time(self.spec.age)}" if self.spec.age else "run from new"
        yield f"All {start}, with Weibull lives of scale {scale} and shape {shape:.4g}. None is repaired."

    def units(self) -> Iterator[Units]:
        rate = math.exp(-math.lgamma(1 + 1 / self.spec.weibull_shape)) / self.spec.weibull_scale
        yield Units("Units", self.spec.units, rate, None, 0.0)

    def conflicts(self) -> Iterator[Finding]:
        yield from super().conflicts()
        if not 0.05 <= self.spec.weibull_shape <= 50:
            remedy = "it is the beta of the data sheet, and `weibull_scale` the eta"
            yield Finding(("weibull_shape",), "`weibull_shape` must be from 0.05 to 50", remedy)
        elif self.spec.age > self.spec.weibull_scale * _MOST_WEAR ** (1 / self.spec.weibull_shape):
            yield Finding(("age",), "no unit with this Weibull life would reach that `age`", _CHECK_THE_AGE)

    @property
    def _worn(self) -> float:
        """The cumulative hazard of a unit by time 0."""
        return math.pow(self.spec.age / self.spec.weibull_scale, self.spec.weibull_shape)

    def doubts(self, style: Style) -> Iterator[Finding]:
        message = "the units wear out and are never repaired, so the long run is the time after they have failed"
        yield Finding((), message, "`pepa reliability` tells how long the plant lasts", scope=Scope.LONG_RUN)
        if self.spec.age and self.spec.weibull_shape == 1:
            message = "`age` has no effect: with a `weibull_shape` of 1, an old unit is as good as new"
            yield Finding(("age",), message, "a unit that wears out has a shape above 1", scope=Scope.IDLE)
        elif self._worn > math.log(1000):
            yield Finding(("age",), "fewer than 1 in 1,000 such units would reach that `age`", _CHECK_THE_AGE)

    def encoding(self, style: Style) -> Encoding:
        remedy = "give `mttf` in its place, if a constant failure rate is close enough"
        raise InputError("a Weibull life is no Markov chain", remedy)

    def constants(self) -> list[Parameter]:
        return [Parameter(key, getattr(self.spec, key), is_a_key=True) for key in ("weibull_scale", "weibull_shape")]

    def adjusted(self, constants: Mapping[str, Any]) -> Weibull:
        return self.spec

    def life(self) -> Life:
        """Its scale is the time in which the cumulative hazard grows by 1."""
        worn, power = self._worn, 1 / self.spec.weibull_shape
        if worn > 1:
            scale = self.spec.age * math.expm1(power * math.log1p(1 / worn))
        else:
            scale = self.spec.weibull_scale * math.pow(1 + worn, power) - self.spec.age
        return Life(self._curves, scale, self._counts, self.spec.required)

    def _wear(self, times: Floats) -> tuple[Floats, Floats]:
        """A unit's cumulative hazard since time 0, and its hazard."""
        shape = self.spec.weibull_shape
        with np.errstate(all="ignore"):  # the hazard may be infinite at 0, and overflow late
            age = (self.spec.age + times) / self.spec.weibull_scale
            wear, hazard = age**shape, shape * age ** (shape - 1) / self.spec.weibull_scale
            if self.spec.age:  # less the wear by time 0, with no subtraction
                wear *= -np.expm1(-shape * np.log1p(times / self.spec.age))
        return wear, hazard

    def _counts(self, times: Floats) -> tuple[Floats, Floats]:
        wear, hazard = self._wear(times)
        return self._binomial(np.exp(-wear), -np.expm1(-wear)), hazard

    def _curves(self, times: Floats) -> Floats:
        units, needed, (wear, hazard) = self.spec.units, self.spec.required, self._wear(times)
        with np.errstate(all="ignore"):
            fails = -np.expm1(-wear)
            ways = math.lgamma(units + 1) - math.lgamma(needed) - math.lgamma(units - needed + 1)
            just_enough = np.exp(ways - needed * wear + (np.log(fails) * (units - needed) if units > needed else 0))
            density = np.where(just_enough > 0, just_enough * hazard, 0.0)
        return np.array([*self._enough(np.exp(-wear), fails), density])
