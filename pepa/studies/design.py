"""`design`: the cheapest design that reaches an availability."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from pepa.analysis.request import Input, Request, Settings
from pepa.analysis.result import Result
from pepa.analysis.solve import accuracy
from pepa.compiler.validation import conflicts
from pepa.language.model import Model
from pepa.library.activities import complement
from pepa.library.system import Cost, system_of
from pepa.studies.grid import Point, Study, Vary, grid_warnings, point_text
from pepa.support.diagnostics import Diagnostic, listing
from pepa.support.errors import InputError
from pepa.support.executors import Workers
from pepa.support.numerals import near_one
from pepa.support.quantities import Dimension

_SAME = 1e-8
"""Unavailabilities this close, relatively, cannot be told apart."""


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Design(Result):
    """`best` is None if no design reaches the `target`. Along the `front`, each step up in cost buys availability."""

    target: float
    best: dict[str, Any] | None
    front: list[dict[str, Any]]
    varied: list[str]
    designs: list[dict[str, Any]]
    skipped: int


def design(
    spec: Input,
    availability: float | str,
    vary: Vary,
    *,
    settings: Settings | None = None,
    style: str = "exact",
    epsilon: float | None = None,
    max_states: int | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    executor: Executor | None = None,
) -> Design:
    """The cheapest of the designs in `vary` that reaches `availability`, by `unit_cost` and `crew_cost`.

    Every possible design is solved, since adding a unit can lower the availability.
    """
    request = Request(spec, settings, style, epsilon, max_states).reading(*vary.values())
    if isinstance(spec, Model) or not list(system_of(spec).costs()):
        raise InputError(request.source.error(None, "`design` needs the spec of a standby system, with its costs"))
    availability = request.positive("availability", availability, Dimension.PROBABILITY)
    study = Study(request, accuracy(1e-8))
    grid = study.grid(vary)
    possible = list(_possible(request, grid))
    points, costs = [point for point, _ in possible], [_cost(each) for _, each in possible]
    warnings = list(_cost_warnings(request, [each for _, each in possible]))
    answers = dict(study.answers(points, Workers(jobs, scheduler, executor)))
    designs = [
        {
            **points[at],
            "cost": costs[at],
            **{key: answer.values[key] for key in ("availability", "unavailability")},
        }
        for at, answer in sorted(answers.items())
        if not answer.fault
    ]
    designs.sort(key=lambda row: (row["cost"], row["unavailability"]))
    allowed = complement("", availability).value
    best = next((row for row in designs if row["unavailability"] <= allowed * (1 + 1e-14)), None)
    for at, answer in sorted(answers.items()):
        if answer.fault and (best is None or costs[at] < best["cost"]):
            message = f"the design {point_text(points[at])} might be the cheapest, but was not solved: {answer.error}"
            raise type(answer.fault)(request.source.error(None, message, answer.fault.diagnostics[0].help))
    front = _front(designs)
    if best is None:
        most = near_one(front[-1]["availability"], front[-1]["unavailability"])
        message = f"no design reaches an availability of {availability}; the best reaches {most}"
        warnings.append(request.source.warning(None, message, "widen the ranges of --vary"))
    return Design(
        target=availability,
        best=best,
        front=front,
        varied=list(vary),
        designs=designs,
        skipped=len(grid) - len(points),
        warnings=(*warnings, *grid_warnings(request.source, points, answers)),
    )


def _possible(request: Request, grid: list[Point]) -> Iterator[tuple[Point, list[Cost]]]:
    """The points whose values do not conflict, as when there are fewer than k units; and what each has to pay for."""
    reasons = []
    for point in grid:
        spec = request.changed(point).spec() if point.get("crews") != 0 else None
        if spec is None or (faults := conflicts(spec)):
            reasons.append(faults[0].message if spec else "there is no crew")
        else:
            yield point, list(system_of(spec).costs())
    if len(reasons) == len(grid):
        raise InputError(
            request.source.error(None, f"no design is possible: {reasons[-1]}", "widen the ranges of --vary")
        )


def _cost(items: list[Cost]) -> float:
    """Summed in decimal, so that costs which are equal on paper are equal here."""
    return float(sum(item.number * Decimal(repr(item.price or 0)) for item in items))


def _cost_warnings(request: Request, bills: list[list[Cost]]) -> Iterator[Diagnostic]:
    costs = {item.key: item.price for items in bills for item in items}
    missing = [key for key, cost in costs.items() if cost is None]
    remedy = f"give costs in a TOML spec, or as in `--set {missing[-1]}=10`" if missing else None
    if len(missing) == len(costs):
        raise InputError(request.source.error(None, "the spec has no `unit_cost` and no `crew_cost`", remedy))
    if missing:
        yield request.source.warning(None, f"{listing(missing)} not given, and taken as 0", remedy)


def _front(designs: list[dict[str, Any]]) -> list[dict[str, Any]]:
    front = designs[:1]
    for row in designs[1:]:
        if row["unavailability"] < front[-1]["unavailability"] * (1 - _SAME):
            front.append(row)
    return front
