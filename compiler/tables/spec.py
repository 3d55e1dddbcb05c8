"""Makes a spec of a table's rows."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pepa.compiler.tables.caveats import check_caveats
from pepa.compiler.tables.cells import Cell, Faults, Row
from pepa.compiler.tables.columns import Column, line_up, mode_of, settle_roles
from pepa.compiler.tables.counts import COUNTS, label_of
from pepa.compiler.tables.headings import ORDER_IN_WORDS, QUANTITIES, Role
from pepa.compiler.tables.layout import IN_TOML, Layout, lay_out
from pepa.compiler.tables.remarks import senses_in
from pepa.compiler.tables.summaries import drop_summaries
from pepa.compiler.tables.text import rows_of
from pepa.compiler.tables.units import apply_remarks
from pepa.compiler.tables.values import Numbers, Rates
from pepa.compiler.tables.vocabulary import Sense
from pepa.compiler.validation import conflicts
from pepa.library.spec import Origin, Place
from pepa.library.standby.spec import Group, Standby
from pepa.support.diagnostics import Source, Span

_SHAPE = f"a brief spec is k on one line, r on the next, then a row for each group: {ORDER_IN_WORDS}"
_KEYS = {Role.REQUIRED: "required", Role.CREWS: "crews"}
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


def read_brief(source: Source, settings: Mapping[str, Any]) -> Standby:
    return read_rows(list(rows_of(source.text)), Faults(source), settings)


def read_rows(rows: list[Row], faults: Faults, settings: Mapping[str, Any]) -> Standby:
    """`settings` supply k or r, if the table lacks them."""
    layout = lay_out(rows, faults)
    faults.stop_at_errors()
    _check_not_empty(rows, layout, faults)
    columns = settle_roles(line_up(layout, faults), layout.header, faults)
    faults.stop_at_errors()
    drop_summaries(columns, faults)
    apply_remarks(columns, layout.remarks, faults)
    faults.stop_at_errors()

    numbers = Numbers(columns, layout.groups[0].separator, faults)
    sizes = _sizes(columns, layout, numbers)
    rates, time_unit = numbers.rates()
    _check_are_rates(layout, rates, faults)
    standby = rates.get(Role.STANDBY) or [_unstated_standby(layout.remarks, columns, faults)] * len(sizes)
    _read_columns_of_counts(layout, columns, faults)
    given = _k_and_r(layout, rows, sum(sizes), settings, faults)
    counts = {role: numbers.count(cell, role.value + ",") for role, cell in given.items()}
    faults.stop_at_errors()

    labels = _labels(columns, faults)
    groups = tuple(
        Group(
            name=f"G{at + 1}",
            label=labels[at],
            units=size,
            failure_rate=rates[Role.FAILURE][at] or 0.0,
            standby_failure_rate=standby[at],
            repair_rate=rates[Role.REPAIR][at] or 0.0,
        )
        for at, size in enumerate(sizes)
    )
    spec = Standby(required=counts[Role.REQUIRED], crews=counts.get(Role.CREWS), groups=groups, time_unit=time_unit)
    check_caveats(layout.asides, columns, spec, faults)
    for fault in conflicts(spec):
        faults.error(given[Role.REQUIRED], fault.message, fault.help)
    faults.stop_at_errors()
    source = faults.source
    warnings = (*faults.found, *source.encoding_warnings(filter(None, labels)))
    places = next(column.cells for column in columns if column.role is Role.FAILURE)
    spans: dict[Place, Span] = {("group", at): cell.span for at, cell in enumerate(places) if cell.span}
    origin = Origin(
        source.path, warnings, source.text, spans, time_unit is not None, numbers.spellings, source.checksum
    )
    return replace(spec, _origin=origin)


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


def _read_columns_of_counts(layout: Layout, columns: list[Column], faults: Faults) -> None:
    for column in columns:
        if column.role not in COUNTS or not column.texts:
            continue
        title = column.title
        is_shared = len(column.texts) == 1 or (len(set(column.texts)) == 1 and title.text in ("k", "r"))
        if not is_shared or not column.cells[0].text:
            message = f"`{title.text}` is given for each group, but a table's groups share one k and one r"
            remedy = (
                "if each group is needed, make them the blocks of a TOML spec; "
                "if they back each other up, give k and r above the table, and remove this column"
            )
            faults.error(title, message, remedy)
        elif label_of(title.text) is not column.role:
            faults.error(title, f"a table cannot give `{title.text}`", IN_TOML)
        else:
            layout.counts.give(column.role, column.cells[0])


def _k_and_r(
    layout: Layout, rows: list[Row], units: int, settings: Mapping[str, Any], faults: Faults
) -> dict[Role, Cell]:
    supplied = {role: Cell(str(settings[key]), is_exact=True) for role, key in _KEYS.items() if key in settings}
    given = supplied | layout.counts.settle(layout.remarks, units)
    faults.stop_at_errors()
    needed = COUNTS[:1] if layout.counts.may_lack_crews and not layout.has_strays else COUNTS
    if missing := [role for role in needed if role not in given]:
        first = next(row for row in rows if not row.opener)
        remedy = (
            "start with the lines `k = ...` and `r = ...`, for the units that must work and the repair crews; "
            f"or give {' '.join(f'--set {_KEYS[role]}=...' for role in missing)}"
        )
        faults.error(first.whole, f"the spec does not give {', or '.join(role.value for role in missing)}", remedy)
    return given


def _labels(columns: list[Column], faults: Faults) -> list[str | None]:
    """The rows' names. A column of serial numbers has none."""
    named = [column for column in columns if column.role is Role.NAME and not all(map(str.isdigit, column.texts))]
    named += [column for column in columns if column.title.text.lower() in ("description", "model")]
    best = min(named, key=lambda column: "name" not in column.title.text.lower(), default=None)
    cells = best.cells if best else [Cell("")] * len(columns[0].cells)
    names = {f"G{at}": cell for at, cell in enumerate(cells, 1)}
    for name, cell in names.items():
        if cell.text in names and cell.text != name:
            message = f"in --set and in JSON this row is {name}, and `{cell.text}` is another row"
            faults.warning(cell, message, "groups are numbered from the top: rename the row")
    return [(cell.merged_with or cell).text or None for cell in cells]
