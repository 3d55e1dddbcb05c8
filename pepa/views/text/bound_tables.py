"""The tables of results that are bounds. Every figure in them is rounded outwards, or has only digits that are sure."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from pepa.analysis.inputs.asked import ASKED
from pepa.analysis.result import Context
from pepa.language.measures import Measure
from pepa.support.diagnostics import counted
from pepa.support.numerals import given, outwards, sure
from pepa.support.quantities import Dimension
from pepa.support.time_units import singular
from pepa.views.text.layout import MOST_ROWS, Table, largest
from pepa.views.text.spec_tables import labelled, per_time, quantile_name

if TYPE_CHECKING:
    from pepa.analysis.reliability import Reliability
    from pepa.analysis.solve import Solution
    from pepa.analysis.transient import Transient

_ENDS = ("At least", "At most")
_MOST_SERIES = 12


def solution(result: Solution, bounds: Mapping[str, Any]) -> list[Table]:
    context = result.context
    pairs = [(_label(each, context), bounds[each.path[0]]) for each in context.headline]
    pairs += [pair for key in ASKED for pair in bounds.get(key, {}).items()]
    tables = [Table(context.title, ("", *_ENDS), [(name, *outwards(*pair)) for name, pair in pairs])]
    if groups := bounds.get("group_means"):
        keys = [
            key for key in next(iter(groups.values())) if key != "hidden" or any(g[key][1] for g in groups.values())
        ]
        rows = [[labelled(name, context), *(sure(*own[key]) for key in keys)] for name, own in groups.items()]
        tables.append(Table("Mean number of units", ["Group", *map(_heading, keys)], rows))
    if blocks := bounds.get("blocks"):
        names = largest({name: own["unavailability"][1] for name, own in blocks.items()}, MOST_ROWS)
        keys = [*["lost_share"] * ("lost_production" in bounds), "unavailability", "birnbaum", "share"]
        rows = [[name, *(sure(*blocks[name][key]) for key in keys if key in blocks[name])] for name in names]
        tables.append(Table("", ["Block", *map(_heading, keys)], rows))
    return [*tables, _method(result.states)]


def transient(result: Transient, bounds: Mapping[str, Any]) -> list[Table]:
    keys = ("measures", "values") if result.context.system else ("measures", "values", "population", "throughput")
    groups = {_heading(key): bounds.get(key, {}) for key in keys}
    if result.context.system:
        shown = ("lost_production", "unavailability", "interval_unavailability", "tripped_share")
        own = {_heading(key): bounds[key] for key in shown if key in bounds}
        groups = {result.context.title: own, **groups}
    tables = [_in_time(result, title, series) for title, series in groups.items() if series]
    return [*tables, _method(result.states)]


def reliability(result: Reliability, bounds: Mapping[str, Any]) -> list[Table]:
    context, curves = result.context, {_heading(key): bounds[key] for key in ("reliability", "unreliability")}
    lives = {quantile_name(level): ends for level, ends in bounds["quantiles"].items() if ends[1] < math.inf}
    rows = [(per_time(name, context), *outwards(*ends)) for name, ends in ({"MTTF": bounds["mttf"]} | lives).items()]
    rows += [(name, *outwards(*ends)) for name, ends in bounds.get("values", {}).items()]
    return [Table(context.title, ("", *_ENDS), rows), _in_time(result, "", curves), _method(result.states)]


def _in_time(result: Transient | Reliability, title: str, series: Mapping[str, Sequence[Sequence[float]]]) -> Table:
    names = largest({name: max(low for low, _ in pairs) for name, pairs in series.items()}, _MOST_SERIES)
    more = f" (the largest {len(names)} of {len(series):,})" if len(names) < len(series) else ""
    rows = [[given(time), *(_span(*series[name][at]) for name in names)] for at, time in enumerate(result.times)]
    return Table(title + more, [per_time("Time", result.context), *names], rows)


def _span(low: float, high: float) -> str:
    below, above = outwards(low, high)
    return below if below == above else f"{below} or more" if high == math.inf else f"{below} to {above}"


def _label(measure: Measure, context: Context) -> str:
    label = str(measure.label)
    if measure.dimension is Dimension.RATE and context.time_unit:
        return f"{label} (per {singular(context.time_unit)})"
    return per_time(label, context) if measure.dimension is Dimension.TIME else label


def _heading(key: str) -> str:
    shares = {"share": "Share of downtime", "lost_share": "Share of lost production"}
    return shares.get(key) or key.replace("_", " ").capitalize()


def _method(states: int) -> Table:
    return Table(f"Proven bounds, from {counted(states, 'likely state')}")
