"""The results of `lump` and `equivalent`, as tables for people."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pepa.statespace.space import abridged_state
from pepa.support.diagnostics import counted
from pepa.views.text.layout import MOST_ROWS, Table

if TYPE_CHECKING:
    from pepa.analysis.equivalence.equivalent import Equivalence
    from pepa.analysis.equivalence.lump import Lumping

_MOST_OF_A_CLASS = 4


def lumping_tables(result: Lumping) -> list[Table]:
    rows: list[tuple[str, str]] = []
    shown = list(zip(result.partition, result.sizes, strict=True))[:MOST_ROWS]
    for number, (states, size) in enumerate(shown, 1):
        lines = [abridged_state(each) for each in states[:_MOST_OF_A_CLASS]]
        lines += [f"... and {size - len(lines):,} more"] * (size > len(lines))
        rows += [("" if at else str(number), line) for at, line in enumerate(lines)]
    more = [Table(f"... and {result.classes - len(shown):,} more: see --json or --csv")] * (result.classes > len(shown))
    classes = "1 class" if result.classes == 1 else f"{result.classes:,} classes"
    summary = Table(f"{counted(result.states, 'state')} in {classes} of strong equivalence")
    return [Table(result.context.title, ("Class", "States"), rows, 2), *more, summary]


def equivalence_tables(result: Equivalence) -> list[Table]:
    if result.reason is None:
        return [Table("The models are strongly equivalent")]
    states = zip(("The first is in", "The second is in"), map(abridged_state, result.reason["states"]), strict=True)
    return [Table(f"The models are not strongly equivalent: {result.reason['message']}", (), list(states), 2)]
