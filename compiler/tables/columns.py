"""The columns, and what each of them is, by its heading and its cells."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile

from pepa.compiler.tables import redundancy
from pepa.compiler.tables.cells import Cell, Faults, Row, first_of
from pepa.compiler.tables.counts import label_of
from pepa.compiler.tables.headings import ORDER, ORDER_IN_WORDS, QUANTITIES, Heading, Role, read_heading
from pepa.compiler.tables.redundancy import is_none, mode_of
from pepa.compiler.tables.vocabulary import Sense, folded, listed, word_from, words_in
from pepa.support import quantities
from pepa.support.diagnostics import listing
from pepa.support.quantities import Dimension, QuantityError, Unit, read_numeral, rounded

_NAMES_WANTED = "head the columns `failure rate` or `MTTF`, `standby failure rate`, `repair rate` or `MTTR`, `units`"
_CONVERT = (
    "give one unit's values, under headings such as `MTTF (h)`, `failure rate (1/year)`, `MTTR (h)` and `units`; "
    "a repair time is per failure. Remove a column that gives something else, such as safe failures or planned work"
)


@dataclass(eq=False)
class Column:
    title: Cell
    heading: Heading
    cells: list[Cell]
    role: Role | None
    is_assumed: bool = False
    """Its role comes from its place alone."""

    def cell(self, at: int) -> Cell:
        return self.cells[at].merged_with or self.cells[at]

    @property
    def name(self) -> str:
        """What a message calls it."""
        return f"the {self.title.text}" if self.is_assumed else f"`{self.title.text}`"

    @property
    def texts(self) -> list[str]:
        return [cell.text for cell in self.cells if cell.text]

    @property
    def has_numbers(self) -> bool:
        return any(cell.is_number for cell in self.cells)

    @property
    def has_modes(self) -> bool:
        return any(map(mode_of, self.texts)) and all(mode_of(text) or is_none(text) for text in self.texts)

    @property
    def has_counts(self) -> bool:
        return self.has_numbers and all(re.fullmatch(r"\d{1,3}(?:\.0)?", text) or is_none(text) for text in self.texts)

    @property
    def is_clear(self) -> bool:
        """Its heading leaves no doubt that it holds rates or mean times."""
        heading, is_timed = self.heading, bool(self.heading.dimension or self.units)
        return heading.is_understood and heading.says(Sense.FAILURE | Sense.REPAIR) and is_timed and self.has_numbers

    @property
    def key(self) -> str:
        """Its heading up to any bracket, as a key of TOML is written."""
        return "_".join(words_in(self.title.text.replace("[", "(").partition("(")[0]))

    @property
    def is_numeric(self) -> bool:
        """It holds rates or mean times, and not just `hot` and `cold`."""
        return self.role in QUANTITIES and not (self.role is Role.STANDBY and self.has_modes)

    @cached_property
    def is_percent(self) -> bool:
        return "%" in self.title.text or all("%" in text for text in self.texts if not is_none(text))

    @property
    def holds_bare_times(self) -> bool:
        return self.heading.dimension is Dimension.TIME and not (self.heading.has_unit or self.units)

    @property
    def is_serial(self) -> bool:
        """It numbers the rows."""
        return any(self.texts == [str(at + first) for at in range(len(self.texts))] for first in (0, 1))

    @property
    def units(self) -> set[Unit]:
        """The units of time that its cells state."""
        split = map(quantities.split, filter(quantities.has_time_unit, set(self.texts)))
        return {quantities.read_unit(unit) for _, unit in split}

    def amount(self, at: int) -> float | None:
        """A cost or a capacity. With a sign of currency, three digits after a mark are thousands."""
        text, signs = re.subn(r"[$€£¥]|\b(?:USD|EUR|GBP|CHF)\b", "", self.cells[at].text)
        numeral, rest = quantities.split(text.removesuffix("%" if self.is_percent else ""))
        if quantities.is_ambiguous(numeral) and not self.cells[at].is_exact:
            numeral = numeral.replace(".", "").replace(",", "") if signs else ""
        try:
            return None if rest or "-" in numeral[:1] or not numeral else rounded(read_numeral(numeral, "."))
        except QuantityError:
            return None


def settle_roles(columns: list[Column], header: Row | None, has_k: bool, faults: Faults) -> list[Column]:
    """The columns, each with its role, or with none if it is not used."""
    columns = _with_unit_columns_joined(columns)
    for column in columns:
        _reread_heading(column, columns)
    for column, role in [(column, _role(column, columns, has_k)) for column in columns]:
        column.role = role
    _choose_count(columns, faults)
    if header:
        _assume_usual_order(columns, header, faults)
    for column in columns:
        _check(column, columns, faults)
    roles, wanted = {column.role for column in columns}, [Role.FAILURE, Role.REPAIR]
    unknown = [column for column in columns if column.role is None and column.has_numbers and not column.is_serial]
    wanted += [Role.UNITS] * (any(each.has_counts for each in unknown) and not roles & {Role.REDUNDANCY, Role.SPARES})
    if header and (missing := [role.value for role in wanted if role not in roles]):
        doubt = f", and does not know {listing(column.title.text for column in unknown)}" if unknown else ""
        remedy = "head the counts `units`, with 1 for a single unit" if missing == [Role.UNITS.value] else _NAMES_WANTED
        faults.error(header.whole, f"the header has no column for {listing(missing)}{doubt}", remedy)
    return columns


def _with_unit_columns_joined(columns: list[Column]) -> list[Column]:
    """A column of units belongs to the one before it or, if that holds no rate or time, to all that do."""
    kept: list[Column] = []
    for column in columns:
        is_titled = not column.title.text or any(word in column.key for word in listed("units_of"))
        units = (
            read_heading(f"({text})") if text[1:] or not text.isupper() else Heading() for text in set(column.texts)
        )
        if not (is_titled and column.texts and all(each.is_unit and each.unit.time for each in units)):
            kept.append(column)
            continue
        own = [other for other in kept if other.role is column.role and other.role in QUANTITIES]
        if kept[1:] and column.heading.says(Sense.TIME) and not own:  # `MTBF, MTTR, time unit`
            own = list(takewhile(lambda other: other.holds_bare_times, reversed(kept)))
        owners = own or [other for other in kept[-1:] if other.role in QUANTITIES]
        for owner in owners or [other for other in columns if other.role in QUANTITIES and other is not column]:
            owner.cells = [
                replace(cell, text=f"{cell.text} {unit.text}".strip()) if cell.is_number else cell
                for cell, unit in zip(owner.cells, column.cells, strict=True)
            ]
    return kept


def _reread_heading(column: Column, columns: list[Column]) -> None:
    """Where the cells show that the heading means something else."""
    heading, role = column.heading, column.role
    is_settled = any(each.role is Role.STANDBY and all(cell.is_number for cell in each.cells) for each in columns)
    is_name = role is Role.NAME and (column.title.text.lower() == "name" or not heading.says(Sense.NAME))
    is_rate = role in (Role.FAILURE, Role.REPAIR) and heading.says(Sense.FAILURE | Sense.REPAIR)
    may_hold_modes = heading.says(Sense.STANDBY) or not (is_settled or is_name or role is Role.NOTE)
    is_timed = all(quantities.has_time_unit(cell.text) for cell in column.cells if cell.is_number)
    if column.has_modes and may_hold_modes and not is_rate:
        column.heading = Heading(Role.STANDBY)
    elif role is Role.NOTE and column.has_numbers and heading.says(Sense.FAILURE | Sense.STANDBY | Sense.REPAIR):
        column.heading = read_heading(column.title.text, Sense.NOTE)  # `repair rate (site)`
    elif column.is_assumed and is_timed and {unit.dimension for unit in column.units} == {Dimension.TIME}:
        column.heading = heading._replace(dimension=Dimension.TIME)
    column.role = column.heading.role


def _role(column: Column, columns: list[Column], has_k: bool) -> Role | None:
    """The first rule that applies gives it."""
    heading, title, role, texts = column.heading, column.title.text.lower(), column.role, column.texts
    others = [each for each in columns if each is not column]
    is_text = bool(texts) and not any(cell.is_meant_as_number for cell in column.cells)
    is_bare = not heading.says(Sense.FAILURE | Sense.REPAIR | Sense.RATE | Sense.TIME) and not heading.has_unit
    is_count = is_bare and column.has_counts
    is_forms = is_bare and 2 * sum(len(text) > 1 and bool(redundancy.read(text)) for text in texts) >= len(texts) > 0
    is_years = texts and all(text.isdigit() and len(text) == 4 and text[:2] in ("19", "20") for text in texts)
    is_named = column is columns[0] and not all(cell.is_number for cell in column.cells) and not _switched_off(column)
    is_given = role in (Role.FAILURE, Role.REPAIR) and any(each.role is role and each.is_clear for each in others)
    counted = {each.role for each in others if is_count and each.has_counts and not each.is_clear}
    has_duty = counted & {Role.REQUIRED, Role.FAILURE}
    return first_of(
        (column.is_assumed, role),
        ("/" in title and redundancy.read(title), Role.REDUNDANCY),  # `working/standby`
        (is_forms and role not in (Role.NAME, Role.NOTE, Role.UNITS, Role.REQUIRED), Role.REDUNDANCY),
        (is_count and role in (Role.STANDBY, Role.SPARES) and heading.unknown, Role.OPTION),  # `spare motors in store`
        (is_count and role is Role.FAILURE and is_given, Role.REQUIRED),  # `duty`
        (is_count and role is Role.STANDBY and not has_k and (has_duty or set(texts) != {"0"}), Role.SPARES),
        (is_count and has_duty and title == "spares", Role.SPARES),
        (is_count and title == "total" and (has_duty or counted & {Role.STANDBY, Role.SPARES}), Role.UNITS),
        (is_text and (not title or (role is Role.UNITS and not heading.says(Sense.COUNT))), Role.NAME),
        (is_named and (role is None or (is_text and role is Role.FAILURE)), Role.NAME),
        (is_text and role is Role.FAILURE and heading.dimension is None, None),  # `failure mode`, `service`
        (is_text and role is Role.STANDBY and is_bare and set(map(folded, texts)) <= listed("answers"), None),
        (is_given and not column.is_clear, Role.ASIDE),  # a bound, a total, man-hours
        (title == "population" and any(each.role in (Role.UNITS, Role.REDUNDANCY) for each in others), Role.ASIDE),
        (role is Role.COST and not _is_cost(column, columns), Role.ASIDE),
        (role is Role.ASIDE and _is_capacity(column), Role.CAPACITY),
        (role is Role.CREWS and label_of(title) is not role, Role.ASIDE),  # `crew size`
        (is_years and role in (None, Role.UNITS) and word_from("years", title), Role.NOTE),
        (True, role),
    )


def _is_cost(column: Column, columns: list[Column]) -> bool:
    """Only the first column of prices is. Its heading may name a currency."""
    is_plain = not (column.is_percent or any(word[4:] for word in column.heading.unknown))
    is_first = column is next(each for each in columns if each.role is Role.COST)
    return is_plain and is_first and None not in map(column.amount, range(len(column.cells)))


def _is_capacity(column: Column) -> bool:
    is_filled = (column.amount(at) or redundancy.is_none(cell.text) for at, cell in enumerate(column.cells))
    return all(is_filled) and set() < set(column.key.split("_")) - listed("of_capacity") <= listed("capacity")


def _switched_off(column: Column) -> Cell | None:
    """A cell that may say that its row does not count."""
    words = listed("gone") | (listed("off") if any(word in column.key for word in listed("switches")) else set())
    return next((cell for cell in column.cells if cell.text.lower() in words), None)


def _choose_count(columns: list[Column], faults: Faults) -> None:
    """`No.` and `Unit` number the rows, unless nothing else counts the units."""
    counts = [column for column in columns if column.role is Role.UNITS]
    counts = counts or [column for column in columns if column.title.text.lower() == "unit" and column.has_numbers]
    weak = [column for column in counts if not column.heading.says(Sense.COUNT | Sense.THINGS)]
    is_listed = any(column.role in (Role.REDUNDANCY, Role.SPARES) for column in columns)
    for column in weak:
        is_serial = column is columns[0] and column.is_serial and column.texts[:1] == ["1"]
        is_tag = Sense.THING | Sense.NUMBER in column.heading.senses or (is_serial and is_listed)
        column.role = Role.NAME if weak != counts or column is not weak[-1] or is_tag else Role.UNITS
        message = f"`{column.title.text}` may number the rows, or count their units"
        faults.check(column.title, (is_serial and column.role is Role.UNITS, message, "head it `units`, or else `id`"))


def _assume_usual_order(columns: list[Column], header: Row, faults: Faults) -> None:
    """Headings that are not known take their usual places, if the known ones and the values bear that out."""
    places = [each for each in columns if each.has_numbers and each.role in (*ORDER, None) and each.title.text]
    unknown = [column for column in places if column.role is None]
    is_in_order = len(places) == len(ORDER) and all(c.role in (r, None) for c, r in zip(places, ORDER, strict=True))
    rates = zip(*([cell.size for cell in column.cells] for column in places[:-1]), strict=True)
    is_timed = any(column.role and column.heading.dimension is Dimension.TIME for column in places)
    titles = [column.title.text for column in unknown]
    has_units = (re.search(r"[(\[/%]|[0-9]{2}", text) or (text[1:] and read_heading(text).has_unit) for text in titles)
    is_likely = unknown == places[-1:] or (is_in_order and not is_timed and all(b <= a < c < 1 for a, b, c in rates))
    if not (unknown and is_in_order and is_likely) or any(has_units):
        return
    for column, role in zip(places, ORDER, strict=True):
        if column.role is None:
            column.role, column.heading, column.is_assumed = role, read_heading(role.value), True
    message = f"{listing(titles)}: not known, so the columns are taken as {ORDER_IN_WORDS}"
    faults.warning(header.whole, message, _NAMES_WANTED)


def _check(column: Column, columns: list[Column], faults: Faults) -> None:
    """The first fault that a column has, and any doubt of what it means."""
    cell, heading, role, title = column.title, column.heading, column.role, column.title.text
    is_read, fault, it = role in ORDER, heading.fault or QuantityError(""), f"the heading `{title}`"
    is_repeated = is_read and any(each.title.text == title for each in columns[: columns.index(column)])
    ends_in_a = role is Role.FAILURE and column.holds_bare_times and title.lower().endswith((" a", "_a"))
    has_subscripts = ends_in_a and any(each.key.endswith("_sb") for each in columns)
    faults.check(
        cell if title else column.cells[0],
        (is_read and heading.unknown, f"{it} has {listing(heading.unknown)}, which is not understood", _CONVERT),
        (is_read and heading.fault, f"{it} {fault.message}", fault.help or _CONVERT),
        (is_repeated and not column.has_modes, f"{it} stands twice", "give one header, and a row for each group"),
        (ends_in_a and not has_subscripts, f"{it} has an `a`, which may mean active, or years", _CONVERT),
        (role is Role.UNITS and heading.has_unit, f"{it} gives a unit to a count", "head it `units`"),
        (not (role or title or column.is_serial) and column.has_numbers, "this column has no heading", "give it one"),
    )
    if role is None and (off := _switched_off(column)):
        message = f"`{title}` is `{off.text}` here, which may mean that the row does not count"
        faults.error(off, message, "delete the rows that do not count, and then this column")
    if role in QUANTITIES and word_from("several", title):
        faults.warning(cell, f"`{title}` is taken to hold for each unit, not for several together", _CONVERT)
    if role in QUANTITIES and word_from("kinds_of_failure", title):
        message = f"`{title}` is taken as the {role.value}, and not as the rate of safe or dangerous failures"
        faults.warning(cell, message, f"head it `{role.value}`; a safety function is `pepa init safety`")
