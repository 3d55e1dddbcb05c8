"""What all results can do."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, Self

from pepa.language.formulas import Literal
from pepa.language.measures import Measure
from pepa.library.spec import Unread
from pepa.library.system import System
from pepa.support.diagnostics import Diagnostic
from pepa.support.quantities import Dimension

NOT_JSON = {"json": False}
"""The metadata of an attribute that is no JSON key."""


class Context(NamedTuple):
    """What a view needs to know besides the figures."""

    title: str = ""
    time_unit: str | None = None
    system: System[Any] | None = None
    headline: Sequence[Measure] = ()
    """The measures that have labels, without their formulas."""
    stride: int = 1
    """Times that we chose are fine enough for a plot; a table for people has only every so many."""
    dimensions: Mapping[str, Dimension | None] = {}
    """Of the settings that a study varies."""
    mission: float | None = None
    unread: Sequence[Unread] | None = None
    """The text of a table that was not used; None for any other input."""


def headline(measures: Sequence[Measure]) -> list[Measure]:
    return [measure._replace(formula=Literal(math.nan)) for measure in measures if measure.label]


class Presenter(Protocol):
    def text(self, result: Result) -> str: ...
    def html(self, result: Result) -> str: ...
    def csv(self, result: Result) -> str: ...
    def with_warnings(self, result: Result) -> str: ...


def _presenter() -> Presenter:
    """A result shows itself in a notebook, yet knows nothing of formatting: the views are its plug-in."""
    return import_module("pepa.views.presenter")


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Result:
    """The answer to a command. Its attributes are the JSON keys; those that do not apply are None."""

    warnings: tuple[Diagnostic, ...] = field(default=(), metadata=NOT_JSON)
    context: Context = field(default=Context(), metadata=NOT_JSON)
    _others: Mapping[str, Any] = field(default_factory=dict)
    """The measures that a system has and the class does not name. They are attributes all the same."""

    @classmethod
    def _with(cls, measures: Mapping[str, Any], /, **known: Any) -> Self:
        names = {each.name for each in fields(cls)}
        named = {key: value for key, value in measures.items() if key in names}
        return cls(**(known | named), _others={key: value for key, value in measures.items() if key not in names})

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name in vars(self).get("_others", ()):
                return self._others[name]
            raise AttributeError(f"a {type(self).__name__} has no attribute {name!r}")

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. An infinite or undefined value is None."""
        unread = self.context.unread
        return figures(self) | ({} if unread is None else {"unread": [each._asdict() for each in unread]})

    def to_csv(self) -> str:
        """What `--csv` prints: one table, at full precision."""
        return _presenter().csv(self)

    def __str__(self) -> str:
        return _presenter().text(self)

    def __repr__(self) -> str:
        return _presenter().with_warnings(self)

    def _repr_html_(self) -> str:
        return _presenter().html(self)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Dependability(Result):
    """The measures of a spec that the results of `solve` and `simulate` name as attributes."""

    production_availability: float | None = None
    lost_production: float | None = None
    mean_shortfall: float | None = None
    loss_of_load: float | None = None
    reduced_output: float | None = None
    availability: float | None = None
    unavailability: float | None = None
    risk_reduction: float | None = None
    pfh: float | None = None
    pfh_hidden: float | None = None
    trip_frequency: float | None = None
    tripped_share: float | None = None
    nines: float | None = None
    failure_frequency: float | None = None
    mtbf: float | None = None
    mean_up_time: float | None = None
    mean_down_time: float | None = None
    downtime_per_year: float | None = None
    crew_idle: float | None = None
    queue_length: float | None = None
    group_means: dict[str, dict[str, float]] | None = None


def figures(result: Result) -> dict[str, Any]:
    """The JSON of a result, without what it says of its input."""
    public = [each for each in fields(result) if each.metadata.get("json", each.name[0] != "_")]
    values = {each.name: getattr(result, each.name) for each in public}
    kept = {
        each.name: values[each.name] for each in public if values[each.name] is not None or each.default is not None
    }
    return {key: plain(value) for key, value in (kept | dict(result._others)).items()}


def plain(value: Any) -> Any:
    """As JSON has it: an infinite or undefined number is None."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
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
