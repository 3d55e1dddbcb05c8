"""A sheet's cells, whichever format they came from."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import timedelta
from decimal import Decimal
from itertools import product

from pepa.compiler.tables.cells import Cell, Row
from pepa.compiler.tables.text import plain_signs
from pepa.support import limits

UNCALCULATED = "#CALC?"
"""In the place of a formula whose value the file does not hold."""


class TooLargeError(Exception):
    pass


@dataclass
class Budget:
    """What a workbook may still unfold into: one stored cell or text may stand for any number of them."""

    cells: int = limits.WORKBOOK_CELLS
    characters: int = limits.FILE_BYTES

    def spend(self, cells: int, characters: int = 0) -> None:
        self.cells -= cells
        self.characters -= characters
        if min(self.cells, self.characters) < 0:
            raise TooLargeError


@dataclass
class Sheet:
    """Rows and columns count from 1."""

    name: str
    budget: Budget
    cells: dict[int, dict[int, Cell]] = field(default_factory=lambda: defaultdict(dict))
    notes: dict[int, Cell] = field(default_factory=dict)
    hidden: set[int] = field(default_factory=set)
    """The rows that are hidden, filtered out or struck through."""

    def put(self, row: int, column: int, text: str, is_exact: bool = False) -> None:
        self.budget.spend(1, len(text))
        if text := " ".join(plain_signs(text).split()):
            self.cells[row][column] = Cell(text, None, self._address(row, column), is_exact)

    def annotate(self, row: int, column: int, text: str) -> None:
        self.budget.spend(1, len(text))
        earlier = self.notes[row].text + "; " if row in self.notes else ""
        self.notes[row] = Cell(earlier + " ".join(text.split()), None, self._address(row, column))

    def merge(self, rows: range, columns: range) -> None:
        if first := self.cells.get(rows[0], {}).get(columns[0]):
            self.budget.spend(len(rows) * len(columns))
            for row, column in product(rows, columns):
                self.cells[row][column] = Cell("", None, self._address(row, column), merged_with=first)
            self.cells[rows[0]][columns[0]] = first

    def rows(self) -> Iterator[Row]:
        last = 0
        for number, cells in sorted(self.cells.items()):
            if filled := [column for column, cell in cells.items() if cell.text]:
                self.budget.spend(max(cells) - len(cells))
                line = [cells.get(at) or Cell("", None, self._address(number, at)) for at in range(1, max(cells) + 1)]
                at = min(filled) - 1
                if opener := re.match(r"(?:#|//) +", line[at].text):
                    line[at] = replace(line[at], text=line[at].text[opener.end() :])
                follows_gap, last = number > last + 1, number
                yield Row(
                    line, "", opener[0] if opener else "", self.notes.get(number), follows_gap, number in self.hidden
                )

    def _address(self, row: int, column: int) -> str:
        letters = ""
        while column:
            column, letter = divmod(column - 1, 26)
            letters = chr(ord("A") + letter) + letters
        return f"{self.name}!{letters}{row}"


def number_text(value: float | str, power_of_ten: int = 0, unit: str = "") -> str:
    """With all its digits, however few the sheet shows."""
    number = Decimal(str(value)).scaleb(power_of_ten).normalize()
    return f"{number:{'f' if abs(number.adjusted()) < 16 else 'e'}} {unit}".strip()


def duration_text(duration: timedelta) -> str:
    return number_text(duration / timedelta(hours=1), unit="h")
