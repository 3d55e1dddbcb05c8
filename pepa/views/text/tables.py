"""The result of each analysis, as tables for people."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from pepa.analysis.result import Result
from pepa.support.diagnostics import counted
from pepa.support.numerals import TIMED_DIGITS, between, digits_for, given, near_one, number, with_half_width
from pepa.support.time_units import plural
from pepa.views.text import bound_tables, equivalence_tables, spec_tables, state_tables, step_tables
from pepa.views.text.layout import Table, largest, ranked
from pepa.views.text.spec_tables import in_time_unit, per_time, quantile_name

if TYPE_CHECKING:
    from pepa.analysis.check import Check
    from pepa.analysis.fluid import Fluid
    from pepa.analysis.passage import Passage
    from pepa.analysis.reliability import Reliability
    from pepa.analysis.simulate import Simulation
    from pepa.analysis.solve import Solution
    from pepa.analysis.transient import Transient

_MOST_SERIES = 12


def tables_of(result: Result) -> list[Table]:
    """A view is found by the name of its result's class, so that showing one result imports no other command."""
    if (name := type(result).__name__) in _VIEWS:
        return _VIEWS[name](result)
    from pepa.views.text import study_tables

    return study_tables.VIEWS[name](result)


def _check(result: Check) -> list[Table]:
    errors = sum(each.severity == "error" for each in result.diagnostics)
    return [Table(f"{counted(errors, 'error')}, {counted(len(result.diagnostics) - errors, 'warning')}")]


def _solution(result: Solution) -> list[Table]:
    if result.bounds:
        return bound_tables.solution(result, result.bounds)
    digits = digits_for(result.error_estimate)
    return [*long_run_answer(result, digits), *spec_tables.downtime(result, digits), long_run_method(result)]


def long_run_answer(result: Solution, digits: int) -> list[Table]:
    measures = ranked("Measure", "Probability", result.measures, digits)
    measures += ranked("Figure", "Value", result.values, digits)
    if result.context.system is None:
        throughput = ranked("Action", "Throughput", result.throughput, digits)
        population = ranked("Local state", "Population", result.population, digits)
        return [*measures, *throughput, *population, *state_tables.utilisation_tables(result, digits)]
    return [spec_tables.headline(result, digits), *measures, *spec_tables.group_means(result, digits)]


def long_run_method(result: Solution) -> Table:
    size = f"{counted(result.states, 'state')}, {counted(result.transitions, 'transition')}"
    return Table(f"{size}; {result.method}, relative error about {max(result.error_estimate, 1e-15):.0e}")


def _timed_method(states: int, method: str) -> Table:
    return Table(f"{counted(states, 'state')}; {method}, relative error below 1e-06")


def _series_tables(result: Transient | Fluid, groups: Mapping[str, Mapping[str, Sequence[float]]]) -> list[Table]:
    """For each titled group of series, a table with a row for each time."""
    tables = []
    for title, series in groups.items():
        names = largest({name: max(values) for name, values in series.items()}, _MOST_SERIES)
        rows = [[given(t), *(number(series[n][at], TIMED_DIGITS) for n in names)] for at, t in enumerate(result.times)]
        more = f" (the largest {len(names)} of {len(series):,})" if len(names) < len(series) else ""
        header = [per_time("Time", result.context), *names]
        tables += [Table(title + more, header, rows[:: result.context.stride])] if names else []
    return tables


def _transient(result: Transient) -> list[Table]:
    if result.bounds:
        return bound_tables.transient(result, result.bounds)
    groups, method = {"Measures": result.measures, "Values": result.values}, _timed_method(result.states, result.method)
    up, down, mean_up, mean_down = (
        result.availability,
        result.unavailability,
        result.interval_availability,
        result.interval_unavailability,
    )
    if not (up and down and mean_up and mean_down):
        groups |= {"Population": result.population, "Throughput": result.throughput}
        return [*_series_tables(result, groups), method]
    rows: list[tuple[str, ...]] = [
        (given(time), near_one(a, u, TIMED_DIGITS), number(u, TIMED_DIGITS), near_one(mean_a, mean_u, TIMED_DIGITS))
        for time, a, u, mean_a, mean_u in zip(result.times, up, down, mean_up, mean_down, strict=True)
    ]
    header = (per_time("Time", result.context), *spec_tables.columns_in_time(result).values())
    if tripped := result.tripped_share:
        rows = [(*row, number(each, TIMED_DIGITS)) for row, each in zip(rows, tripped, strict=True)]
    if (kept := result.production_availability) and (lost := result.lost_production):
        header = (header[0], "Production availability", *header[1:])
        rows = [(row[0], near_one(a, u, TIMED_DIGITS), *row[1:]) for row, a, u in zip(rows, kept, lost, strict=True)]
    return [
        Table(result.context.title, header, rows[:: result.context.stride]),
        *_series_tables(result, groups),
        method,
    ]


def _reliability(result: Reliability) -> list[Table]:
    if result.bounds:
        return bound_tables.reliability(result, result.bounds)
    summary = [("MTTF", in_time_unit(result.mttf, result.context))]
    if result.mttf == math.inf:
        summary.append(("Probability of failing at all", number(result.failure_probability)))
    reached = {level: time for level, time in result.quantiles.items() if time < math.inf}
    summary += [(quantile_name(level), in_time_unit(t, result.context, TIMED_DIGITS)) for level, t in reached.items()]
    rows = [
        (given(time), near_one(lasts, fails, TIMED_DIGITS), number(fails, TIMED_DIGITS))
        for time, lasts, fails in zip(result.times, result.reliability, result.unreliability, strict=True)
    ]
    return [
        Table(result.context.title, (), summary),
        *ranked("Until the run ends", "Value", result.values),
        Table("", (per_time("Time", result.context), "Reliability", "Unreliability"), rows[:: result.context.stride]),
        _timed_method(result.states, result.method),
    ]


def _passage(result: Passage) -> list[Table]:
    summary = [("Mean", number(result.mean))]
    if result.probability < 1:
        summary.append(("Probability of ending at all", number(result.probability)))
    for level, time in result.quantiles.items():
        bounds = (result.quantile_bounds or {}).get(level)
        summary.append((f"{float(level):.0%} within", between(*bounds) if bounds else number(time, TIMED_DIGITS)))
    rows = [
        (given(time), near_one(cdf, rest, TIMED_DIGITS), number(pdf, TIMED_DIGITS))
        for time, cdf, rest, pdf in zip(result.times, result.cdf, result.survival, result.pdf, strict=True)
    ]
    return [
        Table(result.context.title, (), summary),
        Table("", (per_time("Time", result.context), "Ended by then", "Density"), rows[:: result.context.stride]),
        *(Table(f"For the time between one component's own actions, add --for {name}") for name in result.rivals[:1]),
        _timed_method(result.states, result.method),
    ]


def _fluid(result: Fluid) -> list[Table]:
    groups = {"Values": result.values, "Population": result.population, "Throughput": result.throughput}
    tables = _series_tables(result, groups)
    if result.equilibrium is not None:
        tables += ranked("Figure", "Equilibrium", result.equilibrium.get("values", {}), TIMED_DIGITS)
        tables += ranked("Local state", "Equilibrium", result.equilibrium["population"], TIMED_DIGITS)
        tables += ranked("Action", "Equilibrium", result.equilibrium["throughput"], TIMED_DIGITS)
    return [*tables, Table("This is the fluid approximation, which is exact only as the populations grow.")]


def _simulation(result: Simulation) -> list[Table]:
    tables = []
    for title, series in _estimates(result).items():
        if series and result.times:
            cells = (
                [" ± ".join(with_half_width(*each)) for each in zip(*pair, strict=True)] for pair in series.values()
            )
            rows = list(zip(map(given, result.times), *cells, strict=True))
            tables.append(Table(title, [per_time("Time", result.context), *series], rows))
        elif series:
            rows = [(name, *with_half_width(*pair)) for name, pair in series.items()]
            if title == result.context.title and result.method == "splitting" and result.unavailability < 1e-12:
                half = with_half_width(result.unavailability, result.intervals["unavailability"])[1]
                rows[0] = rows[0][0], near_one(result.availability, result.unavailability), half
            tables.append(Table(title, ("", "Estimate", "± (95%)"), rows))
    unit = f"; times in {plural(result.context.time_unit)}" if result.context.time_unit else ""
    how = " with splitting" if result.method == "splitting" else ""
    return [
        *tables,
        Table(f"{result.events:,} events in {result.replications:,} replications{how}, seed {result.seed}{unit}"),
    ]


def _estimates(result: Simulation) -> dict[str, dict[str, tuple[Any, Any]]]:
    """Under each heading, each name's estimate and interval."""

    def group(key: str) -> dict[str, tuple[Any, Any]]:
        values = getattr(result, key)
        sizes = {name: max(value) if result.times else value for name, value in values.items()}
        names = largest(sizes, _MOST_SERIES) if result.times else largest(sizes)
        return {name: (values[name], result.intervals[key][name]) for name in names}

    asked = {"Measure": group("measures"), "Value": group("values")}
    if result.context.system is None:
        return {**asked, "Throughput": group("throughput"), "Population": group("population")}
    labels = {each.path[0]: str(each.label) for each in result.context.headline if each.path != ("nines",)}
    if result.times:
        labels = spec_tables.columns_in_time(result)
    labels |= {"mttf": "MTTF"} if result.mttf is not None else {}
    own = {label: (getattr(result, key), result.intervals[key]) for key, label in labels.items()}
    return {result.context.title: own, **asked}


_VIEWS: dict[str, Callable[[Any], list[Table]]] = {
    "Check": _check,
    "Solution": _solution,
    "Transient": _transient,
    "Reliability": _reliability,
    "Passage": _passage,
    "Fluid": _fluid,
    "Simulation": _simulation,
    "States": state_tables.states_tables,
    "Step": step_tables.step_tables,
    "Lumping": equivalence_tables.lumping_tables,
    "Equivalence": equivalence_tables.equivalence_tables,
}
