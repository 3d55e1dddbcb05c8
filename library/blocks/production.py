"""The capacities and the demand of a plant: what they are, in words too, and what is wrong with them."""

from __future__ import annotations

from collections.abc import Iterator

from pepa.diagram.gates import Delivers, Works, blocks_of, falls_short
from pepa.language.formulas import Formula, Literal, evaluate
from pepa.library.blocks.spec import Block, Plant
from pepa.library.blocks.wiring import capacities_of, demands_of, wiring_of
from pepa.library.capabilities import Producing
from pepa.library.production import Amount, Production
from pepa.library.spec import Finding, Scope
from pepa.library.standby.spec import Standby
from pepa.library.system import system_of
from pepa.support.diagnostics import counted


def _given(plant: Plant) -> list[tuple[int, Amount]]:
    """Each capacity that is an amount, with its block's number."""
    return [
        (at, each) for at, block in enumerate(plant.blocks) for each in capacities_of(block.spec) if each is not None
    ]


def _written_demands(plant: Plant) -> tuple[Amount, ...]:
    return () if plant.demand is None else plant.demand if isinstance(plant.demand, tuple) else (plant.demand,)


def _is_in_percent(plant: Plant) -> bool:
    return any(isinstance(each, str) for each in (*_written_demands(plant), *(each for _, each in _given(plant))))


def production_of(plant: Plant) -> Production | None:
    if (output := wiring_of(plant).output) is None:
        return None
    unit = "%" if _is_in_percent(plant) else plant.output_unit or ""
    return Production(output, demands_of(plant), unit, plant.works is None and not plant._factors)


def conflicts(plant: Plant) -> Iterator[Finding]:
    if (output := wiring_of(plant).output) is None:
        return
    places = [
        *((("block", at, "capacity"), each) for at, each in _given(plant)),
        *((("demand",), d) for d in _written_demands(plant)),
    ]
    for place, other in places:
        if isinstance(other, str) != isinstance(places[0][1], str):
            message = (
                f"percentages and plain numbers cannot be mixed, but there are both `{places[0][1]}` and `{other}`"
            )
            yield Finding(place, message, "write every `capacity` and the `demand` in one way")
            break
    if not demands_of(plant):
        remedy = 'give it before the first table, as in `demand = 100`; or write the capacities as in "50%"'
        yield Finding(
            ("block", places[0][0][1], "capacity") if places else ("output",),
            "the plant has an output, but no `demand`",
            remedy,
        )
    if plant.output_unit is not None and _is_in_percent(plant):
        yield Finding(("output_unit",), "`output_unit` labels plain numbers, but these are percentages", "leave it out")
    named = set(blocks_of(output))
    for at, block in enumerate(plant.blocks):
        if block.name not in named:
            key = "output" if plant.output else "works"
            remedy = f"name it in `{key}`" + (
                f", as a factor if nothing flows through it: `{block.name} * (...)`" * bool(plant.output)
            )
            yield Finding(("block", at, "name"), f"the block `{block.name}` has no part in the output", remedy)


def doubts(plant: Plant) -> Iterator[Finding]:
    if (production := production_of(plant)) is None:
        for key in (key for key in ("demand", "output_unit") if getattr(plant, key) is not None):
            message = f"`{key}` has no effect: the plant has no output"
            yield Finding((key,), message, "give its blocks a `capacity`", scope=Scope.IDLE)
        return
    for at, block in enumerate(plant.blocks):
        groups = block.spec.groups if isinstance(block.spec, Standby) and block.spec._needs_all else ()
        if any(each.standby_failure_rate not in (None, each.failure_rate) for each in groups):
            message = f"`{block.name}` has a `capacity` and no `required`, so all its units run and none stands by"
            yield Finding(("block", at, "capacity"), message, "give `required`, the number that run at once")
    full = {block.name: full_delivery(block) for block in plant.blocks}

    def at_the_start(leaf: Formula) -> float:
        return 1.0 if isinstance(leaf, Works) else full[leaf.block] if isinstance(leaf, Delivers) else 0.0

    most, peak = float(evaluate(production.output, at_the_start)), max(production.demands)
    if evaluate(falls_short(Literal(most), peak), at_the_start):
        so = ", so by its availability it is never up" if production.sets_outages else ""
        message = f"with everything working the plant delivers {most:.6g}, and the demand reaches {peak:.6g}{so}"
        remedy = "check `demand`, and that a `capacity` is each active unit's; `works` can say when the plant is up"
        yield Finding(("demand",), message, remedy)


def full_delivery(block: Block) -> float:
    return system.full_delivery() if isinstance(system := system_of(block.spec), Producing) else 0.0


def assumptions(plant: Plant) -> Iterator[str]:
    if (production := production_of(plant)) is None:
        return
    unit, demands = f" {production.unit}".rstrip().replace(" %", "%"), production.demands
    if plant.output:
        yield "In the formula of the output, a block with no capacity is 1 while it works, and else 0."
    else:
        yield "Blocks in series deliver the least of them, and blocks in parallel their sum."
    if len(demands) == 1:
        yield f"The demand is {demands[0]:g}{unit}."
    else:
        levels = f"{counted(len(demands), 'equally likely level')} from {min(demands):g} to {max(demands):g}{unit}"
        yield f"The demand has {levels}, whatever the plant does."
    yield "Output above the demand counts for nothing, and none is stored."
    yield "A block with a capacity delivers that for each active unit."
