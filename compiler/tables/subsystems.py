"""Makes a plant of an equipment list, in which each row has its own redundancy and all are needed."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from pepa.compiler.tables import redundancy
from pepa.compiler.tables.cells import Cell, first_of
from pepa.compiler.tables.columns import Column
from pepa.compiler.tables.contents import Contents
from pepa.compiler.tables.headings import STRUCTURE, Role
from pepa.compiler.tables.redundancy import Redundancy
from pepa.compiler.tables.vocabulary import folded, listed, word_from, words_in
from pepa.compiler.validation import well_formed
from pepa.library.blocks.spec import Block, Plant, Team
from pepa.library.standby.spec import Standby
from pepa.support.diagnostics import counted

Facts = list[tuple[Cell, Redundancy]]

_TEAM = "Crews"
_FORMS = "write it as in `2x100%`, `2oo3`, `2+1`, `N+1`, `2N` or `None`"
_ONE_ROW = "give units that back each other up one row, and count them all in it, spares too"
_SLASH = "write duty and standby as in `1+1`, and a vote as in `1oo2`; `Qty` counts all the units, spares too"
_SIDES = 'If one whole side must work, make each a block of a TOML spec, with `works = "SideA or SideB"`'
_SETS = f"{_ONE_ROW}, under `Qty`. If `Qty` counts sets that are all needed, give each set a row"
_SHARES = "a share is one unit's, the same in each cell, and the units required must just make 100%"
_FIELDS: dict[Role | None, str] = {Role.UNITS: "units", Role.REQUIRED: "required", Role.SPARES: "spares"}
_MEMBER = r"(?<=[0-9])[- /]?[a-f]$|[- _#]+(?:no\.? ?)?(?:[a-f]|0?[0-9])$|(?<=[a-z]{2})[0-9]$"


def noted(table: Contents, at: int) -> Facts:
    """The redundancies in a row's name and notes."""
    return [(cell, said) for cell in table.notes(at) if (said := redundancy.stated(cell.text, cell == table.names[at]))]


def capacity_column(table: Contents, demand: Any) -> Column | None:
    """The one that gives what each unit delivers: in percent, or in plain numbers if there is a `demand`."""
    return next((column for column in table.having(Role.CAPACITY) if column.is_percent or demand is not None), None)


def facts_of(table: Contents, at: int) -> Facts:
    """What a row's counts and its redundancy say."""
    facts = [
        (each.cells[at], said) for each in table.having(Role.UNITS, *STRUCTURE) if (said := _fact(table, each, at))
    ]
    table.used.update(cell for cell, _ in facts)
    return facts


def _fact(table: Contents, column: Column, at: int) -> Redundancy | None:
    text, role = column.cell(at).text, column.role
    is_vote = table.having(Role.UNITS) or word_from("votes", column.title.text)
    slash = "+" if "/" in column.title.text and redundancy.mentioned(column.title.text) else "oo" if is_vote else "/"
    if said := redundancy.read(re.sub(r"(?<=^[0-9]) ?/ ?(?=[0-9]+$)", slash, text)):
        return said
    if redundancy.is_unspared(text) or (role in STRUCTURE[1:] and text == "0"):
        return Redundancy(spares=0) if role is Role.SPARES or (text and role is not Role.UNITS) else None
    return Redundancy(**{_FIELDS[role]: table.count(column, at)}) if role in _FIELDS else None


def shape_of(table: Contents, at: int, facts: Facts, titles: Facts, has_capacity: bool = False) -> Redundancy:
    """A row's units and k. Its notes, and then the `titles`, fill any gap in the `facts`, which must all agree."""
    faults, name, known = table.faults, table.names[at].text or "this row", dict(facts)
    for hint in (*noted(table, at), *titles):
        facts = [*facts, hint] if None in redundancy.resolved([said for _, said in facts])[:2] else facts
    if not any(said.units or said.required for _, said in facts) and any(said.has_spares for _, said in facts):
        facts += [(table.names[at], said) for said in redundancy.mentioned(name) if said.units]  # `3 x 2 MW (N+1)`
    units, required, _, _, share = redundancy.resolved([said for _, said in facts])
    for cell in (column.cells[at] for column in table.having(Role.REDUNDANCY) if required is None and units != 1):
        if cell.text and cell not in known:
            raise faults.refusal(cell, f"the redundancy `{cell.text}` is not understood", f"{_FORMS}; {_ONE_ROW}")
    if required is None and units and units > 1 and not has_capacity:
        faults.warning(table.place(at), f"`{name}` gives no redundancy, so all its {units} units are needed", _FORMS)
    shape = Redundancy(units := units or 1, required := units if required is None else required, share=share)
    for cell, said in facts:
        if said.copies > 1 and required > 1 and said.fits(shape):
            message = f"`{cell.text}` is taken as one pool, in which any {required} of the {units} units are enough"
            faults.warning(cell, message, f"if so, write `{required}oo{units}`. {_SIDES}")
        if not said.fits(shape) or not (said == Redundancy(units) or 1 <= required <= units):
            remedy = first_of(("/" in cell.text, _SLASH), (said.share, _SHARES), (True, _SETS))
            message = f"`{cell.text}` does not go with this row's {counted(units, 'unit')}, in `{name}`"
            raise faults.refusal(cell, message, remedy)
        for title in (column.title for column in table.having(Role.UNITS) if column.title.text in ("N", "n")):
            if said.has_spares and "n" in cell.text.lower():
                message = f"`{title.text}` may count the units that `{cell.text}` needs, or all of them"
                raise faults.refusal(title, message, "head it `required`, or else `installed`")
    return shape


def plant_of(table: Contents, crews: int | None, demand: Any, keeps_shares: bool) -> Plant:
    """`crews` are a team for all the rows. If it `keeps_shares`, the 50% of `3x50%` is a capacity."""
    column, own = capacity_column(table, demand), table.having(Role.CREWS)
    for other in (each.title for each in own if crews or each.texts != own[0].texts):
        table.faults.error(other, f"`{other.text}` gives the crews a second time", "keep one column of crews, or one r")
    shapes, capacities = zip(*(_rated(table, at, column, demand, keeps_shares) for at in table.rows), strict=True)
    groups, blocks = table.groups([shape.units for shape in shapes]), []
    labels = Counter(group.label for group in groups)
    for at, (group, capacity) in enumerate(zip(groups, capacities, strict=True)):
        name = group.label if group.label and labels[group.label] == 1 else group.name
        alike = (replace(group, name="G1", label=name, capacity=capacity),)
        its = table.count(own[0], at) if own else None
        spec = Standby(required=shapes[at].required, crews=its, groups=alike, failures_while_down=bool(capacity))
        blocks.append(Block(name=name, team=_TEAM if crews else None, spec=spec))
    _check_series(table, shapes)
    table.columns = [each for each in table.columns if each is not column]
    table.pass_over(groups, shapes)
    teams = (Team(name=_TEAM, crews=crews),) if crews else ()
    return well_formed(Plant(blocks=tuple(blocks), teams=teams, time_unit=table.numbers.time_unit, demand=demand))


def _rated(table: Contents, at: int, column: Column | None, demand: Any, keeps_shares: bool) -> tuple[Redundancy, Any]:
    """A row's redundancy, and what each of its units delivers. A capacity in percent says how many are required."""
    facts, amount = facts_of(table, at), column.amount(at) if column else None
    if column and amount and column.is_percent:
        facts += [(column.cells[at], Redundancy(share=amount) if demand else redundancy.shares(None, amount))]
    shape = shape_of(table, at, facts, [], bool(amount))
    if (column and not column.is_percent) or not shape.share:
        return shape, amount
    if not (amount or keeps_shares):
        if shape.share < 100:
            table.faults.pass_over(table.place(at), "the partial output of `{}`; for it, give --set demand=100%")
        return shape, None
    enough = redundancy.shares(None, shape.share).required or 1
    return shape, f"{max(shape.share, 100 / enough):.15g}%"


def kind_of(name: str) -> tuple[str, ...]:
    """The words of a name that say what it is, and not which one: `pump` of `Standby pump B`."""
    words = words_in(re.sub(_MEMBER, "", folded(name)))
    return tuple(word.removesuffix("s") for word in words if word not in listed("qualifiers"))


def _check_series(table: Contents, shapes: Sequence[Redundancy]) -> None:
    """Warn of rows that look like each other's spares: `P-101A` and `P-101B`, or a lone `Standby pump`."""
    first: dict[tuple[str, ...], int] = {}
    for at, (units, required, *_) in enumerate(shapes if shapes[1:] else ()):
        name = table.names[at].text
        twin = first.setdefault(kind_of(name), at) if name else at
        is_spare = units == required and any(redundancy.speaks_of_a_spare(cell.text) for cell in table.notes(at))
        if doubt := first_of(
            (twin != at, f"`{name}` and `{table.names[twin].text}` look like each other's spares"),
            (is_spare, f"`{name or 'this row'}` looks like a spare for another row, or has one"),
        ):
            remedy = f"{_ONE_ROW}; or give `works` in the spec that `pepa init plant --from TABLE` writes"
            table.faults.warning(table.place(at), f"{doubt}, but the rows are in series: every one is needed", remedy)
