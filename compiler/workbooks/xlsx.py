"""Excel's workbooks, through openpyxl."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from io import BytesIO
from typing import Any
from zipfile import ZipFile

import openpyxl
from openpyxl.worksheet.cell_range import CellRange

from pepa.compiler.tables.cells import SCALED
from pepa.compiler.workbooks.sheet import UNCALCULATED, Budget, Sheet, duration_text, number_text

_RANGE = re.compile(rb"""<(?:\w+:)?(?:mergeCell|hyperlink)\s[^<>]*?\bref=["']([^"']*)""")
_FORMAT_PART = re.compile(r'"([^"]*)"|\\(.)|\[[^\]]*\]|[_*].')


def sheets_of(data: bytes, archive: ZipFile, budget: Budget) -> Iterator[Sheet]:
    parts = b"".join(archive.read(name) for name in archive.namelist() if name.endswith(".xml"))
    for reference in _RANGE.findall(parts):  # openpyxl makes an object of every cell in these
        size = CellRange(reference.decode()).size
        budget.spend(size["rows"] * size["columns"])
    # Programs that write workbooks store no value for a formula, or store 0 and ask for it to be calculated.
    unknown = (None, 0) if re.search(rb'fullCalcOnLoad="(?:1|true)"', parts) else (None,)
    with warnings.catch_warnings(action="ignore"):  # of features that it could not save again
        values, formulas = (
            openpyxl.load_workbook(BytesIO(data), data_only=only, keep_links=False) for only in (True, False)
        )
    for page in values.worksheets:
        if page.sheet_state != "visible":
            continue
        sheet = Sheet(page.title, budget)
        sheet.hidden = {at for at, row in page.row_dimensions.items() if row.hidden or row.height == 0}
        written = formulas[page.title]
        for (row, column), cell in page._cells.items():  # iter_rows would fill in every cell up to the furthest
            if written.cell(row, column).data_type == "f" and cell.data_type == "n" and cell.value in unknown:
                sheet.put(row, column, UNCALCULATED)
            elif cell.value is not None:
                sheet.put(row, column, _text(cell.value, cell.number_format), is_exact=cell.data_type != "s")
                sheet.hidden |= {row} if cell.font.strike else set()
            if cell.comment:
                sheet.annotate(row, column, cell.comment.text)
        for area in page.merged_cells.ranges:
            sheet.merge(range(area.min_row, area.max_row + 1), range(area.min_col, area.max_col + 1))
        yield sheet


def _text(value: Any, number_format: str) -> str:
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min
    if isinstance(value, timedelta):
        return duration_text(value)
    if isinstance(value, datetime):
        return value.date().isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    # A format may show a unit, as `0.0 "years"` does. `%` multiplies by 100, and a last comma divides by 1000.
    number_format = number_format.partition(";")[0]
    words = "".join(quoted + escaped for quoted, escaped in _FORMAT_PART.findall(number_format))
    pattern = _FORMAT_PART.sub("", number_format)
    unit = "%" * pattern.count("%") + (words if re.search(r"[^\W\d_]|%", words) else "")
    commas = re.search(r"[0#](,+)(?![0#?,])", pattern)
    if commas and not unit:
        return SCALED
    return number_text(value, 2 * pattern.count("%") - (3 * len(commas[1]) if commas else 0), unit)
