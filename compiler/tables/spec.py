"""Makes one k-out-of-n system of a table."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pepa.compiler.tables.caveats import check_caveats, speaks_of_subsystems
from pepa.compiler.tables.cells import Cell, Faults, Row
from pepa.compiler.tables.contents import Contents
from pepa.compiler.tables.counts import COUNTS, label_of
from pepa.compiler.tables.headings import Role
from pepa.compiler.tables.layout import IN_TOML
from pepa.compiler.tables.text import rows_of
from pepa.compiler.validation import conflicts
from pepa.library import keys
from pepa.library.spec import Origin, Place
from pepa.library.standby.spec import Group, Standby
from pepa.support.diagnostics import Source, Span
from pepa.support.quantities import Dimension
from pepa.support.time_units import plural, singular

_KEYS = {Role.REQUIRED: "required", Role.CREWS: "crews"}
_SET_BY = {"failure_rate": Role.FAILURE, "standby_failure_rate": Role.STANDBY, "repair_rate": Role.REPAIR}
_AS_PLANT = "`pepa init plant --from TABLE -o plant.toml` makes a plant of them"
_IF_SUBSYSTEMS = f"if each row is a subsystem that is needed, add a column `required`; then {_AS_PLANT}"


def read_brief(source: Source, settings: Mapping[str, Any]) -> Standby:
    return read_rows(list(rows_of(source.text)), Faults(source), settings)


def read_rows(rows: list[Row], faults: Faults, settings: Mapping[str, Any]) -> Standby:
    """`settings` supply k or r, if the table lacks them."""
    table = Contents(rows, faults)
    _read_columns_of_counts(table)
    given = _k_and_r(table, rows, settings)
    counts = {role: table.numbers.count(cell, role.value + ",") for role, cell in given.items()}
    groups, time_unit = table.groups(), table.time_unit
    spec = Standby(required=counts[Role.REQUIRED], crews=counts.get(Role.CREWS), groups=groups, time_unit=time_unit)
    check_caveats(table.layout.asides, table.columns, spec, faults)
    if (title := speaks_of_subsystems(table.columns)) and spec.required < spec.units:
        message = f"the rows are taken as one pool, in which any {spec.required} of the {spec.units} units are enough"
        faults.warning(title, message, _IF_SUBSYSTEMS)
    _check_bare_settings(table, settings)
    for fault in conflicts(spec):
        faults.error(given[Role.REQUIRED], fault.message, fault.help)
    faults.stop_at_errors()
    source = faults.source
    warnings = (*faults.found, *source.encoding_warnings(group.label for group in groups if group.label))
    places = next(column.cells for column in table.columns if column.role is Role.FAILURE)
    spans: dict[Place, Span] = {("group", at): cell.span for at, cell in enumerate(places) if cell.span}
    origin = Origin(
        source.path, warnings, source.text, spans, time_unit is not None, table.numbers.spellings, source.checksum
    )
    return replace(spec, _origin=origin)


def _read_columns_of_counts(table: Contents) -> None:
    faults, counts = table.faults, table.layout.counts
    for column in table.columns:
        if column.role not in COUNTS or not column.texts:
            continue
        title = column.title
        is_shared = len(column.texts) == 1 or (len(set(column.texts)) == 1 and title.text in ("k", "r"))
        if column.has_redundancies and (Role.REQUIRED in counts.given or counts.bare):
            faults.warning(title, f"the column `{title.text}` is not used: all the rows share one k", _IF_SUBSYSTEMS)
        elif not is_shared or not column.cells[0].text or column.has_redundancies:
            message = f"`{title.text}` is given for each group, but a table's groups share one k and one r"
            remedy = (
                f"if each group is needed, {_AS_PLANT}; "
                "if they back each other up, give k and r above the table, and remove this column"
            )
            faults.error(title, message, remedy)
        elif label_of(title.text) is not column.role:
            faults.error(title, f"a table cannot give `{title.text}`", IN_TOML)
        else:
            counts.give(column.role, column.cells[0])


def _k_and_r(table: Contents, rows: list[Row], settings: Mapping[str, Any]) -> dict[Role, Cell]:
    layout, faults = table.layout, table.faults
    supplied = {role: Cell(str(settings[key]), is_exact=True) for role, key in _KEYS.items() if key in settings}
    given = supplied | layout.counts.settle(layout.remarks, sum(table.sizes))
    faults.stop_at_errors()
    if missing := [role for role in (COUNTS[:1] if table.may_lack_crews() else COUNTS) if role not in given]:
        first = next(row for row in rows if not row.opener)
        remedy = (
            "start with the lines `k = ...` and `r = ...`, for the units that must work and the repair crews; "
            f"or give {' '.join(f'--set {_KEYS[role]}=...' for role in missing)}"
        )
        if Role.REQUIRED in missing and layout.header and len(table.sizes) > 1:
            remedy = f"if the rows back each other up, {remedy}; but {_IF_SUBSYSTEMS}"
        faults.error(first.whole, f"the spec does not give {', or '.join(role.value for role in missing)}", remedy)
    return given


def _check_bare_settings(table: Contents, settings: Mapping[str, Any]) -> None:
    """A bare number is in the spec's unit of time, which need not be that of the column that it changes."""
    for name, value in settings.items():
        key = keys.keys_of(Group).get(name.rpartition(".")[2])
        column = key and key.field in _SET_BY and table.column(_SET_BY[key.field])
        if not (key and column and table.time_unit and keys.is_number(value) and value):
            continue
        units, time = column.units or {column.heading.unit}, table.time_unit
        if any(unit.time not in (None, time) or unit.scale != 1 for unit in units):
            is_time = key.domain.dimension is Dimension.TIME
            how, example = (f"in {plural(time)}", "d") if is_time else (f"per {singular(time)}", "/year")
            message = f"the value for `{name}` has no unit, so it is {how}, unlike `{column.title.text}`"
            table.faults.warning(column.title, message, f"give it a unit, as in `{value}{example}`")
