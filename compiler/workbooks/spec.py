"""Opens a workbook, and makes a spec of the sheet that has the table."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from io import BytesIO
from typing import Any, NamedTuple
from zipfile import ZipFile

from pepa.compiler.tables import header as headers
from pepa.compiler.tables.cells import Cell, Faults, Row
from pepa.compiler.tables.headings import Role
from pepa.compiler.tables.layout import Layout
from pepa.compiler.tables.spec import read_rows
from pepa.compiler.workbooks.sheet import UNCALCULATED, Budget, Sheet, TooLargeError
from pepa.library.spec import Spec
from pepa.support import limits
from pepa.support.diagnostics import Source, listing
from pepa.support.errors import InputError, LimitError

_SAMPLE = 200  # the rows that show what a sheet is for
_NOT_A_TABLE, _HAS_NUMBERS, _HAS_HEADER, _HAS_K = range(4)


class _Opened(NamedTuple):
    sheet: Sheet
    struck_among_numbers: list[Cell]
    rows: list[Row]


def read_workbook(data: bytes, source: Source, settings: Mapping[str, Any]) -> Spec:
    rows = table_rows(data, faults := Faults(source))
    spec = read_rows(rows, faults, settings)
    text = "\n".join(" | ".join(cell.text for cell in row.cells).rstrip(" |") for row in rows)
    return replace(spec, _origin=replace(spec._origin, text=text))


def table_rows(data: bytes, faults: Faults) -> list[Row]:
    source = faults.source
    opened = _open(data, source)
    sheets = {name: each.rows for name, each in opened.items() if each.rows}
    ranks = {name: _rank(rows[:_SAMPLE], source) for name, rows in sheets.items()}
    best = [name for name, rank in ranks.items() if rank == max(ranks.values())]
    if len(best) > 1 and ranks[best[0]] > _NOT_A_TABLE:
        message = f"the sheets {listing(best)} each have a table"
        raise InputError(source.error(None, message, "hide all but one, or save that one as CSV"))
    rows = sheets.pop(best[0]) if best else []
    for cell in (cell for row in rows for cell in row.filled if cell.text == UNCALCULATED):
        faults.error(
            cell, "this formula has no value yet", "open the workbook in a spreadsheet, recalculate it, and save it"
        )
    # A sheet of notes may give the units, or k and r. It counts as comments on the table.
    notes = [name for name, other in sheets.items() if ranks[name] == _NOT_A_TABLE and len(other) <= _SAMPLE]
    comments = [replace(row, opener="# ") for name in notes for row in sheets.pop(name)]
    for each in (opened[name] for name in (*best[:1], *notes)):
        for warning in each.sheet.warnings():
            faults.warning(*warning)
        for cell in each.struck_among_numbers:
            remedy = "show it plainly if its row counts, or else delete the row"
            faults.error(cell, f"`{cell.text}` is struck through, so it is not clear whether its row counts", remedy)
    faults.stop_at_errors()
    if sheets:
        faults.found.append(source.warning(None, f"only the sheet `{best[0]}` is read, and not {listing(sheets)}"))
    return [*rows, *comments]


def _open(data: bytes, source: Source) -> dict[str, _Opened]:
    """Each sheet that is not hidden."""
    budget = Budget()
    try:
        with ZipFile(BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > limits.FILE_BYTES:
                raise TooLargeError
            if "content.xml" in archive.namelist():
                from pepa.compiler.workbooks import ods

                sheets = ods.sheets_of(data, budget)
            else:
                from pepa.compiler.workbooks import xlsx

                sheets = xlsx.sheets_of(data, archive, budget)
            return {sheet.name: _Opened(sheet, sheet.settle_struck(), list(sheet.rows())) for sheet in sheets}
    except TooLargeError:
        limit = f"{limits.FILE_BYTES // 10**6} MB or {limits.WORKBOOK_CELLS:,} cells"
        message = f"once unpacked, the workbook is larger than the limit of {limit}"
        raise LimitError(source.error(None, message, "copy the table to a new workbook, or save it as CSV")) from None
    except (ImportError, MemoryError):
        raise
    except Exception:  # the libraries have no error of their own for a damaged file
        message = "this archive is not an .xlsx or .ods workbook, or it is damaged"
        raise InputError(source.error(None, message, "save the table as .xlsx, .ods or CSV")) from None


def _rank(rows: list[Row], source: Source) -> int:
    """How much of a spec a sheet has."""
    with suppress(InputError):
        layout = Layout(rows, Faults(source))
        is_headed = layout.header is not None and {Role.FAILURE, Role.REPAIR} <= set(headers.roles_in(layout.header))
        if layout.groups and layout.counts.has_k:
            return _HAS_K
        if layout.groups:
            return _HAS_HEADER if is_headed else _HAS_NUMBERS
    return _NOT_A_TABLE
