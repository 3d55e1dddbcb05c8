"""`design`: the cheapest design that reaches an availability, a SIL band, a reliability or an MTTF."""

from __future__ import annotations

import math
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import Any, NamedTuple

from pepa.analysis.engines.narrowing import Bounding
from pepa.analysis.inputs.request import Input, Request, Settings
from pepa.analysis.result import Result
from pepa.analysis.solve import accuracy
from pepa.language.model import Model
from pepa.library.activities import complement
from pepa.library.capabilities import (
    split_of,
)
from pepa.library.keys import TIMETABLE
from pepa.library.protection import SIL_LIMITS
from pepa.library.system import system_of
from pepa.studies.costs import check_prices, cost_warnings, frequency_of_tests, possible, total
from pepa.studies.design_by_parts import front_by_parts, varies_parts
from pepa.studies.grid import Point, Study, Vary, check_grid, grid_warnings, point_text, points_of
from pepa.studies.mission import MISSION_KEYS, MTTF, RELIABILITY, UNRELIABILITY, Mission
from pepa.support.diagnostics import Diagnostic
from pepa.support.errors import InputError
from pepa.support.executors import Workers
from pepa.support.numerals import given, near_one, number
from pepa.support.quantities import Dimension

_SAME = 1e-8
"""Shortfalls this close, relatively, cannot be told apart."""
_BOUNDING = Bounding(1e-3, has_option=False)
"""A design whose chain is too large is judged by the worse of its bounds, which are so close."""
_LISTED = 256
"""Of so few designs of a plant, each is solved and listed."""
PRODUCTION = "production_availability"
_KEYS = {
    "availability": ("availability", "unavailability"),
    RELIABILITY: (RELIABILITY, UNRELIABILITY),
    MTTF: (MTTF,),
    PRODUCTION: (PRODUCTION, "lost_production"),
}
"""What a design's row holds, for each measure that a target may be in."""
_NARROWER = "`pepa solve` or `pepa reliability` narrows them, with --set for its values and a smaller --tolerance"

TESTS = "test_frequency"
"""Where intervals are varied, a row has the tests and overhauls for each unit of time. They count next after cost."""

_Row = dict[str, Any]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Design(Result):
    """`best` is None if no design reaches the `target`. Along the `front`, each step up in cost buys more `measure`.

    Where a plant's designs were `searched` by parts, `designs` has only those of the front.
    """

    measure: str = "availability"
    target: float
    sil: int | None = None
    mission: float | None = None
    best: dict[str, Any] | None
    front: list[dict[str, Any]]
    varied: list[str]
    designs: list[dict[str, Any]]
    skipped: int
    searched: int | None = None


def row_keys(design: Design) -> tuple[str, ...]:
    """The measure's key, and that of its complement if it is a probability."""
    return _KEYS[design.measure]


class _Goal(NamedTuple):
    measure: str
    target: float
    mission: Mission | None

    def rank(self, row: Mapping[str, Any]) -> tuple[float, ...]:
        return *_burden(row), self.shortfall(row)

    def shortfall(self, row: Mapping[str, Any]) -> float:
        """The less the better: the probability of being down, or 1 / MTTF."""
        if self.measure != MTTF:
            return float(row[_KEYS[self.measure][1]])
        if row[MTTF] is None and "bounds" in row:
            row = {MTTF: row["bounds"][MTTF][0]}
        return 0.0 if row[MTTF] is None else 1 / row[MTTF] if row[MTTF] else math.inf

    def is_met(self, row: Mapping[str, Any]) -> bool:
        if bounds := row.get("bounds"):
            key = _KEYS[self.measure][-1]
            row = {key: bounds[key][key != MTTF]}
        allowed = 1 / self.target if self.measure == MTTF else complement("", self.target).value
        return self.shortfall(row) <= allowed * (1 + 1e-14)


def _burden(row: Mapping[str, Any]) -> tuple[float, float]:
    return row["cost"], row.get(TESTS, 0.0)


def design(
    spec: Input,
    availability: float | str | None = None,
    vary: Vary | None = None,
    *,
    production: float | str | None = None,
    sil: int | None = None,
    reliability: float | str | None = None,
    mission: float | str | None = None,
    mttf: float | str | None = None,
    settings: Settings | None = None,
    style: str = "exact",
    epsilon: float | None = None,
    max_states: int | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    executor: Executor | None = None,
) -> Design:
    """The cheapest of the designs in `vary`, by `unit_cost` and `crew_cost`, that reaches one target.

    That is an `availability`, a `production` availability, a `sil` band of PFDavg, a `reliability` over a `mission`,
    or an `mttf`. Of designs that cost the same, the one that is tested least often wins. No design is ruled out
    by a rule of thumb, since adding a unit can lower the availability.
    """
    request = Request(spec, settings, style, epsilon, max_states).reading(mission, mttf, *(vary or {}).values())
    if isinstance(spec, Model) or not list(system_of(spec).costs()):
        raise InputError(request.source.error(None, "`design` needs the spec of a standby system, with its costs"))
    goal = _goal(
        request,
        {"availability": availability, "production": production, "sil": sil, RELIABILITY: reliability, MTTF: mttf},
        mission,
    )
    study = Study(request, accuracy(1e-8), goal.mission, goal.mission is None, _BOUNDING, _KEYS[goal.measure])
    axes, time = study.axes(vary or {}), goal.mission.time if goal.mission else None
    size = math.prod(map(len, axes.values()))
    counts_tests = any(name.rpartition(".")[2] in TIMETABLE for name in axes)
    if by_parts := size > _LISTED and goal.measure != MTTF and not counts_tests and front_by_parts(study, axes, time):
        keys, count, warnings = ("cost", *_KEYS[goal.measure]), by_parts.searched, by_parts.warnings
        designs = _front(goal, [{**row[0], **dict(zip(keys, row[1:], strict=True))} for row in by_parts.rows])
    else:
        workers = Workers(jobs, scheduler, executor)
        if goal.measure == MTTF and not counts_tests and varies_parts(request, axes):
            check_grid(size, "vary less; or give `--reliability R --mission T`, which is searched by parts")
        designs, count, warnings = _each_solved(study, goal, points_of(axes), workers, counts_tests)
    best, front = next(filter(goal.is_met, designs), None), _front(goal, designs)
    if best is None:
        figures = [front[-1][key] for key in _KEYS[goal.measure]]
        what, most = (
            ("MTTF", number(*figures)) if goal.measure == MTTF else (goal.measure.replace("_", " "), near_one(*figures))
        )
        message = f"no design reaches {'an' if what[0] in 'aM' else 'a'} {what} of {given(goal.target)}"
        if sil:
            message, most = f"no design reaches SIL {sil}", f"a PFDavg of {number(figures[1], 3)}"
        remedy = "widen the ranges of --vary" + "; `pepa sweep` says why some of them are impossible" * (count < size)
        warnings.insert(0, request.source.warning(None, f"{message}; the best reaches {most}", remedy))
    return Design(
        measure=goal.measure,
        target=goal.target,
        sil=sil,
        mission=time,
        best=best,
        front=front,
        varied=list(axes),
        designs=designs,
        skipped=size - count,
        searched=count if by_parts else None,
        warnings=tuple(warnings),
        context=study.context(axes),
    )


def _goal(request: Request, targets: Mapping[str, float | str | None], time: float | str | None) -> _Goal:
    asked = [(measure, target) for measure, target in targets.items() if target is not None]
    if len(asked) != 1:
        remedy = "give `--availability A`, `--production P`, `--sil N`, `--reliability R --mission T`, or `--mttf T`"
        raise InputError(f"`design` takes one target, but has {len(asked) or 'none'}", remedy)
    measure, target = asked[0]
    if time is not None and measure != RELIABILITY:
        raise InputError(f"--mission has no bearing on --{measure}", "leave it out, or give --reliability")
    if measure == "sil":
        if target not in SIL_LIMITS:
            raise InputError(f"--sil must be 1, 2, 3 or 4, not {target}")
        return _Goal("availability", 1 - SIL_LIMITS[int(target)], None)
    mission = Mission.asked(request, time, None, [measure] if measure in MISSION_KEYS else [])
    target = request.positive(measure, target, Dimension.TIME if measure == MTTF else Dimension.PROBABILITY)
    if measure == "production":
        if not ((split := split_of(system_of(spec)) if (spec := request.spec()) else None) and split.production):
            message = "--production is for a plant with an output"
            raise InputError(request.source.error(None, message, "give its blocks a `capacity`, or use --availability"))
        return _Goal(PRODUCTION, target, None)
    return _Goal(measure, target, mission and replace(mission, has_mttf=measure == MTTF))


def _each_solved(
    study: Study, goal: _Goal, grid: list[Point], workers: Workers, counts_tests: bool
) -> tuple[list[_Row], int, list[Diagnostic]]:
    """The designs, the cheapest first; how many are possible; and the warnings."""
    request = study.request
    bills = list(possible(request, grid))
    points = [point for point, _ in bills]
    rows: list[_Row] = [{**point, "cost": float(total(items))} for point, items in bills]
    for row, point in zip(rows, points, strict=True) if counts_tests else ():
        row[TESTS] = frequency_of_tests(request.changed(point))
    if not counts_tests or len({tuple(items) for _, items in bills}) > 1:  # else only the tests differ
        check_prices(request, [item for _, items in bills for item in items])
    warnings = list(cost_warnings(request, [items for _, items in bills]))
    answers = dict(study.outcomes(points, workers))
    solved = ((at, answer.values) for at, answer in sorted(answers.items()) if not answer.fault)
    keys = (*_KEYS[goal.measure], "bounds")
    designs = sorted((rows[at] | {k: values[k] for k in keys if k in values} for at, values in solved), key=goal.rank)
    best = next(filter(goal.is_met, designs), None)
    for at, answer in sorted(answers.items()):
        if answer.fault and (best is None or _burden(rows[at]) < _burden(best)):
            message = f"the design {point_text(points[at])} might be the cheapest, but was not solved: {answer.error}"
            raise type(answer.fault)(request.source.error(None, message, answer.fault.diagnostics[0].help))
    for row in takewhile(lambda row: row is not best, designs):
        if (bounds := row.get("bounds")) and goal.is_met({k: ends[k == MTTF] for k, ends in bounds.items()}):
            message = f"the design {point_text({name: row[name] for name in points[0]})} is taken to miss the target"
            warnings.append(request.source.warning(None, f"{message}, which lies between its bounds", _NARROWER))
    return designs, len(points), [*warnings, *grid_warnings(request.source, points, answers)]


def _front(goal: _Goal, designs: list[_Row]) -> list[_Row]:
    front: list[_Row] = []
    for row in sorted(designs, key=goal.rank):
        is_first_to_meet = front and goal.is_met(row) and not goal.is_met(front[-1])
        if not front or is_first_to_meet or goal.shortfall(row) < goal.shortfall(front[-1]) * (1 - _SAME):
            front.append(row)
    return front
