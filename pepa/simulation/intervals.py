"""Confidence intervals from independent samples."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from pepa.language.formulas import Formula, evaluate, gradient
from pepa.language.measures import Measure
from pepa.support.arrays import Floats
from pepa.support.quantities import Dimension

MAIN = 0.05
"""A model's main measures are those with at least this share of the largest."""


class Estimates(NamedTuple):
    """Means, and the half-widths of their 95% intervals. A true value lies between `least` and `most`."""

    mean: Floats
    half: Floats
    most: float = math.inf
    least: float = 0.0

    @staticmethod
    def of(samples: Floats) -> Estimates:
        """The samples lie along the first axis."""
        from scipy.special import stdtrit

        spread = np.sqrt(samples.var(axis=0, ddof=1) / len(samples))
        return Estimates(samples.mean(axis=0), float(stdtrit(len(samples) - 1, 0.975)) * spread)

    def bounds(self) -> Floats:
        low, high = np.maximum(self.mean - self.half, self.least), np.minimum(self.mean + self.half, self.most)
        return np.stack([low, high], axis=-1)

    def main_precision(self, share: float = MAIN) -> float:
        """The worst relative half-width among the largest values of the last axis."""
        mean, half = np.atleast_1d(np.abs(self.mean), self.half)
        main = (mean >= share * mean.max(axis=-1, keepdims=True, initial=0)) & (mean > 0)
        return float((half[main] / mean[main]).max(initial=0))

    def by_name(self, key: str, names: Iterable[str]) -> dict[tuple[str, ...], Estimates]:
        """The estimates along the last axis, each under its path."""
        return {(key, name): Estimates(self.mean[..., at], self.half[..., at]) for at, name in enumerate(names)}


def estimated(measure: Measure, samples: Mapping[Formula, Floats]) -> Estimates:
    """From samples of its basic measures, by the delta method: a function of means varies as its tangent does."""

    def mean(basic: Formula) -> Floats:
        return np.asarray(samples[basic].mean(axis=0))

    value = np.asarray(evaluate(measure.formula, mean), np.float64)
    with np.errstate(all="ignore"):
        tangent = [slope * (samples[basic] - mean(basic)) for basic, slope in gradient(measure.formula, mean).items()]
        half = Estimates.of(np.sum(tangent, axis=0)).half if tangent else np.zeros_like(value)
    most = 1.0 if measure.dimension is Dimension.PROBABILITY else math.inf
    return Estimates(value, half, most, -math.inf if measure.path[0] == "values" else 0.0)
