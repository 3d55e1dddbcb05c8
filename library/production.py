"""Capacities and demands, and the measures of how much of its demand a plant delivers."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from functools import reduce
from operator import add
from typing import Any, NamedTuple

from pepa.diagram.gates import falls_short
from pepa.language.formulas import Formula, apply
from pepa.language.measures import Mean, Measure
from pepa.library import keys
from pepa.support.quantities import Dimension

Amount = float | str
"""A number, or a percentage as it was written."""

_SHAPE = {"anyOf": [{"type": "number", "exclusiveMinimum": 0}, {"type": "string", "pattern": "^ *[0-9.]+ *% *$"}]}


def amount(value: Amount) -> float:
    """A percentage counts in points: "50%" is 50."""
    return float(value.partition("%")[0]) if isinstance(value, str) else value


def _is_amount(value: Any) -> bool:
    return amount(value) > 0 if keys.is_percentage(value) else keys.POSITIVE.accepts(value)


def _tidy(value: Any) -> Amount:
    return value if isinstance(value, str) else float(value)


CAPACITY = keys.Domain('a positive number, or a percentage such as "50%"', _is_amount, _tidy, _SHAPE)
DEMAND = keys.Domain(
    f"{CAPACITY.wanted}; or a list of those",
    lambda v: bool(v) and all(map(_is_amount, v)) if isinstance(v, list | tuple) else _is_amount(v),
    lambda v: tuple(map(_tidy, v)) if isinstance(v, list | tuple) else _tidy(v),
    {"anyOf": [*_SHAPE["anyOf"], {"type": "array", "minItems": 1, "items": _SHAPE}]},
)


def capacity_key() -> Any:
    return keys.key(CAPACITY, None, about='What each active unit delivers, in a plant. It is a number, or as in "50%".')


class Production(NamedTuple):
    """A plant's `output` in each state, and its equally likely `demands`.

    If it `sets_outages`, the plant is down just while the output is below the greatest of them.
    """

    output: Formula
    demands: Sequence[float]
    unit: str
    sets_outages: bool


class Losses:
    """The basic measures of a production. All but the last are means of a function of the output."""

    def __init__(self, production: Production, down: Formula) -> None:
        self._production, output, count = production, production.output, len(production.demands)
        levels = [(level, times / count) for level, times in sorted(Counter(production.demands).items())]
        short = [(level, share, falls_short(output, level)) for level, share in levels]
        self.mean_demand = sum(production.demands) / count
        # The `max` shows the bounds that no term is negative.
        lacks = (apply("max", level - output, 0.0) * is_short * share for level, share, is_short in short)
        self.shortfall = Mean(reduce(add, lacks))
        self._delivered = Mean(reduce(add, (apply("min", output, level) * share for level, share in levels)))
        self._loss_of_load = Mean(reduce(add, (is_short * share for _, share, is_short in short)))
        self._reduced = Mean(apply("and", apply("not", down), short[-1][2]))

    def measures(self) -> list[Measure]:
        chance, shares = Dimension.PROBABILITY, (self._delivered / self.mean_demand, self.shortfall / self.mean_demand)
        kept, lost = apply("share", *shares), apply("share", *reversed(shares))
        reduced = Measure(("reduced_output",), self._reduced, chance, is_timeless=True)
        return [
            Measure(
                ("production_availability",), kept, chance, "Production availability", complement="lost_production"
            ).defined("The share of the demand that is delivered. Output above the demand does not count."),
            Measure(("lost_production",), lost, chance, "Lost production").defined(
                "The share of the demand that is not delivered."
            ),
            Measure(("mean_shortfall",), self.shortfall, label="Mean shortfall", remark=self._production.unit).defined(
                "How far the output is below the demand, as a mean over all time."
            ),
            Measure(("loss_of_load",), self._loss_of_load, chance, "Loss of load").defined(
                "The share of the time that the output is below the demand."
            ),
            *([] if self._production.sets_outages else [reduced]),
        ]
