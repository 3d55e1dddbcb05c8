"""Finds the rows that sum up other rows, and so are no groups."""

from __future__ import annotations

import math
import operator
import re

from pepa.compiler.tables.cells import Cell, Faults
from pepa.compiler.tables.columns import Column
from pepa.compiler.tables.headings import Role
from pepa.compiler.tables.vocabulary import folded

_SUMS = (
    r"(?:sub|grand)?[- ]?totals?|sums?|σ|∑|summe|zwischensumme|gesamt|insgesamt|totale|totaal|somme|suma"
    r"|итого|всего|合计|总计|小计"
)
_MEANS = r"averages?|avg|mean|median|mittel(?:wert)?|durchschnitt|moyenne|promedio|平均"
_EITHER = f"{_SUMS}|{_MEANS}"
_PERHAPS = (
    r"overall|combined|all|whole|entire|system|plant|fleet|summary|min|max|minimum|maximum|equivalent|result|tot"
    r"|typical|target"
)
_WHOLE = _PERHAPS + r"|station|weighted|gesamt\w+"
_AROUND = r"(?:weighted|units?|groups?|of|all|system|plant|station|fleet|\W)*"
_CLOSE = 0.01  # a total is often shown to three digits
_LONGEST_NAME = 100


def drop_summaries(columns: list[Column], faults: Faults) -> None:
    """Leave out totals and averages. A row that only may be one is an error."""
    labels = [column for column in columns if column.role is Role.NAME]
    counts = next(column for column in columns if column.role is Role.UNITS)
    rates = [column for column in columns if column.role in (Role.FAILURE, Role.REPAIR)]
    kept: list[int] = []
    total = subtotal = [0.0] * (1 + len(rates))
    for at, count in enumerate(counts.cells):
        # With no column of names, a total's label stands in the first one.
        cells = [column.cells[at] for column in labels or columns[:1] if not column.cells[at].is_number]
        name = next((cell for cell in cells if _has(_EITHER, cell)), cells[0] if cells else Cell(""))
        values = [_size(column.cells[at]) for column in (counts, *rates)]
        is_counted = bool(kept) and values[0] in (total[0], subtotal[0])
        is_summed = bool(kept) and (_are_close(values, total) or _are_close(values, subtotal))
        is_bare = not any(column.cells[at].text or column.cells[at].merged_with for column in rates)
        is_unnamed = bool(cells and kept) and not name.text and any(column.cells[kept[-1]].text for column in labels)
        is_total = (is_counted or not count.text) if _is(_SUMS, name) else is_counted and (is_summed or is_bare)
        is_doubtful = _is(_PERHAPS, name) or _has(_EITHER, name)
        is_doubtful |= (is_summed and bool(labels)) or (is_counted and is_unnamed)
        if is_counted and labels and at == len(counts.cells) - 1:
            unlike = [column for column in rates if len({column.cells[row].text for row in (*kept, at)}) > 1]
            is_derived = bool(unlike) and all(_is_derived(column, counts, kept, at) for column in unlike)
            is_doubtful |= is_derived or _has(_WHOLE, name)
        if kept and is_total and (_has(_SUMS, name) or (is_bare and not name.text and at == len(counts.cells) - 1 > 1)):
            subtotal = [0.0] * len(values)
        elif kept and _is(_MEANS, name):
            message = f"the row `{name.text}` is left out, as it sums up the others"
            faults.warning(name, message, "rename it if it is a group")
        elif _is(_SUMS, name) or (len(kept) > 1 and is_doubtful):
            what = f"`{name.text}`" if name.text else "this row"
            remedy = "delete the row if it sums up others; if it is a group, rename it or move it up"
            faults.error(name if name.text else count, f"{what} may be a group, or a total of other rows", remedy)
        else:
            kept.append(at)
            total, subtotal = (list(map(operator.add, each, values)) for each in (total, subtotal))
    for column in columns:
        column.cells = [column.cells[at] for at in kept]


def _is_derived(column: Column, counts: Column, kept: list[int], at: int) -> bool:
    """Whether a value is the mean of some others, or their sum as rates or as times, by rows or by units."""
    sizes, units = ([_size(each.cells[row]) for row in kept] for each in (column, counts))
    if not all(size > 0 for size in (*sizes, *units)):
        return False
    derived = []
    for weights in (units, [1.0] * len(kept)):
        total, inverse = (sum(map(combine, weights, sizes)) for combine in (operator.mul, operator.truediv))
        derived += [total, total / sum(weights), 1 / inverse, sum(weights) / inverse]
    return any(math.isclose(_size(column.cells[at]), each, rel_tol=_CLOSE / 2) for each in derived)


def _are_close(values: list[float], sums: list[float]) -> bool:
    return all(math.isclose(a, b, rel_tol=_CLOSE) for a, b in zip(values, sums, strict=True))


def _is(words: str, name: Cell) -> bool:
    return bool(re.fullmatch(rf"{_AROUND}(?:{words}){_AROUND}", folded(name.text[:_LONGEST_NAME])))


def _has(words: str, name: Cell) -> bool:
    return bool(re.search(rf"(?<!\w)(?:{words})(?!\w)", folded(name.text[:_LONGEST_NAME])))


def _size(cell: Cell) -> float:
    try:
        return float(cell.text.partition(" ")[0].replace(",", "."))
    except ValueError:
        return math.nan
