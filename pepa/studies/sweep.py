"""`sweep`: `solve` over a grid."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from typing import Any

from pepa.analysis.inputs.request import Input, Request, Settings
from pepa.analysis.result import NOT_JSON, Result
from pepa.analysis.solve import UNASKED, accuracy, bounding
from pepa.studies.grid import Point, PointResult, Study, Vary, grid_warnings, points_of
from pepa.studies.mission import MISSION_KEYS, Mission
from pepa.studies.shown import shown_keys
from pepa.support.executors import Workers


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Sweep(Result):
    """Each of the `rows` has the `varied` names beside the keys of `solve`, or beside an `error`."""

    varied: list[str]
    rows: list[dict[str, Any]]
    shown: Sequence[str] = field(default=(), metadata=NOT_JSON)
    """The keys that `show` named, nested ones joined by dots."""


def row_key(key: str, varied: Sequence[str]) -> str:
    """Where a row has one of the results' keys. A varied name keeps its place, so `error` may become `error_`."""
    return row_key(f"{key}_", varied) if key in varied else key


def outcomes(sweep: Sweep) -> list[dict[str, Any]]:
    """The rows without their varied names: the keys of `solve` as they were, or an `error`."""
    moved = {row_key(name, sweep.varied): name for name in reversed(sweep.varied)}
    return [{moved.get(key, key): row[key] for key in row if key not in sweep.varied} for row in sweep.rows]


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a sweep. `sweep` holds the rows that were finished."""

    def __init__(self, sweep: Sweep) -> None:
        super().__init__()
        self.sweep = sweep


def sweep(
    model: Input,
    vary: Vary,
    *,
    show: Sequence[str] = (),
    mission: float | str | None = None,
    until: str | None = None,
    settings: Settings | None = None,
    measures: Mapping[str, str] | None = None,
    values: Mapping[str, str] | None = None,
    style: str = "exact",
    epsilon: float | None = None,
    max_states: int | None = None,
    tolerance: float | None = UNASKED,
    method: str = "auto",
    jobs: int = 1,
    scheduler: str | None = None,
    executor: Executor | None = None,
) -> Sweep:
    """`solve` at every combination of values, as in `{"crews": range(1, 5), "A.mttr": "4:24:4"}`.

    `show` names what tables and plots show. The points go to `jobs` local processes, to the Dask
    `scheduler` at an address, or to any `executor`. A point that fails has an `error` in its row.
    One whose chain is too large has `bounds`, as in `solve`.

    With a `mission` time, or `mttf` in `show`, the rows have what `reliability` gives for the condition `until`.
    """
    request = Request(model, settings, style, epsilon, max_states, measures, values, condition=until)
    request = request.reading(mission, *vary.values())
    study = Study(request, accuracy(tolerance, method), bounding=bounding(tolerance))
    axes = study.axes(vary)
    points, answers = points_of(axes), dict[int, PointResult]()
    varied, shown = list(vary), shown_keys([show] if isinstance(show, str) else show, request, points)
    keys = [key for key in shown if key in MISSION_KEYS and key not in varied]
    if lasting := Mission.asked(request, mission, until, keys):
        is_shown = bool(measures or values or set(shown) - {*keys, *varied})
        study = replace(study, mission=lasting, has_long_run=is_shown or None)

    def row(point: Point, answer: PointResult) -> dict[str, Any]:
        outcome = {"error": answer.error} if answer.fault else answer.values
        return point | {row_key(key, varied): value for key, value in outcome.items()}

    def result() -> Sweep:
        rows = [row(points[at], answer) for at, answer in sorted(answers.items())]
        warnings = tuple(grid_warnings(study.request.source, points, answers))
        return Sweep(varied=varied, rows=rows, warnings=warnings, shown=shown, context=study.context(axes))

    try:
        for at, answer in study.outcomes(points, Workers(jobs, scheduler, executor)):
            answers[at] = answer
    except KeyboardInterrupt:
        raise Interrupted(result()) from None
    if (fault := answers[0].fault) and all(answer.fault for answer in answers.values()):
        raise fault
    return result()
