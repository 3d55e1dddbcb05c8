"""A system as independent subsystems, and the condition that joins them."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import NamedTuple, TypeVar

from pepa.diagram.decision import DecisionDiagram, decide_in_any_order
from pepa.diagram.gates import Node, all_of, blocks_in, connected, is_binary, series_factors
from pepa.library.production import Production
from pepa.library.spec import Spec

_Meaning = TypeVar("_Meaning")

_series = lru_cache(maxsize=16)(all_of)
"""The same nodes give the same gate, whose decision diagram is then known."""


@dataclass(frozen=True, eq=False)
class Subsystem:
    """Blocks that are solved together. Equal subsystems have equal specs.

    One block is down when `spec` is. Of several, each is down when its own encoding in that of `spec` is.
    """

    blocks: tuple[str, ...]
    spec: Spec
    names: Mapping[str, str] = field(default_factory=dict)
    """Where `spec` is a team: the whole's name for each of its blocks, and for the team."""
    members: tuple[str, ...] = ()
    """The blocks that it is made of, where `blocks` has only one name for them all."""
    tie: str = "they share a team"
    """Why its blocks are solved together, if they are several."""

    def own_name(self, block: str) -> str | None:
        """What its spec calls a block, if it is a team."""
        return next((own for own, name in self.names.items() if name == block), None)


class Changes(NamedTuple):
    """The new spec of each subsystem that differs, as yet unchecked.

    Unless it `is_smooth`, their rates may have kinks as functions of the whole's.
    """

    specs: Mapping[Subsystem, Spec]
    is_smooth: bool


@dataclass(frozen=True, eq=False)
class Split:
    """A structure function, `works`, on the blocks of independent subsystems. `blocks` are in the file's order."""

    blocks: Sequence[str]
    subsystems: Sequence[Subsystem]
    works: Node
    sections: Mapping[str, Node]
    piece: Callable[[Collection[str], tuple[Node, ...]], Spec]
    """The system of some blocks, in which some nodes must all work; by default, all those blocks."""
    joint: Callable[[Spec, Collection[str]], Spec]
    """A piece that is solved as one chain, and in which some sections, or the `output`, have their names."""
    changed: Callable[[Spec], Changes | None]
    """Given the whole's spec with other rates, what that does to the subsystems. None if it conflicts across them."""
    prefixes: Callable[[], Mapping[str, str]]
    """What each block and team is called in the names of the whole's PEPA model."""
    gated: Mapping[str, Node]
    """For each block that works only while another does, the node that its name stands for."""
    production: Production | None
    plans: Collection[str]
    """The blocks that are down only as planned."""
    planned: Mapping[str, str]
    """For each other block that has a plan, the one of them that is its plan."""

    @cached_property
    def holder(self) -> dict[str, Subsystem]:
        return {name: each for each in self.subsystems for name in each.blocks}

    @cached_property
    def order(self) -> list[Subsystem]:
        """The subsystems, in an order that keeps the diagram small."""
        names = self.diagram.blocks if is_binary(self.works) else (*blocks_in(self.works), *self.holder)
        return list(dict.fromkeys(self.holder[name] for name in names))

    @cached_property
    def diagram(self) -> DecisionDiagram:
        """That of `works`, if it `is_binary`. Its levels are the blocks of the subsystems in their `order`."""
        return decide_in_any_order(self.works, tuple(each.blocks for each in self.subsystems))

    @cached_property
    def factors(self) -> list[tuple[list[Subsystem], tuple[Node, ...]]]:
        """The independent pieces that are in series: what each is made of, and the nodes that it needs."""
        nodes = list(series_factors(self.works))
        holders = [[self.holder[name] for name in blocks_in(node)] for node in nodes]
        return [(members, tuple(nodes[at] for at in numbers)) for members, numbers in connected(holders)]

    def for_first_passage(self, is_restored: Callable[[Subsystem], bool]) -> Split:
        """The split whose reliability is the structure function of its subsystems' reliabilities.

        Blocks that come back may be needed again, so a factor of the series that has any becomes one chain.
        """
        subsystems, needed = list[Subsystem](), list[Node]()
        for members, nodes in self.factors:
            names = tuple(name for each in members for name in each.blocks)
            if (
                len(names) == len(members)
                and is_binary(*nodes)
                and (len(names) == 1 or not any(map(is_restored, members)))
            ):
                subsystems += members
                needed += nodes
            else:
                tie = "they may come back, and stand in for each other or share a team"
                subsystems.append(
                    Subsystem(names[:1], self.joint(self.piece(names, nodes), ()), members=names, tie=tie)
                )
                needed.append(names[0])
        return replace(self, subsystems=subsystems, works=_series(tuple(needed)))


def block_words(name: str, words: Mapping[str, _Meaning], groups: int) -> dict[str, _Meaning]:
    """A block's words as its plant knows them. If it has one group, that need not be named."""
    short = {f"{name}.{word.rpartition('.')[2]}": each for word, each in words.items()} if groups == 1 else {}
    return {f"{name}.{word}": each for word, each in words.items()} | short
