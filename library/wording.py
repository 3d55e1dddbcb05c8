"""Times and rates in the words that a spec's author gave them, and not as the numbers that they became."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

from pepa.support.quantities import Dimension
from pepa.support.time_units import plural, singular

Spellings: TypeAlias = Mapping[tuple[Dimension, str], str]
"""How each time and rate was written, by its value. One that was a bare number has ""."""


def spelling(dimension: Dimension, value: float, text: str) -> Spellings:
    return {_key(dimension, value): " ".join(text.split())}


def _key(dimension: Dimension, value: float) -> tuple[Dimension, str]:
    return dimension, f"{value:.11g}"  # the inverse of an inverse differs in its last digits


def in_unit(dimension: Dimension, value: float, unit: str | None) -> str:
    if unit and dimension is Dimension.TIME:
        return f"{value:.10g} {singular(unit) if value == 1 else plural(unit)}"
    return f"{value:.10g}" + (f" per {singular(unit)}" if unit else "")


def share(probability: float) -> str:
    """A probability that was given, with all its digits; as a percentage, unless it is too small for that."""
    return f"{100 * probability:.12g}%" if probability >= 1e-4 or not probability else f"{probability:.12g}"


class Wording(NamedTuple):
    unit: str | None
    spellings: Spellings

    def time(self, value: float) -> str:
        return self._said(Dimension.TIME, value)

    def rate(self, value: float) -> str:
        return self._said(Dimension.RATE, value)

    def _said(self, dimension: Dimension, value: float) -> str:
        return self.spellings.get(_key(dimension, value)) or in_unit(dimension, value, self.unit)

    def as_written(self, time: float) -> str | None:
        """A time's text in the spec, if that has a unit."""
        return self.spellings.get(_key(Dimension.TIME, time))

    def knows(self, dimension: Dimension, value: float) -> bool:
        return _key(dimension, value) in self.spellings

    def is_a_mean_time(self, rate: float) -> bool:
        """Whether a rate was given as its inverse."""
        return bool(rate) and self.knows(Dimension.TIME, 1 / rate)

    def either(self, rate: float, as_time: str, as_rate: str) -> str:
        """One of two phrases with `{}` in them: for the rate if that is what was given, or else for the mean time."""
        if not rate or (self.knows(Dimension.RATE, rate) and not self.is_a_mean_time(rate)):
            return as_rate.format(self.rate(rate))
        return as_time.format(self.time(1 / rate if self.is_a_mean_time(rate) else float(f"{1 / rate:.6g}")))

    def lives(self, failure_rate: float, repair_rate: float | None) -> list[str]:
        return [
            self.either(failure_rate, "MTTF {}", "fails at {}") if failure_rate else "never fails",
            self.either(repair_rate, "MTTR {}", "repaired at {}") if repair_rate else "never repaired",
        ]
