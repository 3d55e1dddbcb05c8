"""What a report says of its input, so that a reader can check it and work the figures out again."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pepa.analysis.inputs import ranges
from pepa.analysis.inputs.request import Request, Times
from pepa.analysis.inputs.subject import Subject
from pepa.compiler.settings import Settable
from pepa.compiler.toml.writer import toml_text
from pepa.compiler.values import read_value, spelling_of
from pepa.library.capabilities import (
    HandWritten,
)
from pepa.library.system import system_of
from pepa.library.wording import Wording, spelling
from pepa.studies.draws import uncertain_inputs
from pepa.support.diagnostics import Source
from pepa.support.errors import InputError
from pepa.support.numerals import given
from pepa.support.quantities import Dimension, has_time_unit, read_numeral, split
from pepa.views.text.layout import Table
from pepa.views.text.records import value_text

_LONGEST_QUOTE = 200_000
_MOST_COMPONENTS = 60
_FORMS = {
    "lognormal": "lognormal(f) has the value given as its mean, and a 95th percentile of f times its median.",
    "uniform": "uniform(a, b) is equally likely anywhere from a to b.",
    "observed": "observed(n, t) is a rate after n events in the time t: gamma, with shape n + 1/2 and rate t.",
}


class Quote(NamedTuple):
    heading: str
    text: str
    checksum: str | None = None
    is_derived: bool = False

    @property
    def shown(self) -> str:
        return self.text[:_LONGEST_QUOTE].rstrip()

    @property
    def is_narrow(self) -> bool:
        """Whether it is long, and nearly all its lines are short enough to be set in columns."""
        lines = self.shown.splitlines()
        return len(lines) > 80 and sum(len(line) > 36 for line in lines) < len(lines) / 6

    @property
    def is_cut(self) -> bool:
        return len(self.text) > _LONGEST_QUOTE


def quotes(subject: Subject) -> Iterator[Quote]:
    """The files as they were read; and a spec as it was solved, which shows any change that was made since."""
    if subject.compiled is None:
        source = subject.source
        yield _quote(source) if source.text else Quote("The model", str(subject.model))
        return
    spec, origin, split = subject.compiled.spec, subject.compiled.spec._origin, subject.split
    if origin.text:
        yield _quote(Source(origin.path, origin.text, checksum=origin.checksum))
    systems = (system_of(each.spec) for each in (split.subsystems if split else ()))
    models = (each.written()[0] for each in systems if isinstance(each, HandWritten))
    yield from dict.fromkeys(_quote(model.source) for model in models if model.source.text)
    yield Quote(
        "The spec as it was solved, with any settings, and in one unit of time", toml_text(spec), is_derived=True
    )


def _quote(source: Source) -> Quote:
    return Quote(source.path or "The input", source.text, source.checksum)


def options(request: Request, times: Times | None, tolerance: float | None) -> str:
    """As on the command line."""
    named = {"--set": request.settings, "--measure": request.measures, "--value": request.formulas}
    said = [f"{flag} {name}={given(value)}" for flag, own in named.items() for name, value in (own or {}).items()]
    single = {"--times": times, "--epsilon": request.epsilon, "--max-states": request.max_states}
    single |= {"--tolerance": tolerance, "--style": None if request.style == "exact" else request.style}
    for flag, value in single.items():
        values = [value] if isinstance(value, str | int | float) else value
        said += [] if values is None else [f"{flag} {','.join(map(given, values))}"]
    return "; ".join(said) or "none"


def wording_of(subject: Subject, times: Times | None) -> Wording:
    if subject.spec is None:
        return Wording(None, {})
    spellings = dict(subject.spec._origin.spellings)
    settable = subject.request.settable
    for name, value in (subject.request.settings or {}).items():
        if settable and (target := settable.target(name)) and (domain := target.key.domain).dimension:
            spellings |= spelling_of(domain, value, read_value(name, domain, value, subject.spec.time_unit))
    for text in filter(has_time_unit, ranges.pieces([times])):
        spellings |= spelling(Dimension.TIME, subject.request.quantity(text, Dimension.TIME, "--times"), text)
    return Wording(subject.spec.time_unit, spellings)


def distributions(subject: Subject, say: Wording) -> list[Table]:
    """Each uncertain input's, with its spread in the input's own unit."""
    if subject.spec is None or not subject.spec.uncertain:
        return []
    settable, rows = Settable(subject.spec), []
    try:
        inputs = uncertain_inputs(subject, subject.spec.uncertain)
    except InputError:  # the section on uncertain data says why
        return [Table("Uncertain inputs", ("Input", "Distribution"), list(subject.spec.uncertain.items()), 2)]
    for each in inputs:
        dimension, ends = settable.dimension(each.name), each.at(np.array([0.05, 0.95])).tolist()
        value = "-" if math.isnan(each.value) else value_text(dimension, each.value, say)
        texts = [
            _like(value, end / each.value) if each.value > 0 else value_text(dimension, _short(end), say)
            for end in ends
        ]
        sharers = (settable.owners(each.name) or [""])[1:]
        name = each.name + f" (with {', '.join(sharers)})" * bool(sharers)
        rows.append((name, each.text, value, *texts))
    forms = dict.fromkeys(_FORMS[each.distribution.family] for each in inputs)
    header = ("Input", "Distribution", "Value given", "5th percentile", "95th percentile")
    return [Table("Uncertain inputs", header, rows, 2), Table(" ".join(forms))]


def _like(quantity: str, factor: float) -> str:
    """A multiple of a quantity, in the unit that it is written in."""
    size, unit = split(quantity)
    return f"{_short(read_numeral(size) * factor):.12g}{' ' * unit[:1].isalnum()}{unit}"


def _short(value: float) -> float:
    return float(f"{value:.3g}")


def rates(subject: Subject) -> list[Table]:
    """A model's constants as they were solved, which is with any settings."""
    rows = [(name, given(value)) for name, value in subject.constants.items()]
    return [Table("", ("Constant", "Value"), rows)] if rows else []


def components(subject: Subject) -> Table:
    network, rows = subject.network, []
    for component in network.components[:_MOST_COMPONENTS]:
        automaton = component.automaton
        actions = sorted(network.actions[action] for action in automaton.alphabet)
        shown = ", ".join(actions[:12]) + (f" and {len(actions) - 12:,} more" if len(actions) > 12 else "")
        rows.append((automaton.describe(0)[:80], shown, str(component.copies), str(len(automaton))))
    title = f"The first {len(rows)} of {len(network.components):,}" if len(rows) < len(network.components) else ""
    return Table(title, ("Starts as", "Actions", "Copies", "Local states"), rows, 2)
