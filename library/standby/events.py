"""Parts, whose state is a few named counters, and the events that change several parts at once."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import lru_cache

from pepa.library.activities import Rate, Step, immediate, passive, timed
from pepa.library.component import Component, Tally


@dataclass(frozen=True)
class Counters:
    """A counter that was never set is 0, so an option can bring its own."""

    values: tuple[tuple[str, int], ...] = ()

    @staticmethod
    def of(**values: int) -> Counters:
        return Counters(tuple(sorted(item for item in values.items() if item[1])))

    def __getitem__(self, name: str) -> int:
        for known, value in self.values:
            if known == name:
                return value
        return 0

    def plus(self, steps: Mapping[str, int]) -> Counters | None:
        values = dict(self.values) | {name: self[name] + step for name, step in steps.items()}
        return Counters.of(**values) if min(values.values()) >= 0 else None


Effect = Callable[[Counters], Counters | None]
"""A part's next state, or None if the part blocks the event."""
_interned = lru_cache(maxsize=2**12)
"""Equal effects are one object, by which `_known_moves` finds them again."""
_FEW_STATES = 200


@_interned
def change(**steps: int) -> Effect:
    """It blocks where a counter would fall below 0."""
    return lambda state: state.plus(steps)


@_interned
def when(**values: int) -> Effect:
    return lambda state: state if all(state[name] == value for name, value in values.items()) else None


@_interned
def when_over(counter: str, limit: int = 0) -> Effect:
    return lambda state: state if state[counter] > limit else None


@_interned
def when_within(counter: str, limit: int) -> Effect:
    return lambda state: state if state[counter] <= limit else None


@_interned
def becomes(target: Counters, *sources: Counters) -> Effect:
    """From one of the sources; with none, from any state."""
    return lambda state: target if not sources or state in sources else None


@_interned
def _in_turn(first: Effect, second: Effect) -> Effect:
    return lambda state: (after := first(state)) and second(after)


@dataclass(eq=False)
class Register:
    """`most` and `least` bound sums of counters, and `counts` has each tally of the spec: a sum, or a function."""

    label: str
    comment: str
    initial: Counters = field(default_factory=Counters)
    most: dict[tuple[str, ...], int] = field(default_factory=dict)
    counts: dict[Tally, tuple[str, ...] | Callable[[Counters], int]] = field(default_factory=dict)
    names: dict[Counters, str] = field(default_factory=dict)
    least: dict[tuple[str, ...], int] = field(default_factory=dict)

    def name(self, state: Counters) -> str:
        words = [f"{counter}{value}" for counter, value in state.values]
        return self.names.get(state) or "_".join([self.label, *(words or ["none"])])

    def allows(self, state: Counters) -> bool:
        if any(sum(state[name] for name in names) < least for names, least in self.least.items()):
            return False
        return all(sum(state[name] for name in names) <= most for names, most in self.most.items())


class EventRole(Enum):
    """What an event is for; options find the events that concern them by it."""

    ACTIVE_FAILURE = auto()
    STANDBY_FAILURE = auto()
    SHOCK = auto()
    CALL = auto()
    ASSIGNMENT = auto()
    REPAIR = auto()
    RESUMPTION = auto()
    OTHER = auto()


@dataclass(frozen=True, eq=False)
class Event:
    """Its rate, or its weight if it is immediate, is the factors times `count` of the owner's state."""

    action: str
    role: EventRole
    owner: Register
    effects: Mapping[Register, Effect]
    factors: tuple[Rate | float, ...] = ()
    count: Callable[[Counters], int] = lambda _: 1
    is_immediate: bool = False
    tick: Step | None = None
    """In the place of a rate, if it happens at fixed times."""

    def also(self, part: Register, effect: Effect) -> Event:
        """The event with a further effect on a part, after any that it has."""
        first = self.effects.get(part)
        both = effect if first is None else _in_turn(first, effect)
        return replace(self, effects={**self.effects, part: both})

    def without(self, part: Register) -> Event:
        return replace(self, effects={other: effect for other, effect in self.effects.items() if other is not part})

    def branch(self, action: str, probability: Rate) -> Event:
        return replace(self, action=action, factors=(*self.factors, probability))

    def step(self, part: Register, state: Counters) -> Step | None:
        if part is not self.owner:
            return passive(self.action)
        if self.tick:
            return self.tick
        factors = (self.count(state), *self.factors)
        return immediate(self.action, *factors) if self.is_immediate else timed(self.action, factors)


@lru_cache(maxsize=64)
def _known_moves(effects: tuple[Effect, ...], *bounds: object) -> dict[Counters, list[tuple[int, Counters]]]:
    """For some states, the effects that they allow and where those lead. A study's other rates leave that as it is."""
    return {}


def component(part: Register, events: list[Event]) -> Component:
    """`events` are those that the part takes part in."""
    effects = tuple(event.effects[part] for event in events)
    known = _known_moves(effects, tuple(part.most.items()), tuple(part.least.items()))

    def moves(state: Counters) -> list[tuple[Step | None, Counters]]:
        if (found := known.get(state)) is None:
            targets = enumerate(effect(state) for effect in effects)
            found = [(at, target) for at, target in targets if target is not None and part.allows(target)]
            if len(known) < _FEW_STATES:
                known[state] = found
        return [(events[at].step(part, state), target) for at, target in found]

    def counts(state: Counters) -> dict[Tally, int]:
        return {
            tally: how(state) if callable(how) else sum(state[name] for name in how)
            for tally, how in part.counts.items()
        }

    return Component.unfold(part.comment, part.initial, part.name, moves, counts, [e.action for e in events])
