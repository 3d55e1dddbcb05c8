"""Accounts for every line of a table: it is k or r, a header, a group's row or a remark."""

from __future__ import annotations

import re
from dataclasses import replace

from pepa.compiler.tables import header as headers
from pepa.compiler.tables import redundancy
from pepa.compiler.tables.cells import Cell, Faults, Row, is_quantity
from pepa.compiler.tables.columns import Column
from pepa.compiler.tables.counts import COUNTS, LABEL_THEM, Counts, is_likely_label, label_of
from pepa.compiler.tables.headings import FOOTNOTE, ORDER, ORDER_IN_WORDS, QUANTITIES, Role, read_heading
from pepa.compiler.tables.units import statements_in
from pepa.compiler.tables.vocabulary import Sense, senses_in
from pepa.support.diagnostics import Span

_AS_REMARK = "start the line with `# ` if it is a remark"

_COMPLETE_IT = "complete it, or " + _AS_REMARK
_NO_COMMAS = "write no decimal commas or commas in thousands, and put a name that has a comma in double quotes"
_SHAPE = f"a brief spec is k on one line, r on the next, then a row for each group: {ORDER_IN_WORDS}"
_ONE_HEADER = "a file has one table, with its header on top and any row of units just under the header"
_SETTING = re.compile(r"([^=:,]{1,80}?) *[=:,] *([^,]{1,40})(?:,.*)?")
_FEWEST_VALUES = 3  # in a group's row: two rates and a count


class Layout:
    """The lines of a table, each in its place."""

    def __init__(self, rows: list[Row], faults: Faults) -> None:
        self.faults, self.counts = faults, Counts(faults)
        self.first = next((row.whole for row in rows if not row.opener), Cell("", Span(0, 1)))
        self.header: Row | None = None
        self.groups: list[Row] = []
        self.remarks: list[Cell] = []
        # Each comment, with whether it has a line to itself: its writer has then marked it as not counting.
        self.comments = {cell: cell != row.comment for row in rows for cell in _comments(row)}
        self.totals: list[Cell] = []  # where a line says how many units there are
        rest = headers.upright(_with_numbered_names(self._without_counts(rows)))
        start = self._first_group(rest)
        self._read_head(rest[:start])
        self._read_body(rest[start:])
        notes = {row.comment for row in self.groups}
        self.remarks += [row.comment for row in rest if row.comment and row.comment not in notes]

    def columns(self) -> list[Column]:
        """The columns. Text before a row that no heading covers is its name, and text after it a note."""
        header, has_start = self.header, self.counts.given or self.counts.bare or self.header
        self.faults.check(
            self.first,
            (not self.first.text, "the spec is empty", _SHAPE),
            (not self.groups and has_start, "no group of units follows", _SHAPE),
            (not self.groups, "this is not a table of groups", f"{_SHAPE}; a PEPA model's name ends in .pepa"),
        )
        titles = [Cell("name"), *(header.cells if header else (Cell(role.value) for role in ORDER)), Cell("notes")]
        rows = [_aligned(row, header, self.faults) for row in self.groups]
        self.faults.stop_at_errors()
        headed = zip(titles, map(read_heading, (title.text for title in titles)), zip(*rows, strict=True), strict=True)
        columns = [Column(title, said, list(cells), said.role, is_assumed=not header) for title, said, cells in headed]
        return [each for each in columns if each.texts or (each.title.text and each not in (columns[0], columns[-1]))]

    def _without_counts(self, rows: list[Row]) -> list[Row]:
        rest, is_before_groups = [], True
        for row in (part for whole in rows for part in _parts(whole)):
            if self.counts.take(row, is_before_groups):
                self.remarks += [cell for cell in _comments(row) if cell not in self.counts.labels]
            else:
                rest.append(row)
                is_before_groups &= bool(row.opener) or row.numbers < max(_FEWEST_VALUES, len(row.filled) - 2)
        return rest

    def _first_group(self, rows: list[Row]) -> int:
        """Where the groups start. After a header any number starts them, even in a row with a slip."""
        is_headed, has_counts = False, len(self.counts.given) + len(self.counts.bare) >= len(COUNTS)
        for at, row in ((at, row) for at, row in enumerate(rows) if not (row.opener or headers.is_row_of_units(row))):
            if _is_full(row) or (is_headed and row.numbers and len(row.filled) > 2 and not headers.is_header(row)):
                return at
            if headers.is_header(row):
                is_headed = row.separator != " " or all(read_heading(cell.text).is_understood for cell in row.filled)
        return next((at for at, row in enumerate(rows) if has_counts and row.numbers > 1 and not row.opener), len(rows))

    def _read_head(self, rows: list[Row]) -> None:
        above, self.header, between, units = headers.find([row for row in rows if not row.opener])
        for row in reversed([row for row in rows if row.opener]):
            if self.header is None and (commented := headers.commented_header(row)):
                self.header = commented
            else:
                self._read_comment(row)
        if units:
            usual = Row([replace(units.whole, text=role.value) for role in ORDER], units.separator)
            self.header = headers.stacked(self.header or usual, units)
        for row in (*between, *above):
            self._read_aside(row, is_apart=row not in between or len(row.filled) == 1 or row.separator == " ")

    def _read_body(self, rows: list[Row]) -> None:
        last = max((at for at, row in enumerate(rows) if _is_full(row) and not row.opener), default=-1)
        is_apart, header = False, self.header
        for at, row in enumerate(rows):
            is_apart |= at > last and row.follows_gap
            is_cut = (
                row.separator != " " and row.filled[1:] and not (_is_full(row) or re.match(FOOTNOTE, row.whole.text))
            )
            is_units = not _is_full(row) and headers.is_row_of_units(row)
            if row.opener:
                self._read_comment(row)
            elif header and is_units and len(self.groups) == 1 and at == len(rows) - 1:
                self.header = headers.stacked(header, row)
            elif is_cut and ((is_units and not row.numbers) or headers.is_header(row)):
                is_other = not header or row.whole.text != header.whole.text  # each section may repeat the header
                self.faults.check(row.whole, (is_other, "this line of a header follows a group's row", _ONE_HEADER))
            elif _is_group(row, is_apart):
                self.groups.append(row)
                message = "this row is hidden or struck through, so it is not clear whether it counts"
                self.faults.check(row.whole, (row.is_hidden, message, "show it plainly if it does, or delete it"))
            else:
                self._read_aside(row, is_apart, may_be_row=bool(is_cut))

    def _read_comment(self, row: Row) -> None:
        first = self.header and read_heading(self.header.cells[0].text)
        has_names = first and first.role not in QUANTITIES and not first.says(Sense.COUNT | Sense.THINGS)
        is_numbered = _starts_with_number_sign(row) and (has_names or not len(ORDER) >= row.numbers == len(row.filled))
        if not _is_full(row) or (row.separator == " " and row.numbers < len(row.filled) - 1):
            self.remarks.append(row.whole)
        elif is_numbered or (row.opener[0] in "%-" and not row.cells[0].is_number):
            message = f"`{row.opener}{row.cells[0].text}` may be a group's name, or the start of a comment"
            self.faults.error(row.whole, message, "start the name with a letter, or the comment with `# `")
        else:
            remedy = f"if `{row.opener.strip()}` is part of its name, start the name with a letter"
            self.faults.pass_over(row.whole, "the row `{}`, which is a comment,", remedy)

    def _read_aside(self, row: Row, is_apart: bool, may_be_row: bool = False) -> None:
        """A line that is no comment: a title, a footnote or a setting. `is_apart` if it is clear of the groups."""
        whole, setting = row.whole, _SETTING.fullmatch(row.whole.text)
        name, value = setting.groups() if setting else ("", "")
        is_pair = setting and len(row.filled) == 2 and not senses_in(value) & (Sense.FAILURE | Sense.REPAIR)
        self.remarks.append(line := replace(whole, text=f"{name}: {value}") if is_pair else whole)
        label, numbers = read_heading(name), sum(cell.is_number for cell in row.filled)
        is_setting = is_quantity(value) and not is_quantity(name)
        if label.role is Role.NOTE or (row.numbers < 2 and redundancy.stated(whole.text, False)):
            return
        if (
            is_setting
            and (label.role is Role.UNITS or label.senses == Sense.TOTAL or name == "M")
            and not label.unknown
        ):
            self.totals.append(replace(self.remarks.pop(), text=value))
        elif is_setting and label.role in COUNTS and is_likely_label(name):
            self.counts.give(label.role, replace(whole, text=value), self.remarks.pop().text)
            self.faults.warning(whole, f"`{name}` is taken as {label.role.value}", LABEL_THEM)
        elif is_setting and label.role in (*QUANTITIES, Role.SPARES):
            self.faults.error(whole, f"`{name}` stands outside the table", "give it a column, with a value in each row")
        elif is_setting or (numbers and (row.separator != " " or numbers == len(row.filled))):
            self._read_stray(line, is_apart and (is_setting or (row.numbers == 1 and 1 < len(row.filled) < len(ORDER))))
        elif re.match(FOOTNOTE, whole.text) or label.role is Role.STANDBY or any(statements_in(whole)):
            return
        elif not is_apart and (self.counts.has_k or self.header is None):
            self.faults.error(whole, f"`{whole.text}` stands among the groups, but has no numbers", _COMPLETE_IT)
        elif (may_be_row or not is_apart) and not whole.text.isupper():  # capitals head a section
            self.faults.pass_over(line, remedy=_COMPLETE_IT)

    def _read_stray(self, line: Cell, is_apart: bool) -> None:
        """A line with a number, and no label that is known."""
        self.counts.is_r_likely |= bool(re.search(r"(?<![\w.])[0-9]{1,2}(?:\.0)?(?:,|$)", line.text))
        if is_apart:
            self.faults.pass_over(line, remedy="label it `k` or `r` if it is one of them; other keys need a TOML spec")
        else:
            self.faults.error(line, f"`{line.text}` is not k, r or a whole row of a group", _COMPLETE_IT)


def _comments(row: Row) -> list[Cell]:
    return [cell for cell in (row.whole if row.opener else None, row.comment) if cell]


def _parts(row: Row) -> list[Row]:
    """k or r may stand to the right of the table, beyond an empty column."""
    if len(row.filled) > _FEWEST_VALUES + 1 and row.filled[-1].is_number and not row.opener:
        at = next(at for at, cell in enumerate(row.cells) if cell is row.filled[-2])
        if not row.cells[at - 1].text and label_of(row.cells[at].text):
            return [replace(row, cells=row.cells[: at - 1]), Row(row.cells[at:], row.separator)]
    return [row]


def _with_numbered_names(rows: list[Row]) -> list[Row]:
    """If every row starts as `#1`, `#2` do, those are names."""
    are_names = not any(_is_full(row) and not row.opener for row in rows)
    return [_uncommented(row) if are_names and _starts_with_number_sign(row) else row for row in rows]


def _uncommented(row: Row) -> Row:
    return replace(row, cells=[replace(row.cells[0], text="#" + row.cells[0].text), *row.cells[1:]], opener="")


def _starts_with_number_sign(row: Row) -> bool:
    return row.opener == "#" and _is_full(row) and bool(re.match(r"[0-9]+(?![0-9]|[.,e]-?[0-9])", row.cells[0].text))


def _is_full(row: Row) -> bool:
    """Whether a row has the numbers of a group. Prose that mentions a few does not."""
    return row.numbers >= _FEWEST_VALUES and not _is_prose(row) and not headers.is_row_of_units(row)


def _is_prose(row: Row) -> bool:
    values = (cell.is_meant_as_number or bool(redundancy.read(cell.text)) for cell in row.filled)
    return row.separator == " " and 2 * sum(values) <= len(row.filled)


def _is_group(row: Row, is_apart: bool) -> bool:
    """Whether a row is a group's, though it may have a slip. `Checked by, QA, 12/03/2024` below the table is none."""
    first = row.filled[0]
    is_note = is_apart and read_heading(first.text).role is Role.NOTE and not any(each.is_number for each in row.filled)
    is_setting = len(row.filled) == len(row.cells) - row.cells.index(first) == 2 and not first.is_meant_as_number
    is_other = is_setting or re.match(FOOTNOTE, row.whole.text) or _is_prose(row)
    return not is_note and (_is_full(row) or (row.numbers > 0 and not is_other))


def _aligned(row: Row, header: Row | None, faults: Faults) -> list[Cell]:
    """The cells under the headings, with one before them and one after."""
    width, cells, nothing = len(header.cells) if header else len(ORDER), row.cells, Cell("")
    is_padded = header is None or (header.opener != "" and bool(header.cells[0].text))
    if is_padded or (header and len(header.filled) == width < len(cells) and not cells[0].text):
        cells = cells[cells.index(row.filled[0]) :]
    elif header and row.separator == "\t" and len(row.filled) == len(header.filled) and _is_ragged(row, header):
        filled = iter(row.filled)  # tabs that only line the columns up
        cells = [next(filled) if title.text else nothing for title in header.cells]
    roles = [read_heading(title.text).role for title in header.cells] if header else list(ORDER)
    has_name = len(cells) > width and roles[0] in (*ORDER, None) and not cells[0].is_meant_as_number
    name, cells = (cells[0], cells[1:]) if has_name else (nothing, cells)
    extra = [cell for cell in cells[width:] if cell.text]
    last_read = max((at for at, role in enumerate(roles) if role in ORDER), default=0)
    needed = width if row.separator == " " or not header else 1 + last_read
    is_total = not row.filled[0].is_meant_as_number and header is not None and row.separator != " "
    is_long = any(cell.is_meant_as_number for cell in extra)
    ends_in_digits = len(cells) == width and roles[-1] is Role.NOTE and cells[-1].text.isdigit()
    if is_long or (len(cells) < needed and not is_total):
        usual = "give one cell for each heading" if header else f"a group's row is {ORDER_IN_WORDS}"
        remedy = _NO_COMMAS if is_long and row.separator == "," else _AS_REMARK if row.numbers < 2 else usual
        faults.error(row.whole, f"a group's row has {width} cells, but this one has {len(cells)}", remedy)
    elif ends_in_digits and row.separator == "," and re.search(r"\b\d{1,3}, \d+, (.*, )?\d\d?$", row.whole.text):
        message = f"the note `{cells[-1].text}` is a number, so a comma may have split a cell before it"
        faults.error(cells[-1], message, "write no commas in numbers, or put a word in the note")
    notes = [*extra, *([row.comment] if row.comment else [])]
    note = replace(notes[0], text=", ".join(cell.text for cell in notes)) if notes else nothing
    return [name, *cells[:width], *[row.cell(len(row.cells))] * (width - len(cells)), note]


def _is_ragged(row: Row, header: Row) -> bool:
    has_gaps = not all(title.text for title in header.cells[header.cells.index(header.filled[0]) :])
    return len(row.cells) > len(header.cells) or (has_gaps and len(row.cells) != len(header.cells))
