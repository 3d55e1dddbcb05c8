"""What a table holds apart from its redundancy: its columns, a group for each row, and the text that is not used."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from pepa.compiler.tables import redundancy
from pepa.compiler.tables.cells import Cell, Faults, Row, first_of
from pepa.compiler.tables.columns import Column, settle_roles
from pepa.compiler.tables.counts import hint_of
from pepa.compiler.tables.headings import STRUCTURE, Role
from pepa.compiler.tables.layout import Layout
from pepa.compiler.tables.redundancy import Redundancy
from pepa.compiler.tables.summaries import drop_summaries
from pepa.compiler.tables.units import apply_remarks, has_quantity
from pepa.compiler.tables.values import Numbers
from pepa.compiler.tables.vocabulary import Sense, senses_in, word_from
from pepa.library import keys
from pepa.library.blocks.spec import Block
from pepa.library.standby.spec import Group, Standby, standby_rate
from pepa.library.system import failed_share
from pepa.support.quantities import Dimension

_AS_OUTPUT = "for the output of rows in series, write the capacities as in 50%, or give --set demand=..."
_KEYS = {key for record in (Block, Standby, Group) for key in keys.keys_of(record) if "_" in key}
_FREE = (None, Role.NOTE, Role.NAME, Role.ASIDE, Role.OPTION)
_IN_TOML = "give it in a TOML spec (docs/specs.md); `pepa init plant --from TABLE` writes one from an equipment list"
_AS_SPARES = f"head installed spares `Standby units`. A stock is `spare_parts`, with a `lead_time`: {_IN_TOML}"
_AS_COST = "if it is the price of one unit, head it `unit cost` for `design`, with a plain number in each row"
_AS_UNREPAIRED = f"every unit of a table is repaired. For one that is not, leave out `mttr`: {_IN_TOML}"
_MEND = "{0.required} out of {0.units} is solved: count all the units, as in `2x100%` under `Redundancy`; or reword it"
_AS_INSTALLED = (
    "a spare counts as installed, and takes over at once. If it cannot fail while idle, write `2x100% (cold)`"
)
_MISSING = "see whether a row is missing"
_WORK_IT_IN = "if it bears on the result, work it into the table; if not, delete it"
_HOT_OR_COLD = "in a column `standby`, give a failure rate; or `cold` if a unit cannot fail in standby, or else `hot`"


class Contents:
    """A table that has been read as far as its rates."""

    def __init__(self, rows: list[Row], faults: Faults) -> None:
        self.faults, self.layout = faults, (layout := Layout(rows, faults))
        self.columns = columns = settle_roles(layout.columns(), layout.header, layout.counts.has_k, faults)
        faults.stop_at_errors()
        drop_summaries(columns, faults)
        self.used = apply_remarks(columns, layout.remarks, faults)
        faults.stop_at_errors()
        self.rows, self.names = range(len(columns[0].cells)), _names(columns)
        self.numbers = Numbers(columns, layout.groups[0].separator, faults)
        self._free = self.having(*_FREE)
        self._for_all = [cell for cell in layout.remarks if len(self.rows) == 1 or redundancy.mode_of(cell.text)]
        self._check_rates(self.having(Role.FAILURE)[0], self.having(Role.REPAIR)[0])

    def having(self, *roles: Role | None) -> list[Column]:
        return [each for each in self.columns if each.role in roles and any(cell.text for cell in each.cells)]

    def notes(self, at: int) -> list[Cell]:
        """The free text of a row, with its name."""
        return [cell for column in self._free if (cell := column.cells[at]).text]

    def place(self, at: int) -> Cell:
        return self.names[at] if self.names[at].text else self.having(Role.FAILURE)[0].cells[at]

    def count(self, column: Column, at: int) -> int:
        """A count, which may be written as `2 off` or `x2`."""
        text = re.sub(r"(?<=[0-9]) ?(?:pcs\.?|off|units?|ea|nos\.?|[x×])$|^[x×] ?(?=[0-9])", "", column.cells[at].text)
        return self.numbers.count(replace(column.cells[at], text=text), column.name)

    def groups(self, sizes: Sequence[int]) -> tuple[Group, ...]:
        for total in (*self.layout.totals, *self.layout.counts.totals):
            if self.numbers.count(total, "the total of units") != sum(sizes):
                report = self.faults.error if total in self.layout.totals else self.faults.warning
                report(total, f"this speaks of {total.text} units in all, but the groups have {sum(sizes)}", _MISSING)
        return tuple(
            Group(
                name=f"G{at + 1}",
                label=self.names[at].text or None,
                units=size,
                failure_rate=self.numbers.rates[Role.FAILURE][at] or 0.0,
                standby_failure_rate=self._standby(at),
                repair_rate=self.numbers.rates[Role.REPAIR][at] or 0.0,
                unit_cost=next((column.amount(at) for column in self.having(Role.COST)), None),
            )
            for at, size in enumerate(sizes)
        )

    def _standby(self, at: int) -> float | None:
        """A row's standby failure rate, on which its cells must agree. If they give none, a note may. None is hot."""
        rate, hot = self.numbers.rates[Role.STANDBY][at], self.numbers.rates[Role.FAILURE][at]
        own, notes = [each.cell(at) for each in self.having(Role.STANDBY)], self.notes(at)
        cells = [*own, *(each.cell(at) for each in self.having(Role.UNITS, *STRUCTURE))]
        said = [(cell, mode) for cell in cells if (mode := redundancy.mode_stated(cell.text))]
        if rate is None and not said:
            found = ((cell, redundancy.mode_stated(cell.text)) for cell in (*notes, *self._for_all))
            said = [(cell, mode) for cell, mode in found if mode and not (own and mode == "warm")][:1]
        if rate is None and not said and own and not self.having(*STRUCTURE):  # in a list, a single unit has none
            self.faults.error(own[0], f"this group's standby failure rate is {own[0].text or 'missing'}", _HOT_OR_COLD)
        rate = 0.0 if rate is None and said and said[0][1] == "cold" else rate
        for cell, mode in said:
            if mode == "warm" and rate is None:
                self.faults.error(cell, f"`{cell.text}` needs a rate, and no standby column gives one", _HOT_OR_COLD)
            elif (mode == "cold" and rate != 0) or (mode == "hot" and rate not in (None, hot)):
                self.faults.error(cell, f"`{cell.text}` does not agree with this row's standby", "give it in one place")
            elif mode == "cold" and cell in notes:
                self.faults.warning(cell, f"`{cell.text}` is taken to mean that spares cannot fail", _HOT_OR_COLD)
        return rate

    def pass_over(self, groups: Sequence[Group], shapes: Sequence[Redundancy]) -> None:
        """Name every text that was not used. `shapes` has one for each row, or one for them all."""
        texts = [(cell, groups, shapes) for cell in self.layout.remarks]
        for column in self.having(*_FREE, Role.CAPACITY, Role.REDUNDANCY):
            if column.role in (None, Role.ASIDE, Role.OPTION, Role.CAPACITY) and (remedy := remedy_for(column)):
                self.faults.pass_over(column.title, "the column `{}`", remedy)
            elif not column.is_serial:
                texts += [(c, [groups[at]], [shapes[at % len(shapes)]]) for at, c in enumerate(column.cells) if c.text]
        names, comments = set(self.names), self.layout.comments
        for cell, own, its in (each for each in texts if each[0] not in self.used):
            is_read = redundancy.mode_of(cell.text) or redundancy.read(cell.text.rpartition(": ")[2])
            doubt = _doubt(cell.text, own, its) if is_read or not comments.get(cell) else None
            is_note = not (is_read or cell in names or self.layout.counts.has_k or cell in self.layout.remarks)
            if is_note and redundancy.speaks_of_a_spare(cell.text) and not redundancy.mentioned(cell.text):
                doubt = doubt or _AS_INSTALLED
            said = not (self.layout.counts.has_k or is_read or cell in names) and redundancy.stated(cell.text, True)
            what = first_of((cell in comments, "the comment `{}`"), (cell in names, "the hint in the name `{}`"))
            if doubt or not (is_read or cell in names):
                rest = " (apart from its redundancy)" if said and all(map(said.fits, its)) else ""
                self.faults.pass_over(cell, (what or "`{}`") + rest, None if comments.get(cell) else doubt)

    def _check_rates(self, failure: Column, repair: Column) -> None:
        """Warn of a rate beside a repair time, where either is likely to have been meant otherwise."""
        if failure.heading.dimension is Dimension.TIME or repair.heading.dimension is not Dimension.TIME:
            return
        times = {unit.time for unit in (failure.heading.unit, *failure.units)} - {None}
        shares = map(failed_share, self.numbers.rates[Role.FAILURE], self.numbers.rates[Role.REPAIR])
        if not times and (said := next(filter(None, shares), None)):
            message = f"`{failure.title.text}` has no unit, and {said}"
            self.faults.warning(failure.title, message, "give its unit, as in `failure rate (1/year)`")
        is_divided = "/" in repair.title.text or word_from("per", repair.title.text)
        if "year" in times and word_from("outages", repair.title.text) and not is_divided:
            message = f"`{repair.title.text}` is taken to be per failure, and not per year"
            self.faults.warning(repair.title, message, "head it `MTTR`; if it is per year, divide it by the failures")


def remedy_for(column: Column) -> str | None:
    """What to do about a column that is not used, if it may bear on the result."""
    return first_of(
        (column.role is Role.CAPACITY, _AS_OUTPUT),
        (word_from("costs", column.title.text) and column.has_numbers, _AS_COST),
        (word_from("priority", column.title.text) and not column.is_serial, "sort the rows: the first is used first"),
        (word_from("stock", column.title.text), _AS_SPARES),
        (
            word_from("delays", column.title.text),
            f"add it to the repair time. A wait for parts is `lead_time`: {_IN_TOML}",
        ),
        (column.role is Role.OPTION or column.key in _KEYS, _IN_TOML),
        (column.has_numbers and (column.heading.has_unit or not column.is_serial), _WORK_IT_IN),
    )


def _doubt(text: str, groups: Sequence[Group], shapes: Sequence[Redundancy]) -> str | None:
    """What to do about a free text, if it holds a quantity, or says something other than what was read."""
    said, sizes = redundancy.mentioned(text), {Redundancy(group.units) for group in groups}
    other = next((shape for each in said for shape in shapes if not (each.fits(shape) or each in sizes)), None)
    return first_of(
        (other, other and _MEND.format(other)),
        (word_from("unrepaired", text), _AS_UNREPAIRED),
        (word_from("options", text), _IN_TOML),
        (_is_other_mode(text, groups), _HOT_OR_COLD),
        (has_quantity(text.replace("%", "") if said else text) or word_from("gone", text), _WORK_IT_IN),
        (word_from("numbers", text) and hint_of(text) is Role.CREWS, _WORK_IT_IN),
    )


def _is_other_mode(text: str, groups: Sequence[Group]) -> bool:
    if (mode := redundancy.mode_within(text)) in ("hot", "cold"):
        return all(standby_rate(group) != group.failure_rate * (mode == "hot") for group in groups)
    is_hot = all(group.standby_failure_rate is None for group in groups)
    return is_hot and (bool(mode) or Sense.STANDBY | Sense.FAILURE in senses_in(text))


def _names(columns: list[Column]) -> list[Cell]:
    """From the column that tells the rows apart best. One of serial numbers has none."""
    named = [column for column in columns if column.role is Role.NAME and not column.is_serial]
    named += [column for column in columns if column.title.text.lower() in ("description", "model")]
    best = max(named, key=lambda each: ("name" in each.title.text.lower(), len(set(each.texts))), default=None)
    return [best.cell(at) if best else Cell("") for at in range(len(columns[0].cells))]
