"""What all results can do."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from pepa.analysis import display
from pepa.analysis.display import Cell, Table
from pepa.analysis.time_units import plural
from pepa.support.diagnostics import Diagnostic, counted
from pepa.support.errors import draw_all


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Result:
    """The answer to a command. Its attributes are the JSON keys; those that do not apply are None."""

    warnings: tuple[Diagnostic, ...] = field(default=(), metadata={"json": False})
    _title: str = ""
    _time_unit: str | None = None
    _stride: int = 1
    """Times that we chose are fine enough for a plot; a table for people has only every so many."""

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. An infinite or undefined value is None."""
        public = [each for each in fields(self) if each.metadata.get("json", each.name[0] != "_")]
        values = {each.name: getattr(self, each.name) for each in public}
        return {
            each.name: _plain(values[each.name])
            for each in public
            if values[each.name] is not None or each.default is not None
        }

    def to_csv(self) -> str:
        """What `--csv` prints: one table, at full precision."""
        return display.as_csv(self._sheet())

    def _tables(self) -> list[Table]:
        raise NotImplementedError

    def _sheet(self) -> Sequence[Sequence[Cell]]:
        return [("measure", "value"), *flattened(self.to_dict())]

    def _per_time(self, name: str) -> str:
        return f"{name} ({plural(self._time_unit)})" if self._time_unit else name

    def __str__(self) -> str:
        return display.as_text(self._tables())

    def __repr__(self) -> str:
        return "\n\n".join(filter(None, [draw_all(self.warnings), str(self)]))

    def _repr_html_(self) -> str:
        return display.as_html([*(Table(f"Warning: {each.message}") for each in self.warnings), *self._tables()])


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.to_dict() if isinstance(value, Diagnostic) else value


def flattened(data: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Nested keys joined by dots. The entries of a list are numbered from 1."""
    for key, value in data.items():
        if isinstance(value, list):
            value = {str(at): item for at, item in enumerate(value, 1)}
        if isinstance(value, Mapping):
            yield from flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def by_time(times: Sequence[float], **series: Any) -> list[Sequence[Cell]]:
    """A sheet with a row for each time. A series is a list, a mapping of names to lists, or None."""
    columns: dict[str, Sequence[Cell]] = {"time": times}
    for key, values in series.items():
        if isinstance(values, Mapping):
            columns |= {f"{key}.{name}": each for name, each in values.items()}
        elif values is not None:
            columns[key] = values
    return [list(columns), *zip(*columns.values(), strict=True)]


def timed_method(states: int, method: str) -> Table:
    """The closing line of a result at given times."""
    return Table(f"{counted(states, 'state')}; {method}, relative error below 1e-06")


def series_tables(
    heading: str, times: Sequence[float], groups: Mapping[str, Mapping[str, Sequence[float]]], stride: int
) -> list[Table]:
    """For each titled group of series, a table with a row for each time."""
    tables = []
    for title, series in groups.items():
        names = display.largest({name: max(values) for name, values in series.items()}, 12)
        rows = [
            [display.given(t), *(display.number(series[n][at], display.TIMED_DIGITS) for n in names)]
            for at, t in enumerate(times)
        ]
        more = f" (the largest {len(names)} of {len(series):,})" if len(names) < len(series) else ""
        tables += [Table(title + more, [heading, *names], rows[::stride])] if names else []
    return tables
