"""Plants that are sound, but likely to say something safer than their authors meant."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from pepa.diagram.gates import Gate, Node, in_order, series_factors
from pepa.library.blocks.checks import has_no_spare_of_its_own, keys_as_one, of_blocks
from pepa.library.blocks.spec import Block, Plant
from pepa.library.blocks.wiring import wiring_of
from pepa.library.capabilities import (
    is_protective,
)
from pepa.library.spec import Finding
from pepa.library.standby.groups import named_groups
from pepa.library.standby.options import hidden_failures
from pepa.library.standby.spec import Standby, most_spares, repaired
from pepa.library.system import System, system_of
from pepa.library.voting.spec import Voting, required


def pitfalls(plant: Plant) -> Iterator[Finding]:
    if any(is_protective(system_of(block.spec)) for block in plant.blocks):
        yield from of_blocks(plant, _seen_at_once)
    yield from _never_called(plant)
    yield from _weighted_units(plant)
    yield from _copied_stocks(plant)
    yield from _stores_in_parallel(plant)
    yield from _causes_in_series(plant)


def _seen_at_once(system: System[Any]) -> Iterator[Finding]:
    """In a protective loop, blocks that look as if their failures waited for a test."""
    spec = system.spec
    if isinstance(spec, Voting) and spec.test_interval is None:
        message = "the vote has no `test_interval`, so every failure is seen at once, which flatters the loop's PFDavg"
        remedy = (
            'give the time between proof tests, as in `test_interval = "1 year"`; if every failure does show at once, '
            f"write `units = {spec.channels}` and `required = {required(spec)}`, with no `system` or `channels`"
        )
        yield Finding(("system",), message, remedy)
    elif isinstance(spec, Standby):
        for group in named_groups(spec):
            if hidden_failures.hides_only_spares(group) and not hidden_failures.looks_like_a_vote(group):
                yield hidden_failures.not_a_vote(spec, group)


def _never_called(plant: Plant) -> Iterator[Finding]:
    """Blocks that may fail to start, written as if another block's failure called them."""
    starters = {
        block.name: (at, block, block.spec)
        for at, block in enumerate(plant.blocks)
        if isinstance(block.spec, Standby) and any(group.start_failure for group in block.spec.groups)
    }
    backups = _backups(wiring_of(plant).top, set(starters)) if starters else set()
    for name, (at, block, spec) in starters.items():
        starts_running = any(g.spec.start_failure and g.duty for g in named_groups(spec))
        if has_no_spare_of_its_own(plant, block):
            # With no `on_demand`, it is an idle option. With no repair either, the blocks may all start a mission.
            is_doubtful = spec.on_demand and (name in backups or bool(repaired(spec)))
            when, otherwise = "at time 0", "leave `start_failure` out"
        else:
            is_doubtful = name in backups and starts_running and most_spares(spec) > 0
            when = "at time 0, and to its own spares" if spec.on_demand else "to its own spares"
            otherwise = "give `start_failure` only to a `[[block.group]]` of its spares"
        if is_doubtful:
            message = f"`start_failure` of {name} applies only {when}: it runs even while others stand in for it"
            remedy = (
                f"if {name} starts when another fails, make them one block, with a `[[block.group]]` for each and "
                f"the spare last{keys_as_one(spec.required)}; if it does always run, {otherwise}"
            )
            yield Finding(("block", at, "start_failure"), message, remedy)


def _backups(top: Node, starters: set[str]) -> set[Node]:
    """The nodes that can stand in for one in which nothing has to start."""
    nodes, starts, backups = in_order(top), set[Node](starters), set[Node]()
    gates = [node for node in nodes if isinstance(node, Gate)]
    for gate in gates:
        if not starts.isdisjoint(gate.weights):
            starts.add(gate)
    for gate in reversed(gates):
        slack = sum(gate.weights.values()) - gate.threshold
        optional = {node for node, weight in gate.weights.items() if weight <= slack}
        backups.update(gate.weights if gate in backups else optional if optional - starts else ())
    return backups


def _copied_stocks(plant: Plant) -> Iterator[Finding]:
    for at, block in enumerate(plant.blocks):
        groups = block.spec.groups if isinstance(block.spec, Standby) else ()
        if block._like and block._own.isdisjoint(("spare_parts", "groups")) and any(g.spare_parts for g in groups):
            message = f"{block.name} has a stock of `spare_parts` of its own, and does not share that of {block._like}"
            remedy = (
                f"if that is meant, give `spare_parts` in {block.name} too; units that share a stock must be one group"
            )
            yield Finding(("block", at, "like"), message, remedy)


def _stores_in_parallel(plant: Plant) -> Iterator[Finding]:
    top = wiring_of(plant).top
    in_parallel = set(in_order(top)) - set(series_factors(top))
    for at, block in enumerate(plant.blocks):
        if isinstance(block.spec, Standby) and block.spec.ride_through and block.name in in_parallel:
            message = (
                f"`ride_through` of {block.name} bridges that block's own outages: "
                "its store runs down even while the blocks in parallel with it work"
            )
            remedy = "if the store is downstream of them all, make them one block, with a `[[block.group]]` for each"
            others = (each.spec for each in plant.blocks if each.name in in_parallel)
            remedy += keys_as_one(max(each.required for each in others if isinstance(each, Standby)))
            yield Finding(("block", at, "ride_through"), message, remedy)


def _units_in(block: Block) -> int:
    return block.spec.channels if isinstance(block.spec, Voting) else getattr(block.spec, "units", 1)


def _causes_in_series(plant: Plant) -> Iterator[Finding]:
    for at, cause in enumerate(plant.common_causes):
        are_single = all(_units_in(block) == 1 for block in plant.blocks if block.name in cause.blocks)
        if cause.beta and are_single and set(cause.blocks) <= set(series_factors(wiring_of(plant).top)):
            message = (
                f"`{cause.name}` flatters the result: all its blocks are needed, and it counts their failures as one"
            )
            remedy = "leave it out; or, if fewer blocks will do, say so in `works`"
            yield Finding(("common_cause", at, "beta"), message, remedy)


def _weighted_units(plant: Plant) -> Iterator[Finding]:
    weighted = wiring_of(plant).weighted
    for block in (block for block in plant.blocks if block.name in weighted):
        if (units := _units_in(block)) > 1:
            message = (
                f"the weight of {block.name} counts once while the block works, and not for each of its {units} units"
            )
            remedy = (
                "if it is a unit's, write a block for each unit, with `like`, and add them up; if it is the whole "
                f"block's, check its `required`, and put the weight on a section that is {block.name} alone"
            )
            yield weighted[block.name]._replace(message=message, help=remedy)
