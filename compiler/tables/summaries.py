"""Finds the rows that sum up other rows, and so are no groups."""

from __future__ import annotations

import math
from itertools import accumulate, product

from pepa.compiler.tables.cells import Cell, Faults
from pepa.compiler.tables.columns import Column
from pepa.compiler.tables.headings import STRUCTURE, Role
from pepa.compiler.tables.vocabulary import listed, word_from, words_in

_CLOSE = 0.01  # a total is often shown to three digits
_DELETE_IT = "delete the row if it sums up others; if it is a group, rename it or move it up"


def drop_summaries(columns: list[Column], faults: Faults) -> None:
    """Leave out totals and averages. A row that only may be one is an error."""
    labels, size = [column for column in columns if column.role is Role.NAME], len(columns[0].cells)
    counts = next((column.cells for column in columns if column.role is Role.UNITS), [Cell("")] * size)
    rates = [column for column in columns if column.role in (Role.FAILURE, Role.REPAIR)]
    kept: list[int] = []
    total = subtotal = 0.0
    for at, count in enumerate(counts):
        is_last, is_named = at == size - 1, any(column.cells[at].text for column in labels)
        # In a row with no name, a total's label stands in the first column.
        cells = [each.cells[at] for each in (labels if is_named else columns[:1]) if not each.cells[at].is_number] or [
            Cell("")
        ]
        name = next((cell for cell in cells if word_from("sums", cell.text) or word_from("means", cell.text)), cells[0])
        says_sum, says_whole = word_from("sums", name.text), word_from("perhaps_sums", name.text)
        is_counted = bool(kept) and count.size in (total, subtotal)
        is_bare = not any(column.cell(at).text for column in rates)
        is_derived = is_counted and not is_bare and _is_derived(rates, counts, at, kept)
        totals = (
            _is("sums", name) and (is_counted or not count.text),
            says_sum and is_counted and (is_bare or is_derived),
            is_bare and is_last and ((is_counted and not name.text and at > 1) or (says_whole and not count.text)),
        )
        is_alike = is_counted and labels and not any(each.role in STRUCTURE and each.cells[at].text for each in columns)
        doubts = (
            says_sum or _is("perhaps_sums", name) or word_from("means", name.text),
            is_alike and (is_derived or (is_last and says_whole)),
            is_alike and not is_named and any(column.cells[kept[-1]].text for column in labels),
        )
        if kept and any(totals):
            subtotal = 0
            faults.pass_over(name if name.text else count, "the row of totals, `{}`")
        elif kept and _is("means", name):
            faults.pass_over(name, "the row `{}`, which sums up the others,", "rename it if it is a group")
        elif _is("sums", name) or (kept[1:] and any(doubts)):
            message = f"`{name.text or 'this row'}` may be a group, or a total of other rows"
            faults.error(name if name.text else count, message, _DELETE_IT)
        else:
            kept.append(at)
            total, subtotal = total + count.size, subtotal + count.size
    for column in columns:
        column.cells = [column.cells[at] for at in kept]


def _is_derived(rates: list[Column], counts: list[Cell], at: int, kept: list[int]) -> bool:
    """Whether a row's values are the sums or the means of those that it counts, taken as rates or as times."""
    above = list(accumulate(counts[row].size for row in reversed(kept)))
    rows, verdicts = kept[-1 - above.index(counts[at].size) :] if counts[at].size in above else kept, []
    for column in (column for column in rates if len(set(column.texts)) > 1):
        pairs = [(column.cells[row].size, counts[row].size) for row in rows]
        ways = product((1, -1), (0, 1)) if all(1e-200 < x < 1e200 and 0 < n < 1e50 for x, n in pairs) else ()
        sums = [(sum(n**by * x**power for x, n in pairs), sum(n**by for _, n in pairs), power) for power, by in ways]
        derived = [(whole / divisor) ** power for whole, weight, power in sums for divisor in (1, weight)]
        verdicts.append(any(math.isclose(column.cells[at].size, each, rel_tol=_CLOSE) for each in derived))
    return bool(verdicts) and all(verdicts)


def _is(words: str, name: Cell) -> bool:
    return bool(word_from(words, name.text)) and set(words_in(name.text)) <= listed(words) | listed("around_sums")
