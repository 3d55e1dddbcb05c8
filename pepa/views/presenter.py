"""How a result shows itself: `Result.__str__` and its kin call these."""

from __future__ import annotations

from pepa.analysis.check import Check
from pepa.analysis.result import Result
from pepa.support.csv_text import as_csv
from pepa.support.errors import draw_all
from pepa.views.text import layout, spec_tables, tables


def text(result: Result, styled: bool = False) -> str:
    return layout.as_text([*tables.tables_of(result), *spec_tables.as_read(result.context)], styled)


def with_warnings(result: Result) -> str:
    diagnostics = result.diagnostics if isinstance(result, Check) else result.warnings
    return "\n\n".join(filter(None, [draw_all(diagnostics), text(result)]))


def html(result: Result) -> str:
    if isinstance(result, Check):
        return layout.as_preformatted_html(with_warnings(result))
    warnings = (layout.Table(f"Warning: {each.message}") for each in result.warnings)
    return layout.as_html([*warnings, *tables.tables_of(result), *spec_tables.as_read(result.context)])


def csv(result: Result) -> str:
    from pepa.views.text.sheets import sheet_of  # it imports every command

    return as_csv(sheet_of(result))
