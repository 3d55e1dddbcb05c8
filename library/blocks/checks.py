"""What makes a plant unsound, or partly pointless. Each block's own system checks its keys."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from typing import Any

from pepa.diagram.decision import DecisionDiagram
from pepa.diagram.gates import blocks_in, in_order, series_factors
from pepa.library.blocks.spec import Block, Plant
from pepa.library.blocks.wiring import wiring_of
from pepa.library.component import DOWN
from pepa.library.spec import Finding
from pepa.library.standby.spec import Standby, most_spares
from pepa.library.system import System, system_of
from pepa.support import limits
from pepa.support.diagnostics import suggestion
from pepa.support.errors import LimitError

_OF_SPARES = ("start_failure", "start_time", "detection_rate", "test_interval", "standby_repair_rate")
_ONE_BLOCK = "write a duty unit and its spare as one block: with `units = 2`, or with a `[[block.group]]` for each"
_A_VOTE = 'if failures stay hidden until a test, write `system = "voting"`, with `channels` and a `test_interval`'
_ONE_CAUSE = (
    "make the units one block; or, at the top of the plant, write a `[[common_cause]]` with `blocks` and `beta`"
)


def check_size(blocks: int) -> None:
    if blocks > limits.BLOCKS:
        message = f"the plant has {blocks:,} blocks; the limit is {limits.BLOCKS:,}"
        raise LimitError(message, "make like blocks one block of several `units`")


def has_direct_keys(block: Block) -> bool:
    """Whether its one group's keys were written in the block itself."""
    return isinstance(block.spec, Standby) and [group.label for group in block.spec.groups] == [block.name]


def of_blocks(plant: Plant, ask: Callable[[System[Any]], Iterable[Finding]]) -> Iterator[Finding]:
    """The blocks' own findings, at their places in the plant. A block's spec is None if its keys were at fault."""
    for at, block in enumerate(plant.blocks):
        for found in ask(system_of(block.spec)) if block.spec else ():
            is_direct = has_direct_keys(block) and found.place[:1] == ("group",)
            message = found.message if is_direct else f"in block {block.name}, {found.message}"
            place, remedy = ("block", at, *found.place[2 * is_direct :]), _remedy(plant, block, found) or found.help
            yield found._replace(place=place, message=message, help=remedy)


def _remedy(plant: Plant, block: Block, found: Finding) -> str | None:
    """A block's own remedy does not help where it was meant to act with other blocks."""
    if not isinstance(spec := block.spec, Standby) or not found.place:
        return None
    if found.place[0] == "common_cause":
        named = spec.common_causes[int(found.place[1])].groups if found.place[1:] else ()
        return _ONE_CAUSE if any(b.name in named for b in plant.blocks if b is not block) else None
    if found.place[-1] == "beta" and spec.units == 1:
        return _ONE_CAUSE
    if found.place[-1] not in _OF_SPARES or not has_no_spare_of_its_own(plant, block):
        return None
    remedy = _as_one_block(spec)
    return f"{_A_VOTE}; or {remedy}" if found.place[-1] in ("test_interval", "detection_rate") else remedy


def _as_one_block(spec: Standby) -> str:
    several = "write the duty units and their spares as one block, with a `[[block.group]]` for each"
    return several + keys_as_one(spec.required) if spec.required > 1 else _ONE_BLOCK


def keys_as_one(required: int) -> str:
    """The rest of the remedy to make blocks one, where one of them needs several units."""
    keys = f", `required = {required}`, and `counts_as = {required}` for a unit that is enough alone"
    return keys if required > 1 else ""


def has_no_spare_of_its_own(plant: Plant, block: Block) -> bool:
    """Though other blocks can stand in for it."""
    spec, wiring = block.spec, wiring_of(plant)
    is_bare = isinstance(spec, Standby) and not most_spares(spec)
    return is_bare and block.name in wiring.mentions and block.name not in series_factors(wiring.top)


def running_spares(plant: Plant) -> Iterator[Finding]:
    """Only where `standby` was spelt out: tables give a standby failure rate to every unit."""
    for at, block in enumerate(plant.blocks):
        for key in (key for key in ("standby", "standby_mttf") if ("block", at, key) in plant._origin.spans):
            if not isinstance(spec := block.spec, Standby):
                continue
            if any(g.standby_failure_rate is not None for g in spec.groups) and has_no_spare_of_its_own(plant, block):
                message = f"`{key}` of {block.name} has no effect: a block runs even while others stand in for it"
                yield Finding(("block", at, key), message, _as_one_block(spec))


def conflicts(plant: Plant) -> Iterator[Finding]:
    if not plant.blocks:
        yield Finding((), "the plant has no block", "add a `[[block]]` table")
        return
    check_size(len(plant.blocks))
    yield from _clashes(plant)
    yield from wiring_of(plant).faults
    yield from of_blocks(plant, lambda system: system.conflicts())
    teams = {team.name for team in plant.teams}
    for at, block in enumerate(plant.blocks):
        if block.team is not None and block.team not in teams:
            remedy = suggestion(block.team, teams) if teams else "add a `[[team]]` with its `name` and `crews`"
            yield Finding(("block", at, "team"), f"there is no team `{block.team}`", remedy)
        for key, message, remedy in _out_of_place(block) if block.spec else ():
            yield Finding(("block", at, key), f"block {block.name} {message}", remedy)


def _clashes(plant: Plant) -> Iterator[Finding]:
    named: list[tuple[str, tuple[str | int, ...]]] = [
        *((block.name, ("block", at, "name")) for at, block in enumerate(plant.blocks)),
        *((team.name, ("team", at, "name")) for at, team in enumerate(plant.teams)),
        *((each.name, ("common_cause", at, "name")) for at, each in enumerate(plant.common_causes)),
        *((name, ("sections", name)) for name in plant.sections),
    ]
    first: dict[str, tuple[str | int, ...]] = {}
    for name, place in named:
        if name == DOWN:
            yield Finding(place, f"the name `{DOWN}` stands for the whole plant's being down", "choose another")
        elif name in first:
            yield Finding(place, f"there is a {str(first[name][0]).rstrip('s')} `{name}` already", "rename one of them")
        first[name] = place


def _out_of_place(block: Block) -> Iterator[tuple[str, str, str]]:
    spec = block.spec
    if spec.time_unit is not None:
        yield (
            "time_unit",
            "has a `time_unit` of its own",
            'give it at the top, and write others as in `mttr = "2 days"`',
        )
    if block.team is None:
        return
    if not isinstance(spec, Standby):
        yield "team", "cannot take a team's crews: only standby blocks can", "write it with `units`, `mttf` and `mttr`"
        return
    for key in ("crews", "crew_cost"):
        if getattr(spec, key) is not None:
            yield key, f"has a `team`, so it has no `{key}` of its own", f"the `[[team]]` gives `{key}`"
    if spec.preemptive:
        yield "preemptive", "has a `team`, whose crews finish what they start", "drop `preemptive`, or `team`"


def meaning_conflicts(plant: Plant, diagram: DecisionDiagram) -> Iterator[Finding]:
    if len(diagram.ends) == 1:
        how = "whichever blocks are down" if diagram.ends[0] else "never, not even with every block working"
        yield Finding(
            ("works",),
            f"`works` holds {how}",
            "check its numbers: a name is 1 while its block works, however many units it has",
        )
    for name in diagram.helpful:
        yield (
            wiring_of(plant)
            .mentions[name]
            ._replace(
                message=f"the failure of `{name}` would help the plant to work",
                help="a name is 1 while its block works: write `>=` for `==`, and say with no `not` what is needed",
            )
        )


def idle_parts(plant: Plant, diagram: DecisionDiagram | None) -> Iterator[Finding]:
    """Every block has a part in an output, so there is a `diagram` to go by only if there is none."""
    wiring, relevant = wiring_of(plant), set(diagram.relevant if diagram else (each.name for each in plant.blocks))
    named, used = set(blocks_in(wiring.top)), set(in_order(wiring.top))
    below = cache(lambda node: set(blocks_in(node)))
    for at, block in enumerate(plant.blocks):
        if block.name not in relevant:
            why = "makes no difference to `works`" if block.name in named else "is left out of `works`"
            so = "it only takes its team's crews" if block.team else "it has no effect"
            remedy = "check the condition" if block.name in named else "name it there if the plant needs it"
            names = {block.name, *(name for name, node in wiring.sections.items() if block.name in below(node))}
            message = f"the block `{block.name}` {why}, so {so}"
            yield Finding(("block", at, "name"), message, remedy, unless_named=frozenset(names))
    for name, node in wiring.sections.items():
        if (plant.works is None and plant.output is None) or (name not in wiring.mentions and node not in used):
            remedy = "name it in `works`" if plant.works else "with no `works`, every block is needed: give it"
            yield Finding(("sections", name), f"the section `{name}` is not used", remedy, None, frozenset([name]))
    served = {block.team for block in plant.blocks}
    for at, team in enumerate(plant.teams):
        if team.name not in served:
            remedy = f'give its blocks `team = "{team.name}"`'
            yield Finding(("team", at, "name"), f"the team `{team.name}` has no effect: no block names it", remedy)
