"""Makes a spec of a table: one k-out-of-n system, or a plant if each row has its own redundancy."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import product
from typing import Any

from pepa.compiler.tables import redundancy
from pepa.compiler.tables.cells import Cell, Faults, Row
from pepa.compiler.tables.contents import Contents, remedy_for
from pepa.compiler.tables.counts import COUNTS, label_of, speaks_of_crews
from pepa.compiler.tables.headings import QUANTITIES, STRUCTURE, Role
from pepa.compiler.tables.redundancy import Redundancy
from pepa.compiler.tables.subsystems import Facts, capacity_column, facts_of, kind_of, noted, plant_of, shape_of
from pepa.compiler.tables.text import rows_of
from pepa.compiler.tables.vocabulary import word_from
from pepa.compiler.validation import conflicts
from pepa.library import keys
from pepa.library.spec import Origin, Place, Spec
from pepa.library.standby.spec import Group, Standby
from pepa.support.diagnostics import Source, Span
from pepa.support.time_units import plural

_KEYS = {Role.REQUIRED: "required", Role.CREWS: "crews"}
_SET_BY = {"failure_rate": Role.FAILURE, "standby_failure_rate": Role.STANDBY, "repair_rate": Role.REPAIR}
_OTHER_WAY = "; or give --set crews=...", ", if the rows share them; or give each row its own in a column `crews`"
_IF_SUBSYSTEMS = "if each row is a subsystem that is needed, add a column `required`, and give no k for them all"


def read_brief(source: Source, settings: Mapping[str, Any]) -> Spec:
    return read_rows(list(rows_of(source.text)), Faults(source), settings)


def read_rows(rows: list[Row], faults: Faults, settings: Mapping[str, Any], as_plant: bool = False) -> Spec:
    """`settings` supply k or r, if the table lacks them. `as_plant` makes a plant even of one row, with its output."""
    table = Contents(rows, faults)
    _take_shared_columns(table)
    written, demand = table.layout.counts.settle(), settings.get("demand")
    if as_plant and Role.REQUIRED in written:
        message = "this is one k for all the rows, so they are one system and no plant"
        raise faults.refusal(written[Role.REQUIRED], message, "`pepa solve` takes this table as it is")
    given = {role: Cell(str(settings[key]), is_exact=True) for role, key in _KEYS.items() if key in settings} | written
    titles = [(cell, said) for cell in table.layout.remarks if (said := redundancy.stated(cell.text, True))]
    is_open = (as_plant or not titles) and Role.REQUIRED not in given
    has_output = is_open and not table.having(Role.REQUIRED) and capacity_column(table, demand)
    is_implied = has_output or (is_open and any(noted(table, at) for at in table.rows))
    is_listed = Role.REQUIRED not in written and bool(is_implied or _has_structure(table))
    is_plant = is_listed and bool(len(table.rows) > 1 or has_output or as_plant)
    crews = _crews(table, given.get(Role.CREWS), is_plant)
    k, keeps_shares = None if is_listed else given.get(Role.REQUIRED), as_plant or demand is not None
    spec = plant_of(table, crews, demand, keeps_shares) if is_plant else _system(table, k, crews, titles, is_listed)
    _check_bare_settings(table, settings)
    faults.stop_at_errors()
    places = [table.place(at) for at in table.rows]
    for fault in conflicts(spec):
        cell = places[int(fault.place[1])] if fault.place[:1] == ("block",) else given.get(Role.REQUIRED, places[0])
        faults.error(cell, fault.message, fault.help)
    faults.stop_at_errors()
    source, numbers, noun = faults.source, table.numbers, "block" if is_plant else "group"
    warnings = (*faults.found, *source.encoding_warnings(cell.text for cell in table.names))
    spans: dict[Place, Span] = {(noun, at): cell.span for at, cell in enumerate(places) if cell.span}
    origin = Origin(source.path, warnings, source.text, spans, bool(numbers.time_unit), numbers.spellings)
    return replace(spec, _origin=replace(origin, checksum=source.checksum, unread=faults.unread))


def _has_structure(table: Contents) -> bool:
    counts = (text for column in table.having(Role.UNITS) for text in column.texts if not text.isdigit())
    return bool(table.having(*STRUCTURE)) or any(map(redundancy.read, counts))


def _take_shared_columns(table: Contents) -> None:
    """A column gives one k or r for all the rows if only its first cell is filled, or if `k` or `r` is repeated."""
    for column in table.having(*COUNTS):
        title, texts, first = column.title.text, column.texts, column.cells[0]
        is_shared = len(texts) == 1 or (len(set(texts)) == 1 and title in ("k", "r"))
        is_own = column.role is Role.REQUIRED and (len(table.rows) == 1 or table.having(*STRUCTURE) != [column])
        if column.role and is_shared and not is_own and first.is_number and label_of(title) is column.role:
            table.layout.counts.give(column.role, first, title)
            table.columns.remove(column)


def _crews(table: Contents, r: Cell | None, is_plant: bool) -> int | None:
    """r may be missing only where that cannot be a slip: no number lacks a label, and nothing speaks of crews."""
    layout = table.layout
    texts = [*layout.remarks, *(cell for column in table.having(None, Role.NOTE) for cell in column.cells)]
    is_likely = layout.counts.bare or layout.counts.is_r_likely or any(speaks_of_crews(cell.text) for cell in texts)
    if is_likely and not (r or table.having(Role.CREWS)):
        remedy = "say how many there are, in a line `r = ...` above the table" + _OTHER_WAY[is_plant]
        table.faults.error(layout.first, f"the spec does not give {Role.CREWS.value}", remedy)
    return table.numbers.count(r, Role.CREWS.value + ",") if r else None


def _system(table: Contents, k: Cell | None, crews: int | None, titles: Facts, is_listed: bool) -> Standby:
    """All the rows' units as one pool."""
    faults, counts = table.faults, table.having(Role.UNITS)
    required = table.numbers.count(k, Role.REQUIRED.value + ",") if k else None
    if len(table.rows) == 1 and (is_listed or _has_structure(table) or not counts):
        facts = [(k, Redundancy(required=required))] if k else []
        units, required, *_ = shape_of(table, 0, facts + facts_of(table, 0), titles)
        sizes = [units or 1]
    else:
        sizes = [table.count(counts[0], at) if counts else 1 for at in table.rows]
        wholes = ((said, redundancy.resolved([Redundancy(sum(sizes)), said])) for _, said in titles)
        needs = {whole.required for said, whole in wholes if said.fits(whole) and (whole.required or 0) > 0}
        required = required or (needs.pop() if len(needs) == 1 else int(sum(sizes) == 1 and not titles))
        others = [each for each in counts if each.texts != counts[0].texts] + table.having(*COUNTS, Role.SPARES)
        for title in (column.title for column in others):
            message = f"`{title.text}` is given for each group, but they have one count each, and share one k and one r"
            faults.error(title, message, f"if they back each other up, remove this column; {_IF_SUBSYSTEMS}")
    if not required:
        remedy = "start with a line `k = ...`, for the units that must work; or give --set required=..."
        remedy = f"if the rows back each other up, {remedy}; but {_IF_SUBSYSTEMS}" if sizes[1:] else remedy
        remedy += "".join(f"; `{c.title.text}`: {remedy_for(c)}" for c in table.having(Role.CAPACITY, Role.OPTION))
        raise faults.refusal(table.layout.first, f"the spec does not give {Role.REQUIRED.value}", remedy)
    spec = Standby(required=required, crews=crews, groups=table.groups(sizes), time_unit=table.numbers.time_unit)
    _check_pool(table, spec)
    table.pass_over(spec.groups, [Redundancy(spec.units, required)])
    return spec


def _check_pool(table: Contents, spec: Standby) -> None:
    """Warn of rows that look like different things, and not like each other's spares."""
    faults, units, numbered = table.faults, spec.units, {group.name for group in spec.groups}
    for group, cell in zip(spec.groups, table.names, strict=True):
        if cell.text in numbered and cell.text != group.name:
            message = f"in --set and in JSON this row is {group.name}, and `{cell.text}` is another row"
            faults.warning(cell, message, "groups are numbered from the top: rename the row")
    kinds = [kind for cell in table.names if (kind := _things(cell.text))]
    signs = (
        len(kinds) > 1 and not set.intersection(*kinds),
        any(word_from("apart", column.title.text) for column in table.having(Role.NAME)),
        all(word_from("apart", cell.text) for cell in table.names),
        word_from("per", table.layout.counts.lines.get(Role.REQUIRED, "")),
    )
    if any(signs) and len(spec.groups) > 1 and spec.required < units:
        message = f"the rows are taken as one pool, in which any {spec.required} of the {units} units are enough"
        faults.warning(table.place(0), message, _IF_SUBSYSTEMS)


def _things(name: str) -> set[str]:
    """The words of a name that may tell a kind of equipment, and the letter of a tag such as `P-101`."""
    words = {word for word in kind_of(name) if word[1:] and word.isalpha() and not word.endswith(("ing", "water"))}
    return words | set(re.findall(r"^\D(?=-?\d\d)", name))


def _check_bare_settings(table: Contents, settings: Mapping[str, Any]) -> None:
    """A bare number is in the spec's unit of time, which need not be that of the column that it changes."""
    time, bare = table.numbers.time_unit, (name for name, value in settings.items() if keys.is_number(value) and value)
    for name, column in product(bare, table.having(*QUANTITIES)):
        key, units = keys.keys_of(Group).get(name.rpartition(".")[2]), column.units or {column.heading.unit}
        is_other = any(unit.time not in (None, time) or unit.scale != 1 for unit in units)
        if time and key and _SET_BY.get(key.field) is column.role and is_other:
            message = f"the value for `{name}` has no unit, so it is in {plural(time)}, unlike `{column.title.text}`"
            table.faults.warning(column.title, message, "give it a unit, as in `2d` or `2/year`")
