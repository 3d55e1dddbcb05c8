"""A sequential component, unfolded from a rule that says what each state can do."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TypeVar

from pepa.language import syntax
from pepa.library.activities import Step

_State = TypeVar("_State", bound=Hashable)

Tally = tuple[str, str]
"""What is counted, and in which group; the group is "" for the whole system."""

DOWN = "Down"
"""The local state that holds exactly when a generated system is down."""
FAILED, WAITING, IN_REPAIR, HIDDEN = "failed", "waiting", "in_repair", "hidden"
"""A group's units. Those that are hidden are not yet counted as failed."""
IDLE_CREWS, OUTAGE, WORKING = "idle_crews", "outage", "working"
AWAITING_PARTS = "awaiting_parts"
"""Those of a group's waiting units that lack a part."""
USED_UP = "used_up"
"""What is gone of a stock or a store, as a worth in failed units: it too brings an outage nearer."""
TRIPS = "blocks tripped"
"""The protective functions whose known failures hold the process in its safe state."""


@dataclass(frozen=True)
class Component:
    """`states` gives each local state's activities and where they lead; the first is the initial state.

    It takes part in all of `actions`, and so blocks those that its state does not offer. `counts` says what
    its states are worth in units or crews; the measures of a spec are read through them.
    """

    comment: str
    states: Mapping[str, list[tuple[Step, str]]] = field(repr=False)
    actions: frozenset[str] = field(repr=False)
    counts: Mapping[Tally, Mapping[str, float]] = field(default_factory=dict, repr=False)
    copies: int = 1

    @staticmethod
    def unfold(
        comment: str,
        initial: _State,
        name: Callable[[_State], str],
        moves: Callable[[_State], Iterable[tuple[Step | None, _State]]],
        counts: Callable[[_State], Mapping[Tally, float]] = lambda _: {},
        actions: Iterable[str] = (),
    ) -> Component:
        """The component of all the states that `moves` leads to. A move whose step is None is left out."""
        names, order = {initial: name(initial)}, [initial]
        states: dict[str, list[tuple[Step, str]]] = {}
        worth: dict[Tally, dict[str, float]] = {}
        for state in order:
            found = states[names[state]] = []
            for step, target in moves(state):
                if step is not None:
                    if target not in names:
                        names[target] = name(target)
                        order.append(target)
                    found.append((step, names[target]))
            for tally, value in counts(state).items():
                worth.setdefault(tally, {})[names[state]] = value
        offered = {step.activity.action for found in states.values() for step, _ in found}
        return Component(comment, states, frozenset(offered.union(actions)), worth)

    def process(self) -> syntax.Process:
        """The component as it stands in a system equation."""
        start = syntax.Constant(next(iter(self.states)))
        return start if self.copies == 1 else syntax.Array(start, syntax.Number(self.copies))

    def definitions(self) -> list[syntax.ProcessDefinition]:
        """A process definition for each local state."""
        constants = {name: syntax.Constant(name) for name in self.states}
        definitions: list[syntax.ProcessDefinition] = []
        for name, moves in self.states.items():
            branches = tuple([syntax.Prefix(step.activity, constants[target]) for step, target in moves])
            body: syntax.Process = branches[0] if branches else syntax.Constant(syntax.STOP)
            if len(branches) > 1:
                body = syntax.Choice(branches)
            definitions.append(syntax.ProcessDefinition(name, body, None, "" if definitions else self.comment))
        return definitions
