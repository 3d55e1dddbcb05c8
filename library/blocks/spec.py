"""The keys of a plant."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from pepa.diagram.gates import Node
from pepa.library import keys
from pepa.library.production import DEMAND, Amount
from pepa.library.spec import Spec


@dataclass(frozen=True, kw_only=True)
class Team:
    """Crews that several blocks share."""

    name: str = keys.key(keys.NAME, about="What blocks call the team.")
    crews: int = keys.key(keys.COUNT, about="Repairs at a time, in all its blocks.")
    crew_cost: float | None = keys.key(keys.COST, None, about="The cost of a crew, which only `design` uses.")


PLAN_KEYS = ("planned_interval", "planned_duration", "planned_offset")


def plan_name(block: str) -> str:
    """What the results call a block's plan."""
    return f"{block} (planned)"


@dataclass(frozen=True, kw_only=True)
class Plan(Spec):
    """A system that never fails, and is down only as planned. Its times are filled in from its block's keys."""

    interval: float = 0.0
    duration: float = 0.0
    offset: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Block:
    """A system that behaves as it would alone, except that it may take its crews from a `team`.

    It may be out at planned times. With such a plan and no `spec`, it is a turnaround.
    """

    name: str = keys.key(keys.NAME, about="What `works` calls the block.")
    team: str | None = keys.key(keys.NAME, None, about="The team whose crews repair it.")
    planned_interval: float | None = keys.key(keys.TIME, None, about="From one planned outage's start to the next's.")
    planned_duration: float | None = keys.key(keys.TIME, None, elastic=True, about="How long a planned outage lasts.")
    planned_offset: keys.Offset | None = keys.offset("planned outage", "so that it ends after one interval")
    spec: Spec = keys.inner(Plan())
    _like: str | None = field(default=None, compare=False, repr=False)
    _own: frozenset[str] = field(default=frozenset(), compare=False, repr=False)
    """The fields that it does not take from the block that it is like."""

    @property
    def _has_a_plan_beside(self) -> bool:
        """Whether it has a plan, and is more than that."""
        return self.planned_interval is not None and not isinstance(self.spec, Plan)


@dataclass(frozen=True, kw_only=True)
class SharedCause:
    """A common cause of several blocks, which takes the share `beta` of the least failure rate among them."""

    name: str = keys.key(keys.NAME, about="What the results call the cause.")
    blocks: tuple[str, ...] = keys.key(
        keys.NAMES._replace(wanted='a list of block names, such as ["A", "B"]'), about="The blocks that it takes down."
    )
    beta: float = keys.key(keys.PROBABILITY, about="Its share of the least failure rate among those blocks.")


@dataclass(frozen=True, kw_only=True)
class Plant(Spec):
    """Blocks, and the condition on them under which the plant `works`: by default, that all do.

    `sections` give names to parts of the condition. With blocks that have a capacity, it has an `output`.
    """

    works: str | None = keys.key(
        keys.TEXT, None, about='The condition under which the plant works. For example, "A and (B or C)".'
    )
    output: str | None = keys.key(
        keys.TEXT, None, about='What the plant delivers. For example, "Power * min(A + B, C)".'
    )
    demand: Amount | tuple[Amount, ...] | None = keys.key(
        DEMAND, None, about="The output that is wanted; or a list of equally likely levels."
    )
    output_unit: str | None = keys.key(
        keys.NAME, None, about='The unit of capacities and of the demand. For example, "MW".'
    )
    sections: Mapping[str, str] = keys.texts()
    teams: tuple[Team, ...] = keys.tables("team", Team, ())
    blocks: tuple[Block, ...] = keys.tables("block", Block)
    common_causes: tuple[SharedCause, ...] = keys.tables("common_cause", SharedCause, ())
    _factors: tuple[Node, ...] = field(default=(), repr=False)
    """In a piece of a larger plant, these must all work, in the place of `works`."""
    _is_a_piece: bool = field(default=False, repr=False)
    """It is some blocks of a larger plant, and has no output of its own."""
    _is_one_chain: bool = field(default=False, repr=False)
    """It is a piece that is not split again."""
    _gates: tuple[tuple[str, str], ...] = field(default=(), repr=False)
    """Pairs of blocks, of which the first works and delivers only while the second works."""

    @property
    def _names(self) -> tuple[str, ...]:
        """Those of its blocks, and then of its causes and its plans."""
        plans = (plan_name(each.name) for each in self.blocks if each._has_a_plan_beside)
        return (*(each.name for each in self.blocks), *(each.name for each in self.common_causes), *plans)

    @property
    def _all_gates(self) -> tuple[tuple[str, str], ...]:
        """Those pairs, with the ones that its causes and its plans make."""
        causes = ((block, each.name) for each in self.common_causes for block in each.blocks)
        plans = ((each.name, plan_name(each.name)) for each in self.blocks if each._has_a_plan_beside)
        return tuple(dict.fromkeys([*self._gates, *causes, *plans]))

    def __getstate__(self) -> dict[str, Any]:
        """What it has kept of its wiring is told apart by identity, and so cannot go to another process."""
        return {each.name: getattr(self, each.name) for each in fields(self)}
