"""What only some kinds of system can do. A `System` that can inherits from the class here as well."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from pepa.language.formulas import Count, Formula
from pepa.language.measures import Measure
from pepa.language.model import Model
from pepa.library.drift import Drift
from pepa.library.encoding import Encoding, Style
from pepa.library.production import Amount
from pepa.library.spec import Finding, Path, Spec
from pepa.library.split import Split
from pepa.library.wording import Wording
from pepa.support.arrays import Floats


class Composite(ABC):
    """It is made of other systems, its blocks."""

    @abstractmethod
    def blocks(self) -> Iterable[tuple[str, str]]:
        """The name of each, and its description."""

    @abstractmethod
    def assumptions_by_block(self, say: Wording) -> Mapping[str | None, Sequence[str]]:
        """Its assumptions, by the block that they are about. Those about the whole are under None."""

    @abstractmethod
    def split(self) -> Split | None:
        """Its independent parts; None if it is to be solved as one chain."""

    @abstractmethod
    def delivery_of(self, encoding: Encoding, block: str) -> Formula:
        """What one of its blocks that has a capacity delivers, in each state of its whole model."""

    @abstractmethod
    def losses(self, encoding: Encoding) -> list[Measure]:
        """The measures of its production in its whole model, if it has an output."""

    @abstractmethod
    def lifetime_doubts(self) -> Iterable[Finding]:
        """Warnings about the time to its first outage."""

    @abstractmethod
    def reach(self, path: Path, field: str) -> Iterable[Path]:
        """The records that change when a field of one is set."""

    @abstractmethod
    def owners(self, paths: Iterable[Path]) -> list[str] | None:
        """The blocks that these records bear on; None if they bear on the whole."""

    @abstractmethod
    def failed_units(self, encoding: Encoding) -> Count | None:
        """The count of failed units, if that tells how near an outage is whichever units they are."""


def split_of(system: object) -> Split | None:
    return system.split() if isinstance(system, Composite) else None


def failed_units(system: object, encoding: Encoding) -> Count | None:
    """The count by which a simulation can seek out rare outages, if there is one."""
    return system.failed_units(encoding) if isinstance(system, Composite) else encoding.failed


class Producing(ABC):
    """As a block, it can have a capacity."""

    @abstractmethod
    def capacities(self) -> Sequence[Amount | None]:
        """Those that it has been given, if any. None stands for one that is no amount, but an expression."""

    @abstractmethod
    def delivery(self, encoding: Encoding) -> Formula:
        """What it delivers in each state, if it has a capacity."""

    @abstractmethod
    def full_delivery(self) -> float:
        """What it delivers with nothing failed; infinite if that is not known."""


class Life(NamedTuple):
    """The chances of a system that is never restored.

    `curves` gives three rows for some times: that it is up, that it is down, and the density of its going down.
    `scale` is about how long it lasts, or None if it is the same at all times.
    """

    curves: Callable[[Floats], Floats]
    scale: float | None
    counts: Callable[[Floats], tuple[Floats, Floats]] | None = None
    """For some times: the probability of each number of working units, from 0; and each unit's rate of failing."""
    required: int = 1


class InClosedForm(ABC):
    """As a block it needs no chain."""

    @abstractmethod
    def life(self) -> Life: ...


def life_of(system: object) -> Life | None:
    return system.life() if isinstance(system, InClosedForm) else None


class HandWritten(ABC):
    """It is a PEPA model that a user wrote."""

    @abstractmethod
    def written(self) -> tuple[Model, str]:
        """The model, and the condition in which it is down."""

    @abstractmethod
    def delivery_in(self, words: Mapping[str, Formula]) -> Formula:
        """What it delivers, given the meaning of the model's words."""


class Boundable(ABC):
    """Its long run can be bounded from its likely states alone."""

    @abstractmethod
    def drift(self, encoding: Encoding) -> Drift | None:
        """What the drift bound needs, in the style `exact`; None if the proof does not cover this spec."""


def drift_of(system: object, encoding: Encoding) -> Drift | None:
    return system.drift(encoding) if isinstance(system, Boundable) else None


class Protective(ABC):
    """It can be a protective function as in IEC 61508, or have one among its blocks."""

    @abstractmethod
    def is_protective(self) -> bool: ...

    @abstractmethod
    def hidden_outages(self, encoding: Encoding) -> Formula:
        """In each state, the rate at which a hidden failure takes it down."""

    def tells_hidden_outages(self) -> bool:
        """Whether it is known which of its outages a hidden failure begins."""
        return True


def is_protective(system: object) -> bool:
    return isinstance(system, Protective) and system.is_protective()


class Parameter(NamedTuple):
    """It has an elasticity if it has a `value`. Unless it `is_a_key`, `Adjustable.adjusted` applies it."""

    name: str
    value: float | None = None
    is_a_key: bool = False
    is_threshold: bool = False
    """A condition depends on it, so a figure may jump as it changes."""


class Adjustable(ABC):
    """Its settings are more than its keys."""

    @abstractmethod
    def constants(self) -> Iterable[Parameter]:
        """What can be set though it is no key, and what has an elasticity though it is no rate or probability."""

    @abstractmethod
    def adjusted(self, constants: Mapping[str, Any]) -> Spec:
        """The spec once its keys have been set, when any `units` may be 0. Raises InputError for a bad value."""

    def labels(self) -> Mapping[str, str]:
        """What people call the records whose names are only numbers, by those names."""
        return {}


def constants_of(system: object) -> Iterable[Parameter]:
    return system.constants() if isinstance(system, Adjustable) else ()


def labels_in(system: object) -> Mapping[str, str]:
    return system.labels() if isinstance(system, Adjustable) else {}


class Styled(ABC):
    """It has encodings besides the style `exact`."""

    @abstractmethod
    def style_conflict(self, style: Style) -> Finding | None: ...
