"""The figures that a user asks for with `--measure` and `--value`, and the warnings that they call for."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pepa.language.conditions import Condition
from pepa.language.formulas import Formula, evaluate, gradient
from pepa.language.measures import Measure
from pepa.language.values import Vocabulary, parse_value
from pepa.support.diagnostics import Diagnostic, Source, listing
from pepa.support.errors import InputError

ASKED = ("values", "measures")
"""The keys under which a result has them."""
_MOST_MAGNIFIED = 1e3
"""A subtraction that magnifies errors by more than this costs digits that a table prints."""


def short_name(measure: Measure) -> str:
    """What `--of` and other values call it."""
    return measure.path[1] if measure.path[0] in ASKED else ".".join(measure.path)


def read_values(texts: Mapping[str, str], vocabulary: Vocabulary, measures: Sequence[Measure]) -> list[Measure]:
    """Each may build on the `measures`, and on the values before it."""
    known, values = {short_name(each): each for each in measures}, []
    for name, text in texts.items():
        if name in known:
            raise InputError(f"there is already a measure `{name}`", "give the value another name")
        if not isinstance(text, str):
            raise InputError(f'the value `{name}` must be text, such as "mean(Waiting)", not {text!r}')
        known[name] = parse_value(name, text, vocabulary, known)
        values.append(known[name])
    return values


def sum_warnings(source: Source, conditions: Mapping[str, Condition]) -> Iterator[Diagnostic]:
    for name, condition in conditions.items():
        if condition.is_arithmetic:
            message = f"the measure `{name}` is the probability that `{condition.text}` is not 0, and not its mean"
            remedy = f"if that is meant, end it in `> 0`; for the mean, use --value '{name}=mean({condition.text})'"
            yield source.warning(None, message, remedy)


def timeless_warnings(source: Source, values: Sequence[Measure]) -> Iterator[Diagnostic]:
    if names := [each.path[1] for each in values if each.is_timeless]:
        yield source.warning(None, f"{listing(names)} left out: a measure in it has a meaning only in the long run")


def value_warnings(
    source: Source, values: Sequence[Measure], basics: Mapping[Formula, Any], error: float
) -> Iterator[Diagnostic]:
    """Of long-run values that are not finite, or less exact than the relative `error` of their `basics`."""
    for (_, name), formula, *_ in values:
        slopes = gradient(formula, basics.__getitem__)
        value = float(evaluate(formula, basics.__getitem__))
        terms = sum(abs(float(slope * basics[basic])) for basic, slope in slopes.items())
        if not math.isfinite(value):
            yield source.warning(None, f"the value `{name}` is not a finite number: something in it is divided by 0")
        elif terms > _MOST_MAGNIFIED * abs(value) and (doubt := terms * max(error, 1e-15)) > 1e-7 * abs(value):
            message = f"the value `{name}` is a small difference of large terms, so it is known only to ±{doubt:.0e}"
            yield source.warning(None, message, "for `1 - probability(C)`, write `probability(not C)`")
