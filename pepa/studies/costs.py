"""Which designs are possible, and what they cost."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal

from pepa.analysis.inputs.request import Request
from pepa.compiler.validation import conflicts
from pepa.library.capabilities import (
    split_of,
)
from pepa.library.system import Cost, system_of
from pepa.studies.grid import Point
from pepa.support.diagnostics import Diagnostic, listing
from pepa.support.errors import InputError
from pepa.support.timetable import exact


def possible(request: Request, grid: Sequence[Point], blocks: Sequence[str] = ()) -> Iterator[tuple[Point, list[Cost]]]:
    """The points whose values do not conflict, as when there are fewer than k units; and what each has to pay for.

    With `blocks`, only those of a plant count.
    """
    reasons = []
    for point in grid:
        has_crews = all(value != 0 for name, value in point.items() if name.rpartition(".")[2] == "crews")
        spec = request.changed(point).spec() if has_crews else None
        if spec and blocks and (split := split_of(system_of(spec))):
            spec = split.piece(blocks, ())
        if spec is None or (faults := conflicts(spec)):
            reasons.append(faults[0].message if spec else "there is no crew")
        else:
            yield point, list(system_of(spec).costs())
    if len(reasons) == len(grid):
        raise InputError(
            request.source.error(
                None, f"no design is possible: {reasons[-1]}", "change what --vary sets, to avoid that"
            )
        )


def total(items: Iterable[Cost]) -> Decimal:
    """Summed in decimal, so that costs which are equal on paper are equal here."""
    return sum((item.number * Decimal(repr(item.price or 0)) for item in items), Decimal(0))


def frequency_of_tests(request: Request) -> float:
    """The tests and overhauls of all groups for each unit of time. Sums that are equal on paper are equal here."""
    spec = request.spec()
    groups = system_of(spec).units() if spec else ()
    tested = ((g.tests, g.partial_tests, g.overhauls) for g in groups if not g.tested_with)
    return float(sum(1 / exact(each.interval) for own in tested for each in own if each))


def check_prices(request: Request, items: Sequence[Cost]) -> None:
    if all(item.price is None for item in items):
        message = "the spec has no `unit_cost` and no `crew_cost`"
        raise InputError(request.source.error(None, message, _give(items[-1].key) if items else None))


def cost_warnings(request: Request, bills: Sequence[Sequence[Cost]]) -> Iterator[Diagnostic]:
    """A price that is missing matters only where the designs differ in what it is for."""
    in_all = set(bills[0]).intersection(*bills)
    if missing := [*{item.key: None for bill in bills for item in bill if item.price is None and item not in in_all}]:
        yield request.source.warning(None, f"{listing(missing)} not given, and taken as 0", _give(missing[-1]))


def _give(key: str) -> str:
    return f"give costs in a TOML spec, or as in `--set {key}=10`"
