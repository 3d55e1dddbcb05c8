"""What the picture of each study shows."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from pepa.language.formulas import Literal
from pepa.library.outages import Outages
from pepa.studies.design import TESTS, Design, row_keys
from pepa.studies.grid import point_text
from pepa.studies.mission import MISSION_KEYS, MTTF
from pepa.studies.sensitivity import Sensitivity
from pepa.studies.sweep import Sweep, outcomes
from pepa.studies.uncertainty import Uncertainty
from pepa.support.diagnostics import counted
from pepa.support.numerals import given, number, signed
from pepa.support.quantities import Dimension
from pepa.views.plots.charts import Bars, Chart, Curves, Front, Histogram, Picture
from pepa.views.plots.scales import time_scale
from pepa.views.sweep_columns import COMPLEMENTS, shown_columns
from pepa.views.text.spec_tables import figure_name, heading, in_suitable_unit, with_unit
from pepa.views.text.study_tables import QUANTILE_NAMES, design_target, elasticities, tests_heading, uncertain_figure

_MOST_CHARTS = 4
_FAMILIES = {"throughput": "Throughput", "population": "Mean population", "measures": "Probability"}
"""The figures of one family have one unit, so they may share a chart."""


def sweep_picture(result: Sweep) -> Picture:
    """The last varied name that has most values runs along the x-axis, and the others tell the curves apart."""
    values = {name: list(dict.fromkeys(row[name] for row in result.rows)) for name in result.varied}
    is_numeric = {name: all(type(each) in (int, float) for each in own) for name, own in values.items()}
    along = max(reversed(result.varied), key=lambda name: (is_numeric[name], len(values[name])))
    others, places = [name for name in values if name != along], {value: at for at, value in enumerate(values[along])}
    columns = shown_columns(result)
    if not result.shown and "sil" in columns:
        columns = {key: own for key, own in columns.items() if key not in ("pfh", "sil")}
    if chance := next((key for key in columns if key in COMPLEMENTS and not result.shown), None):
        columns = {key: own for key, own in columns.items() if "." in key or key == MTTF}
        columns[COMPLEMENTS[chance]] = [row.get(COMPLEMENTS[chance]) for row in outcomes(result)]
    groups: dict[str, dict[str, list[Any]]] = {}
    for key, own in columns.items():
        family, _, member = key.partition(".")
        is_shared = family in _FAMILIES and not others
        title, own = (_FAMILIES[family], own) if is_shared else _figure(key, own, result)
        for row, value in zip(result.rows, own, strict=True):
            name = member if is_shared else point_text({other: row[other] for other in others})
            series = groups.setdefault(title, {}).setdefault(name, [None] * len(places))
            series[places[row[along]]] = value if isinstance(value, int | float) else None
    dimension, unit = result.context.dimensions.get(along), result.context.time_unit
    label, xs = with_unit(along, dimension, unit), values[along]
    if is_numeric[along]:
        label, xs = _scaled(along, xs, dimension, unit)
    ticks = () if is_numeric[along] else [given(each) for each in places]
    charts = [
        Curves(title, label, range(len(xs)) if ticks else xs, series, ticks=ticks, is_family=bool(others))
        for title, series in groups.items()
    ]
    failed = sum("error_estimate" not in row for row in outcomes(result))
    remarks = [f"{counted(failed, 'point')} could not be solved"] * bool(failed)
    remarks += [f"the first {_MOST_CHARTS} of {len(charts)} charts: choose with --show"] * (len(charts) > _MOST_CHARTS)
    return Picture(result.context.title, charts[:_MOST_CHARTS], "; ".join(remarks))


def _figure(key: str, values: list[Any], result: Sweep | Design) -> tuple[str, list[Any]]:
    """A column's title, and its values in the unit that the title gives."""
    family, _, member = key.partition(".")
    if family in _FAMILIES:
        return f"{_FAMILIES[family]} of {member}", values
    known = {each.path[0]: each for each in Outages(Literal(0)).measures(result.context.time_unit)}
    if figure_name(key, result.context) != key:
        return heading(key, result.context), values
    if key in known:
        return _scaled(str(known[key].label), values, known[key].dimension, result.context.time_unit)
    if key == MTTF:
        return _scaled("MTTF", values, Dimension.TIME, result.context.time_unit)
    if key in MISSION_KEYS and result.context.mission:
        return f"{key.capitalize()} over {in_suitable_unit(result.context.mission, result.context)}", values
    return member if family == "values" else key, values


def _scaled(label: str, values: list[Any], dimension: Dimension | None, unit: str | None) -> tuple[str, list[Any]]:
    if dimension is Dimension.TIME:
        unit, factor = time_scale(values, unit)
        values = [each and each * factor for each in values]
    return with_unit(label, dimension, unit), values


def sensitivity_picture(result: Sensitivity, most: int = Bars.most) -> Picture:
    shown = {label: round(value, 3) for label, value in elasticities(result).items()}
    bars = Bars("Change (%) for 1% more input", shown, text=signed, most=most)
    name = figure_name(result.measure, result.context)
    return Picture(result.context.title, [bars], f"Elasticity of {name} ({number(result.value, 4)})")


def uncertainty_picture(result: Uncertainty) -> Picture:
    marks = {"At the given values": result.value, "Mean": result.mean}
    marks |= {QUANTILE_NAMES[level]: value for level, value in result.quantiles.items()}
    shares = {name: 100 * share for name, share in result.drivers.items()}
    charts: list[Chart] = [
        Histogram("Share of the draws (%)", uncertain_figure(result), result.draws, marks),
        Bars("Share of the spread (%)", shares, text=lambda share: f"{share:.0f}%"),
    ]
    return Picture(result.context.title, charts, f"{result.samples:,} draws, with seed {result.seed}")


def design_picture(result: Design) -> Picture:
    key = row_keys(result)[-1]
    title, (level,) = _figure(key, [result.target if key == MTTF else 1 - result.target], result)
    factor = level / result.target if key == MTTF else 1

    along, (label, scale) = "cost", ("Cost", 1.0)
    if TESTS in result.front[0] and len({row["cost"] for row in result.designs}) == 1:
        along, (label, scale) = TESTS, tests_heading(result)

    def points(rows: Sequence[Mapping[str, Any]]) -> list[tuple[float, float]]:
        return [(row[along] * scale, math.nan if row[key] is None else row[key] * factor) for row in rows]

    best, remark = None, "No design reaches the target"
    if result.best is not None:
        best = f"{'Least tested' if along == TESTS else 'Cheapest'} that reaches the target", points([result.best])[0]
        choice = point_text({name: result.best[name] for name in result.varied})
        how = "Least tested" if along == TESTS else f"Cheapest, at a cost of {given(result.best['cost'])}"
        remark = f"{how}: {choice}"
    front = Front(
        title, points(result.designs), points(result.front), (f"Target: {design_target(result)}", level), best, label
    )
    return Picture(result.context.title, [front], remark)
