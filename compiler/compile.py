"""A spec to its PEPA model."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from pepa import library
from pepa.compiler import size
from pepa.compiler.settings import rate_settings
from pepa.compiler.validation import validated
from pepa.language.model import Model
from pepa.library.component import DOWN, Component, Quantity
from pepa.library.systems import Predictive, Spec, Standby, Voting
from pepa.support import limits
from pepa.support.diagnostics import Diagnostic, Source, counted, listing, suggestion
from pepa.support.errors import InputError, LimitError
from pepa.support.memory import collector_paused

STYLES = ("exact", "paper")
PAPER_EPSILON = 100.0
_FAR_ABOVE = 100


@dataclass(frozen=True)
class Compiled:
    spec: Spec
    model: Model
    counts: Mapping[Quantity, Mapping[str, int]]
    """What each named local state is worth in failed units, idle crews and so on."""
    warnings: tuple[Diagnostic, ...]


def compile_spec(spec: Spec, style: str = "exact", epsilon: float | None = None) -> Compiled:
    spec = validated(spec)
    source, fast = Source(spec._origin.path), epsilon or PAPER_EPSILON
    _check_style(spec, style, source)
    if (activities := size.activities(spec, style)) > limits.GENERATED_ACTIVITIES:
        about = f"about {activities:,}" if activities < 10**15 else "over 10^15"
        message = f"the model would have {about} activities; the limit is {limits.GENERATED_ACTIVITIES:,}"
        remedy = "use `--style exact`" if style == "paper" else "use fewer units, groups or repair phases"
        raise LimitError(source.error(None, message, remedy))
    with collector_paused():
        components = _components(spec, style, fast)
        heading = [
            spec.title,
            describe(spec),
            f"The probability of the local state {DOWN} is the unavailability.",
        ]
        model = library.assemble(components, "\n".join(filter(None, heading)))
    counts: dict[Quantity, dict[str, int]] = {}
    for component in components:
        for quantity, worth in component.counts.items():
            counts.setdefault(quantity, {}).update(worth)
    warnings = (*spec._origin.warnings, *_doubts(spec, style, fast, source))
    return Compiled(spec, replace(model, source=source), counts, warnings)


def describe(spec: Spec) -> str:
    if isinstance(spec, Standby):
        parts = f"{counted(len(spec.groups), 'group')} and {counted(spec.crews, 'repair crew')}"
        return f"{spec.required}-out-of-{spec.units} warm-standby system with {parts}"
    if isinstance(spec, Voting):
        return f"{library.voting.required(spec)}-out-of-{spec.channels} voting system"
    if isinstance(spec, Predictive):
        return f"Predictive hybrid {spec.required}-out-of-{spec.modules} system"
    return "Network with a series part and a switched spare"


def _check_style(spec: Spec, style: str, source: Source) -> None:
    if style not in STYLES:
        raise InputError(f"there is no style `{style}`", suggestion(style, STYLES))
    if style == "paper":
        if not isinstance(spec, Standby):
            raise InputError(source.error(None, "style `paper` is only for warm-standby systems", "leave it out"))
        if options := library.plant.options_used(spec):
            message = f"style `paper` cannot express {listing(options)}"
            raise InputError(source.error(None, message, "use the default style, `exact`"))


def _components(spec: Spec, style: str, epsilon: float) -> list[Component]:
    if isinstance(spec, Standby):
        if style == "paper":
            return library.paper.components(spec, epsilon)
        return library.plant.components(spec) if library.plant.options_used(spec) else library.exact.components(spec)
    if isinstance(spec, Voting):
        return library.voting.components(spec)
    if isinstance(spec, Predictive):
        return library.predictive.components(spec)
    return library.switched_network.components(spec)


def _doubts(spec: Spec, style: str, epsilon: float, source: Source) -> Iterator[Diagnostic]:
    if style == "paper" and epsilon < _FAR_ABOVE * (fastest := max(rate_settings(spec).values())):
        message = f"epsilon ({epsilon:g}) is not far above the largest rate ({fastest:g}), which biases the result"
        yield source.warning(None, message, f"raise --epsilon to {10 * _FAR_ABOVE * fastest:g}, or use `--style exact`")
    if isinstance(spec, Standby) and any(group.repair_rate for group in spec.groups):
        for group in spec.groups:
            if 0 in (group.repair_rate, group.standby_repair_rate):
                message = f"a repair rate of group {group.name} is 0, so a crew that takes such a unit never returns"
                yield source.warning(None, message, "add a crew for each such unit, if it needs none")
