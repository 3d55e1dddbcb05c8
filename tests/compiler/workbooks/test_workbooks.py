"""What a sheet shows is what is read."""

import datetime
import io
import zipfile

import pytest
from openpyxl.comments import Comment
from openpyxl.styles import Font

import pepa
from pepa.support import limits
from tests.compiler.tables.readings import is_read_as
from tests.compiler.workbooks.writers import Xml, archive, as_ods, as_xlsx, ods_cell, ods_number, ods_row

PLANT = [(1 / 5000, 1 / 5000, 1 / 20, 2), (1 / 1000, 1 / 1000, 1 / 40, 2)]
HEAD = [["Required", 3], ["Crews", 2], [], ["Name", "MTTF", "MTTR", "Units"]]
FIRST = ["Pump #1", 5000, 20, 2]
ROWS = [*HEAD, FIRST, ["Diesel", 1000, 40, 2]]
BOTH = pytest.mark.parametrize("save", [as_xlsx, as_ods])


def xlsx(**cells):
    """The plant, with some cells replaced by a value, or by a value and a number format."""

    def change(sheet):
        for address, content in cells.items():
            sheet[address], sheet[address].number_format = content if isinstance(content, tuple) else (content, "0")

    return as_xlsx(change, Data=ROWS)


def ods(*cells):
    return as_ods(Data=[*HEAD, FIRST, ["Diesel", *cells]])


def edited(data, old, new):
    with zipfile.ZipFile(io.BytesIO(data)) as file:
        return archive({name: file.read(name).replace(old, new) for name in file.namelist()})


def refusal(data, kind=pepa.InputError):
    with pytest.raises(kind) as caught:
        pepa.parse(data)
    return " ".join(str(caught.value).split())


@BOTH
def test_the_sheet_with_the_table_is_found(save, tmp_path):
    path = tmp_path / "plant.dat"
    path.write_bytes(save(Cover=[["Cooling water"], ["Rev", 3]], Hidden=ROWS, Empty=[], Data=ROWS))
    spec = pepa.load(path)
    assert is_read_as(spec, 3, 2, PLANT)
    assert spec.groups[0].label == "Pump #1"


@BOTH
def test_two_tables_are_not_chosen_between(save):
    assert "`Old`, `New` each have a table" in refusal(save(Old=ROWS, New=ROWS))


@BOTH
def test_other_sheets_may_give_units_and_counts(save):
    spec = pepa.parse(save(Data=ROWS[3:], Notes=[["All times are in days."], *HEAD[:2]]))
    assert (spec.time_unit, spec.required, spec.crews) == ("day", 3, 2)


@pytest.mark.parametrize(
    "data",
    [
        xlsx(B4="Failure rate (%/h)", B5=(0.0002, "0.00%"), B6=(0.001, "0%")),
        xlsx(B4="Failure rate (%/h)", B5=(0.02, '0.00"%"'), B6=0.1),
        xlsx(C5=(datetime.time(20), "h:mm"), C6=(datetime.timedelta(hours=40), "[h]:mm")),
        xlsx(B5=(5000, '0,"kh"'), B6=(1000, "#,##0\\ \\h"), C5=(1200, '0 "min"'), C6=(40, '0.0 "h";[Red]-0')),
        xlsx(B5=(5000, "0E+00"), B6="1000", D6=(2, '0 "off"')),
        edited(xlsx(B6="=B5/5"), b"<v></v>", b"<v>1000</v>"),
        ods(ods_number(1000, "1.000"), ods_number(40, "4E+01"), 2),
        as_ods(Data=[*HEAD, ["A", "5000 h", 20, 2], ["B", ods_number(1000, "1 kh"), ods_number(40, "40,0 h"), 2]]),
        ods(1000, ods_cell("16:00", 'office:value-type="time" office:time-value="PT40H00M00S"'), 2),
        as_ods(
            Data=[
                *ROWS,
                ods_row([ods_cell("", 'table:number-columns-repeated="16384"')], 'table:number-rows-repeated="999999"'),
            ]
        ),
    ],
    ids=range(10),
)
def test_formats_and_formulas_do_not_mislead(data):
    assert is_read_as(pepa.parse(data), 3, 2, PLANT)


def test_a_merged_cell_holds_for_each_of_its_rows():
    wanted = [PLANT[0], (1 / 1000, 1 / 1000, 1 / 20, 2)]
    assert is_read_as(pepa.parse(as_xlsx(lambda sheet: sheet.merge_cells("C5:C6"), Data=ROWS)), 3, 2, wanted)
    first = ["A", 5000, ods_number(20, more='table:number-rows-spanned="2"'), 2]
    data = as_ods(Data=[*HEAD, first, ["B", 1000, Xml("<table:covered-table-cell/>"), 2]])
    assert is_read_as(pepa.parse(data), 3, 2, wanted)


def test_rows_that_are_stored_once_all_count():
    data = as_ods(
        Data=[
            *HEAD,
            ods_row(
                ["A", 5000, ods_number(2, more='table:number-columns-repeated="2"')], 'table:number-rows-repeated="2"'
            ),
        ]
    )
    assert is_read_as(pepa.parse(data), 3, 2, [(1 / 5000, 1 / 5000, 1 / 2, 2)] * 2)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (xlsx(B4="Failure rate", B5=(0.02, "0%"), B6=(0.05, "0%")), "Data!B5: `Failure rate` is `2 %` as a percentage"),
        (xlsx(C6=(datetime.date(2026, 5, 1), "d-mmm")), "Data!C6: `MTTR` is the date"),
        (xlsx(C6=(40, '0 "shifts"')), "`shifts`"),
        (xlsx(C6="#DIV/0!"), "#DIV/0!"),
        (xlsx(A6="=A5", B6="=B5", C6="=C5", D6="=D5"), "Data!A6: this formula has no value"),
        (edited(xlsx(B6="=B5/5"), b"<v></v>", b"<v>0</v>"), "this formula has no value"),
        (
            as_xlsx(lambda sheet: setattr(sheet.row_dimensions[6], "hidden", True), Data=ROWS),
            "Data!A6: this row is hidden",
        ),
        (as_xlsx(lambda sheet: setattr(sheet["A6"], "font", Font(strike=True)), Data=ROWS), "struck through"),
        (as_xlsx(lambda sheet: setattr(sheet["C6"], "comment", Comment("MTTR in days", "")), Data=ROWS), "in days"),
        (as_xlsx(lambda sheet: sheet.merge_cells("D5:D6"), Data=ROWS), "Data!D6: `Units` is missing"),
        (ods(ods_number(0.05, "5%", kind="percentage"), 40, 2), "percentage"),
        (ods(1000, ods_cell("1 May", 'office:value-type="date" office:date-value="2026-05-01"'), 2), "the date"),
        (ods(1000, ods_number(0, "#DIV/0!"), 2), "#DIV/0!"),
        (ods(1000, ods_cell("", 'table:formula="of:=2*[.C5]"'), 2), "Data!C6: this formula has no value"),
        (ods(ods_number(1000, more='table:style-name="struck"'), 40, 2), "struck through"),
        (as_ods(Data=[*ROWS[:-1], ods_row(ROWS[-1], 'table:visibility="filter"')]), "hidden"),
        (as_xlsx(Data=[]), "empty"),
        (as_xlsx(Data=ROWS)[:-100], "damaged"),
        (edited(as_ods(Data=ROWS), b"</office:body>", b""), "damaged"),
        (archive({"word/document.xml": "<a/>"}), "not an .xlsx or .ods workbook"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "save it as .xlsx"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_what_a_sheet_leaves_in_doubt_is_an_error(data, words):
    assert words in refusal(data)


def test_a_workbook_has_the_limits_of_any_file_once_unpacked():
    long_text = ods_cell(str(list(range(20_000))), 'office:value-type="string" table:number-columns-repeated="1000"')
    for data in (
        archive({"content.xml": " " * (limits.FILE_BYTES + 1)}),
        edited(as_xlsx(lambda sheet: sheet.merge_cells("F1:G1"), Data=ROWS), b"F1:G1", b"F1:XFD1048576"),
        as_ods(Data=[ods_row(FIRST, 'table:number-rows-repeated="1000000000"')]),
        as_ods(Data=[[long_text]]),
    ):
        assert "once unpacked" in refusal(data, pepa.LimitError)
