"""The one figure that a study is about, as `--of`, `--mission` and `--until` choose it."""

from __future__ import annotations

from typing import NamedTuple

from pepa.analysis.inputs.subject import Subject
from pepa.language.measures import Measure
from pepa.library.component import DOWN
from pepa.studies.mission import MISSION_KEYS, MTTF, UNRELIABILITY, Mission
from pepa.support.diagnostics import listing, suggestion
from pepa.support.errors import InputError


class Chosen(NamedTuple):
    """It is either a `measure` of the long run, or a key of a `mission`."""

    name: str
    measure: Measure | None = None
    mission: Mission | None = None


def chosen_figure(subject: Subject, of: str | None, time: float | str | None, until: str | None, study: str) -> Chosen:
    """The `subject` is an engine's."""
    of = UNRELIABILITY if of is None and time is not None else of
    keys = [of] if of in MISSION_KEYS and (time is not None or not subject.find_measure(of)) else []
    if mission := Mission.asked(subject.request, time, until, keys):
        if not keys:
            raise InputError(f"--mission has no bearing on `{of}`", "leave it out, or ask for `--of unreliability`")
        return Chosen(keys[0], None, Mission(None, until) if of == MTTF else Mission(mission.time, until, False))
    name = _name(subject, of, study)
    return Chosen(name, subject.measure(name))


def _name(subject: Subject, of: str | None, study: str) -> str:
    asked = [*(subject.request.measures or ()), *list(subject.request.formulas or ())[-1:]]
    name = of or next(filter(subject.find_measure, (*asked, "lost_production", "unavailability", DOWN)), None)
    if name is not None and subject.find_measure(name):
        return name
    known = dict(subject.named_measures())
    if name is None:
        remedy = f"give --measure or --value, or --of with an action or a local state: {listing(known)}"
        raise InputError(subject.source.error(None, f"say which measure's {study} is wanted", remedy))
    if subject.compiled and not subject.compiled.system.has_frequencies():
        message = f"there is no measure `{name}`: with a block of a known availability, there are no frequencies"
        raise InputError(subject.source.error(None, message, suggestion(name, known)))
    raise InputError(subject.source.error(None, f"there is no measure `{name}`", suggestion(name, [*known, MTTF])))
