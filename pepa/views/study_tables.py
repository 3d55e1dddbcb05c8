"""The result of each study, as tables for people."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from pepa.analysis.result import flattened
from pepa.studies.design import Design
from pepa.studies.sensitivity import Sensitivity
from pepa.studies.sweep import Sweep, outcomes
from pepa.support.diagnostics import counted
from pepa.support.numerals import digits_for, given, near_one, number
from pepa.views.layout import Table
from pepa.views.spec_tables import labelled
from pepa.views.sweep_columns import shown_columns


def sweep_tables(result: Sweep) -> list[Table]:
    solved = outcomes(result)
    columns = {
        key.replace(".", " ", 1).removeprefix("measures ").removeprefix("values "): [
            _cell(key, value, row) for value, row in zip(values, solved, strict=True)
        ]
        for key, values in shown_columns(result).items()
    }
    points = [[given(row[name]) for name in result.varied] for row in result.rows]
    if len(result.varied) != 2:
        rows = [[*point, *cells] for point, *cells in zip(points, *columns.values(), strict=True)]
        return [Table("", [*result.varied, *columns], rows, len(result.varied))]
    down, across = (list(dict.fromkeys(axis)) for axis in zip(*points, strict=True))
    header = [" \\ ".join(result.varied), *across]
    grids = {name: dict(zip(map(tuple, points), cells, strict=True)) for name, cells in columns.items()}
    return [
        Table(name, header, [[row, *(grid.get((row, column), "") for column in across)] for row in down])
        for name, grid in grids.items()
    ]


def _cell(key: str, value: Any, row: Mapping[str, Any]) -> str:
    if "error_estimate" not in row:
        return "failed"
    if value is None and key not in dict(flattened(row)):
        return ""
    digits = digits_for(row["error_estimate"])
    if key == "availability":
        return near_one(value, row["unavailability"], digits)
    return str(value) if isinstance(value, int) else number(value, digits)


def sensitivity_tables(result: Sensitivity) -> list[Table]:
    rows = [
        (labelled(name, result.context), f"{round(value, 3) + 0.0:+.3f}") for name, value in result.elasticity.items()
    ]
    return [
        Table(f"Elasticity of {result.measure} ({number(result.value)})", ("Rate", "Elasticity"), rows),
        Table(f"Raising a rate by 1% changes {result.measure} by that many percent."),
    ]


def design_tables(result: Design) -> list[Table]:
    def cells(row: dict[str, Any]) -> list[str]:
        point = [given(row[name]) for name in (*result.varied, "cost")]
        return [*point, near_one(row["availability"], row["unavailability"]), number(row["unavailability"], 3)]

    header = [*result.varied, "Cost", "Availability", "Unavailability"]
    verdict = Table(f"No design reaches an availability of {result.target}.")
    if result.best is not None:
        rows = list(zip(header, cells(result.best), strict=True))
        verdict = Table(f"The cheapest design that reaches {result.target}", (), rows)
    skipped = f"; {result.skipped:,} impossible, skipped" if result.skipped else ""
    return [
        verdict,
        Table("Cost and availability front", header, [cells(row) for row in result.front], len(result.varied)),
        Table(f"{counted(len(result.designs), 'design')} solved{skipped}"),
    ]
