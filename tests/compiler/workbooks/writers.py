"""Workbooks with the given sheets, each a list of rows."""

import io
import zipfile
from decimal import Decimal
from xml.sax.saxutils import escape

import openpyxl

NAMESPACES = " ".join(
    f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text", "style")
)
STYLES = (
    '<style:style style:name="Hidden" style:family="table">'
    '<style:table-properties table:display="false"/></style:style>'
    '<style:style style:name="struck" style:family="table-cell">'
    '<style:text-properties style:text-line-through-style="solid"/></style:style>'
)


class Xml(str):
    """A cell or a row of an .ods file, as it is stored."""


def as_xlsx(change=None, **sheets):
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name == "Hidden" else "visible"
        for row in rows:
            sheet.append([cell or None for cell in row])
        for cell in (cell for row in sheet for cell in row if cell.data_type == "f"):
            cell.data_type = "s"
    if change:
        change(book.worksheets[0])
    book.save(data)
    return data.getvalue()


def as_ods(**sheets):
    tables = "".join(
        f'<table:table table:name="{name}" table:style-name="{name}">{"".join(map(_row, rows))}</table:table>'
        for name, rows in sheets.items()
    )
    content = (
        f"<office:document-content {NAMESPACES}><office:automatic-styles>{STYLES}</office:automatic-styles>"
        f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body></office:document-content>"
    )
    return archive({"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "content.xml": content})


def archive(members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as file:
        for name, content in members.items():
            file.writestr(name, content)
    return data.getvalue()


def ods_row(cells, attributes=""):
    return Xml(f"<table:table-row {attributes}>{''.join(map(_cell, cells))}</table:table-row>")


def ods_cell(shown, attributes):
    return Xml(f"<table:table-cell {attributes}>{shown and f'<text:p>{shown}</text:p>'}</table:table-cell>")


def ods_number(value, shown=None, more="", kind="float"):
    return ods_cell(shown or str(value), f'office:value-type="{kind}" office:value="{value}" {more}')


def _row(row):
    return row if isinstance(row, Xml) else ods_row(row)


def _cell(cell):
    if isinstance(cell, int | float | Decimal):
        return ods_number(cell)
    return cell if isinstance(cell, Xml) else ods_cell(escape(cell), 'office:value-type="string"' if cell else "")
