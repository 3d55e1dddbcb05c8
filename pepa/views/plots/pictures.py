"""What the picture of each result shows."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from functools import singledispatch
from typing import Any

from matplotlib.figure import Figure

from pepa.analysis.fluid import Fluid
from pepa.analysis.passage import Passage
from pepa.analysis.reliability import Reliability
from pepa.analysis.result import Context, Result
from pepa.analysis.simulate import Simulation
from pepa.analysis.solve import Solution
from pepa.analysis.states import States
from pepa.analysis.transient import Transient
from pepa.support.errors import InputError
from pepa.support.numerals import near_one, number, outwards, percent
from pepa.support.time_units import singular
from pepa.views.plots import canvas, scales, study_plots
from pepa.views.plots.charts import Bars, Chart, Curves, Figures, Intervals, Picture
from pepa.views.text.spec_tables import (
    REDUCED_IS_UP,
    block_shares,
    columns_in_time,
    in_suitable_unit,
    labelled,
    output_bands,
    output_unit,
    per_time,
    with_unit,
)

_OF_A_MODEL = {"population": "Mean population", "throughput": "Throughput"}
_BOUNDED = "With proven bounds"


def plot(result: Result, path: str | os.PathLike[str] | None = None) -> Figure:
    """Draw a result as a Matplotlib figure, and save it if a `path` ending in .png, .svg or .pdf is given."""
    with canvas.own_style():
        figure = picture_of(result).figure()
        missing = canvas.find_fonts(figure)
    if path is not None:
        canvas.save(figure, path, missing)
    return figure


@singledispatch
def picture_of(result: Result) -> Picture:
    raise InputError(f"a result of the kind {type(result).__name__} has nothing to draw")


for _study in (study_plots.sweep_picture, study_plots.sensitivity_picture, study_plots.design_picture):
    picture_of.register(_study)
picture_of.register(study_plots.uncertainty_picture)


@picture_of.register
def _solution(result: Solution) -> Picture:
    if result.bounds:
        bounded = _estimates(result, result.bounds, lambda _, bounds: " to ".join(outwards(*bounds)))
        return Picture(result.context.title, bounded, _BOUNDED)
    charts = [
        Bars("Probability", result.measures),
        *(Bars("Value", {k: v}) for k, v in list(result.values.items())[:4]),
    ]
    if result.context.system is None:
        charts += [Bars(title, getattr(result, key)) for key, title in _OF_A_MODEL.items()]
        return Picture(result.context.title, [each for each in charts if each.values], "In the long run")
    charts = [each for each in (*charts, *downtime_charts(result)) if each.values]
    if not charts:
        groups = (result.group_means or {}).items()
        failed = {labelled(name, result.context): means["failed"] for name, means in groups}
        charts = [Bars("Mean number of failed units", failed) if any(failed.values()) else _unavailabilities(result)]
    availability = near_one(result.availability, result.unavailability)
    remark = f"Long-run availability {availability}, unavailability {number(result.unavailability, 4)}"
    if result.sil is not None:
        remark = f"PFDavg {number(result.unavailability, 4)}, at its peak {number(result.peak_unavailability, 4)}"
    if result.lost_production is not None:
        kept = near_one(result.production_availability, result.lost_production)
        remark = f"Production availability {kept}; availability {availability}"
        remark += f", {REDUCED_IS_UP}" if result.reduced_output else ""
    return Picture(result.context.title, charts, remark)


def downtime_charts(result: Solution) -> Iterator[Bars]:
    if result.down_states:
        shares = {each["state"]: each["share"] for each in result.down_states}
        yield _shares("Share of the downtime, by state (%)", shares)
    if shares := {name: share for name, share in block_shares(result).items() if share}:
        what = "Downtime" if result.lost_production is None else "Lost production"
        yield _shares(f"{what} that would go if the block never failed (%)", shares)
    if bands := output_bands(result):
        unit = output_unit(result.context)
        yield Bars(f"Output{f' ({unit})' * bool(unit)}, and its probability", bands, keeps_order=True)
    if sets := {" + ".join(each["blocks"]): each["probability"] for each in (result.cut_sets or [])[:10]}:
        yield Bars("Likeliest cut sets: the probability that all are down", sets)


def _shares(title: str, shares: Mapping[str, float]) -> Bars:
    return Bars(title, {name: 100 * share for name, share in shares.items()}, text=lambda value: percent(value / 100))


def _unavailabilities(result: Solution) -> Bars:
    pairs = ((str(each.label), each.complement) for each in result.context.headline if each.complement)
    values = {
        (label.replace("Availability", "Unavailability") if result.sil is None else "PFDavg"): getattr(result, key)
        for label, key in pairs
    }
    return Bars("Share of the time", values)


@picture_of.register
def _states(result: States) -> Picture:
    rows: dict[str, float] = {}
    for row in result.rows:
        name = row.get("meaning") or ", ".join(row["state"])
        rows[name] = rows.get(name, 0) + row["probability"]
    return Picture(result.context.title, [Bars("Probability", rows)], "" if rows else "No state meets the condition")


class Timeline:
    """Makes curves over a result's times, in a unit that suits them, with any intervals or bounds that it has."""

    def __init__(self, result: Result, times: Sequence[float]) -> None:
        self.unit, self.factor = scales.time_scale(times, result.context.time_unit)
        self._times, self._label = [time * self.factor for time in times], per_time("Time", Context("", self.unit))
        self._result, self._intervals = (
            result,
            getattr(result, "intervals", None) or getattr(result, "bounds", None) or {},
        )

    def curves(self, title: str, series: Mapping[str, Any], intervals: Mapping[str, Any] | None = None) -> Curves:
        return Curves(title, self._label, self._times, series, intervals or {})

    def figures(self, title: str, keys: Mapping[str, str]) -> Curves:
        intervals = {name: self._intervals[key] for name, key in keys.items() if key in self._intervals}
        return self.curves(title, {name: getattr(self._result, key) for name, key in keys.items()}, intervals)

    def family(self, title: str, key: str) -> Curves:
        return self.curves(title, getattr(self._result, key), self._intervals.get(key))


def _over_time(result: Transient | Fluid | Simulation, times: Sequence[float], is_spec: bool) -> list[Curves]:
    """What was asked for; and a model's own figures, if nothing was."""
    line, titles = Timeline(result, times), {"measures": "Probability", "values": "Value"}
    if not (is_spec or any(getattr(result, key, None) for key in titles)):
        titles = _OF_A_MODEL
    return [line.family(title, key) for key, title in titles.items() if getattr(result, key, None)]


@picture_of.register
def _transient(result: Transient) -> Picture:
    charts, line = _over_time(result, result.times, result.unavailability is not None), Timeline(result, result.times)
    if result.lost_production is not None:
        charts.insert(0, line.figures("Production availability", {"": "production_availability"}))
    if result.unavailability is not None:
        has_tests = result.context.system is not None and result.context.system.has_clocks()
        has_room = _leaves_one(result.unavailability) and not (charts or has_tests)
        for key in ["availability"] * has_room + ["unavailability"]:
            charts.append(
                line.figures(columns_in_time(result)[key], {"At the time": key, "Mean until then": f"interval_{key}"})
            )
    return Picture(result.context.title, charts, _BOUNDED if result.bounds else "")


def _leaves_one(complement: Sequence[float]) -> bool:
    """Whether a probability is far enough from 1 to be worth a chart beside that of its complement."""
    return max(complement) > 1e-6


@picture_of.register
def _fluid(result: Fluid) -> Picture:
    return Picture(result.context.title, _over_time(result, result.times, False), "Fluid approximation")


@picture_of.register
def _reliability(result: Reliability) -> Picture:
    line = Timeline(result, result.times)
    charts = [line.figures("Reliability R(t)", {"": "reliability"})] if _leaves_one(result.unreliability) else []
    charts.append(line.figures("Unreliability 1 - R(t)", {"": "unreliability"}))
    return Picture(
        result.context.title,
        charts,
        _BOUNDED if result.bounds else f"MTTF {in_suitable_unit(result.mttf, result.context)}",
    )


@picture_of.register
def _passage(result: Passage) -> Picture:
    line = Timeline(result, result.times)
    density = "Probability density" + (f" (per {singular(line.unit)})" if line.unit else "")
    charts = [
        line.curves("Probability of having ended", {"": result.cdf}),
        line.curves(density, {"": [each / line.factor for each in result.pdf]}),
    ]
    return Picture(result.context.title, charts, f"Mean {in_suitable_unit(result.mean, result.context)}")


@picture_of.register
def _simulation(result: Simulation) -> Picture:
    if result.times is None:
        charts = _estimates(result, result.intervals, scales.estimate)
    else:
        charts = [*_over_time(result, result.times, result.context.system is not None)]
        if result.context.system is not None:
            title = columns_in_time(result)["unavailability"]
            charts.append(Timeline(result, result.times).figures(title, {"": "unavailability"}))
    doubt = "" if result.converged else "; it did not reach the precision asked for"
    return Picture(result.context.title, charts, f"Simulation with seed {result.seed}, and 95% intervals{doubt}")


def _estimates(result: Simulation | Solution, intervals: Mapping[str, Any], text: Figures) -> list[Chart]:
    own = {
        with_unit(str(each.label), each.dimension, result.context.time_unit): each.path[0]
        for each in result.context.headline
        if each.path != ("nines",) and not (each.complement or each.is_band)
    }
    estimates = {label: (getattr(result, key), intervals[key]) for label, key in own.items()}
    for key in ("measures", "values"):
        estimates |= {name: (value, intervals[key][name]) for name, value in getattr(result, key).items()}
    charts: list[Chart] = [Intervals("In the long run", estimates, text)] if estimates else []
    for key, title in () if result.context.system else _OF_A_MODEL.items():
        charts += (
            [Bars(title, getattr(result, key), intervals[key], with_interval=text)] if getattr(result, key) else []
        )
    return charts
