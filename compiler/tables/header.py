"""Finds the header: on one line or several, in a comment, or down the side of the table."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import groupby, pairwise

from pepa.compiler.tables.cells import Cell, Row, first_of
from pepa.compiler.tables.headings import ORDER, QUANTITIES, Role, read_heading
from pepa.compiler.tables.vocabulary import Sense, listed
from pepa.support.quantities import Dimension, Unit

_MOST_COLUMNS = 500
_KINDS = ({Role.FAILURE, Role.STANDBY, None}, {Role.REPAIR, None})


def roles_in(row: Row) -> list[Role]:
    """The columns of the spec that a row names."""
    roles = (read_heading(cell.text).role for cell in _in_phrases(row).filled[:_MOST_COLUMNS])
    return [role for role in roles if role in ORDER]


def is_header(row: Row) -> bool:
    return len(row.filled) >= 3 and not any(cell.is_number for cell in row.filled) and len(set(roles_in(row))) >= 2


def is_complete(row: Row) -> bool:
    roles = [role for role in roles_in(row) if role in QUANTITIES]
    return {Role.FAILURE, Role.REPAIR} <= set(roles) and len(roles) == len(set(roles))


def is_row_of_units(row: Row) -> bool:
    """`h, h, min, -`. A cell such as `1/h` or `10^-6/h` is a unit here, though it could be read as a value."""
    texts = [cell.text for cell in row.filled[:_MOST_COLUMNS] if not _is_no_unit(cell)]
    has_a_one = any(cell.text == "1" for cell in row.filled)  # a count, or the unit of one
    if any(re.fullmatch(r"(?!1 ?/ ?\D)[0-9].*" if has_a_one else "[0-9.,]+", text) for text in texts):
        return False
    units = [read_heading(f"({text})").is_unit for text in texts]
    return any(units) and (all(units) or (2 * sum(units) > len(units) > 2 and not row.numbers))


def _is_no_unit(cell: Cell) -> bool:
    return cell.text.lower().strip("()[]-—.") in {"", *listed("no_units")}


def find(lines: list[Row]) -> tuple[list[Row], Row | None, list[Row], Row | None]:
    """The lines before the groups, as those above the header, the header, those below it, and a row of units."""
    is_unit = lines and is_row_of_units(lines[-1]) and len(lines[-1].filled) > 1 + (lines[-1].separator == " ")
    units, lines = (lines[-1], lines[:-1]) if is_unit else (None, lines)
    at = next((at for at in reversed(range(len(lines))) if _ends_header(lines, at)), None)
    if at is None:
        return lines, None, [], units
    above, header = lines[:at], lines[at]
    while above and _is_upper_line(above[-1], header):
        header = stacked(above.pop(), header)
    return above, _in_phrases(header), lines[at + 1 :], units


def _ends_header(lines: list[Row], at: int) -> bool | None:
    row, roles = lines[at], roles_in(lines[at])
    is_stacked = at > 0 and len(row.filled) > 1 and _is_upper_line(lines[at - 1], row)
    is_lower = at and is_header(lines[at - 1]) and not is_header(row) and len(row.filled) > 1
    is_words = row.separator == " " and not any(" " in cell.text for cell in row.cells)
    return first_of(
        (any(cell.is_number for cell in row.filled) and not is_row_of_units(row), False),
        (is_lower, row.separator == lines[at - 1].separator and (row.separator != " " or is_stacked)),
        (is_words, len(set(roles)) >= 3 and Role.REPAIR in roles),
        (True, is_header(row) or is_stacked or (at == len(lines) - 1 and len(row.filled) >= len(ORDER))),
    )


def _in_phrases(row: Row) -> Row:
    """A header that has only single spaces, with the words of each heading put together."""
    is_cut = row.separator != " " or len(row.cells) > _MOST_COLUMNS or any(" " in cell.text for cell in row.cells)
    if is_cut or all(a.span and b.span and b.span.start - a.span.end > 1 for a, b in pairwise(row.cells)):
        return row
    cells = row.cells[:1]
    for cell in row.cells[1:]:
        start, last, this = cells[-1], read_heading(cells[-1].text), read_heading(cell.text)
        joins = (
            None in (last.role, this.role) or cell.text.startswith(("(", "[")),
            start.text.count("(") > start.text.count(")") or start.text.lower().endswith((" of", " per", " in")),
            this.says(Sense.FAILURE) and not last.says(Sense.FAILURE | Sense.RATE) and last.role in QUANTITIES[:2],
            last.senses == this.senses == Sense.STANDBY,
        )
        cells[-1:] = [Row([start, cell], " ").whole] if any(joins) else [start, cell]
    return replace(row, cells=cells)


def stacked(upper: Row, lower: Row) -> Row:
    """Two lines of a header as one. A heading reaches over the empty cells to its right, as a merged cell does."""
    cells, above = [], Cell("")
    for at in range(max(len(upper.cells), len(lower.cells))):
        own, below = upper.cell(at).merged_with or upper.cell(at), lower.cell(at).merged_with or lower.cell(at)
        roles = read_heading(above.text).role, read_heading(below.text).role
        reaches = below.text and roles[0] and any(set(roles) <= kind for kind in _KINDS)
        above = above if reaches and not own.text else own
        heading, unit = read_heading(above.text), read_heading(f"({below.text.strip('()[]')})").unit
        is_idle = (_is_no_unit(below) and heading.role) or Unit() != unit == heading.unit or below == above
        text = "" if is_idle else f"({below.text.strip('()[]')})" if unit != Unit() and not roles[1] else below.text
        cells.append(replace(below if text and not above.text else above, text=f"{above.text} {text}".strip()))
    return replace(upper, cells=cells)


def _is_upper_line(upper: Row, lower: Row) -> bool | None:
    """Whether a line belongs to the header below it, and is no title."""
    completes = not is_complete(lower) and is_complete(stacked(upper, lower))
    is_caption = len(upper.filled) == 1 and upper.cells.index(upper.filled[0]) <= lower.cells.index(lower.filled[0])
    return first_of(
        (upper.numbers or lower.follows_gap or upper.separator != lower.separator, False),
        (upper.separator == " " and (len(upper.cells) != len(lower.cells) or is_complete(lower)), False),
        (is_caption, completes),
        (not is_complete(lower), completes or is_header(upper)),
        (True, any(read_heading(cell.text).is_unit for cell in upper.filled[:_MOST_COLUMNS])),
    )


def commented_header(row: Row) -> Row | None:
    """A comment that names the columns, unless it only repeats the usual order."""
    if row.numbers > 1 or len(set(roles_in(row))) < 3:
        return None
    first = replace(row.cells[0], text=re.sub(r"^[^:(]*: *", "", row.cells[0].text))  # `columns: ...`
    header = _in_phrases(replace(row, cells=[first, *row.cells[1:]][bool(row.cells[0].text and not first.text) :]))
    headings = [read_heading(cell.text) for cell in header.filled]
    is_usual = tuple(role for role, _ in groupby(roles_in(header))) in (ORDER, QUANTITIES)
    if is_usual and not any(each.dimension is Dimension.TIME for each in headings):
        is_plain = [each.role for each in headings] == list(ORDER) and all(each.is_understood for each in headings)
        return header if is_plain else None
    is_prose = row.separator == " " and sum(len(each.unknown) for each in headings) > 1
    return None if is_prose or not is_complete(header) else header


def upright(rows: list[Row]) -> list[Row]:
    """The rows, with a table that lies on its side turned the usual way."""
    roles = {at: _side_role(_with_side_heading(row)) for at, row in enumerate(rows[:_MOST_COLUMNS])}
    named = [at for at, role in roles.items() if role in ORDER]
    above = (row for row in rows[: min(named, default=0)] if not row.opener and row.separator != " ")
    if not {Role.FAILURE, Role.REPAIR} <= set(roles.values()) or any(map(is_complete, above)):
        return rows
    first, last = named[0], named[-1]
    while last + 1 < len(rows) and _goes_on(rows[last + 1], rows[last]) and not rows[last + 1].follows_gap:
        last += 1
    while first and _goes_on(rows[first - 1], rows[first]) and not rows[first].follows_gap:
        first -= 1
    block = [_with_side_heading(row) for row in rows[first : last + 1] if not row.opener]
    comments = [replace(row.comment, text=f"{row.filled[0].text} {row.comment.text}") for row in block if row.comment]
    remarks = [row for row in rows[first : last + 1] if row.opener] + [Row([each], " ", "# ") for each in comments]
    turned = [Row([row.cell(at) for row in block]) for at in range(max(len(row.cells) for row in block))]
    return [*rows[:first], *remarks, *(row for row in turned if row.filled), *rows[last + 1 :]]


def _side_role(row: Row) -> Role | None:
    first, heading = row.filled[0], read_heading(row.filled[0].text)
    is_plain = heading.says(Sense.FAILURE | Sense.REPAIR) or heading.is_understood
    has_values = row.numbers or heading.role is Role.STANDBY
    return heading.role if has_values and is_plain and not row.opener and not first.is_meant_as_number else None


def _with_side_heading(row: Row) -> Row:
    """`MTTF = 5000` as two cells."""
    first, *rest = re.split(r" *[=:] *(?=[^=:]*$)", row.whole.text)
    is_setting = rest and (Cell(rest[0]).is_number or rest[0].lower() in ("hot", "cold"))
    return replace(row, cells=[replace(row.whole, text=text) for text in (first, *rest)]) if is_setting else row


def _goes_on(row: Row, neighbour: Row) -> bool:
    """Whether a row is as wide as its neighbour in a table, and so part of it."""
    is_as_wide = len(row.cells) == len(neighbour.cells) and row.separator == neighbour.separator
    is_caption = read_heading(row.filled[-1].text).senses == Sense.FILLER and len(row.cells) == 2
    return is_as_wide and not row.opener and not is_caption and (row.separator != " " or bool(row.numbers))
