"""`sensitivity`: the elasticity of a measure to each rate."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass

from pepa.analysis.engines.choice import Cache, engine_for
from pepa.analysis.engines.remedies import NO_SLOPE, with_remedies
from pepa.analysis.engines.response import ADJOINT
from pepa.analysis.inputs.request import Input, Request, Settings
from pepa.analysis.inputs.subject import Subject, subject_of
from pepa.analysis.result import Result
from pepa.compiler.settings import Settable
from pepa.language.measures import basic_measures
from pepa.language.rates import Kind, Rates, size_constants, threshold_constants
from pepa.library.capabilities import constants_of
from pepa.studies.derivatives import NO_BOUNDS, Elasticity
from pepa.studies.figure import chosen_figure
from pepa.studies.mission import MISSION_KEYS
from pepa.studies.operating_point import OperatingPoint, OutOfStepError
from pepa.support import progress
from pepa.support.diagnostics import Diagnostic, listing
from pepa.support.errors import ConvergenceError, InputError


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Sensitivity(Result):
    """d log(`measure`) / d log(rate) for each rate, the largest first: 1% more of it adds that many percent."""

    measure: str
    value: float
    elasticity: dict[str, float]
    method: str


@with_remedies(lambda: [NO_SLOPE])
def sensitivity(
    model: Input,
    of: str | None = None,
    *,
    mission: float | str | None = None,
    until: str | None = None,
    settings: Settings | None = None,
    measures: Mapping[str, str] | None = None,
    values: Mapping[str, str] | None = None,
    style: str = "exact",
    epsilon: float | None = None,
    max_states: int | None = None,
) -> Sensitivity:
    """The elasticity of a measure to every rate.

    `of` names an action, a local state, one of `measures` or `values`, or a spec's measure, such as `mtbf`.
    The default is the first of `measures`, the last of `values`, or else the lost production or the unavailability.

    `of` may also be `mttf`, the mean time `until` a condition; or, with a `mission` time, `reliability` or
    `unreliability`, which is then the default.
    """
    request = Request(model, settings, style, epsilon, max_states, measures, values, condition=until)
    subject = subject_of(request.reading(mission))
    rates = _rates(subject)
    name, point = _operating_point(subject, of, mission, until)
    if not 0 < abs(point.value) < math.inf:
        message = f"`{name}` is 0 or infinite, so it has no elasticity"
        if subject.long_run_warnings and name not in MISSION_KEYS:
            raise InputError(subject.source.error(None, message, "with no repair, ask for `--of mttf` or `--mission`"))
        raise InputError(subject.source.error(None, message, "choose another measure with --of"))
    found: dict[str, Elasticity] = {}
    out_of_step: list[str] = []
    thresholds: list[str] = []
    tied: dict[tuple[str, float], list[str]] = {}
    count = progress.counter(len(rates), "rates")
    for done, (key, value) in enumerate(rates.items()):
        count(done)
        try:
            with progress.listening(None):
                elasticity = point.elasticity({key: value}) if value else Elasticity(0.0)
        except OutOfStepError:
            out_of_step.append(key)
            continue
        if elasticity is not None:
            found[key] = elasticity
        elif key in _thresholds(subject):
            thresholds.append(key)
        elif not _can_change(subject, {key: value}):
            tied.setdefault((key.rpartition(".")[2], value), []).append(key)
        else:
            message = f"the elasticity to `{key}` did not converge: `{name}` changes too abruptly there"
            raise ConvergenceError(
                subject.source.error(None, message, f"see how it changes with `pepa sweep --vary {key}=...`")
            )
    found = _without_tied_copies(subject, found)
    found |= _to_intervals(subject, point, out_of_step) | _to_ties(subject, point, tied)
    return Sensitivity(
        measure=name,
        value=point.value,
        elasticity={key: found[key].value for key in sorted(found, key=lambda key: -abs(found[key].value))},
        method=" and ".join(sorted(point.methods)) or ADJOINT,
        warnings=(
            *point.warnings,
            *_kinks(subject, found),
            *_jumps(subject, thresholds),
            *_jumps(subject, out_of_step, "putting clocks out of step"),
        ),
        context=subject.context(),
    )


def _can_change(subject: Subject, values: Mapping[str, float]) -> bool:
    for factor in (1 - 1e-6, 1 + 1e-6):
        with suppress(InputError):
            subject_of(subject.request.changed({key: value * factor for key, value in values.items()}))
            return True
    return False


def _to_ties(
    subject: Subject, point: OperatingPoint, tied: Mapping[tuple[str, float], list[str]]
) -> dict[str, Elasticity]:
    """Rates that must stay equal, as do the repairs under a common cause, change together.

    Those that still cannot are of blocks that are `like` another, whose entry has them already.
    """
    found = {}
    for (_, value), keys in tied.items():
        values = dict.fromkeys(keys, value)
        if _can_change(subject, values) and (each := point.elasticity(values)):
            found[" and ".join(keys)] = each
    return found


def _without_tied_copies(subject: Subject, found: dict[str, Elasticity]) -> dict[str, Elasticity]:
    """Under a common cause, a block's rate has a kink where it equals that of the block that it is `like`.

    That block's entry has both, and no kink.
    """
    if not (settable := subject.request.settable) or not any(each.is_kink for each in found.values()):
        return found
    smooth = (key for key, each in found.items() if not each.is_kink)
    copies = {f"{name}.{key.rpartition('.')[2]}" for key in smooth for name in (settable.owners(key) or ())[1:]}
    return {key: each for key, each in found.items() if not (each.is_kink and key in copies)}


def _to_intervals(subject: Subject, point: OperatingPoint, out_of_step: list[str]) -> dict[str, Elasticity]:
    """A spec's tests are all stretched together, so that those which coincide go on doing so."""
    times = Settable(subject.spec).timetable() if subject.spec else {}
    intervals = [key for key in times if key.endswith("interval")]
    try:
        with progress.listening(None):
            if times and (found := point.elasticity(times)):
                return {intervals[0] if len(intervals) == 1 else "all_intervals": found}
    except OutOfStepError:  # with the clocks of a block that is a PEPA model
        out_of_step += intervals
    return {}


def _kinks(subject: Subject, found: Mapping[str, Elasticity]) -> Iterator[Diagnostic]:
    if kinked := [key for key, elasticity in found.items() if elasticity.is_kink]:
        message = (
            f"raising {listing(kinked)} has another effect than lowering it, so the elasticity is the mean of the two"
        )
        yield subject.source.warning(
            None,
            message,
            "that happens where two apparent rates, the values in a `min` or `max`, or the rates under a common cause "
            "tie; `pepa sweep` shows both",
        )


def _jumps(subject: Subject, thresholds: list[str], cause: str = "a condition") -> Iterator[Diagnostic]:
    if thresholds:
        message = f"there is no elasticity to {listing(thresholds)}: {cause} makes the measure jump there"
        yield subject.source.warning(None, message, f"see how it changes with `pepa sweep --vary {thresholds[0]}=...`")


def _thresholds(subject: Subject) -> set[str]:
    """The constants that a condition may compare with a count, in a model or in a block that is one."""
    if subject.compiled:
        return {each.name for each in constants_of(subject.compiled.system) if each.is_threshold}
    return threshold_constants(subject.model, subject.request.names)


def _rates(subject: Subject) -> dict[str, float]:
    if subject.spec is not None:
        return Settable(subject.spec).rates()
    values, sizes = Rates(subject.model).values, size_constants(subject.model)
    constants = (rate.name for rate in subject.model.rates if rate.name in values and rate.name not in sizes)
    names = [name for name in constants if values[name].kind == Kind.ACTIVE]
    if not names:
        remedy = "name the rates: write `r = 1.5;` and then `(a, r)`"
        raise InputError(subject.source.error(None, "the model has no named rates", remedy))
    return {name: values[name].value for name in names}


def _operating_point(
    subject: Subject, of: str | None, time: float | str | None, until: str | None
) -> tuple[str, OperatingPoint]:
    cache = Cache(NO_BOUNDS, subject.request)
    engine = engine_for(subject, NO_BOUNDS, cache)
    name, measure, _ = figure = chosen_figure(engine.subject, of, time, until, "sensitivity")
    if measure and measure.is_band:
        raise InputError("a SIL band has no elasticity", "leave out --of, for that of PFDavg")
    if measure and name == "pfh_hidden" and not basic_measures([measure]):
        raise InputError("a PEPA model does not say which of its failures are hidden", "ask for `--of pfh`")
    return name, OperatingPoint(engine, figure, cache)
