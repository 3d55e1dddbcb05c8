"""Repair times that are not exponential, as a row of exponential phases."""

import math
from typing import NamedTuple


class Phase(NamedTuple):
    """The rates, for a mean time of 1, at which a phase leads to the next one and to the end."""

    onwards: float
    finishes: float


def erlang(phases: int) -> list[Phase]:
    return [*[Phase(phases, 0)] * (phases - 1), Phase(0, phases)]


def phases_needed(cv: float) -> int:
    return max(2, math.ceil(min(1 / cv, 1e9) ** 2 - 1e-9))


def fitted(cv: float) -> list[Phase]:
    """A distribution with mean 1 and the coefficient of variation `cv`."""
    variance = cv * cv
    if variance == 1:
        return erlang(1)
    if variance >= 0.5:
        # Two Coxian phases, each with half the mean.
        goes_on = 0.5 / variance
        return [Phase(2 * goes_on, 2 * (1 - goes_on)), Phase(0, 2 * goes_on)]
    # A mixture of Erlang distributions with k - 1 and k phases, all at one rate.
    k = phases_needed(cv)
    early = max(0.0, (k * variance - math.sqrt(k * (1 + variance) - k * k * variance)) / (1 + variance))
    rate = k - early
    return [*[Phase(rate, 0)] * (k - 2), Phase(rate * (1 - early), rate * early), Phase(0, rate)]
