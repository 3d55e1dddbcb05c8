"""A whole plant as one model: its blocks side by side, each under its own prefix."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import reduce
from operator import add

from pepa.diagram.gates import (
    Delivers,
    Gate,
    Node,
    Supply,
    Works,
    falls_short,
    in_order,
    is_binary,
    series_factors,
)
from pepa.language.formulas import Count, Formula, Literal, Program, apply, substituted
from pepa.language.measures import Mean, Measure
from pepa.library.blocks.observers import observed
from pepa.library.blocks.plans import calendar, plans_in
from pepa.library.blocks.spec import Block, Plant, plan_name
from pepa.library.blocks.teams import team_encodings
from pepa.library.blocks.wiring import wiring_of
from pepa.library.capabilities import (
    Producing,
    Protective,
)
from pepa.library.component import AWAITING_PARTS, IDLE_CREWS, WAITING, Component
from pepa.library.encoding import Encoding, Style, labels_of
from pepa.library.protection import measures_of
from pepa.library.spec import Finding
from pepa.library.split import block_words
from pepa.library.standby.spec import Standby
from pepa.library.system import system_of
from pepa.support.errors import InputError, LimitError, PepaError
from pepa.support.quantities import Dimension

_EXACT = 2**53
"""Floating point holds the whole numbers below this."""


def prefixes_of(plant: Plant) -> dict[str, str]:
    names = [*(block.name for block in plant.blocks), *(team.name for team in plant.teams)]
    return dict(zip(names, labels_of(names, "B"), strict=True))


def encoding(plant: Plant, style: Style) -> Encoding:
    """Its `blocks` have the teams too, each with its crews alone."""
    prefixes, parts = prefixes_of(plant), dict[str, Encoding]()
    for team in plant.teams:
        if served := {b.name: b.spec for b in plant.blocks if b.team == team.name and isinstance(b.spec, Standby)}:
            crews, own = team_encodings(prefixes[team.name], team.crews, {prefixes[n]: s for n, s in served.items()})
            parts |= {team.name: Encoding([crews], Count({})), **dict(zip(served, own.values(), strict=True))}
    for block in plant.blocks:
        if block.team is None:
            parts[block.name] = _alone(plant, block, style).under(prefixes[block.name])
    parts = {name: parts[name] for name in prefixes if name in parts}
    components: list[Component] = [
        *calendar(plant, parts),
        *(each for part in parts.values() for each in part.components),
    ]
    top = wiring_of(plant).top
    whole = Encoding(components, apply("not", working(plant, parts, top)[top]), parts)
    return observed(whole, top) if style.names_down and is_binary(top) else whole


def _alone(plant: Plant, block: Block, style: Style) -> Encoding:
    try:
        return system_of(block.spec).encoding(style)
    except PepaError as error:
        if (fault := error.diagnostics[0]).line is not None:
            raise
        message = f"this needs the block `{block.name}` in one chain with others, but {fault.message}"
        kind = LimitError if isinstance(error, LimitError) else InputError
        remedy = fault.help
        if not is_binary(*plant._factors):
            remedy = f"say by `works` and `required` when the plant is up; or {remedy}"
        raise kind(plant._origin.error(Finding((), message, remedy))) from None


def working(plant: Plant, blocks: Mapping[str, Encoding], *tops: Node) -> dict[Node, Formula]:
    """For each node, a formula that is 1 where it works."""
    formulas: dict[Node, Formula] = {}
    for node in in_order(*tops):
        if isinstance(node, Supply):
            formulas[node] = apply("not", falls_short(_flow(plant, blocks, node.flow, formulas), node.demand))
        else:
            formulas[node] = apply("not", blocks[node].down) if isinstance(node, str) else _gate(node, blocks, formulas)
    return formulas


def _flow(plant: Plant, blocks: Mapping[str, Encoding], flow: Formula, works: Mapping[Node, Formula]) -> Formula:
    """A formula of `Works` and `Delivers`, over the local states."""
    specs = {block.name: block.spec for block in plant.blocks}

    def meaning(leaf: Formula) -> Formula | None:
        if isinstance(leaf, Delivers) and isinstance(system := system_of(specs[leaf.block]), Producing):
            return system.delivery(blocks[leaf.block])
        return works[leaf.node] if isinstance(leaf, Works) else None

    return substituted(flow, meaning)


def output(plant: Plant, whole: Encoding, flow: Formula) -> Formula:
    nodes = (leaf.node for leaf in Program([flow]).leaves if isinstance(leaf, Works))
    return _flow(plant, whole.blocks, flow, working(plant, whole.blocks, *nodes))


def _gate(gate: Gate, blocks: Mapping[str, Encoding], formulas: Mapping[Node, Formula]) -> Formula:
    """The weight of its blocks that are down is one count, however many they are."""
    if sum(map(abs, gate.weights.values())) >= _EXACT:
        raise LimitError("the weights in `works` have too many digits for one PEPA model", "round them to 12")
    direct = {node: weight for node, weight in gate.weights.items() if isinstance(node, str)}
    downs = ((down, weight) for name, weight in direct.items() if isinstance(down := blocks[name].down, Count))
    total = sum(direct.values()) - Count({s: n * weight for down, weight in downs for s, n in down.worth.items()})
    for node, weight in gate.weights.items():
        total = total if node in direct else total + formulas[node] * weight
    return apply(">=", total, gate.threshold)


def hidden_outages(plant: Plant, whole: Encoding) -> Formula:
    """In each state, the rate of the hidden failures that take a block down, and the plant with it."""
    top, in_series, others = wiring_of(plant).top, list[Count](), list[Formula]()
    nodes, formulas, needed = in_order(top), working(plant, whole.blocks, top), set(series_factors(top))
    for block in (block for block in plant.blocks if block.name in formulas):
        system = system_of(block.spec)
        rate = system.hidden_outages(whole.blocks[block.name]) if isinstance(system, Protective) else Count({})
        if isinstance(rate, Count) and block.name in needed:
            in_series.append(rate)
        elif not isinstance(rate, Count) or any(rate.worth.values()):
            others.append(rate * apply("not", _without(block.name, nodes, formulas)))
    return sum(others, Count.total(in_series)) * formulas[top]


def _without(name: str, nodes: list[Node], formulas: Mapping[Node, Formula]) -> Formula:
    """1 where the last of the nodes would work if the block were down."""
    changed: dict[Node, Formula] = {name: Literal(0)}
    for gate in nodes:
        if isinstance(gate, Gate) and not changed.keys().isdisjoint(gate.weights):
            terms = (changed.get(node, formulas[node]) * weight for node, weight in gate.weights.items())
            changed[gate] = apply(">=", reduce(add, terms), gate.threshold)
    return changed[nodes[-1]]


def words(plant: Plant, whole: Encoding) -> dict[str, Formula]:
    wiring = wiring_of(plant)
    nodes = {**{block.name: block.name for block in plant.blocks}, **wiring.gated, **wiring.sections}
    formulas = working(plant, whole.blocks, *nodes.values())
    known = {"output": output(plant, whole, wiring.output)} if wiring.output else {}
    known |= {name: formulas[node] for name, node in nodes.items()}
    for block in plant.blocks:
        system = system_of(block.spec)
        own = system.words(whole.blocks[block.name])
        known |= block_words(block.name, own, len(list(system.units())))
    return known


def measures(plant: Plant, whole: Encoding) -> Iterator[Measure]:
    """A team that is solved as a part of a plant has all its blocks' own. Estimating those would slow a simulation."""
    teams = [team for team in plant.teams if team.name in whole.blocks]
    plans = plans_in(plant)
    idle = {team.name: Mean(whole.blocks[team.name].count(IDLE_CREWS)) / team.crews for team in teams}
    for block in plant.blocks:
        encoding = whole.blocks[block.name]
        if plant._is_one_chain and block.team:
            alone = measures_of(system_of(replace(block.spec, time_unit=plant.time_unit)), encoding)
            own = [each._replace(formula=idle[block.team]) if each.path == ("crew_idle",) else each for each in alone]
        else:
            plan = whole.blocks[plan_name(block.name)] if plan_name(block.name) in plans else None
            down, chance = Mean(apply("or", encoding.down, plan.down) if plan else encoding.down), Dimension.PROBABILITY
            own = [Measure(("availability",), 1 - down, chance), Measure(("unavailability",), down, chance)]
        yield from (each.within("blocks", block.name) for each in own)
    for team in teams:
        yield Measure(("teams", team.name, "crew_idle"), idle[team.name])
        served = [
            part for block in plant.blocks if block.team == team.name for part in whole.blocks[block.name].components
        ]
        for key, counted in (("queue_length", WAITING), (AWAITING_PARTS, AWAITING_PARTS)):
            queues = [Count(worth) for part in served for (what, _), worth in part.counts.items() if what == counted]
            if queues or counted == WAITING:
                yield Measure(("teams", team.name, key), Mean(Count.total(queues)))
