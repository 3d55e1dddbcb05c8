"""The times that a report lists, and how it writes them."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

from pepa.library.wording import Wording, in_unit
from pepa.support.quantities import Dimension
from pepa.support.time_units import plural, suitable

_STEPS = 6


def round_times(horizon: float, unit: str | None) -> list[float]:
    """A few even steps up to a horizon, which are round in a unit that suits it."""
    factor = suitable(horizon, unit)[1]
    span = horizon * factor * (1 + 1e-9)
    power = 10.0 ** math.floor(math.log10(span / _STEPS))
    step = next(size * power for size in (1, 2, 5, 10) if span < size * power * (_STEPS + 1))
    return [float(f"{step * at / factor:.12g}") for at in range(1, int(span / step) + 1)]


def time_texts(times: Sequence[float], say: Wording, are_given: bool) -> list[str]:
    """Those that the user gave, as they were written; others in the unit that suits the last, where that is exact."""
    unit, factor = (say.unit, 1.0) if are_given else suitable(max(times), say.unit)

    def text(time: float) -> str:
        short = float(f"{time * factor:.4g}")
        if are_given or not math.isclose(short, time * factor):
            return with_suitable_unit(say.time(time), say.unit)
        return in_unit(Dimension.TIME, short, unit)

    return list(map(text, times))


def with_suitable_unit(text: str, unit: str | None) -> str:
    """A time such as "1.49e+06 hours", followed by "(170 years)". Any other text stays as it is."""
    if not unit or not (found := re.fullmatch(rf"([0-9.]+(?:e[+-]\d+)?) {re.escape(plural(unit))}", text)):
        return text
    other, factor = suitable(time := float(found[1]), unit)
    return text if factor == 1 else f"{text} ({in_unit(Dimension.TIME, float(f'{time * factor:.3g}'), other)})"
