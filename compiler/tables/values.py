"""Reads the numbers in the cells, as rates in one unit of time and as counts."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from pepa.compiler.tables.cells import BROKEN_UP, SCALED, Cell, Faults, Rule
from pepa.compiler.tables.columns import Column
from pepa.compiler.tables.headings import QUANTITIES, Role
from pepa.compiler.tables.redundancy import is_none, mode_of
from pepa.compiler.tables.units import agreed, time_of_bare_numbers
from pepa.compiler.tables.vocabulary import Sense, listed
from pepa.library.wording import in_unit, spelling
from pepa.support import quantities
from pepa.support.quantities import Dimension, QuantityError, Unit

Rates = list[float | None]
"""A column's rates. None stands for a cell that needs no number, and has none."""

_CLOCK = re.compile(r"([0-9]{1,6}):([0-5][0-9])(?::([0-5][0-9]))?")
_DATE = r"(?i)\d{1,4}([-/.])\d{1,2}\1\d{1,4}(?: .*)?|\d{1,2}[-. ]+(?:jan|feb|ma[ry]|apr|ju[nl]|aug|sep|oct|nov|dec).*"
_HOURS = Unit(Dimension.TIME, "hour")
_SAME = 1e-6  # two columns for one rate may differ by the rounding of an export
_COARSEST = 0.05  # or by that of two digits
_SAY_WHICH = "say which in its heading, as in `MTTR (h)`, `standby MTTF (h)` or `repair rate (1/h)`"
_AS_RATE = "give a mean time, or a rate such as `2 %/year`"
_FORMAT_IT = "format it as a plain number, and type the value that is meant"


class _Value(NamedTuple):
    size: Fraction
    unit: Unit

    def measured(self, dimension: Dimension, time_unit: str) -> Fraction:
        return self.size * replace(self.unit, dimension=dimension).factor(time_unit)


class Numbers:
    """The numbers of one table. What marks decimals in one cell is taken to do so in all."""

    def __init__(self, columns: list[Column], separator: str, faults: Faults) -> None:
        self.faults, self._separator = faults, separator
        self.spellings: dict[tuple[Dimension, str], str] = {}
        self._columns = [column for column in columns if column.is_numeric]
        texts = {cell.text for column in self._columns for cell in column.cells if not cell.is_exact}
        self._marks = {quantities.decimal_mark_of(quantities.split(text)[0]) for text in texts} - {None}
        self._values = {column: self._read(column) for column in self._columns}
        faults.stop_at_errors()
        for column, values in self._values.items():
            bare = {at: value for at, value in values.items() if value.size and not value.unit.time}
            time = time_of_bare_numbers(column, self._columns, column.cells[min(bare)], faults) if bare else None
            values |= {at: _Value(size, replace(unit, time=time)) for at, (size, unit) in bare.items()}
        times = {value.unit.time for own in self._values.values() for value in own.values() if value.size} - {None}
        self.time_unit = "hour" if len(times) > 1 else next(iter(times), None)
        """The one that all columns share, or else the hour."""
        self.rates: dict[Role, Rates] = {}
        for role in QUANTITIES:
            readings = {column: self._rates(column) for column in self._columns if column.role is role}
            faults.stop_at_errors()
            self.rates[role] = self._original(readings) if readings else [None] * len(columns[0].cells)

    def count(self, cell: Cell, what: str) -> int:
        """A whole number, 1 or more."""
        try:
            numeral, rest = _split(cell)
            value = quantities.read_numeral(numeral, self._mark(numeral, cell, may_be_large=False))
            if rest or value < 1 or value.denominator != 1:
                flaw = "is `{}`, which is not a number" if rest else "must be a whole number, 1 or more, but it is {}"
                raise QuantityError(flaw.format(cell.text))
        except QuantityError as fault:
            raise self.faults.refusal(cell, f"{what} {fault.message}", fault.help) from None
        return int(value)

    def _mark(self, numeral: str, cell: Cell, may_be_large: bool, life: Column | None = None) -> str | None:
        """The decimal mark of a numeral such as 5.000. `life` is its column, if that has lives in hours."""
        if cell.is_exact or not quantities.is_ambiguous(numeral):
            return "."
        written, marks = "," if "," in numeral else ".", self._marks
        if life and written == "," and "," not in marks and self._separator != ";":  # nobody writes five hours so
            if not marks:
                message = f"the commas under `{life.title.text}` are taken to mark thousands"
                self.faults.warning(life.title, message, "write numbers with no commas")
            return "."
        is_plain = not may_be_large or (self._separator == "," and not numeral.endswith("0"))
        is_round = len(marks) == 1 and may_be_large and numeral.endswith("0")
        if marks == {written} or is_round or (not marks and written == "." and is_plain):
            return next(iter(marks), written)
        raise quantities.ambiguity(numeral)

    def _read(self, column: Column) -> dict[int, _Value]:
        """The numbers of a column, by their rows."""
        values = {}
        for at, cell in enumerate(map(column.cell, range(len(column.cells)))):
            is_word = is_none(cell.text) or mode_of(cell.text) or _is_never(column, cell)
            try:
                if column.role is not Role.STANDBY or not is_word:
                    values[at] = self._value(column, cell)
            except QuantityError as fault:
                remedy = fault.help or quantities.EXAMPLES[column.heading.dimension or Dimension.RATE]
                self.faults.error(cell, f"{column.name} {fault.message}", remedy)
        return values

    def _value(self, column: Column, cell: Cell) -> _Value:
        """A number with its unit, on which the cell and the heading must agree."""
        stated, dimension = column.heading.unit, column.heading.dimension
        if (clock := _CLOCK.fullmatch(cell.text)) and (clock[3] or stated.time == "hour"):
            size, own = Fraction(3600 * int(clock[1]) + 60 * int(clock[2]) + int(clock[3] or 0), 3600), _HOURS
        else:
            numeral, rest = _split(cell)
            own = quantities.read_unit(rest)
            is_in_hours = (own if own.time else stated) in (_HOURS, Unit() if self._separator in (",", "|") else None)
            life = column if is_in_hours and column.role is not Role.REPAIR and dimension is Dimension.TIME else None
            may_be_large = Dimension.RATE not in (dimension, own.dimension) or stated.scale * own.scale != 1
            size = quantities.read_numeral(numeral, self._mark(numeral, cell, may_be_large, life))
        if own.dimension is Dimension.NUMBER:
            size, own = size * own.scale, Unit()
        unit, it = agreed(stated, own), f"is `{cell.text}`"
        is_share = Dimension.PROBABILITY in (stated.dimension, own.dimension)
        _require(
            (own.time and dimension not in (None, own.dimension), f"{it}, which is {own.dimension.value}", _SAY_WHICH),
            (not unit, f"{it}, but the column has another unit", "give the unit in the heading or in the cells"),
            (unit and is_share and unit.dimension is not Dimension.RATE, f"{it} as a percentage", _AS_RATE),
            (size < 0, f"is negative: {cell.text}", None),
        )
        return _Value(size, unit or own)

    def _dimension(self, column: Column) -> Dimension:
        """Whether the column holds rates or times. If only its values tell, they must leave no doubt."""
        values = self._values[column]
        stated = {column.heading.dimension, *(unit.dimension for unit in column.units)} - {None}
        is_beside_times = any(c.role is Role.FAILURE and c.heading.dimension is Dimension.TIME for c in self._columns)
        choices = [each for each in (Dimension.RATE, Dimension.TIME) if each in stated or not stated]
        if column.role is Role.STANDBY and not (len(stated) == 1 and column.heading.says(Sense.FAILURE | Sense.RATE)):
            # A bare `standby` may be a rate, a time or a count of spares. A unit lasts no shorter in standby.
            choices = choices if values and (stated or is_beside_times) else choices[:1]
            choices = [each for each in choices if all(self._is_no_worse(at, v, each) for at, v in values.items())]
        elif not stated:
            is_small = all(value.size * value.unit.scale < 1 for value in values.values())
            choices = [Dimension.RATE] if is_small and not is_beside_times else []
        if len(choices) != 1:
            message = f"it is not clear whether `{column.title.text}` holds rates, mean times or something else"
            raise self.faults.refusal(column.title, message, _SAY_WHICH)
        if not stated and any(v.size for v in values.values()) and (is_beside_times or column.role is Role.REPAIR):
            kind = "rates" if choices[0] is Dimension.RATE else "mean times"
            self.faults.warning(column.title, f"`{column.title.text}` is taken to hold {kind}", _SAY_WHICH)
        return choices[0]

    def _is_no_worse(self, at: int, standby: _Value, dimension: Dimension) -> bool:
        size = standby.measured(dimension, self.time_unit or "hour")
        most = Fraction((self.rates[Role.FAILURE][at] or 0) * (1 + _SAME))
        return size * most >= 1 if dimension is Dimension.TIME else size <= most

    def _rates(self, column: Column) -> Rates:
        dimension = self._dimension(column)
        rates: Rates = [0.0 if _is_never(column, cell) else None for cell in column.cells]
        for at, value in self._values[column].items():
            size, is_time = value.measured(dimension, self.time_unit or "hour"), dimension is Dimension.TIME
            if 1e-100 <= size <= 1e100 or (size == 0 and not is_time):
                written = in_unit(dimension, float(value.size * value.unit.scale), value.unit.time)
                self.spellings |= spelling(dimension, float(size), written if value.unit.time else "")
                rates[at] = 1 / float(size) if is_time else float(size)
            else:
                message = f"{column.name} must be from 1e-100 to 1e100, but it is {column.cell(at).text}"
                remedy = "write `cold` if a unit cannot fail in standby" if column.role is Role.STANDBY else None
                self.faults.error(column.cells[at], message, remedy)
        return rates

    def _original(self, readings: dict[Column, Rates]) -> Rates:
        """Of several columns for one rate, such as an MTBF and its inverse, the one that the others round."""
        for column in sorted(readings, key=lambda each: sum(map(_digits, self._values[each].values()))):
            rows = ((other, at, exact) for other in readings for at, exact in enumerate(readings[column]))
            if all(_is_rounded(exact, readings[other][at], self._values[other].get(at)) for other, at, exact in rows):
                return readings[column]
        one, other, *_ = (column.title for column in readings)
        raise self.faults.refusal(other, f"`{one.text}` and `{other.text}` give the same rate, and differ", "keep one")


def _is_never(column: Column, cell: Cell) -> bool:
    """A standby life of `inf`."""
    is_life = column.role is Role.STANDBY and column.heading.dimension is Dimension.TIME
    return is_life and cell.text.lower() in listed("never")


def _digits(value: _Value) -> int:
    return len(f"{float(value.size):.12e}".partition("e")[0].rstrip("0"))


def _is_rounded(exact: float | None, rate: float | None, written: _Value | None) -> bool:
    if exact == rate or not (exact and rate and written):
        return exact == rate
    decimals = next((n for n in range(30) if (written.size * 10**n).denominator == 1), 30)
    return math.isclose(exact, rate, rel_tol=min(0.5 / 10**decimals / written.size, _COARSEST) + _SAME)


def _split(cell: Cell) -> tuple[str, str]:
    """A cell's numeral, and what follows it."""
    numeral, rest = quantities.split(text := cell.text.rstrip("*†‡"))
    is_garbled = re.match(r"[^\W\d]\d|\d", rest) or (rest[:1] == "/" and rest[1:].strip().isdigit() and numeral != "1")
    is_split = numeral.isdigit() and numeral.startswith("0") and (len(numeral) > 2 or numeral == "00")
    _require(
        (not text, "is missing", "every group needs one"),
        (text == SCALED, "is shown in thousands, so it is not clear what it means", _FORMAT_IT),
        (text == BROKEN_UP, "is shown with text among its digits, so it is not clear what it means", _FORMAT_IT),
        (not cell.is_number and re.fullmatch(_DATE, text), f"is the date `{text}`", _FORMAT_IT),
        (not numeral or is_garbled, f"is `{cell.text}`, which is not a number", quantities.EXAMPLES[Dimension.NUMBER]),
        (is_split, f"is `{numeral}`, so a comma may have split a number", "write no commas in numbers"),
    )
    return numeral, rest


def _require(*rules: Rule) -> None:
    """Raise the fault of the first rule that applies."""
    for _, message, remedy in (rule for rule in rules if rule[0]):
        raise QuantityError(message, remedy)
