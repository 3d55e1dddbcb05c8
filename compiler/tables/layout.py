"""Accounts for every line of a table: it is k or r, a header, a group's row or a remark."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from pepa.compiler.tables import header as headers
from pepa.compiler.tables.cells import Cell, Faults, Row, is_quantity
from pepa.compiler.tables.counts import COUNTS, Counts, is_likely_label, label_of
from pepa.compiler.tables.headings import ORDER, QUANTITIES, Role, read_heading
from pepa.compiler.tables.remarks import FOOTNOTE, senses_in, statements_in
from pepa.compiler.tables.vocabulary import Sense

AS_REMARK = "start the line with `# ` if it is a remark"
IN_TOML = "write a TOML spec, which has more keys (docs/specs.md), or work it into the rates and remove it"

_COMPLETE_IT = "complete it, or " + AS_REMARK
_SETTING = re.compile(r"([^=:,]{1,80}?) *[=:,] *([^,]{1,40})(?:,.*)?")
_FEWEST_VALUES = 3  # in a group's row: two rates and a count


@dataclass
class Layout:
    counts: Counts
    header: Row | None = None
    groups: list[Row] = field(default_factory=list)
    remarks: list[Cell] = field(default_factory=list)
    asides: list[Cell] = field(default_factory=list)
    """The remarks that are not marked as comments."""
    totals: list[Cell] = field(default_factory=list)
    """Where a line says how many units there are."""
    has_strays: bool = False
    """Some number has a label that is not known."""


def lay_out(rows: Iterable[Row], faults: Faults) -> Layout:
    layout = Layout(Counts(faults))
    rest: list[Row] = []
    is_before_groups = True
    for row in (part for whole in rows for part in _parts(whole)):
        if layout.counts.take(row, is_before_groups):
            layout.remarks += [*([row.comment] if row.comment else []), *([row.whole] if row.opener else [])]
        else:
            rest.append(row)
            is_before_groups &= bool(row.opener) or row.numbers < _FEWEST_VALUES or row.numbers < len(row.filled) - 2
    rest = headers.upright(_with_numbered_names(rest))
    start = _first_group(rest, layout.counts)
    _read_head(rest[:start], layout, faults)
    _read_body(rest[start:], layout, faults)
    return layout


def _parts(row: Row) -> list[Row]:
    """k or r may stand to the right of the table, beyond an empty column."""
    if len(row.filled) > _FEWEST_VALUES + 1 and row.filled[-1].is_number and not row.opener:
        at = next(at for at, cell in enumerate(row.cells) if cell is row.filled[-2])
        if not row.cells[at - 1].text and label_of(row.cells[at].text):
            return [replace(row, cells=row.cells[: at - 1]), Row(row.cells[at:], row.separator)]
    return [row]


def _with_numbered_names(rows: list[Row]) -> list[Row]:
    """If every row starts as `#1`, `#2` do, those are names. So is the `#` that heads their column."""
    if any(_is_full(row) and not row.opener for row in rows):
        return rows
    return [_uncommented(row) if _starts_with_number_sign(row) else row for row in rows]


def _starts_with_number_sign(row: Row) -> bool:
    return row.opener == "#" and _is_full(row) and bool(re.match(r"[0-9]+(?![0-9]|[.,e]-?[0-9])", row.cells[0].text))


def _uncommented(row: Row) -> Row:
    return replace(row, cells=[replace(row.cells[0], text="#" + row.cells[0].text), *row.cells[1:]], opener="")


def _is_full(row: Row) -> bool:
    """Whether a row has the numbers of a group. Prose that mentions a few does not."""
    is_prose = row.separator == " " and 2 * row.numbers <= len(row.filled)
    return row.numbers >= _FEWEST_VALUES and not is_prose and not headers.is_row_of_units(row)


def _first_group(rows: list[Row], counts: Counts) -> int:
    """Where the groups start. After a header any number starts them, even in a row with a slip."""
    is_headed = False
    for at, row in enumerate(rows):
        if row.opener or headers.is_row_of_units(row):
            continue
        if headers.is_header(row) and not _is_full(row):
            is_headed = row.separator != " " or all(read_heading(cell.text).is_understood for cell in row.filled)
        elif _is_full(row) or (is_headed and row.numbers and len(row.filled) > 2):
            return at
    return next(
        (at for at, row in enumerate(rows) if row.numbers > 1 and not row.opener and counts.is_complete), len(rows)
    )


def _read_head(rows: list[Row], layout: Layout, faults: Faults) -> None:
    lines = [row for row in rows if not row.opener]
    layout.remarks += [row.comment for row in rows if row.comment]
    units = (
        lines.pop()
        if lines and headers.is_row_of_units(lines[-1]) and len(lines[-1].filled) > 1 + (lines[-1].separator == " ")
        else None
    )
    between: list[Row] = []
    at = next((at for at in reversed(range(len(lines))) if _ends_header(lines, at)), None)
    if at is not None:
        lines, header, between = lines[:at], lines[at], lines[at + 1 :]
        while lines and headers.is_upper_line(lines[-1], header):
            header = headers.stacked(lines.pop(), header)
        layout.header = headers.in_phrases(header)
    for row in reversed([row for row in rows if row.opener]):
        if layout.header is None and (commented := headers.commented_header(row)):
            layout.header = commented
        else:
            _read_comment(row, layout, faults)
    if units:
        usual = Row([replace(units.whole, text=role.value) for role in ORDER], units.separator)
        layout.header = headers.with_units(layout.header or usual, units)
    for row in between:
        _read_aside(row, layout, faults, is_apart=len(row.filled) == 1 or row.separator == " ")
    for row in lines:
        if headers.is_header(row) and row.separator != " " and headers.is_complete(row):
            faults.error(row.whole, "this is a second header", "keep one, or " + AS_REMARK)
        else:
            _read_aside(row, layout, faults, is_apart=True)


def _ends_header(lines: list[Row], at: int) -> bool:
    row = lines[at]
    if any(cell.is_number for cell in row.filled) and not headers.is_row_of_units(row):
        return False
    if at and headers.is_header(lines[at - 1]) and not headers.is_header(row) and len(row.filled) > 1:
        return row.separator == lines[at - 1].separator and (
            row.separator != " " or headers.is_upper_line(lines[at - 1], row)
        )
    if row.separator == " " and not any(" " in cell.text for cell in row.cells):
        return len(set(headers.roles_in(row))) >= _FEWEST_VALUES and any(
            role is Role.REPAIR for role in headers.roles_in(row)
        )
    is_stacked = at > 0 and len(row.filled) > 1 and headers.is_upper_line(lines[at - 1], row)
    return headers.is_header(row) or is_stacked or (at == len(lines) - 1 and len(row.filled) >= len(ORDER))


def _read_body(rows: list[Row], layout: Layout, faults: Faults) -> None:
    last = max((at for at, row in enumerate(rows) if _is_full(row) and not row.opener), default=-1)
    is_apart = False
    for at, row in enumerate(rows):
        is_apart |= at > last and row.follows_gap
        if row.opener:
            _read_comment(row, layout, faults)
        elif layout.header and len(layout.groups) == 1 and at == len(rows) - 1 and headers.is_row_of_units(row):
            layout.header = headers.with_units(layout.header, row)
        elif len(row.filled) > 1 and row.separator != " " and not row.numbers and headers.is_row_of_units(row):
            faults.error(row.whole, "this row of units follows a group's row", "put it just under the header")
        elif (
            headers.is_header(row) and not _is_full(row) and row.separator != " " and not FOOTNOTE.match(row.whole.text)
        ):
            faults.error(row.whole, "this header follows a group's row", "a file has one table, with its header on top")
        elif _is_group(row) and not (is_apart and _is_note(row)):
            layout.groups.append(row)
            if row.is_hidden:
                remedy = "show it plainly if its group is part of the system, or else delete it"
                faults.error(
                    row.whole, "this row is hidden or struck through, so it is not clear whether it counts", remedy
                )
        else:
            layout.remarks += [row.comment] if row.comment else []
            _read_aside(row, layout, faults, is_apart, is_below=True)


def _is_note(row: Row) -> bool:
    """`Checked by, QA, 12/03/2024`."""
    return read_heading(row.filled[0].text).role is Role.NOTE and not any(cell.is_number for cell in row.filled)


def _is_group(row: Row) -> bool:
    if _is_full(row):
        return True
    is_prose = FOOTNOTE.match(row.whole.text) or (row.separator == " " and 2 * row.numbers <= len(row.filled))
    is_setting = (
        len(row.filled) == 2
        and not row.filled[0].is_meant_as_number
        and len(row.cells) - row.cells.index(row.filled[0]) == 2
    )
    return row.numbers > 0 and not is_prose and not is_setting


def _read_comment(row: Row, layout: Layout, faults: Faults) -> None:
    if not _is_full(row) or (row.separator == " " and row.numbers < len(row.filled) - 1):
        layout.remarks.append(row.whole)
    elif _starts_with_number_sign(row) and (
        row.numbers < len(row.filled) or row.numbers > len(ORDER) or _has_names(layout)
    ):
        message = f"`#{row.cells[0].text}` may be a group's name, or the start of a comment"
        faults.error(
            row.whole, message, "put the name in double quotes, or put a space after the `#` to leave the row out"
        )
    elif row.opener[0] in "%-" and not row.cells[0].is_number:
        message = f"`{row.opener}{row.cells[0].text}` may be a group's name, or the start of a comment"
        faults.error(row.whole, message, "start the name with a letter, or the comment with `# `")
    else:
        message = f"this row is left out, because it starts with `{row.opener.strip()}`"
        faults.warning(row.whole, message, "if that is part of its name, start the name with a letter")


def _has_names(layout: Layout) -> bool:
    first = layout.header and read_heading(layout.header.cells[0].text)
    return bool(first and first.role not in QUANTITIES and not first.says(Sense.COUNT | Sense.THINGS))


def _read_aside(row: Row, layout: Layout, faults: Faults, is_apart: bool, is_below: bool = False) -> None:
    """A line that is no comment: a title, a footnote or a setting. `is_apart` if it is clear of the groups."""
    whole, setting = row.whole, _SETTING.fullmatch(row.whole.text)
    role = read_heading(setting[1]).role if setting else None
    is_pair = setting and len(row.filled) == 2 and not senses_in(setting[2]) & (Sense.FAILURE | Sense.REPAIR)
    layout.remarks.append(replace(whole, text=f"{setting[1]}: {setting[2]}") if setting and is_pair else whole)
    numbers = sum(cell.is_number for cell in row.filled)
    if not _gives_option(whole.text):
        layout.asides.append(whole)
    if role is Role.NOTE:
        return
    if setting and is_quantity(setting[2]) and not is_quantity(setting[1]):
        _read_setting(whole, setting[1], setting[2], layout, faults, is_apart)
    elif numbers and (row.separator != " " or numbers == len(row.filled)):
        if row.numbers > 1 or not is_apart or row.numbers == len(row.filled) or len(row.filled) >= len(ORDER):
            faults.error(whole, f"`{whole.text}` is not k, r or a whole row of a group", _COMPLETE_IT)
        else:
            _pass_over(whole, layout, faults)
    elif FOOTNOTE.match(whole.text) or role is Role.STANDBY or any(statements_in(whole)):
        return
    elif not is_apart:
        faults.error(whole, f"`{whole.text}` stands among the groups, but has no numbers", _COMPLETE_IT)
    elif (is_below and len(row.filled) > 1 and row.separator != " ") or _gives_option(whole.text):
        faults.warning(whole, f"`{whole.text}` is not used", AS_REMARK)


def _gives_option(text: str) -> bool:
    return Sense.OPTION in senses_in(text) and bool(re.search(r"[0-9] ?%|\b0[.,][0-9]", text))


def _read_setting(whole: Cell, name: str, value: str, layout: Layout, faults: Faults, is_apart: bool) -> None:
    """A number with a label that is not plainly that of k or r."""
    label = read_heading(name)
    if (label.role is Role.UNITS or label.senses == Sense.TOTAL or name == "M") and not label.unknown:
        layout.totals.append(replace(whole, text=value))
    elif label.role in COUNTS and is_likely_label(name):
        layout.counts.give(label.role, replace(whole, text=value))
        faults.warning(whole, f"`{name}` is taken as {label.role.value}", "label them `k` and `r`")
    elif label.role in COUNTS:
        faults.error(
            whole, f"it is not clear that `{name}` is {label.role.value}", "label them `k` and `r`, or " + AS_REMARK
        )
    elif label.role in QUANTITIES:
        faults.error(whole, f"`{name}` stands outside the table", "give it a column, with a value in each row")
    elif label.role is Role.OPTION and label.says(Sense.OPTION) and "spare" not in name.lower():
        faults.error(whole, f"a table cannot give `{name}`", IN_TOML)
    elif label.role is Role.OPTION:
        faults.error(
            whole, f"`{name}` is not k or r", "count spares in their groups' `units`, give `k = ...`, and remove this"
        )
    elif is_apart:
        _pass_over(whole, layout, faults)
    else:
        faults.error(whole, f"`{whole.text}` is not a whole row of a group", _COMPLETE_IT)


def _pass_over(line: Cell, layout: Layout, faults: Faults) -> None:
    layout.has_strays = True
    faults.warning(line, f"`{line.text}` is not used", "label it `k` or `r` if it is one of them, or " + AS_REMARK)
