"""What a table holds apart from k and r: its columns, and a group for each row."""

from __future__ import annotations

import re
from dataclasses import replace

from pepa.compiler.tables.cells import Cell, Faults, Row
from pepa.compiler.tables.columns import Column, cost_of, line_up, mode_of, settle_roles
from pepa.compiler.tables.counts import speaks_of_crews
from pepa.compiler.tables.headings import ORDER_IN_WORDS, QUANTITIES, Role
from pepa.compiler.tables.layout import Layout, lay_out
from pepa.compiler.tables.remarks import senses_in
from pepa.compiler.tables.summaries import drop_summaries
from pepa.compiler.tables.units import apply_remarks
from pepa.compiler.tables.values import Numbers, Rates
from pepa.compiler.tables.vocabulary import Sense
from pepa.library.standby.spec import Group
from pepa.support.diagnostics import Span

_SHAPE = f"a brief spec is k on one line, r on the next, then a row for each group: {ORDER_IN_WORDS}"
_PIECES = re.compile(r"(?<=[0-9]) ?(?:pcs\.?|off|units?|ea|nos\.?|[x×])$|^[x×] ?(?=[0-9])")
_KIND_OF_STANDBY = re.compile(
    r"\b(?:cold|warm|passive)[- ](?:stand|spare|redund|reserve)"
    r"|(?:stand-?by|spares?|redundancy)\b.{0,20}\b(?:cold|warm)\b",
    re.IGNORECASE,
)
_ALL_COLD = re.compile(
    r"(?:all )?(?:units |spares )?"
    r"(?:(?:are )?(?:in |on )?cold[- ]stand-?by|stand-?by(?: mode| type)? ?(?:[:=,]|is) ?cold)\.?",
    re.IGNORECASE,
)


class Contents:
    def __init__(self, rows: list[Row], faults: Faults) -> None:
        self.faults, self.layout = faults, (layout := lay_out(rows, faults))
        faults.stop_at_errors()
        _check_not_empty(rows, layout, faults)
        self.columns = columns = settle_roles(line_up(layout, faults), layout.header, faults)
        faults.stop_at_errors()
        drop_summaries(columns, faults)
        apply_remarks(columns, layout.remarks, faults)
        faults.stop_at_errors()
        self.numbers = Numbers(columns, layout.groups[0].separator, faults)
        self.sizes = _sizes(columns, layout, self.numbers)
        self._rates, self.time_unit = self.numbers.rates()
        _check_are_rates(layout, self._rates, faults)
        if Role.STANDBY not in self._rates:
            self._rates[Role.STANDBY] = [_unstated_standby(layout.remarks, columns, faults)] * len(self.sizes)

    def column(self, role: Role) -> Column | None:
        return next((column for column in self.columns if column.role is role and column.texts), None)

    def may_lack_crews(self) -> bool:
        """Whether a missing r cannot be a slip: no number lacks a label, and nothing speaks of crews."""
        counts, notes = self.layout.counts, (each for each in self.columns if each.role in (None, Role.NOTE))
        texts = [*self.layout.remarks, *(cell for column in notes for cell in column.cells)]
        return not (counts.bare or self.layout.has_strays or Role.CREWS in counts.named or speaks_of_crews(texts))

    def groups(self) -> tuple[Group, ...]:
        self.faults.stop_at_errors()
        labels, costs = _labels(self.columns, self.faults), self.column(Role.COST)
        return tuple(
            Group(
                name=f"G{at + 1}",
                label=labels[at],
                units=size,
                failure_rate=self._rates[Role.FAILURE][at] or 0.0,
                standby_failure_rate=self._rates[Role.STANDBY][at],
                repair_rate=self._rates[Role.REPAIR][at] or 0.0,
                unit_cost=cost_of(costs.cells[at]) if costs else None,
            )
            for at, size in enumerate(self.sizes)
        )


def _check_not_empty(rows: list[Row], layout: Layout, faults: Faults) -> None:
    written = [row for row in rows if not row.opener]
    if not written:
        faults.error(Cell("", Span(0, 1)), "the spec is empty", _SHAPE)
    elif not layout.groups and (layout.counts.given or layout.counts.bare or layout.header):
        faults.error(written[-1].whole, "no group of units follows this line", _SHAPE)
    elif not layout.groups:
        faults.error(written[0].whole, "this is not a table of groups", f"{_SHAPE}; a PEPA model's name ends in .pepa")
    faults.stop_at_errors()


def _sizes(columns: list[Column], layout: Layout, numbers: Numbers) -> list[int]:
    first, *others = (column for column in columns if column.role is Role.UNITS)
    sizes = [
        numbers.count(replace(each, text=_PIECES.sub("", each.text)), "the number of units") for each in first.cells
    ]
    for other in others:
        if other.texts != first.texts:
            message = f"`{first.title.text}` and `{other.title.text}` both give the number of units"
            numbers.faults.error(other.title, message, "keep the one that counts all of a group's units")
    for total in layout.totals:
        if all(sizes) and numbers.count(total, "the total of units") != sum(sizes):
            message = f"this gives {total.text} units in all, but the groups have {sum(sizes)}"
            numbers.faults.error(total, message, "see whether a row is missing")
    return sizes


def _check_are_rates(layout: Layout, rates: dict[Role, Rates], faults: Faults) -> None:
    """With no header the columns are rates, unless a remark speaks of mean times and the values look like them."""
    for role, sense in ((Role.FAILURE, Sense.FAILURE), (Role.REPAIR, Sense.REPAIR)):
        if layout.header is None and any(rate and rate > 1 for rate in rates[role]):
            for remark in layout.remarks:
                if senses_in(remark.text) & (sense | Sense.TIME | Sense.RATE) == sense | Sense.TIME:
                    message = f"`{remark.text}` speaks of times, but with no header the columns are rates"
                    faults.error(remark, message, "add a header, such as `MTTF, standby MTTF, MTTR, units`")


def _unstated_standby(remarks: list[Cell], columns: list[Column], faults: Faults) -> float | None:
    """With no standby column the units are in hot standby, unless something says otherwise."""
    texts = [cell for column in columns if column.role not in QUANTITIES for cell in (column.title, *column.cells)]
    all_cold = [cell for cell in remarks if _ALL_COLD.fullmatch(cell.text)]
    for cell in (*remarks, *texts):
        says_how = _KIND_OF_STANDBY.search(cell.text[:1000]) or Sense.STANDBY | Sense.FAILURE in senses_in(cell.text)
        if (says_how or mode_of(cell.text) in ("cold", "warm")) and cell not in all_cold:
            remedy = "add a column `standby`, with `cold`, `hot` or a standby failure rate in each row"
            faults.error(cell, f"this says `{cell.text}`, but the table has no standby column", remedy)
    return 0.0 if all_cold else None


def _labels(columns: list[Column], faults: Faults) -> list[str | None]:
    """The rows' names. A column of serial numbers has none."""
    named = [column for column in columns if column.role is Role.NAME and not column.is_serial]
    named += [column for column in columns if column.title.text.lower() in ("description", "model")]
    best = min(named, key=lambda column: "name" not in column.title.text.lower(), default=None)
    cells = best.cells if best else [Cell("")] * len(columns[0].cells)
    names = {f"G{at}": cell for at, cell in enumerate(cells, 1)}
    for name, cell in names.items():
        if cell.text in names and cell.text != name:
            message = f"in --set and in JSON this row is {name}, and `{cell.text}` is another row"
            faults.warning(cell, message, "groups are numbered from the top: rename the row")
    return [(cell.merged_with or cell).text or None for cell in cells]
