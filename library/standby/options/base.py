"""What an option of the warm-standby system is."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import ClassVar

from pepa.language.formulas import Formula
from pepa.library.encoding import Encoding
from pepa.library.spec import Finding, Scope
from pepa.library.standby.blueprint import Blueprint
from pepa.library.standby.groups import NamedGroup, most_failed, named_groups
from pepa.library.standby.size import Size
from pepa.library.standby.spec import Group, Standby, shown_name
from pepa.library.standby.workload import Workload
from pepa.library.system import Cost, Fact
from pepa.library.wording import Wording

NEVER_IN_STANDBY = "its units are all needed whenever they work, so none ever stands by"
SEEN_AND_STARTED = "Every failure is seen at once, and every standby unit starts when called."
INDEPENDENT = "Units fail independently: there is no common cause."


class Option(ABC):
    """One option, for one spec. Whatever it leaves unsaid is taken at its worst: it is then slower, but not wrong.

    1. `keys` are the fields of `Group` and `Standby` that it owns. At their defaults it `applies_to` no group.
    2. `lay_out` changes the blueprint's registers, and `apply` adds events or rewrites those of a role.
       `follow` comes after every option's `apply`, for a register that must take part in the events of all.
    3. `conflicts` and `doubts` check its keys, whether it is used or not; `facts` and `assumptions` put it in words.
    4. `resize` says what it does to the size of the model. Without that, no spec is refused as too large at a glance.
    5. `prove` adds the work that it makes to the workload. Without that, a system that uses it has no bounds.
    6. `costs`, `counts` and `state_facts` add to a design's bill, a group's means and words, and what states mean.
    """

    keys: ClassVar[tuple[str, ...]]
    overshoots: ClassVar[bool] = True
    """More of a group's units may come to be failed than it takes to bring the system down."""
    bunches: ClassVar[bool] = True
    """Several of a group's units may wait though there are crews to spare, as when they fail at one instant."""
    runs_all: ClassVar[bool] = False
    """Every working unit is active, and none stands by."""
    spoils_calls: ClassVar[bool] = False
    """A spare that is called may turn out to be failed."""
    without: ClassVar[str | None] = None
    """What is assumed where neither it nor another option with the same sentence is used."""

    def __init__(self, spec: Standby, options: Options) -> None:
        self.spec, self.options = spec, options

    @property
    def name(self) -> str:
        return self.keys[0]

    @abstractmethod
    def applies_to(self, group: Group) -> bool: ...

    @property
    def groups(self) -> list[NamedGroup]:
        """Those that it applies to."""
        return [each for each in self.options.groups if self.applies_to(each.spec)]

    def lay_out(self, blueprint: Blueprint) -> None:
        return None

    def apply(self, blueprint: Blueprint) -> None:
        return None

    def follow(self, blueprint: Blueprint) -> None:
        return None

    def conflicts(self) -> Iterable[Finding]:
        return ()

    def doubts(self) -> Iterable[Finding]:
        return ()

    def facts(self, group: Group, say: Wording) -> Iterable[str]:
        """Clauses about one group, whether it applies to that or not."""
        return ()

    def assumptions(self, say: Wording) -> Iterable[str]:
        """Sentences about the system, whether it is used or not."""
        return ()

    def costs(self) -> Iterable[Cost]:
        return ()

    def counts(self, group: Group, encoding: Encoding) -> Mapping[str, Formula]:
        """Numbers of one group's units, by their words, whether it applies to that group or not."""
        return {}

    def state_facts(self, encoding: Encoding) -> Iterable[Fact]:
        return ()

    def resize(self, size: Size) -> None:
        size.is_foreseen = False

    def prove(self, workload: Workload) -> bool:
        """Whether the workload now bounds all the work that the option can make. docs/methods.md has the argument."""
        return False


class Options:
    """The options of one spec, and the limits on its counters that follow from those that are used."""

    def __init__(self, spec: Standby, kinds: Sequence[type[Option]]) -> None:
        self._spec, self._all = spec, [kind(spec, self) for kind in kinds]
        self.used = [each for each in self._all if any(map(each.applies_to, spec.groups))]

    def __iter__(self) -> Iterator[Option]:
        return iter(self._all)

    @cached_property
    def groups(self) -> list[NamedGroup]:
        return named_groups(self._spec)

    def of(self, group: Group) -> list[Option]:
        return [each for each in self.used if each.applies_to(group)]

    @property
    def runs_all(self) -> bool:
        return any(each.runs_all for each in self.used)

    @property
    def running(self) -> int:
        """What the active units must count as, for no spare to be called."""
        return self._spec.units if self.runs_all else self._spec.required

    def active(self, group: NamedGroup) -> int:
        """How many of a group's units are active while all work."""
        return group.units if self.runs_all else group.duty

    def most_lost(self, group: Group) -> int:
        """The most units of a group that are ever failed at once, seen or unseen."""
        is_free = any(each.overshoots for each in self.of(group))
        return group.units if is_free else min(group.units, most_failed(self._spec))

    @property
    def has_crews_to_spare(self) -> bool:
        spec = self._spec
        most = spec.units if any(each.overshoots for each in self.used) else most_failed(spec)
        return spec.crews is None or spec.crews >= most

    def most_waiting(self, group: Group) -> int:
        """With crews to spare, a unit waits only for the instant until one is assigned."""
        has_crews = group.repair_rate is not None and self.has_crews_to_spare
        return 1 if has_crews and not any(each.bunches for each in self.of(group)) else self.most_lost(group)


def overstatement(factor: float) -> str | None:
    """In words, a factor by which the model overstates the downtime, if it is large enough for a warning."""
    return "100 or more" if factor >= 99 else f"{factor:.2g}" if factor > 1.2 else None


def idle(key: str, why: str, remedy: str, group: NamedGroup | None = None) -> Finding:
    """The warning that a key of the spec, or of one of its groups, cannot affect the result."""
    place, whose = (("group", group.index), f" of {shown_name(group.spec)}") if group else ((), "")
    return Finding((*place, key), f"`{key}`{whose} has no effect: {why}", remedy, scope=Scope.IDLE)


def needs_repair(key: str, group: NamedGroup) -> Finding:
    remedy = "give `mttr`, or leave it out if the units are never repaired"
    return Finding(("group", group.index, key), f"{group.title} has `{key}`, but no `mttr`", remedy)
