"""Settles each column's unit from its heading, its cells, and what titles and notes say, which must all agree."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from pepa.compiler.tables.cells import Cell, Faults
from pepa.compiler.tables.columns import Column
from pepa.compiler.tables.headings import FOOTNOTE, QUANTITIES, Heading, Role, read_heading
from pepa.compiler.tables.vocabulary import LONGEST_TEXT, NOTHING, Sense, listed, senses_in, word_from
from pepa.support import quantities
from pepa.support.quantities import Dimension, QuantityError, Unit

_LEAST_FACTOR = 1e-15  # `E-101` is a heat exchanger
_POWER = r"10 ?\^ ?\(?[-+]?[0-9]+\)?|10-[0-9]+|10?e[-+]?[0-9]+"
_FACTOR = rf"(?:{_POWER}|1[, ]?000(?:[, ]?000)*|millions?|thousands?|billion)"
_NUMBERS = "|".join(sorted(listed("numbers")))
# `takes 2 days` and `one failure per year` tell of a value, not of a column's unit.
_VALUE = (
    rf"(?i)(?<![\w^.,*/+-])(?<!per )(?<!in )(?<!/ )(?<!x )(?<!\* )(?<!of )(?!(?<=rates ){_FACTOR})"
    rf"(?!1 ?/ ?[^\W\d]|{_FACTOR} ?(?:/|per\b|h.{{0,4}}\^))"
    rf"(?:[0-9][0-9.,/]*(?:e-?[0-9]+)?|{_NUMBERS})"
    r"[ -]?(?:[^\W\d]+ ?)?(?:(?:per |/ ?|in [0-9 ]*)[^\W\d]+)?"
)
_MENTION = (
    rf"(?i)(?:\b(?:in|per|pro|par|por|en|je) |[/(\[:=] ?)(?=((?:{_FACTOR} ?)?[^\W\d]+))"
    rf"|((?:(?<![^\W\d])x|\*|\bin|\bof|\bby|\bper|\() ?{_FACTOR})"
    r"|\b((?-i:FITs?)\b|fpmh\b|p\.a\.|(?:minute|hour|day|week|month|year)s\b|(?:annual|year|month|week|dai|hour)ly\b"
    r"|annual\b)|(%|percent)"
)
_OF_EVENTS = Sense.FAILURE | Sense.REPAIR
_OF_COLUMNS = _OF_EVENTS | Sense.RATE | Sense.TIME
_IN_HEADINGS = "give each column's unit in its heading, as in `failure rate (1/year), MTTR (h)`"


class _Statement(NamedTuple):
    """A clause that mentions units. `heading` is None unless every word of it is understood."""

    cell: Cell
    text: str
    roles: frozenset[Role]
    """The columns that it names; if none, it speaks of them all."""
    units: frozenset[Unit]
    heading: Heading | None
    mark: str = ""


def statements_in(remark: Cell) -> Iterator[_Statement]:
    start = re.match(FOOTNOTE, remark.text)
    mark = (start and start[1]) or ""
    text = quantities.plain(remark.text[start.end() if start else 0 :][:LONGEST_TEXT])
    text = re.sub(_VALUE, " ", re.sub(r"(?<![0-9])(?:'000s?|000s)\b", "thousands", text))
    earlier = NOTHING
    for clause in _clauses(text):
        senses, units = senses_in(clause), frozenset(_mentions(clause))
        heading = read_heading(clause)
        is_understood = heading.is_understood and heading.has_unit
        if units:
            # In `MTTF, MTTR in days` and `failure rates, per year`, the clauses before are part of the subject.
            senses, earlier = senses | earlier if senses & _OF_EVENTS or not senses & _OF_COLUMNS else senses, NOTHING
            is_aside = heading.role in (Role.ASIDE, Role.OPTION, Role.CREWS) and not senses & _OF_EVENTS
            is_share = all(unit.dimension is Dimension.PROBABILITY for unit in units)  # `2 x 50%`
            is_understood &= not senses & (Sense.ASIDE | Sense.OPTION)
            is_general = is_understood or any(unit.scale != 1 for unit in units) or word_from("everything", clause)
            if not is_aside and (mark or senses & _OF_COLUMNS or (is_general and not is_share)):
                yield _Statement(remark, clause, _roles(senses), units, heading if is_understood else None, mark)
        elif is_understood and heading.role in QUANTITIES and heading.unit.scale >= _LEAST_FACTOR:
            sure = heading if heading.unit.time else None  # as in `MTTR mins`; the factor of `λ E-6` may be a tag
            yield _Statement(remark, clause, _roles(senses), frozenset([heading.unit]), sure, mark)
        elif senses & _OF_EVENTS:
            earlier |= senses


def has_quantity(text: str) -> bool:
    """Whether a text holds a time, a rate, a percentage or a fraction. A year, a tag and a column's unit are none."""
    text = re.sub(rf"(?i)(?:\bper|\bin|/|\bx|\*) ?{_FACTOR}", "", quantities.plain(text[:LONGEST_TEXT]))
    pairs = re.findall(rf"(?i)(?<![\w/])(?:\d+|(?:{_NUMBERS})\b)(?=[- ]?(/? ?\w+)( \w+)?( \w+)?)", text)
    units = (unit for a, b, c in pairs if len(a) > 1 or a in "hdy" for unit in (a, a + b, a + b + c, b, b + c))
    is_timed = any(quantities.has_time_unit(f"1 {unit}") for unit in units if unit != " a")  # `one is a spare`
    return is_timed or bool(re.search(r"[0-9] ?%|(?<![\w.])0[.,][0-9]|[0-9][eE]-[0-9]", text))


def _clauses(text: str) -> list[str]:
    """The parts of a text that each give one unit at the most."""
    clauses = [(each, each.split(" and ")) for each in re.split(r"[;,](?![0-9]{3})|(?<!p\.a)\.\s| - ", text)]
    parts = (parts if sum(any(_mentions(part)) for part in parts) > 1 else [each] for each, parts in clauses)
    return [part.strip() for each in parts for part in each]


def _mentions(clause: str) -> Iterator[Unit]:
    """The units that a clause speaks of, also those that cannot be converted, such as shifts."""
    for match in re.finditer(_MENTION, clause):
        text = next(filter(None, match.groups()))
        text = re.sub(r"(?i)^(?:in|of|by|per|\()", "", text).lower().replace("10e", "1e") if match[2] else text
        is_unit = match[0].startswith("/") or not re.fullmatch("an?|[kxfA-Z]", text)
        if match[0].lower() in ("in ", "per ") and text.lower().removesuffix("s") in listed("other_units"):
            yield Unit(Dimension.TIME, text.lower())
        with suppress(QuantityError):
            yield from {quantities.read_unit(text, is_heading=True)} - {Unit()} if is_unit else ()


def _roles(senses: Sense) -> frozenset[Role]:
    """The columns that some words name. `Failure rates` are those in standby too."""
    states, is_failure = senses & (Sense.ACTIVE | Sense.STANDBY), Sense.FAILURE in senses
    is_named = {
        Role.REPAIR: Sense.REPAIR in senses,
        Role.FAILURE: is_failure and states != Sense.STANDBY,
        Role.STANDBY: states != Sense.ACTIVE if is_failure else Sense.STANDBY in senses and Sense.THINGS not in senses,
    }
    return frozenset(filter(is_named.__getitem__, is_named))


def agreed(stated: Unit, other: Unit) -> Unit | None:
    """One unit from two accounts of it, or None if they differ. One may give the time, and the other the scale."""
    if stated.time and other.time:
        return stated if stated == other else None
    if 1 not in (stated.scale, other.scale) and stated.scale != other.scale:
        return None
    timed = max(stated, other, key=lambda unit: (unit.time is not None, unit.dimension is Dimension.PROBABILITY))
    return replace(timed, scale=stated.scale if stated.scale != 1 else other.scale)


def apply_remarks(table: list[Column], remarks: list[Cell], faults: Faults) -> set[Cell]:
    """Give the columns the units that remarks state, and return the remarks that say no more than that."""
    columns = [column for column in table if column.is_numeric]
    notes = [cell for column in table if column.role in (None, Role.NOTE) for cell in column.cells]
    notes += [cell for column in table if column.role is Role.NAME for cell in column.cells if "(" in cell.text]
    general, of_rows = ([each for cell in cells for each in statements_in(cell)] for cells in (remarks, notes))
    in_order = sorted(general, key=lambda each: not (each.roles or each.mark))
    doubts = of_rows + [statement for statement in in_order if not _apply(statement, columns, faults)]
    is_bare = not any(column.heading.has_unit or column.units for column in columns)
    is_uniform = len({(unit.time, unit.scale) for doubt in doubts for unit in doubt.units}) == 1
    for doubt in doubts:
        concerned = _concerned(doubt, columns)
        stated = {unit for column in concerned for unit in column.units or {column.heading.unit}}
        is_same = {(u.time, u.scale) for u in doubt.units} <= {(u.time or "hour", u.scale) for u in stated}
        if is_same:
            continue
        if is_bare and is_uniform and concerned == columns and all(unit.scale == 1 for unit in doubt.units):
            if doubt in of_rows:  # one unit for everything changes no number
                faults.warning(doubt.cell, f"`{doubt.text}` is taken to hold for all rows and columns", _IN_HEADINGS)
        elif all(unit.time for unit in stated) and not (doubt.heading and doubt in of_rows):
            faults.warning(doubt.cell, f"`{doubt.text}` is not used: the columns keep the units that they state")
        else:
            remedy = "write the unit in the cell, and nowhere else" if doubt in of_rows else _IN_HEADINGS
            faults.error(doubt.cell, f"it is not clear which values `{doubt.text}` gives the unit of", remedy)
    for column in (each for each in columns if each.is_assumed and each.heading.dimension is Dimension.RATE):
        is_large = not column.units and any(cell.size > 1 for cell in column.cells)
        times = column.heading.senses & (Sense.FAILURE | Sense.REPAIR) | Sense.TIME
        cells = [
            each.cell
            for each in doubts
            if each.heading and column.role in each.roles and each.heading.dimension is Dimension.TIME
        ]
        for cell in cells + [
            cell for cell in remarks if is_large and senses_in(cell.text) & (times | Sense.RATE) == times
        ]:
            message = f"`{cell.text}` speaks of times, but with no header the columns are rates"
            raise faults.refusal(cell, message, "add a header, such as `MTTF (h), standby MTTF (h), MTTR (h), units`")
    applied = Counter(each.cell for each in general if each not in doubts)
    return {cell for cell, n in applied.items() if n >= len(_clauses(cell.text)) and not has_quantity(cell.text)}


def _concerned(statement: _Statement, columns: list[Column]) -> list[Column]:
    """The columns that have the statement's footnote mark, or else those that it names, or else all."""
    marks = [quantities.plain(each).strip("^()[]") for each in (statement.mark, *(c.heading.mark for c in columns))]
    marked = [column for column, mark in zip(columns, marks[1:], strict=True) if statement.mark and mark == marks[0]]
    return marked or [column for column in columns if not statement.roles or column.role in statement.roles]


def _apply(statement: _Statement, columns: list[Column], faults: Faults) -> bool:
    """Whether the statement could be applied."""
    said, concerned = statement.heading, _concerned(statement, columns)
    is_marked = bool(statement.mark) and all(column.heading.mark for column in concerned)
    if said is None or (statement.mark and not is_marked and not statement.roles):
        return False
    is_specific = bool(statement.roles) or is_marked
    alike = [each for each in concerned if not said.dimension or each.heading.dimension in (None, said.dimension)]
    is_scaled = said.unit.scale != 1
    has_bare_repair = any(c.role is Role.REPAIR and not c.heading.unit.time for c in alike)
    is_unlike = alike != concerned and not (alike and Role.STANDBY in statement.roles)
    if is_unlike if is_specific else is_scaled and has_bare_repair:  # `rates in FIT` is seldom meant for repairs
        return False
    names_no_kind = not alike or not said.says(Sense.RATE | Sense.TIME) or "unit" in statement.text.lower()
    is_time_unit = names_no_kind and not (is_specific or is_scaled)
    for column in concerned if is_time_unit else alike:
        heading = column.heading
        is_own = is_specific and (column.role is not Role.STANDBY or Role.FAILURE not in statement.roles)
        if (heading.unit.time or column.units) and not is_own and (said.unit.scale == 1 or column.role is Role.REPAIR):
            continue
        unit = replace(said.unit, dimension=heading.dimension or said.unit.dimension) if is_time_unit else said.unit
        if (merged := agreed(heading.unit, unit)) is None:
            message = f"`{statement.text}` does not agree with the unit of `{column.title.text}`"
            faults.error(statement.cell, message, _IN_HEADINGS + ", and nowhere else")
        else:
            dimension = heading.dimension or (said.dimension if is_specific else None)
            column.heading = heading._replace(unit=merged, dimension=dimension)
    times = {unit.time for column in concerned for unit in (column.heading.unit, *column.units)} - {None}
    return not (said.unit.time and times) or said.unit.time in times


def time_of_bare_numbers(column: Column, columns: list[Column], cell: Cell, faults: Faults) -> str | None:
    """The unit of time of a number that states none: the table's, where there is no doubt of it."""
    stated = [(other, other.units or {other.heading.unit}) for other in columns]
    kin = {Role.REPAIR} if column.role is Role.REPAIR else {Role.FAILURE, Role.STANDBY}
    near = {unit for other, units in stated if other.role in kin for unit in units if unit != Unit()}
    far = {unit for other, units in stated if other.role not in kin for unit in units if unit.time}
    times = {unit.time for unit in (near if any(unit.time for unit in near) else far) if unit.time}
    is_scaled_alike = all(unit.scale in (column.heading.unit.scale, 1) for unit in near)
    is_shared = len(times) == 1 and {unit.time for unit in near if unit.time} == {unit.time for unit in far}
    if is_scaled_alike and (times <= {"hour"} or is_shared):
        return next(iter(times), None)
    other = next(other for other, units in stated if units & (near | far) and (other is not column or other.units))
    which = "another cell there" if other is column else f"`{other.title.text}`"
    message = f"`{cell.text}` under `{column.title.text}` has no unit, though {which} has one"
    raise faults.refusal(cell, message, _IN_HEADINGS)
