"""OpenDocument workbooks, through odfdo."""

from __future__ import annotations

import re
from collections.abc import Iterator
from io import BytesIO
from itertools import product

import odfdo

from pepa.compiler.workbooks.sheet import UNCALCULATED, Budget, Sheet, duration_text, number_text

_ROWS = "descendant::table:table-row"
_CELLS = "table:table-cell|table:covered-table-cell"
_HIDDEN = "//style:style[style:table-properties/@table:display = 'false']"
_STRUCK = "//style:style[style:text-properties/@style:text-line-through-style != 'none']"
_UNIT = re.compile(r"[0-9] ?((?![eE][-+]?[0-9])(?:[^\W\d_]|[/%])\D*)$")


def sheets_of(data: bytes, budget: Budget) -> Iterator[Sheet]:
    content = odfdo.Document(BytesIO(data)).content
    hidden, struck = (
        {style.get_attribute("style:name") for style in content.get_elements(each)} for each in (_HIDDEN, _STRUCK)
    )
    for table in content.body.tables:
        if table.style in hidden:
            continue
        sheet, merged = Sheet(table.name or "", budget), []
        for rows, row in _placed(table.get_elements(_ROWS), "rows"):
            for columns, cell in _placed(row.get_elements(_CELLS), "columns"):
                text, is_exact = _text(cell)
                if not text:
                    continue
                if (
                    row.get_attribute("table:visibility") in ("collapse", "filter")
                    or cell.get_attribute("table:style-name") in struck
                ):
                    sheet.hidden.add(rows[0])
                budget.spend(len(rows) + len(columns))
                for place in product(rows, columns):
                    sheet.put(*place, text, is_exact)
                if note := _paragraphs(cell, "office:annotation/text:p"):
                    sheet.annotate(rows[0], columns[0], note)
                height, width = (_count(cell, f"{kind}-spanned") for kind in ("rows", "columns"))
                if height * width > 1:
                    merged.append((range(rows[0], rows[0] + height), range(columns[0], columns[0] + width)))
        for area in merged:
            sheet.merge(*area)
        yield sheet


def _placed(elements: list[odfdo.Element], kind: str) -> Iterator[tuple[range, odfdo.Element]]:
    """Equal neighbours are stored once."""
    places = range(1)
    for element in elements:
        places = range(places.stop, places.stop + _count(element, f"{kind}-repeated"))
        yield places, element


def _count(element: odfdo.Element, what: str) -> int:
    return max(1, int(element.get_attribute_string(f"table:number-{what}") or 1))


def _paragraphs(cell: odfdo.Element, path: str) -> str:
    return " ".join(paragraph.inner_text for paragraph in cell.get_elements(path))


def _text(cell: odfdo.Element) -> tuple[str, bool]:
    """What a cell holds, and whether it holds that as a number."""
    kind, value = (cell.get_attribute_string(f"office:{name}") for name in ("value-type", "value"))
    shown = _paragraphs(cell, "text:p").strip()
    unit = found[1] if (found := _UNIT.search(shown[-100:])) else ""
    if shown.startswith(("#", "Err:")) or unit.startswith(("k", "M")):  # an error, or a format that may scale
        return shown, False
    if kind in ("float", "currency", "percentage") and value:
        return number_text(value, 2, unit or "%") if kind == "percentage" else number_text(value, 0, unit), True
    if kind == "time":
        return duration_text(odfdo.datatype.Duration.decode(cell.get_attribute_string("office:time-value") or "")), True
    if kind == "date":
        return (cell.get_attribute_string("office:date-value") or "")[:10], True
    if kind is None and cell.get_attribute("table:formula") and not cell.get_elements("text:p"):
        return UNCALCULATED, False
    return shown or cell.get_attribute_string("office:string-value") or "", False
