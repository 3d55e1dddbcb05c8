"""Tables, and how they are laid out for a terminal or as HTML."""

from __future__ import annotations

import html
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import zip_longest
from typing import NamedTuple

from rich.cells import cell_len

from pepa.support.drawing import RIGHT_TO_LEFT, printable
from pepa.support.numerals import DIGITS, number

MOST_ROWS = 40
UNBROKEN = 30
"""A report keeps a cell of up to so many characters on one line."""
_WIDTH, _CELL_WIDTH = 80, 58
_SPACES = "\n\t\xa0\u2009\u202f\u3000"


class Table(NamedTuple):
    """Text for people. The first `keys` columns name a row; a table with no rows is a remark."""

    title: str = ""
    header: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    keys: int = 1


def ranked(title: str, heading: str, values: Mapping[str, float], digits: int = DIGITS) -> list[Table]:
    """Named values; of too many, the largest."""
    names = largest(values)
    more = len(values) - len(names)
    rest = [Table(f"... and {more:,} smaller ones: see --json or --csv")] if more else []
    return (
        [Table("", (title, heading), [(name, number(values[name], digits)) for name in names]), *rest] if names else []
    )


def largest(values: Mapping[str, float], most: int = MOST_ROWS) -> list[str]:
    """The names of the largest values, in their own order."""
    kept = set(sorted(values, key=lambda name: -abs(values[name]))[:most])
    return [name for name in values if name in kept]


def as_text(tables: Iterable[Table], styled: bool = False) -> str:
    def bold(line: str) -> str:
        return f"\x1b[1m{line}\x1b[0m" if styled else line

    blocks = []
    for table in (part for whole in tables for part in folded(whole)):
        lines = textwrap.wrap(printable(table.title), _WIDTH, break_on_hyphens=False)
        if table.rows:
            head, body = _grid(table)
            lines = [*map(bold, lines + head), *body]
        blocks.append("\n".join(lines))
    return "\n\n".join(blocks)


def _grid(table: Table) -> tuple[list[str], list[str]]:
    """The lines of the header, and of the rows. Under a header, what is no key is a number, and stands to the right."""

    def lines(row: Sequence[str]) -> list[tuple[str, ...]]:
        return list(zip_longest(*(_wrapped(cell).split("\n") for cell in row), fillvalue=""))

    def padded(at: int, cell: str) -> str:
        room = " " * (widths[at] - cell_len(cell))
        return "  " + (room + cell if head and at >= table.keys else cell + room)

    head, body = lines(table.header), [line for row in table.rows for line in lines(row)]
    widths = [max(map(cell_len, column)) for column in zip_longest(*head, *body, fillvalue="")]
    laid = ["".join(padded(*each) for each in enumerate(line)).rstrip() for line in (*head, *body)]
    return laid[: len(head)], laid[len(head) :]


def _wrapped(cell: str) -> str:
    return printable(cell) if len(cell) <= _CELL_WIDTH else textwrap.fill(printable(cell), _CELL_WIDTH)


def _text_width(column: Sequence[str]) -> int:
    return min(_CELL_WIDTH, max(map(len, column))) + 2


def folded(
    table: Table, width: int = _WIDTH, width_of: Callable[[Sequence[str]], int] = _text_width
) -> Iterator[Table]:
    """A table that is too wide, as several that repeat its keys, unless those alone nearly fill the width."""
    if not table.header:
        yield table
        return
    widths = [width_of(column) for column in zip(table.header, *table.rows, strict=True)]
    keys = list(range(table.keys))
    parts, has_room = [keys.copy()], sum(widths[: table.keys]) <= width * 2 // 3
    for at in range(table.keys, len(widths)):
        if has_room and len(parts[-1]) > len(keys) and sum(widths[column] for column in [*parts[-1], at]) > width:
            parts.append(keys.copy())
        parts[-1].append(at)
    for part in parts:
        rows = [[row[at] for at in part] for row in table.rows]
        yield Table(table.title if part is parts[0] else "", [table.header[at] for at in part], rows, table.keys)


def as_html(tables: Iterable[Table]) -> str:
    def line(tag: str, cells: Sequence[str], left: int) -> str:
        return f"<tr>{''.join(cell(tag, text, 'left' if at < left else 'right') for at, text in enumerate(cells))}</tr>"

    def cell(tag: str, text: str, side: str) -> str:
        kind = ' class="long"' * (len(text) > UNBROKEN)
        return f'<{tag}{kind} style="text-align: {side}">{as_html_text(text)}</{tag}>'

    parts = []
    for title, header, rows, keys in tables:
        if title:
            parts.append(f"<p><b>{as_html_text(title)}</b></p>" if rows else f"<p>{as_html_text(title)}</p>")
        if rows:
            head = f"<thead>{line('th', header, keys)}</thead>" if header else ""
            body = "\n".join(line("td", row, keys if header else len(row)) for row in rows)
            parts.append(f"<table>{head}<tbody>{body}</tbody></table>")
    return "\n".join(parts)


def as_preformatted_html(text: str) -> str:
    return f"<pre>{as_html_text(text)}</pre>"


def as_html_text(text: str) -> str:
    """Control characters show as their codes, and Arabic or Hebrew words reorder nothing beside them."""
    visible = "".join(c if c.isprintable() or c in _SPACES else f"<U+{ord(c):04X}>" for c in text)
    return RIGHT_TO_LEFT.sub(r"<bdi>\g<0></bdi>", html.escape(visible))
