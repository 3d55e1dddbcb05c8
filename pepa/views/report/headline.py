"""The long-run figures of a spec: the few that its kind of job is about, and then all with their definitions."""

from __future__ import annotations

from collections.abc import Iterator

from pepa.analysis.solve import Solution
from pepa.studies.uncertainty import Uncertainty
from pepa.support.numerals import DIGITS, digits_for, near_one, number, outwards, percent
from pepa.support.time_units import per_year
from pepa.views.report.times import with_suitable_unit
from pepa.views.text import spec_tables
from pepa.views.text.layout import Table
from pepa.views.text.tables import long_run_answer, tables_of


def is_about_availability(solution: Solution) -> bool:
    """Whether it is neither a protective function nor a plant with an output."""
    return solution.sil is None and solution.lost_production is None


def key_figures(solution: Solution) -> Iterator[tuple[str, str]]:
    context, year = solution.context, per_year(solution.context.time_unit or "")
    if solution.bounds:
        key = "lost_production" if "lost_production" in solution.bounds else "unavailability"
        yield f"{label_of(key, solution)}, proven bounds", " to ".join(outwards(*solution.bounds[key]))
        return
    if (lost := solution.lost_production) is not None:
        unit = spec_tables.output_unit(context)
        yield "Production availability", near_one(solution.production_availability, lost)
        yield "Mean shortfall", f"{number(solution.mean_shortfall, 3)} {unit}".strip().replace(" %", "%")
        if year:
            yield "Production lost per year", spec_tables.duration(lost * year, context, 3)
        yield "Time below the demand", percent(solution.loss_of_load or 0.0)
    if solution.sil is not None:
        yield "PFDavg", number(solution.unavailability, 3)
        yield "SIL band, by PFDavg alone", str(solution.sil or "none")
        yield "Risk reduction", f"{float(f'{solution.risk_reduction:.3g}'):,.12g}".replace("inf", "infinite")
        for each in (each for each in context.headline if each.path == ("pfh",)):
            yield f"PFH, {each.remark}", number(solution.pfh, 3)
        yield "Peak PFD", number(solution.peak_unavailability, 3)
    if is_about_availability(solution):
        yield "Long-run availability", near_one(solution.availability, solution.unavailability)
        if solution.downtime_per_year is not None:
            yield "Downtime per year", spec_tables.duration(solution.downtime_per_year, context)
        else:
            yield "Long-run unavailability", number(solution.unavailability, 3)


def spread_of(found: Uncertainty, solution: Solution) -> tuple[str, str]:
    """The key figure that tells how uncertain the answer is."""
    ends, year = [found.quantiles[level] for level in ("0.05", "0.95")], per_year(solution.context.time_unit or "")
    label, texts = label_of(found.measure, solution), [number(end, 2) for end in ends]
    if year and found.measure == "unavailability" and solution.sil is None:
        label, texts = "Downtime per year", [spec_tables.duration(end * year, solution.context, 3) for end in ends]
    return f"{label}, 5th to 95th percentile", " to ".join(texts)


def label_of(key: str, solution: Solution) -> str:
    return next((str(each.label) for each in solution.context.headline if each.path == (key,)), key)


def long_run(solution: Solution) -> list[Table]:
    """The first table has each figure's definition beside it."""
    digits = min(DIGITS, digits_for(solution.error_estimate))
    first, *others = tables_of(solution)[:-1] if solution.bounds else long_run_answer(solution, digits)
    meanings = [each.meaning for each in solution.context.headline]
    meanings += [""] * (len(first.rows) - len(meanings))
    rows = [
        [name, *(with_suitable_unit(cell, solution.context.time_unit) for cell in cells), meaning]
        for (name, *cells), meaning in zip(first.rows, meanings, strict=True)
    ]
    header = ["Figure", *(first.header[1:] or ["Value"]), "Meaning"]
    return [Table("", header, rows, len(header)), *others]
