"""A system's components, and the formulas that read its state off them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from pepa.language import syntax
from pepa.language.formulas import Count, Formula, apply
from pepa.language.model import Model
from pepa.library.activities import Rate, Step
from pepa.library.component import DOWN, FAILED, HIDDEN, TRIPS, USED_UP, Component, Tally


class Style(NamedTuple):
    """Which encoding of a system is wanted. `epsilon` is the rate of the signals in the paper's."""

    name: str = "exact"
    epsilon: float = 100.0
    names_down: bool = False
    """One local state must be `Down` exactly when the system is, as other tools need it."""
    flatten: Callable[[Model, str, Mapping[str, float]], Encoding] | None = None
    """Given a model, when it is down, and its constants: the same as one component. That takes the engine."""
    redraw_rate: float | None = None
    """With it, a block of known availability is drawn anew at this rate, instead of once for all time."""


@dataclass(frozen=True, eq=False)
class Encoding:
    components: list[Component]
    down: Formula
    """1 in the states in which the system is down, and 0 in the others."""
    blocks: Mapping[str, Encoding] = field(default_factory=dict)
    """Where it is made of other systems, their encodings within it."""

    @staticmethod
    def of(components: list[Component]) -> Encoding:
        """Components of which one has the local state `Down`."""
        return Encoding(components, Count({DOWN: 1}))

    @cached_property
    def _counts(self) -> dict[Tally, Count]:
        worths: dict[Tally, dict[str, float]] = {}
        for component in self.components:
            for tally, worth in component.counts.items():
                worths.setdefault(tally, {}).update(worth)
        return {tally: Count(worth) for tally, worth in worths.items()}

    def count(self, what: str, group: str = "") -> Count:
        """A number that the components keep, such as a group's failed units. Its `worth` is empty if none does."""
        return self._counts.get((what, group)) or Count({})

    @property
    def has_clocks(self) -> bool:
        moves = (move for each in self.components for some in each.states.values() for move in some)
        return any(step.activity.clock for step, _ in moves)

    @property
    def failed(self) -> Count:
        """All the units that have failed, seen or unseen, and what is used up of other reserves."""
        return Count.total(count for (what, _), count in self._counts.items() if what in (FAILED, HIDDEN, USED_UP))

    @cached_property
    def tripped(self) -> Formula | None:
        """1 in the states in which the process is tripped, if anything can trip it."""
        return apply(">", trips, 0) if (trips := self.count(TRIPS)).worth else None

    def under(self, prefix: str) -> Encoding:
        """The same system under names of its own, so that it can share a model with others.

        `prefix` is letters and digits, and starts in upper case. `down` must be a count.
        """
        assert isinstance(self.down, Count)
        renamer = _Renamer(prefix)
        return Encoding([renamer.component(each) for each in self.components], Count(renamer.worth(self.down.worth)))


def labels_of(names: Iterable[str], letter: str, reserved: Iterable[str] = ()) -> list[str]:
    """For each name, a label of its own in letters and digits, from which names in PEPA can be joined with `_`."""
    labels, taken = [], set(reserved)
    for number, name in enumerate(names, 1):
        plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
        label = "".join(word[0].upper() + word[1:] for word in re.findall("[A-Za-z0-9]+", plain))[:24]
        if not label[:1].isalpha():
            label = f"{letter}{label or number}"
        while label in taken:
            label += f"{letter}{number}"
        taken.add(label)
        labels.append(label)
    return labels


def action_under(prefix: str, action: str) -> str:
    """The name of an action or a rate, which has to start in lower case, in an encoding under `prefix`."""
    return f"{action}__{prefix}"


def state_under(prefix: str, state: str) -> str:
    return f"{prefix}__{state}"


class _Renamer:
    def __init__(self, prefix: str) -> None:
        self._prefix = prefix
        self._steps: dict[int, Step] = {}

    def component(self, component: Component) -> Component:
        return replace(
            component,
            comment=f"{self._prefix}: {component.comment}",
            states={self._state(name): self._moves(moves) for name, moves in component.states.items()},
            actions=frozenset(map(self._action, component.actions)),
            counts={tally: self.worth(worth) for tally, worth in component.counts.items()},
        )

    def worth(self, worth: Mapping[str, Any]) -> dict[str, Any]:
        return {self._state(name): value for name, value in worth.items()}

    def _state(self, name: str) -> str:
        return state_under(self._prefix, name)

    def _action(self, name: str) -> str:
        return action_under(self._prefix, name)

    def _moves(self, moves: Iterable[tuple[Step, str]]) -> list[tuple[Step, str]]:
        return [(self._steps.get(id(step)) or self._step(step), self._state(target)) for step, target in moves]

    def _step(self, step: Step) -> Step:
        activity = replace(
            step.activity, action=self._action(step.activity.action), rate=self._rate(step.activity.rate)
        )
        if clock := activity.clock:
            activity = replace(activity, clock=syntax.Clock(self._rate(clock.interval), self._rate(clock.first)))
        rates = tuple(Rate(self._action(name), value) for name, value in step.rates)
        renamed = self._steps[id(step)] = step._replace(activity=activity, rates=rates)
        return renamed

    def _rate(self, rate: Any) -> Any:
        match rate:
            case syntax.RateName(name):
                return syntax.RateName(self._action(name))
            case syntax.Arithmetic(left, operator, right):
                return syntax.Arithmetic(self._rate(left), operator, self._rate(right))
            case syntax.Immediate(weight):
                return syntax.Immediate(self._rate(weight))
        return rate
