"""The uncertain inputs of a request, and their values at the points of a sample."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from pepa.analysis.inputs.request import Request, require_text
from pepa.analysis.inputs.subject import Subject
from pepa.compiler.uncertain import Distribution, arguments_of, distribution_of, read_distribution
from pepa.compiler.values import BadValueError
from pepa.language.rates import size_constants
from pepa.library.spec import Finding
from pepa.support.arrays import Floats
from pepa.support.diagnostics import Diagnostic, suggestion
from pepa.support.errors import InputError
from pepa.support.quantities import has_time_unit


class UncertainInput(NamedTuple):
    """`value` is the one that other commands use, or NaN if there is none."""

    name: str
    text: str
    distribution: Distribution
    value: float

    def at(self, levels: Floats) -> Floats:
        return self.distribution.quantiles(levels, self.value)


def texts_of(request: Request, draw: Mapping[str, str] | None) -> dict[str, str]:
    """The spec's distributions, and those that are given, which take the place of any of the same key."""
    if not isinstance(draw, Mapping | None):
        raise InputError("the draws must be a mapping from names to texts", 'write {"A.mttf": "lognormal(3)"}')
    texts = dict(draw or {})
    for name, text in texts.items():
        require_text(f"the distribution of `{name}`", text, "lognormal(3)")
    if settable := request.settable:
        taken = {(target.path, target.key.field) for target in map(settable.target, texts) if target}
        own = settable.spec.uncertain.items()
        texts = {
            n: text for n, text in own if not (t := settable.target(n)) or (t.path, t.key.field) not in taken
        } | texts
    if not texts:
        remedy = "give `--draw 'NAME=lognormal(3)'`, with a name as for --set"
        remedy += "; or list them in the spec, under `[uncertain]`" if settable else ""
        raise InputError(request.source.error(None, "no input is uncertain", remedy))
    return texts


def uncertain_inputs(subject: Subject, texts: Mapping[str, str]) -> list[UncertainInput]:
    inputs, faults = [], []
    for name, text in texts.items():
        try:
            distribution, value = _distribution(subject, name, text), subject.constants.get(name, np.nan)
            if distribution.family == "lognormal" and not 0 < value < np.inf:
                message = f"the mean of `{text}` is the value of `{name}`, which has no positive one"
                raise BadValueError(message, "give it a value, use `uniform(a, b)`, or leave this entry out")
            inputs.append(UncertainInput(name, text, distribution, value))
        except BadValueError as fault:
            faults.append(placed(subject, name, text, fault.message, fault.help, is_error=True))
    if faults:
        raise InputError(faults)
    return inputs


def _distribution(subject: Subject, name: str, text: str) -> Distribution:
    if subject.spec and (settable := subject.request.settable):
        return distribution_of(settable, name, text, subject.spec.time_unit)
    if name not in subject.constants:
        raise BadValueError(f"the model has no rate `{name}` to draw", suggestion(name, subject.constants))
    if name in size_constants(subject.model):
        raise BadValueError(f"`{name}` cannot be drawn: it is a size", f"use `pepa sweep --vary {name}=...`")
    if any(map(has_time_unit, arguments_of(text))):
        raise BadValueError(f"`{name}` has `{text}`, but a PEPA model has no unit of time", "give plain numbers")
    return read_distribution(name, text, None, None)


def placed(subject: Subject, name: str, text: str, message: str, remedy: str | None, is_error: bool) -> Diagnostic:
    """At the input's line of the spec, if that is where its distribution comes from."""
    if (spec := subject.spec) and spec.uncertain.get(name) == text:
        return (spec._origin.error if is_error else spec._origin.warning)(Finding(("uncertain", name), message, remedy))
    return (subject.source.error if is_error else subject.source.warning)(None, message, remedy)


def drawn_values(subject: Subject, inputs: list[UncertainInput], points: Floats) -> Floats:
    """A column for each input. A value outside its key's range is an error: to cut it off would shift the answer."""
    columns, settable = (
        [each.at(levels) for each, levels in zip(inputs, points.T, strict=True)],
        subject.request.settable,
    )
    for each, column in zip(inputs, columns, strict=True):
        target = settable.target(each.name) if settable else None
        ends = each.distribution.parameters if each.distribution.family == "uniform" else ()
        for value in (float(column.min()), float(column.max()), *(end for end in ends if end)):
            if target and not target.key.domain.accepts(value):
                message = f"`{each.text}` gives `{each.name}` the value {value:.4g}, but it must be "
                remedy = "draws are never cut off: narrow the distribution, or use `uniform(a, b)` within that range"
                raise InputError(
                    placed(subject, each.name, each.text, message + target.key.domain.wanted, remedy, True)
                )
    return np.column_stack(columns)


def at_odds(subject: Subject, inputs: list[UncertainInput]) -> Iterator[Diagnostic]:
    """Warnings of values in the spec that their observations make unlikely."""
    for each in (each for each in inputs if each.distribution.family == "observed"):
        low, high = each.at(np.array([0.05, 0.95]))
        if each.value < low or each.value > high:
            message = (
                f"`{each.name}` is {each.value:.3g}, outside the middle 90% of `{each.text}`: {low:.3g} to {high:.3g}"
            )
            remedy = "other commands use that value; check it, and that the time is that of all the units together"
            yield placed(subject, each.name, each.text, message, remedy, is_error=False)
