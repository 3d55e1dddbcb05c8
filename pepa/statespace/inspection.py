"""What one state can do and how each rate arises, read from the workspace that the rules leave behind."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import product
from math import prod
from typing import Any, NamedTuple

import numpy as np

from pepa.language.printer import term_text
from pepa.language.rates import Kind
from pepa.statespace import faults, search
from pepa.statespace.layout import ALL, ANY, FAULT_ACTION, FAULT_KIND, VANISHING, workspace
from pepa.statespace.network import Member, Network
from pepa.statespace.space import local_states
from pepa.statespace.tables import tabulate
from pepa.support import limits
from pepa.support.arrays import Integers
from pepa.support.errors import LimitError
from pepa.support.recursion import Recursive, unwind


class Partner(NamedTuple):
    """A component's part in an activity. Each of the `copies` in its `source` offers it at `rate`."""

    source: str
    target: str
    copies: int
    rate: float
    passive: bool
    formula: str | None
    """The text of a rate that depends on the state."""
    apparent_rate: float | None = None
    """Of its side of the innermost cooperation, if there is one."""


class Side(NamedTuple):
    """What one side of a cooperation brings to a shared activity."""

    rate: float
    apparent_rate: float
    passive: bool


class Cooperation(NamedTuple):
    sides: tuple[Side, ...]
    rate: float


class Activity(NamedTuple):
    """The rate of an immediate one is its weight. `cooperations` go from the inside out."""

    action: int
    label: int
    rate: float
    moves: tuple[int, ...]
    partners: tuple[Partner, ...]
    cooperations: tuple[Cooperation, ...] = ()


class Blocked(NamedTuple):
    """A shared action, the local states that offer it, and those of the partners that do not."""

    action: str
    offered_by: list[str]
    waits_for: list[str]


class Inspector:
    """Answers for the state that it last entered."""

    def __init__(self, network: Network) -> None:
        self.network, self.tables = network, tabulate(network, every_partner=True)
        self._work, self._count = workspace(self.tables), 0
        self._owners = [member for member in network.components for _ in member.slots]

    def enter(self, values: Integers, whereabouts: Callable[[], Sequence[str]]) -> None:
        work = self._work
        work.values[:] = values
        count = search.count_outgoing(self.tables, work, np.zeros(len(self.tables.nodes)))
        if work.verdict[FAULT_KIND]:
            kind, action = int(work.verdict[FAULT_KIND]), int(work.verdict[FAULT_ACTION])
            raise faults.activity_error(self.network, kind, action, whereabouts())
        most = min(limits.MOVES_LISTED, limits.LOCAL_STATES_LISTED // len(self.network.components))
        if count > most:
            message = f"this state has more than {most:,} moves, too many to list"
            raise LimitError(self.network.model.source.error(None, message, "use fewer components", whereabouts()))
        self._count = int(count)

    @property
    def is_vanishing(self) -> bool:
        return bool(self._work.verdict[VANISHING])

    def activities(self) -> list[Activity]:
        found: list[Activity] = []
        options = iter(self._work.option.tolist())
        while len(found) < self._count:
            option = next(options)
            found += self._own([-option]) if option < 0 else unwind(self._of(self.tables.channels["root"][option]))
        return found

    def after(self, activity: Activity) -> Integers:
        """Equal components keep their places, though the search would sort them."""
        values: Integers = self._work.values.copy()
        for move in self.tables.moves[list(activity.moves)]:
            values[move["slot"]] += move["step"]
            values[move["other_slot"]] += move["other_step"]
        return values

    def blocked(self) -> Iterator[Blocked]:
        """In a state where time passes."""
        nodes, kinds = self.tables.nodes, self._work.kind
        for root, _, action, _ in self.tables.channels.tolist():
            if kinds[root]:
                continue
            leaves = (node for node in range(root, nodes["end"][root]) if nodes["op"][node] < ANY and kinds[node])
            offering = [each.partners[0].source for leaf in leaves for each in unwind(self._of(leaf))]
            lacking, pending = [], [root]
            while pending:
                if nodes["op"][node := pending.pop()] < ANY:
                    lacking += local_states(self._owners[nodes["slot"][node]], self._work.values)
                else:
                    pending += reversed([child for child in self._children(node) if not kinds[child]])
            if offering:
                yield Blocked(self.network.actions[action], [*dict.fromkeys(offering)], [*dict.fromkeys(lacking)])

    def _children(self, node: int) -> Iterator[int]:
        ends, child = self.tables.nodes["end"], node + 1
        while child < ends[node]:
            yield child
            child = int(ends[child])

    def _place(self, node: int) -> int:
        """The tables reorder the sides of a cooperation, but their slots follow the system equation."""
        within = self.tables.nodes[node : self.tables.nodes["end"][node]]
        return int(within["slot"][within["op"] < ANY].min())

    def _of(self, node: int) -> Recursive[list[Activity]]:
        op, work = self.tables.nodes["op"][node], self._work
        if op < ANY:
            return list(self._own(range(work.first[node], work.last[node])))
        children, offers = sorted((each for each in self._children(node) if work.kind[each]), key=self._place), []
        for child in children:
            offers.append((yield self._of(child)))
        if op == ALL:
            return [self._shared(node, children, parts) for parts in product(*offers)]
        return [activity for offer in offers for activity in offer]

    def _shared(self, node: int, children: list[int], parts: Sequence[Activity]) -> Activity:
        work = self._work
        sides = tuple(
            Side(part.rate, float(work.rate[child]), bool(work.kind[child] == Kind.PASSIVE))
            for part, child in zip(parts, children, strict=True)
        )
        rate = prod((side.rate / side.apparent_rate for side in sides), start=float(work.rate[node]))
        partners = (
            partner._replace(apparent_rate=partner.apparent_rate or side.apparent_rate)
            for part, side in zip(parts, sides, strict=True)
            for partner in part.partners
        )
        inner = (cooperation for part in parts for cooperation in part.cooperations)
        moves = tuple(move for part in parts for move in part.moves)
        return Activity(
            parts[0].action, parts[0].label, rate, moves, tuple(partners), (*inner, Cooperation(sides, rate))
        )

    def _own(self, numbers: Sequence[int]) -> Iterator[Activity]:
        for number in numbers:
            move = self.tables.moves[number]
            partner = self._partner(self._owners[move["slot"]], move)
            if (rate := partner.copies * partner.rate) > 0:
                yield Activity(int(move["action"]), int(move["label"]), rate, (number,), (partner,))

    def _partner(self, member: Member, move: Any) -> Partner:
        held, factor = int(self._work.values[move["slot"]]), int(move["factor"])
        if member.counted:
            source, target, copies = move["slot"] - member.slot, move["other_slot"] - member.slot, held
        else:
            source, target, copies = held, held + move["step"], 1
        rate, formula = float(move["rate"]), None
        if factor:
            formula = term_text(self.network.factors[factor].written)
            formula = formula if rate == 1 else f"{rate:.6g} * ({formula})"
            rate *= float(self._work.result[2 * factor])
        name = member.automaton.describe
        return Partner(name(source), name(target), copies, rate, bool(move["kind"] == Kind.PASSIVE), formula)
