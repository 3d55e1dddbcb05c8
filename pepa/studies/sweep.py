"""`sweep`: `solve` over a grid."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

from pepa.analysis import display
from pepa.analysis.display import Cell, Table, given, near_one, number
from pepa.analysis.result import Result, flattened
from pepa.analysis.solve import accuracy
from pepa.analysis.subject import Input, Request, Settings
from pepa.studies.executors import Workers
from pepa.studies.grid import Answer, Study, Vary, grid_warnings
from pepa.support.diagnostics import suggestion
from pepa.support.errors import InputError

_SPEC_COLUMNS = ("availability", "unavailability", "mtbf", "mean_down_time")
_MOST_COLUMNS = 6


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Sweep(Result):
    """Each of the `rows` has the `varied` names beside the keys of `solve`, or beside an `error`."""

    varied: list[str]
    rows: list[dict[str, Any]]
    _show: Sequence[str] = ()

    def _columns(self) -> dict[str, list[Any]]:
        """What to show: for each chosen key, its value in each row."""
        flat = [dict(flattened(row)) for row in self.rows]
        keys = list(dict.fromkeys(key for row in flat for key, value in row.items() if not isinstance(value, str)))
        chosen = [_key(name, keys) for name in self._show] or [key for key in keys if key.startswith("measures.")]
        if not self._show and "availability" in keys:
            chosen += _SPEC_COLUMNS[: 1 if len(self.varied) == 2 else None]
        elif not chosen:
            chosen = [key for key in keys if key.startswith(("throughput.", "population."))][:_MOST_COLUMNS]
        return {key: [row.get(key) for row in flat] for key in chosen}

    def _tables(self) -> list[Table]:
        columns = {
            key.replace(".", " ", 1).removeprefix("measures "): [
                _cell(key, v, row) for v, row in zip(values, self.rows, strict=True)
            ]
            for key, values in self._columns().items()
        }
        points = [[given(row[name]) for name in self.varied] for row in self.rows]
        if len(self.varied) != 2:
            rows = [[*point, *cells] for point, *cells in zip(points, *columns.values(), strict=True)]
            return [Table("", [*self.varied, *columns], rows, len(self.varied))]
        down, across = (list(dict.fromkeys(axis)) for axis in zip(*points, strict=True))
        header = [" \\ ".join(self.varied), *across]
        grids = {name: dict(zip(map(tuple, points), cells, strict=True)) for name, cells in columns.items()}
        return [
            Table(name, header, [[row, *(grid.get((row, column), "") for column in across)] for row in down])
            for name, grid in grids.items()
        ]

    def _sheet(self) -> list[Sequence[Cell]]:
        flat = [dict(flattened({k: v for k, v in row.items() if k != "down_states"})) for row in self.rows]
        keys = list(dict.fromkeys(key for row in flat for key in row))
        keys = [*self.varied, *self._columns()] if self._show else [key for key in keys if key != "error"]
        keys += ["error"] * any("error" in row for row in flat)
        return [keys, *([row.get(key) for key in keys] for row in flat)]


def _key(name: str, keys: list[str]) -> str:
    for key in (name, f"measures.{name}", f"throughput.{name}", f"population.{name}"):
        if key in keys:
            return key
    short = [
        key.partition(".")[2] if key.startswith(("measures.", "throughput.", "population.")) else key for key in keys
    ]
    raise InputError(f"--show: the results have no `{name}`", suggestion(name, short))


def _cell(key: str, value: Any, row: Mapping[str, Any]) -> str:
    if "error" in row:
        return "failed"
    digits = display.digits_for(row["error_estimate"])
    if key == "availability":
        return near_one(value, row["unavailability"], digits)
    return str(value) if isinstance(value, int) else number(value, digits)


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
    settings: Settings | None = None,
    measures: Mapping[str, str] | None = None,
    style: str = "exact",
    epsilon: float | None = None,
    max_states: int | None = None,
    tolerance: float = 1e-8,
    method: str = "auto",
    jobs: int = 1,
    scheduler: str | None = None,
    executor: Executor | None = None,
) -> Sweep:
    """`solve` at every combination of values, as in `{"crews": range(1, 5), "A.mttr": "4:24:4"}`.

    `show` names what tables and plots show. The points go to `jobs` local processes, to the Dask
    `scheduler` at an address, or to any `executor`. A point that fails has an `error` in its row.
    """
    study = Study(Request(model, settings, style, epsilon, max_states), measures, accuracy(tolerance, method))
    points, answers = study.grid(vary), dict[int, Answer]()

    def result() -> Sweep:
        rows = [
            {**points[at], **({"error": answer.error} if answer.fault else answer.values), **points[at]}
            for at, answer in sorted(answers.items())
        ]
        warnings = tuple(grid_warnings(study.request.source, points, answers))
        return Sweep(varied=list(vary), rows=rows, warnings=warnings, _show=[show] if isinstance(show, str) else show)

    try:
        for at, answer in study.answers(points, Workers(jobs, scheduler, executor)):
            answers[at] = answer
    except KeyboardInterrupt:
        raise Interrupted(result()) from None
    if (fault := answers[0].fault) and all(answer.fault for answer in answers.values()):
        raise fault
    return result()
