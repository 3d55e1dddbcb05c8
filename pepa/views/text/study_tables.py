"""The result of each study, as tables for people."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from pepa.analysis.result import flattened
from pepa.compiler.settings import Settable
from pepa.library.capabilities import (
    split_of,
)
from pepa.studies.design import TESTS, Design, row_keys
from pepa.studies.mission import MISSION_KEYS, MTTF
from pepa.studies.sensitivity import Sensitivity
from pepa.studies.sweep import Sweep, outcomes
from pepa.studies.uncertainty import Uncertainty
from pepa.support.diagnostics import counted, listing
from pepa.support.numerals import DIGITS, TIMED_DIGITS, digits_for, given, near_one, number, signed, sure
from pepa.support.time_units import per_year
from pepa.views.sweep_columns import COMPLEMENTS, shown_columns
from pepa.views.text.layout import Table
from pepa.views.text.spec_tables import figure_name, heading, in_time_unit, labelled, per_time, with_unit

_FRONT_ROWS = 30


def sweep_tables(result: Sweep) -> list[Table]:
    solved = outcomes(result)
    columns = {
        key.replace(".", " ", 1).removeprefix("measures ").removeprefix("values "): [
            _cell(key, value, row) for value, row in zip(values, solved, strict=True)
        ]
        for key, values in shown_columns(result).items()
    }
    points = [[given(row[name]) for name in result.varied] for row in result.rows]
    names = _varied(result)
    if len(names) != 2:
        rows = [[*point, *cells] for point, *cells in zip(points, *columns.values(), strict=True)]
        return [Table("", [*names, *columns], rows, len(names))]
    down, across = (list(dict.fromkeys(axis)) for axis in zip(*points, strict=True))
    header = [" \\ ".join(names), *across]
    grids = {name: dict(zip(map(tuple, points), cells, strict=True)) for name, cells in columns.items()}
    return [
        Table(name, header, [[row, *(grid.get((row, column), "") for column in across)] for row in down])
        for name, grid in grids.items()
    ]


def _varied(result: Sweep | Design) -> list[str]:
    context = result.context
    return [with_unit(name, context.dimensions.get(name), context.time_unit) for name in result.varied]


def _cell(key: str, value: Any, row: Mapping[str, Any]) -> str:
    if "error_estimate" not in row:
        return "failed"
    if value is None and key not in dict(flattened(row)):
        return ""
    if (low := (ends := dict(flattened(row.get("bounds", {})))).get(f"{key}.1")) is not None:
        return sure(low, math.inf if ends[f"{key}.2"] is None else ends[f"{key}.2"])
    digits = digits_for(row["error_estimate"])
    digits = min(digits, TIMED_DIGITS) if key in MISSION_KEYS else digits
    if COMPLEMENTS.get(key) in row:
        return near_one(value, row[COMPLEMENTS[key]], digits)
    return str(value) if isinstance(value, int) else number(value, digits)


def elasticities(result: Sensitivity) -> dict[str, float]:
    """By each rate's label, which names the blocks that share it."""
    system = result.context.system
    settable = Settable(system.spec) if system and split_of(system) else None

    def label(name: str) -> str:
        others = ((settable and settable.owners(name)) or [""])[1:]
        return labelled(name, result.context) + (f" (with {listing(others, 3)})".replace("`", "") if others else "")

    return {label(name): value for name, value in result.elasticity.items()}


def sensitivity_tables(result: Sensitivity) -> list[Table]:
    rows = [(label, signed(value)) for label, value in elasticities(result).items()]
    name = figure_name(result.measure, result.context)
    reading = f"Raising a rate by 1% changes {name} by that many percent."
    if max(map(abs, result.elasticity.values()), default=1) < 0.01:
        reading += " It hardly moves; if it is near its limit, ask for what it lacks, such as the unavailability."
    return [
        Table(f"Elasticity of {name} ({number(result.value)})", ("Rate", "Elasticity"), rows),
        Table(reading),
        *map(Table, _notes_on_rows(result)),
    ]


def _notes_on_rows(result: Sensitivity) -> Iterator[str]:
    if next(iter(result.elasticity), "").endswith("coverage"):
        yield "A coverage near 1 ranks high, since 1% of it is much of what it misses."
    if "all_intervals" in result.elasticity and result.context.system:
        times = [key for key in Settable(result.context.system.spec).timetable() if key.endswith("interval")]
        yield (
            "all_intervals stretches every interval at once. One alone has no elasticity, since it would fall out of "
            f"step with the others: see what it does with `pepa sweep --vary {times[0]}=...`."
        )


QUANTILE_NAMES = {"0.05": "5th percentile", "0.5": "Median", "0.95": "95th percentile"}


def uncertain_figure(result: Uncertainty) -> str:
    """The measure's name, with its mission or its unit."""
    if result.context.mission:
        return f"{result.measure} over {in_time_unit(result.context.mission, result.context)}"
    return with_unit(figure_name(result.measure, result.context), result._dimension, result.context.time_unit)


def uncertainty_tables(result: Uncertainty) -> list[Table]:
    # A figure near 1 varies only in its later digits.
    spread = result.quantiles["0.95"] - result.quantiles["0.05"]
    digits = 3 + (min(12, max(0, int(math.log10(abs(result.mean) / spread)))) if spread and result.mean else 0)

    def row(label: str, value: float, ends: Sequence[float] = ()) -> tuple[str, str, str]:
        shown = " to ".join(number(end, digits) for end in ends if math.isfinite(end))
        if not all(map(math.isfinite, ends)):
            shown = f"{'at least' if math.isfinite(ends[0]) else 'at most'} {shown}" if shown else "unknown"
        return label, number(value, digits), shown

    figures = [
        row("At the given values", result.value),
        row("Mean", result.mean, result.intervals["mean"]),
        *(row(QUANTILE_NAMES[at], q, result.intervals["quantiles"][at]) for at, q in result.quantiles.items()),
        ("Standard deviation", number(result.standard_deviation, 3), ""),
    ]
    drivers = [(name, result.inputs[name], f"{share:.0%}") for name, share in result.drivers.items()]
    method = f"{result.samples:,} draws of independent inputs, at scrambled Sobol points, with seed {result.seed}"
    if not all(math.isfinite(end) for ends in result.intervals["quantiles"].values() for end in ends):
        method += f". Too few lie beyond a percentile to bound it on both sides: try --samples {4 * result.samples}"
    return [
        Table(f"Uncertainty of {uncertain_figure(result)}", ("Figure", "Value", "Sampling error (95%)"), figures),
        Table("", ("Input", "Distribution", "Share of the spread"), drivers, 2),
        Table(method),
    ]


def design_tables(result: Design) -> list[Table]:
    keys, has_tests, (tests, factor) = row_keys(result), TESTS in result.front[0], tests_heading(result)
    keys = keys[1:] if result.sil else keys

    def cells(row: dict[str, Any]) -> list[str]:
        point = [given(row[name]) for name in (*result.varied, "cost")]
        point += [number(row[TESTS] * factor, 3)] if has_tests else []
        if bounds := row.get("bounds"):
            return [*point, *(sure(low, math.inf if high is None else high) for low, high in map(bounds.get, keys))]
        if result.sil:
            return [*point, number(row[keys[0]], 3)]
        if len(keys) == 1:
            return [*point, number(row[keys[0]] if row[keys[0]] is not None else math.inf, TIMED_DIGITS)]
        return [
            *point,
            near_one(row[keys[0]], row[keys[1]], TIMED_DIGITS if result.mission else DIGITS),
            number(row[keys[1]], 3),
        ]

    names = [per_time("MTTF", result.context)] if keys == (MTTF,) else [heading(key, result.context) for key in keys]
    names = [*[tests] * has_tests, *names[:-1], "PFDavg" if result.sil else names[-1]]
    header, target = [*_varied(result), "Cost", *names], design_target(result)
    verdict = Table(f"No design reaches {target}.")
    if result.best is not None:
        verdict = Table(
            f"The cheapest design that reaches {target}", (), list(zip(header, cells(result.best), strict=True))
        )
    at = result.front.index(result.best) if result.best in result.front else len(result.front)
    first = max(0, min(at - _FRONT_ROWS // 2, len(result.front) - _FRONT_ROWS))
    rows = [cells(row) for row in result.front[first : first + _FRONT_ROWS]]
    more = (
        f": the {len(rows)} of its {len(result.front):,} designs nearest the target"
        if len(rows) < len(result.front)
        else ""
    )
    is_bounded = any("bounds" in row for row in result.designs)
    measure = figure_name(keys[0], result.context).replace("mttf", "MTTF").replace("_", " ")
    skipped = f"; {result.skipped:,} impossible, skipped" if result.skipped else ""
    how = (
        f"{counted(result.searched, 'design')} searched by parts"
        if result.searched
        else f"{counted(len(result.designs), 'design')} solved"
    )
    return [
        verdict,
        Table(
            f"Cost and {measure} front{more}",
            header,
            rows,
            len(result.varied),
        ),
        Table(how + skipped + "; of those that have only bounds, the digits shown are proven" * is_bounded),
    ]


def tests_heading(result: Design) -> tuple[str, float]:
    """With the factor on a design's frequency of tests."""
    year = per_year(result.context.time_unit or "")
    return ("Tests per year", year) if year else ("Tests per unit of time", 1)


def design_target(result: Design) -> str:
    if result.sil:
        return f"SIL {result.sil}"
    if result.measure == "mttf":
        return f"an MTTF of {in_time_unit(result.target, result.context)}"
    if result.mission is None:
        return f"{'an' if result.measure == 'availability' else 'a production'} availability of {result.target}"
    return f"a reliability of {result.target} over {in_time_unit(result.mission, result.context)}"


VIEWS: dict[str, Callable[[Any], list[Table]]] = {
    "Sweep": sweep_tables,
    "Sensitivity": sensitivity_tables,
    "Design": design_tables,
    "Uncertainty": uncertainty_tables,
}
