"""A system as independent subsystems, and the condition that joins them."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

from pepa.diagram.decision import DecisionDiagram, decide
from pepa.diagram.gates import Node, all_of, blocks_in, connected, series_factors
from pepa.library.spec import Spec

_series = lru_cache(maxsize=16)(all_of)
"""The same nodes give the same gate, whose decision diagram is then known."""


@dataclass(frozen=True, eq=False)
class Subsystem:
    """One block is down when `spec` is. Of several, each is down when its own encoding in that of `spec` is.

    Equal subsystems have equal specs. `reports` gives the whole's name for some of the spec's measures.
    """

    blocks: tuple[str, ...]
    spec: Spec
    reports: Mapping[tuple[str, ...], tuple[str, ...]] = field(default_factory=dict)
    members: tuple[str, ...] = ()
    """The blocks that it is made of, where `blocks` has only one name for them all."""


@dataclass(frozen=True, eq=False)
class Split:
    """`blocks` are in the file's order. `piece` gives the system of some blocks, in which some nodes must all work."""

    blocks: Sequence[str]
    subsystems: Sequence[Subsystem]
    works: Node
    piece: Callable[[Collection[str], tuple[Node, ...]], Spec]

    @cached_property
    def holder(self) -> dict[str, Subsystem]:
        return {name: each for each in self.subsystems for name in each.blocks}

    def decided(self, together: Iterable[Sequence[Subsystem]] = ()) -> tuple[list[Subsystem], DecisionDiagram]:
        """The subsystems in the order of the diagram's levels: as the condition names them, but some `together`."""
        company = {each: group for group in together for each in group}
        named = (self.holder[name] for name in (*blocks_in(self.works), *self.holder))
        order = list(dict.fromkeys(other for each in dict.fromkeys(named) for other in company.get(each, [each])))
        return order, decide(self.works, tuple(name for each in order for name in each.blocks))

    @cached_property
    def factors(self) -> list[tuple[list[Subsystem], tuple[Node, ...]]]:
        """The independent pieces that are in series: what each is made of, and the nodes that it needs."""
        nodes = list(series_factors(self.works))
        holders = [[self.holder[name] for name in blocks_in(node)] for node in nodes]
        return [(members, tuple(nodes[at] for at in numbers)) for members, numbers in connected(holders)]

    def lasting(self, is_restored: Callable[[Subsystem], bool]) -> Split:
        """A split in which the whole has never been down just if the condition holds of those that never have been.

        Blocks that come back may be needed again, so a factor that has any is taken as one subsystem.
        """
        subsystems, needed = list[Subsystem](), list[Node]()
        for members, nodes in self.factors:
            names = tuple(name for each in members for name in each.blocks)
            if len(names) == len(members) and (len(names) == 1 or not any(map(is_restored, members))):
                subsystems += members
                needed += nodes
            else:
                subsystems.append(Subsystem(names[:1], self.piece(names, nodes), members=names))
                needed.append(names[0])
        return replace(self, subsystems=subsystems, works=_series(tuple(needed)))
