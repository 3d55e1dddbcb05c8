"""Cells and rows, and the faults that are found in them."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import TypeVar

from pepa.library.spec import Unread
from pepa.support import quantities
from pepa.support.diagnostics import Diagnostic, Source, Span
from pepa.support.errors import InputError

SPREADSHEET_ERROR = r"#(?:N/A|[A-Z][A-Z/0]+[!?])"
SCALED = "#SCALED?"
"""In the place of a number that its format shows in thousands, with no unit."""
BROKEN_UP = "#SPLIT?"
"""In the place of a number whose format puts a point or a word among its digits."""
PLAIN_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?")
_NEARLY_A_NUMBER = re.compile(
    rf"(?i:{SPREADSHEET_ERROR}|n/?a|nan|inf|tb[cd]|null|none|\?+)"
    r"|[-+~<>=(']?[.,]?[0-9]\S*|[OolI]*[.,][0-9OolI]+|[OolI]+[0-9][0-9.,]*"
)
_MOST_FAULTS = 200

Rule = tuple[object, str, str | None]
"""Whether a fault is there, its message and its remedy."""
_T = TypeVar("_T")


def first_of(*rules: tuple[object, _T]) -> _T | None:
    """The outcome of the first rule that applies."""
    return next((outcome for applies, outcome in rules if applies), None)


@lru_cache(maxsize=4096)
def is_quantity(text: str) -> bool:
    """Whether the text is a number, with or without a unit."""
    numeral, rest = quantities.split(text)
    try:
        quantities.read_numeral(numeral or "?", ".")
        quantities.read_unit(rest)
    except quantities.QuantityError:
        return bool(PLAIN_NUMBER.fullmatch(text)) and not text.endswith(",")
    return not text.endswith(",")


@dataclass(frozen=True, slots=True)
class Cell:
    """A cell of a text has a `span`, and a cell of a workbook an `address`."""

    text: str
    span: Span | None = None
    address: str = ""
    is_exact: bool = False
    """A workbook holds it as a number, so its point is a decimal point."""
    merged_with: Cell | None = None

    @property
    def is_number(self) -> bool:
        return is_quantity(self.text)

    @property
    def size(self) -> float:
        """Its number, roughly and without its unit; NaN if it has none."""
        number = PLAIN_NUMBER.fullmatch(self.text.partition(" ")[0])
        return float(number[0].replace(",", ".") if number else "nan")

    @property
    def is_meant_as_number(self) -> bool:
        """A number, or what a slip or a spreadsheet leaves in the place of one."""
        return self.is_number or bool(_NEARLY_A_NUMBER.fullmatch(self.text))


@dataclass(frozen=True)
class Row:
    """`cells` keeps the empty ones, so that they line up with a header. A sheet's rows have no `separator`."""

    cells: list[Cell]
    separator: str = ""
    opener: str = ""
    """The mark that makes the whole line a comment, with any space after it."""
    comment: Cell | None = None
    follows_gap: bool = False
    is_hidden: bool = False

    @cached_property
    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if cell.text]

    @cached_property
    def numbers(self) -> int:
        """How many cells are meant as numbers."""
        return sum(cell.is_meant_as_number for cell in self.filled)

    @cached_property
    def whole(self) -> Cell:
        """The row as one cell."""
        first, last = self.filled[0], self.filled[-1]
        joint = " " if self.separator == " " else ", "
        span = first.span and last.span and Span(first.span.start, last.span.end)
        return replace(first, text=joint.join(cell.text for cell in self.filled), span=span)

    def cell(self, at: int) -> Cell:
        """The cell in a column, which is empty beyond the row's end."""
        last = self.cells[-1]
        beyond = last.span and Span(last.span.end, last.span.end + 1)
        return self.cells[at] if at < len(self.cells) else Cell("", beyond, last.address)


class Faults:
    """The errors and warnings of one table, and the text that was not used."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.found: list[Diagnostic] = []
        self._unread: dict[tuple[Cell, str], Unread] = {}

    def error(self, cell: Cell, message: str, remedy: str | None = None) -> None:
        self.found.append(self.source.error(cell.span, _placed(cell, message), remedy))
        if len(self.found) > _MOST_FAULTS:
            self.stop_at_errors()

    def warning(self, cell: Cell, message: str, remedy: str | None = None) -> None:
        warning = self.source.warning(cell.span, _placed(cell, message), remedy)
        if len(self.found) < _MOST_FAULTS and warning not in self.found:
            self.found.append(warning)

    def refusal(self, cell: Cell, message: str, remedy: str | None = None) -> InputError:
        self.error(cell, message, remedy)
        return InputError(self.found)

    def check(self, cell: Cell, *rules: Rule) -> bool:
        """Give an error for the first rule that applies, and tell whether there is one."""
        if broken := next((rule for rule in rules if rule[0]), None):
            self.error(cell, *broken[1:])
        return bool(broken)

    def pass_over(self, cell: Cell, what: str = "`{}`", remedy: str | None = None) -> None:
        """Show a text as not used. One that may bear on the result has a `remedy`, and is a warning too."""
        if remedy and (cell, what) not in self._unread:
            self.warning(cell, f"{what.format(cell.text)} is not used", remedy)
        place = cell.address or f"line {self.source.line_of(cell.span.start if cell.span else 0)}"
        self._unread.setdefault((cell, what), Unread(place, cell.text if what == "`{}`" else what.format(cell.text)))

    @property
    def unread(self) -> tuple[Unread, ...]:
        return tuple(self._unread[key] for key in sorted(self._unread, key=lambda key: key[0].span or (0, 0)))

    def stop_at_errors(self) -> None:
        """Each stage builds on the one before, and would only add errors that follow from these."""
        if any(fault.severity == "error" for fault in self.found):
            raise InputError(self.found)


def _placed(cell: Cell, message: str) -> str:
    return f"{cell.address}: {message}" if cell.address else message
