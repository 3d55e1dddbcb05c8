"""The sections of a report that each run a command. Every figure is what that gives for the same input and options."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import wraps
from typing import Any, TypeVar

import numpy as np

from pepa.analysis.engines.basics import rewards_in
from pepa.analysis.engines.choice import engine_for
from pepa.analysis.engines.narrowing import Bounding
from pepa.analysis.horizon import stride_for
from pepa.analysis.inputs.request import Times
from pepa.analysis.inputs.subject import Subject
from pepa.analysis.reliability import Reliability, reliability
from pepa.analysis.result import Result
from pepa.analysis.solve import Solution, solve
from pepa.analysis.transient import Transient, transient
from pepa.library.protection import SIL_LIMITS
from pepa.studies.sensitivity import sensitivity
from pepa.studies.uncertainty import Uncertainty, uncertainty
from pepa.support.diagnostics import Diagnostic
from pepa.support.errors import PepaError
from pepa.support.numerals import TIMED_DIGITS, near_one, outwards
from pepa.support.time_units import per_year
from pepa.views.plots import pictures, study_plots
from pepa.views.plots.charts import Curves, Picture
from pepa.views.report import inputs
from pepa.views.report.headline import label_of, spread_of
from pepa.views.report.section import Section
from pepa.views.report.times import round_times, time_texts, with_suitable_unit
from pepa.views.text import spec_tables
from pepa.views.text.layout import Table
from pepa.views.text.tables import tables_of

_R = TypeVar("_R", bound=Result)
_Study = Callable[["Studies", str], Section]
_FEW_TIMES = 12
_SERVICE_LIFE = 20
"""In years, or in test intervals where time has no unit. R(t) goes no further: no rate is known to hold for longer."""
_MOST_ELASTICITIES = 12
DRAWS = 256
"""Enough for percentiles to about a tenth of their value. The section gives their sampling error."""


def _study(study: _Study) -> _Study:
    """Its section has the warnings that it adds. If it fails, it says so there, and takes no other with it."""

    @wraps(study)
    def guarded(self: Studies, heading: str) -> Section:
        before = len(self.warnings)
        try:
            section = study(self, heading)
        except PepaError as error:
            section = Section(heading, [Table(f"Not computed: {error.diagnostics[0].message}.".replace("`", ""))])
        return section._replace(warnings=list(self.warnings.values())[before:])

    return guarded


class Studies:
    """It gathers their `warnings`, and what may join the headline: figures of the `lifetime`, and of the `spread`."""

    def __init__(self, subject: Subject, times: Times | None, tolerance: float | None) -> None:
        self.subject, self._times, request = subject, times, subject.request
        self.say = inputs.wording_of(subject, times)
        self._options: dict[str, Any] = {
            key: getattr(request, key) for key in ("settings", "style", "epsilon", "max_states")
        }
        self._gap = {} if tolerance is None else {"tolerance": tolerance}
        self.warnings: dict[str, Diagnostic] = {}
        self.lifetime, self.spread = dict[str, str](), dict[str, str]()
        lasting = _in_the_long_run(subject, request.formulas or {})
        self.solution: Solution = self._run(solve, measures=request.measures, values=lasting)

    def _run(self, command: Callable[..., _R], **more: Any) -> _R:
        more |= {} if command in (sensitivity, uncertainty) else self._gap
        result = command(self.subject.request.input, **self._options, **more)
        self.warnings |= {each.message: each for each in result.warnings}
        return result

    @_study
    def saw_tooth(self, heading: str) -> Section:
        found = self._run(transient)
        curves = pictures.Timeline(found, found.times).figures(heading, {"PFD(t)": "unavailability"})
        curves = replace(curves, levels={"PFDavg": self.solution.unavailability or 0.0})
        return Section(heading, (), Picture("", [curves]), method=tables_of(found)[-1].title)

    @_study
    def over_time(self, heading: str) -> Section:
        request = self.subject.request
        asked: dict[str, Any] = {"measures": request.measures, "values": request.formulas}
        drawn = listed = self._run(transient, times=self._times, **asked)
        is_plain = self._times is None and not (drawn.measures or drawn.values or self.subject.has_clocks)
        if is_plain and drawn.lost_production is None and _is_flat(drawn.unavailability):
            return Section(heading, [Table("It is the same at all times.")])
        with suppress(PepaError):
            if self._times is not None and len(listed.times) < _FEW_TIMES:  # so few points make no curve
                drawn = self._run(transient, **asked)
            elif self._times is None and not drawn.bounds and stride_for(None, drawn.states) > 1:
                if (life := self._service_life()) and drawn.times[-1] > life and not self.subject.has_clocks:
                    drawn = self._run(transient, times=np.linspace(0, life, len(drawn.times)).tolist(), **asked)
                listed = self._run(transient, times=round_times(drawn.times[-1], self.say.unit), **asked)
        picture = pictures.picture_of(drawn)
        charts = {getattr(each, "title", ""): each for each in picture.charts}
        charts.pop("Availability" if drawn.lost_production is None else "Unavailability", None)  # it says little more
        if isinstance(curves := charts.get(title := "Production availability"), Curves):
            charts[title] = replace(curves, levels={"In the long run": self.solution.production_availability or 0.0})
        shown = _thinned(listed.times) if self._times is None else listed.times
        return self._timed(heading, listed, picture._replace(charts=list(charts.values())), shown)

    @_study
    def reliability(self, heading: str) -> Section:
        year = per_year(self.say.unit or "")
        if self._times is None:
            drawn, shown = self._survival_curve()
            listed = drawn
            if not (wanted := {*shown, *filter(None, [year])}) <= {*drawn.times}:
                try:
                    listed = self._run(reliability, times=sorted(wanted))
                except PepaError:
                    shown = _thinned(drawn.times)
        else:
            drawn = listed = self._run(reliability, times=self._times)
            shown = listed.times
            with suppress(PepaError):
                drawn = self._survival_curve()[0] if len(shown) < _FEW_TIMES else drawn
        self.lifetime = {} if listed.bounds else {"MTTF": spec_tables.in_suitable_unit(listed.mttf, listed.context)}
        with suppress(PepaError):
            if year:
                known = next((each for each in (listed, drawn) if year in each.times), None)
                found = known or self._run(reliability, times=[year])
                self.lifetime["Reliability at one year"] = _reliability_at(found, year)
        if self._times is None and drawn.mttf in (0, math.inf) and _is_flat(drawn.unreliability):
            lasts = _reliability_at(drawn, drawn.times[0])
            return Section(heading, [Table("The reliability is the same at all times.", (), [("Reliability", lasts)])])
        # Of R(t) and its mirror image, the one whose small values can be read.
        chart = pictures.picture_of(drawn).charts[0 if max(drawn.unreliability) > 0.5 else -1]
        return self._timed(heading, listed, Picture("", [chart]), shown)

    def _survival_curve(self) -> tuple[Reliability, list[float]]:
        """R(t) until it is near 0, or to the end of a service life; and a few round times in that span."""
        life, steps = self._service_life(), _SERVICE_LIFE
        try:
            found = self._run(reliability)
        except PepaError:  # its whole life may be beyond reach, and a service life not
            if not life:
                raise
        else:
            if not life or found.times[-1] <= life:
                return found, round_times(found.times[-1], self.say.unit)
            steps *= 1 if found.bounds else stride_for(None, found.states)
        times = [float(f"{life * at / steps:.12g}") for at in range(steps + 1)]
        rows = [times[steps * age // _SERVICE_LIFE] for age in (1, 2, 5, 10, _SERVICE_LIFE)]
        return self._run(reliability, times=times), rows

    def _service_life(self) -> float | None:
        units = self.subject.compiled.system.units() if self.subject.compiled else ()
        longest = max((each.tests.interval for each in units if each.tests), default=None)
        return (step := per_year(self.say.unit or "") or longest) and _SERVICE_LIFE * step

    def _timed(
        self, heading: str, listed: Transient | Reliability, picture: Picture, shown: Sequence[float]
    ) -> Section:
        """Its tables have a row for each of the times `shown`."""
        *tables, method = tables_of(replace(listed, context=listed.context._replace(stride=1)))
        texts = dict(zip(shown, time_texts(shown, self.say, self._times is not None), strict=True))
        time_heading = spec_tables.per_time("Time", listed.context)
        for at, table in enumerate(tables):
            if table.header and table.header[0] == time_heading:
                timed = zip(listed.times, table.rows, strict=True)
                rows = [[texts[time], *row[1:]] for time, row in timed if time in texts]
                table = table._replace(header=["Time", *table.header[1:]])
            else:
                rows = [[row[0], *(with_suitable_unit(each, self.say.unit) for each in row[1:])] for row in table.rows]
            tables[at] = table._replace(title="" if table.title == listed.context.title else table.title, rows=rows)
        return Section(heading, tables, picture, method=method.title)

    @_study
    def sensitivity(self, heading: str) -> Section:
        found = self._run(sensitivity)
        found = replace(found, measure=_in_a_sentence(label_of(found.measure, self.solution)))
        picture = study_plots.sensitivity_picture(found, _MOST_ELASTICITIES)
        return Section(heading, (), picture, tables_of(found)[:1], f"elasticities, by {found.method}")

    @_study
    def uncertainty(self, heading: str) -> Section:
        assert self.subject.spec is not None
        samples = max(DRAWS, 1 << (10 * len(self.subject.spec.uncertain)).bit_length())
        found = self._run(uncertainty, samples=samples, seed=1)
        bands = _bands(found) if self.solution.sil is not None and found.measure == "unavailability" else []
        self.spread = dict([spread_of(found, self.solution)])
        found = replace(found, measure=_in_a_sentence(label_of(found.measure, self.solution)))
        *tables, method = tables_of(found)
        picture = pictures.picture_of(found)
        return Section(heading, [*tables, *bands], Picture("", picture.charts[:1]), method=method.title)


def _in_the_long_run(subject: Subject, texts: Mapping[str, str]) -> dict[str, str]:
    """The values that do not build up over time."""
    values = engine_for(subject, Bounding()).subject.values if texts else []
    return {each.path[1]: texts[each.path[1]] for each in values if not rewards_in([each])}


def _is_flat(curve: Sequence[float] | None) -> bool:
    return curve is not None and bool(np.ptp(curve) == 0)


def _thinned(times: list[float]) -> list[float]:
    """The picture has the whole curve, so of the times that we chose a few are enough."""
    return times[:: len(times) // 5] if len(times) > _FEW_TIMES else times


def _in_a_sentence(label: str) -> str:
    return label.lower() if label[1:].islower() else label


def _reliability_at(found: Reliability, time: float) -> str:
    at = found.times.index(time)
    if found.bounds:
        return " to ".join(outwards(*found.bounds["reliability"][at]))
    return near_one(found.reliability[at], found.unreliability[at], TIMED_DIGITS)


def _bands(found: Uncertainty) -> list[Table]:
    """How sure each safety integrity level is."""
    draws = np.array(found.draws)
    rows = [(f"SIL {level}", f"{limit:g}", f"{np.mean(draws < limit):.0%}") for level, limit in SIL_LIMITS.items()]
    return [Table("", ("Band", "PFDavg below", "Share of the draws"), rows)]
