"""`design`: the cheapest design that reaches an availability."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from pepa.analysis.display import Cell, Table, given, near_one, number
from pepa.analysis.result import Result
from pepa.analysis.solve import accuracy
from pepa.analysis.subject import Input, Request, Settings, require_positive
from pepa.compiler.validation import conflicts
from pepa.library.activities import complement
from pepa.library.systems import Standby
from pepa.studies.executors import Workers
from pepa.studies.grid import Point, Study, Vary, grid_warnings, point_text
from pepa.support.diagnostics import Diagnostic, counted, listing
from pepa.support.errors import InputError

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

    def _tables(self) -> list[Table]:
        def cells(row: dict[str, Any]) -> list[str]:
            available = near_one(row["availability"], row["unavailability"])
            return [
                *(given(row[name]) for name in (*self.varied, "cost")),
                available,
                number(row["unavailability"], 3),
            ]

        header = [*self.varied, "Cost", "Availability", "Unavailability"]
        verdict = Table(f"No design reaches an availability of {self.target}.")
        if self.best is not None:
            rows = list(zip(header, cells(self.best), strict=True))
            verdict = Table(f"The cheapest design that reaches {self.target}", (), rows)
        skipped = f"; {self.skipped:,} impossible, skipped" if self.skipped else ""
        return [
            verdict,
            Table("Cost and availability front", header, [cells(row) for row in self.front], len(self.varied)),
            Table(f"{counted(len(self.designs), 'design')} solved{skipped}"),
        ]

    def _sheet(self) -> list[Sequence[Cell]]:
        keys = [*self.varied, "cost", "availability", "unavailability"]
        rows = ([*(row[key] for key in keys), row in self.front, row == self.best] for row in self.designs)
        return [[*keys, "front", "best"], *rows]


def design(
    spec: Input,
    availability: float,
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
    request = Request(spec, settings, style, epsilon, max_states)
    if not isinstance(spec, Standby):
        raise InputError(request.source.error(None, "`design` needs the spec of a standby system, with its costs"))
    require_positive("availability", availability, below=1)
    study = Study(request, None, accuracy(1e-8))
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


def _possible(request: Request, grid: list[Point]) -> Iterator[tuple[Point, Standby]]:
    """The points whose values do not conflict, as when there are fewer than k units."""
    reasons = []
    for point in grid:
        spec = request.changed(point).spec() if point.get("crews") != 0 else None
        assert spec is None or isinstance(spec, Standby)
        if spec is None or (conflict := next(conflicts(spec), None)):
            reasons.append(conflict.message if spec and conflict else "there is no crew")
        else:
            yield point, spec
    if len(reasons) == len(grid):
        raise InputError(
            request.source.error(None, f"no design is possible: {reasons[-1]}", "widen the ranges of --vary")
        )


def _cost(spec: Standby) -> float:
    """Summed in decimal, so that costs which are equal on paper are equal here."""
    items = [(spec.crews, spec.crew_cost), *((group.units, group.unit_cost) for group in spec.groups)]
    return float(sum(count * Decimal(repr(cost or 0)) for count, cost in items))


def _cost_warnings(request: Request, specs: list[Standby]) -> Iterator[Diagnostic]:
    costs = {"crew_cost": specs[0].crew_cost}
    costs |= {f"{group.name}.unit_cost": group.unit_cost for spec in specs for group in spec.groups}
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
