"""The tables that only a spec's results have."""

from __future__ import annotations

import math
from collections.abc import Mapping
from itertools import accumulate, islice
from typing import Any

from pepa.analysis.result import Context, Result
from pepa.analysis.solve import Solution
from pepa.language.measures import Measure
from pepa.library.capabilities import (
    Composite,
    is_protective,
    labels_in,
)
from pepa.library.system import System, Units
from pepa.library.wording import Wording
from pepa.support.numerals import DIGITS, near_one, number, percent
from pepa.support.quantities import Dimension
from pepa.support.time_units import HOURS, per_year, plural, singular, suitable
from pepa.views.text.layout import MOST_ROWS, Table
from pepa.views.text.records import records_of

REDUCED_IS_UP = "which counts reduced output as up"
_MOST_LEVELS = 12
_LONGEST_TEXT = 200
_NO_OPTIONS = {
    *("time_unit", "output_unit", "works", "output", "model", "required", "crews", "units", "channels", "modules"),
    *("failure_rate", "standby_failure_rate", "repair_rate"),
    *("test_interval", "test_offset", "partial_test_interval", "partial_test_offset"),
    *("overhaul_interval", "overhaul_offset"),
}
"""The keys that the headings and the first table show, and those that only arrange or name things."""
_OF_A_PROTECTION = {"availability": "safety availability", "unavailability": "PFDavg"}
_IN_TIME = ("availability", "unavailability", "interval_availability")


def per_time(heading: str, context: Context) -> str:
    return with_unit(heading, Dimension.TIME, context.time_unit)


def with_unit(heading: str, dimension: Dimension | None, unit: str | None) -> str:
    if unit and dimension in (Dimension.TIME, Dimension.RATE):
        return f"{heading} ({plural(unit) if dimension is Dimension.TIME else f'per {singular(unit)}'})"
    return heading


def in_time_unit(time: float, context: Context, digits: int = DIGITS) -> str:
    return number(time, digits) + (f" {plural(context.time_unit)}" if context.time_unit and math.isfinite(time) else "")


def in_suitable_unit(time: float, context: Context) -> str:
    unit, factor = suitable(time, context.time_unit)
    return in_time_unit(time * factor, Context("", unit), 4)


def quantile_name(level: str) -> str:
    return f"{float(level):.0%} failed by" + " (B10 life)" * (level == "0.1")


def figure_name(key: str, context: Context) -> str:
    """That of a long-run measure, in a sentence. A protective function's availability is not its process's."""
    return _OF_A_PROTECTION.get(key, key) if is_protective(context.system) else key


def heading(key: str, context: Context) -> str:
    name = figure_name(key, context).replace("_", " ")
    return name[0].upper() + name[1:]


def columns_in_time(result: Result) -> dict[str, str]:
    """The heading of each of a system's own figures at given times, by its key."""
    if not is_protective(result.context.system):
        return {key: heading(key, result.context) for key in _IN_TIME}
    own = dict(zip(_IN_TIME, ("Safety availability", "PFD", "Interval safety availability"), strict=True))
    return own | ({"tripped_share": "Tripped"} if getattr(result, "tripped_share", None) else {})


def labelled(key: str, context: Context) -> str:
    """A key such as G1.failure_rate, with the name that its user gave the group."""
    name, dot, rest = key.partition(".")
    return labels_in(context.system).get(name, name) + dot + rest


def as_read(context: Context) -> list[Table]:
    """The spec's units as they were understood, so that a slip in a unit of time shows."""

    def mean_time(rate: float | None, zero: str) -> str:
        return "-" if rate is None else f"{1 / rate:.6g}" if rate else zero

    listed = list(context.system.units()) if context.system else []
    rows = [
        [name, str(units), mean_time(fails, "never"), mean_time(waits, "cold"), mean_time(mends, "never")]
        for name, units, fails, waits, mends, *_ in listed[:MOST_ROWS]
    ]
    unit = f"in {plural(context.time_unit)}" if context.time_unit else "in the spec's own unit"
    more = f"; the first {len(rows)} of {len(listed):,} groups" if len(rows) < len(listed) else ""
    header = ["Group", "Units", "MTTF", "Standby MTTF", "MTTR"]
    if any(each.tests for each in listed):
        header.append("Tested every")
        rows = [[*row, _tests(each)] for row, each in zip(rows, listed, strict=False)]
    system: object = context.system
    blocks = list(islice(system.blocks(), MOST_ROWS)) if isinstance(system, Composite) else []
    tables = [Table(f"As read, with times {unit}{more}", header, rows), Table("", ("Block", "Read as"), blocks, 2)]
    tables += [_options(context.system, context.time_unit)] if context.system else []
    return [*(table for table in tables if table.rows), *not_used(context)]


def _options(system: System[Any], unit: str | None) -> Table:
    rows = []
    for record in records_of(system, Wording(unit, system.spec._origin.spellings), defaults=False):
        own = (each for each in record.entries.values() if each.field not in _NO_OPTIONS and "cost" not in each.field)
        rows += [(record.name or "System", each.key, str(each.text)[:_LONGEST_TEXT]) for each in own]
    more = f"The first {MOST_ROWS} of {len(rows):,} options" if len(rows) > MOST_ROWS else ""
    return Table(more, ("Of", "Option", "Value"), rows[:MOST_ROWS], 3)


def not_used(context: Context) -> list[Table]:
    unread = context.unread or ()
    rows = [(place, text[:_LONGEST_TEXT] + "..." * (len(text) > _LONGEST_TEXT)) for place, text in unread[:MOST_ROWS]]
    more = f": the first {len(rows)} of {len(unread):,} texts" if len(rows) < len(unread) else ""
    return [Table(f"Not used{more}", (), rows, 2)] if rows else []


def _tests(units: Units) -> str:
    if not units.tests:
        return "-"
    if units.tested_with:
        return f"with any of {', '.join(units.tested_with)}; then repaired in all"
    kinds = (("", units.tests), ("partly ", units.partial_tests), ("overhaul ", units.overhauls))
    return ", ".join(
        f"{kind}{own.interval:.6g}" + f" from {own.first:.6g}" * (own.first != own.interval)
        for kind, own in kinds
        if own
    )


def headline(result: Solution, digits: int) -> Table:
    remarks = {"availability": REDUCED_IS_UP} if result.reduced_output else {}
    rows = [
        (str(each.label), f"{_value(result, each, digits)} {remarks.get(each.path[0], each.remark)}".strip())
        for each in result.context.headline
    ]
    return Table(result.context.title, (), rows)


def _value(result: Solution, measure: Measure, digits: int) -> str:
    key, unit = measure.path[0], result.context.time_unit
    value = getattr(result, key)
    if measure.is_band:
        return str(value)
    if measure.complement:
        return near_one(value, getattr(result, measure.complement), digits)
    if key == "downtime_per_year":
        return duration(value, result.context, min(digits, 4))
    if measure.dimension is Dimension.TIME:
        return in_time_unit(value, result.context, digits)
    if measure.dimension is Dimension.RATE and unit:
        return f"{number(value, digits)} per {singular(unit)}"
    return number(value, min(digits, 3) if key == "nines" else digits)


def duration(time: float, context: Context, digits: int = 4) -> str:
    hours = time * HOURS[singular(context.time_unit or "")]
    unit = next((unit for unit in ("day", "hour", "minute") if hours >= 2 * HOURS[unit]), "second")
    return f"{number(hours / HOURS[unit], digits)} {unit}s"


def group_means(result: Solution, digits: int) -> list[Table]:
    if not (groups := result.group_means):
        return []
    keys = [key for key in next(iter(groups.values())) if key != "hidden" or any(m[key] for m in groups.values())]
    rows = [
        [labelled(name, result.context), *(number(means[key], min(digits, 4)) for key in keys)]
        for name, means in groups.items()
    ]
    return [Table("Mean number of units", ["Group", *(key.replace("_", " ").capitalize() for key in keys)], rows)]


def downtime(result: Solution, digits: int) -> list[Table]:
    def table(heading: str, shares: Mapping[str, float]) -> list[Table]:
        rows = [(name, percent(share, min(digits, 3))) for name, share in shares.items() if share]
        return [Table("", (heading, "Share"), rows)] if rows else []

    causes = {cause.replace("_", " "): share for cause, share in (result.downtime_causes or {}).items()}
    if causes.keys() == {"planned"}:
        causes["failures"] = round(1 - causes["planned"], 7)
    states = {each["state"]: each["share"] for each in result.down_states or ()}
    return [
        *_of_an_output(result, min(digits, 3)),
        *table("Cause of downtime", causes),
        *table("Likeliest down states", states),
        *_of_a_plant(result, min(digits, 3)),
    ]


def block_shares(result: Solution) -> dict[str, float]:
    """What blocks are ranked and shaded by: their shares of the lost production, or else of the downtime."""
    key = "share" if result.lost_production is None else "lost_share"
    return {name: own[key] for name, own in (result.blocks or {}).items() if own.get(key, -1) >= 0}


def output_unit(context: Context) -> str:
    return next((each.remark for each in context.headline if each.path == ("mean_shortfall",)), "")


def output_bands(result: Solution, most: int = _MOST_LEVELS) -> dict[str, float]:
    """The probability of each level of output, the highest first; of many, that of each of some round bands."""
    levels = [(each["output"], each["probability"]) for each in reversed(result.output_levels or [])]
    if len(levels) <= most:
        return {f"{level:g}": chance for level, chance in levels}
    below = accumulate(chance for _, chance in reversed(levels))
    lowest = next(level for (level, _), total in zip(reversed(levels), below, strict=True) if total > 1e-6)
    span = (levels[0][0] - lowest) or levels[0][0]
    step = next(
        s for m in (1, 2, 5, 10, 20) if (s := m * 10 ** math.floor(math.log10(span / most))) * (most - 2) >= span
    )
    bands: dict[str, float] = {}
    for level, chance in levels:
        start, floor = math.floor(level / step) * step, math.floor(lowest / step) * step
        name = f"{start:g} to under {start + step:g}" if start >= floor else f"under {floor:g}"
        name = f"{level:g}" if level == start == levels[0][0] else name
        bands[name] = bands.get(name, 0) + chance
    return bands


def _of_an_output(result: Solution, digits: int) -> list[Table]:
    unit, bands, year = output_unit(result.context), output_bands(result), per_year(result.context.time_unit or "")
    header = [f"Output ({unit})" if unit else "Output", "Probability", *["Time per year"] * bool(year)]
    rows = [
        [name, number(chance, digits + 1), *([duration(chance * year, result.context, digits + 1)] if year else [])]
        for name, chance in bands.items()
    ]
    return [Table("", header, rows)] if rows else []


def _of_a_plant(result: Solution, digits: int) -> list[Table]:
    has_output, shares = result.lost_production is not None, block_shares(result)
    rankable = ((name, own) for name, own in (result.blocks or {}).items() if "share" in own)
    ranked = sorted(rankable, key=lambda item: -shares.get(item[0], 0))
    blocks = [
        (
            name,
            *([percent(own["lost_share"], digits)] if has_output else []),
            number(own.get("unplanned", own)["unavailability"], digits),
            number(own["birnbaum"], digits),
            percent(own["share"], digits),
        )
        for name, own in ranked[:MOST_ROWS]
    ]
    own, whole = ("PFDavg", "PFDavg") if result.sil is not None else ("Unavailability", "downtime")
    header = ("Block", *["Share of lost production"] * has_output, own, "Birnbaum", f"Share of {whole}")
    more = f": the first {len(blocks)} of {len(ranked):,} blocks" if len(blocks) < len(ranked) else ""
    cuts = [(", ".join(each["blocks"]), number(each["probability"], digits)) for each in result.cut_sets or ()]
    parts = ["awaiting_parts"] * any("awaiting_parts" in own for own in (result.teams or {}).values())
    teams = [
        (
            name,
            percent(own["crew_idle"], digits),
            *(number(own.get(key, 0), digits) for key in ("queue_length", *parts)),
        )
        for name, own in (result.teams or {}).items()
    ]
    tables = [
        Table(f"What to mend first{more}", header, blocks),
        Table("", ("Likeliest cut sets", "Probability"), cuts),
        Table("", ("Team", "Crews idle", "Units waiting", *["Of them, for parts"] * len(parts)), teams[:MOST_ROWS]),
    ]
    return [table for table in tables if table.rows]
