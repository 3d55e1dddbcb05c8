"""What the rest of pepa asks of every kind of system. What only some can do is in capabilities.py."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

from pepa.language.formulas import Count, Formula
from pepa.language.measures import Measure
from pepa.library import keys
from pepa.library.capabilities import Adjustable
from pepa.library.encoding import Encoding, Style
from pepa.library.outages import Outages
from pepa.library.sketch import Sketch
from pepa.library.spec import Finding, Path, Scope, Spec
from pepa.library.wording import Wording
from pepa.support.timetable import Schedule

_Spec = TypeVar("_Spec", bound=Spec)


class Units(NamedTuple):
    """Like units, as the spec gave them. A rate of None does not apply to them."""

    name: str
    number: int
    failure_rate: float | None
    standby_failure_rate: float | None
    repair_rate: float | None
    tests: Schedule | None = None
    partial_tests: Schedule | None = None
    overhauls: Schedule | None = None
    tested_with: tuple[str, ...] = ()
    """For a common cause, the blocks whose tests find it. It has none of its own."""


class Cost(NamedTuple):
    """`key` is the setting that gives the price."""

    key: str
    number: int
    price: float | None


class Fact(NamedTuple):
    """A part of a down state's description. `words` may have `{}` for the count; it is left out where that is 0."""

    number: Count
    words: str


class System(ABC, Generic[_Spec]):
    """The meaning of a spec. `name` is the value of its `system` key, and the fields of `spec_type` are its keys."""

    name: ClassVar[str]
    spec_type: ClassVar[type[Spec]]
    is_only_a_block: ClassVar[bool] = False

    def __init__(self, spec: _Spec) -> None:
        self.spec = spec

    # What it is.

    @abstractmethod
    def description(self) -> str: ...

    def assumptions(self, say: Wording) -> Iterable[str]:
        return ()

    def units(self) -> Iterable[Units]:
        return ()

    def sketch(self, say: Wording) -> Sketch | None:
        return None

    def costs(self) -> Iterable[Cost]:
        return ()

    # Which specs are sound.

    def conflicts(self) -> Iterable[Finding]:
        """Errors between values that are each acceptable."""
        return ()

    def doubts(self, style: Style) -> Iterable[Finding]:
        """Warnings of what is allowed, but unlikely to be meant. Each has its `scope`."""
        return ()

    # Its model.

    @abstractmethod
    def encoding(self, style: Style) -> Encoding: ...

    @abstractmethod
    def activities(self, style: Style) -> int:
        """Roughly how many activities the model has, worked out before it is built."""

    def least_states(self) -> int:
        """A number of states that the model is sure to reach."""
        return 1

    def has_clocks(self) -> bool:
        """Whether it has events at fixed times."""
        return any(units.tests for units in self.units())

    # What is read off the model.

    def has_frequencies(self) -> bool:
        """Whether it is known how often it goes down."""
        return True

    def measures(self, encoding: Encoding, outages: Outages) -> Iterable[Measure]:
        """Those that it has besides the outages'."""
        return ()

    def words(self, encoding: Encoding) -> Mapping[str, Formula]:
        """What a condition may name, besides `Down` and the local states."""
        return {}

    def facts(self, encoding: Encoding) -> Iterable[Fact]:
        """What tells its down states apart."""
        return ()

    # How its keys are set.

    def records(self) -> Iterator[tuple[str, Path, Any]]:
        """The spec and its tables, each with the prefix that settings give its keys, and the way to it."""
        yield "", (), self.spec
        for field, name, _ in keys.tables_of(self.spec):
            for at, record in enumerate(getattr(self.spec, field)):
                yield f"{getattr(record, 'name', f'{name}.{at + 1}')}.", (field, at), record


SYSTEMS: dict[str, type[System[Any]]] = {}
"""The one table of systems, by name. The package's __init__.py fills it."""


def register(*systems: type[System[Any]]) -> None:
    SYSTEMS.update((system.name, system) for system in systems)


def system_of(spec: Spec) -> System[Any]:
    return next(system for system in SYSTEMS.values() if isinstance(spec, system.spec_type))(spec)


def adjusted_spec(spec: Spec, constants: Mapping[str, Any]) -> Spec:
    """A spec whose keys have been set, with its other settings applied."""
    return system.adjusted(constants) if isinstance(system := system_of(spec), Adjustable) else spec


def too_few(required: int, present: int, noun: str) -> Iterator[Finding]:
    if required > present:
        message = f"`required` (k) is {required}, but there are only {present} {noun}"
        yield Finding(("required",), message, f"lower it, or add {noun}")


def nearly_always_failed(
    place: tuple[str | int, ...], who: str, failure_rate: float, repair_rate: float | None
) -> Iterator[Finding]:
    if repair_rate and failure_rate > 9 * repair_rate:
        share = failure_rate / (failure_rate + repair_rate)
        message = f"{who} would be failed {min(share, 0.999):.1%} of the time or more: its repair takes "
        message += f"{failure_rate / repair_rate:.3g} times as long as it runs"
        yield Finding(place, message, "check that times and rates are not swapped, and that their units are right")


def failed_share(failure_rate: float | None, repair_rate: float | None) -> str | None:
    """A clause for a unit that is failed for so long that its bare rate may be per year, and not per hour."""
    if failure_rate and repair_rate and 1 / 9 < failure_rate / repair_rate <= 9:  # more is `nearly_always_failed`
        return f"as read, a unit is failed {failure_rate / (failure_rate + repair_rate):.0%} of the time"
    return None


def slips_in_tests(place: tuple[str | int, ...], units: Units) -> Iterator[Finding]:
    if units.tests and units.repair_rate and units.tests.interval * units.repair_rate < 1:
        message = f"tests come every {units.tests.interval:g}, and a repair takes {1 / units.repair_rate:.4g}"
        yield Finding((*place, "test_interval"), message, 'check the unit of the interval, as in `"1 year"`')
    for key, own in (("test", units.tests), ("partial_test", units.partial_tests), ("overhaul", units.overhauls)):
        if own and 0 < own.first < min(1, own.interval / 1000):
            message = f"`{key}_offset` is the time {own.first:g}, in an interval of {own.interval:g}"
            yield Finding((*place, f"{key}_offset"), message, f'for a share of it, write `"{100 * own.first:g}%"`')


def beta_of_a_series(place: tuple[str | int, ...], what: str, number: int, noun: str) -> Finding:
    message = f"{what} flatters the result: all {number} {noun} are needed, and it counts their failures as one"
    return Finding(place, message, f"leave it out; or, if fewer {noun} will do, write `required = {number - 1}`")


def never_repaired(place: tuple[str | int, ...], who: str) -> Finding:
    message = f"{who} is never repaired, so the long run is the time after it has failed for good"
    remedy = "`pepa reliability` tells how long the system lasts; if it is repaired, give `mttr`"
    return Finding(place, message, remedy, scope=Scope.LONG_RUN)
