"""A plant, as the rest of pepa sees it."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property, partial
from itertools import chain
from typing import Any

from pepa.diagram.decision import DecisionDiagram
from pepa.diagram.gates import Delivers, Gate, Node, is_binary
from pepa.language.formulas import Count, Formula
from pepa.language.measures import Measure
from pepa.library.blocks import causes, checks, model, plans, production, settings
from pepa.library.blocks.pitfalls import pitfalls
from pepa.library.blocks.sketch import sketch
from pepa.library.blocks.spec import Block, Plant, Team, plan_name
from pepa.library.blocks.wiring import capacities_of, wiring_of
from pepa.library.capabilities import (
    Adjustable,
    Boundable,
    Composite,
    HandWritten,
    Parameter,
    Protective,
    constants_of,
    drift_of,
    failed_units,
    is_protective,
)
from pepa.library.drift import Drift
from pepa.library.encoding import Encoding, Style
from pepa.library.outages import Outages
from pepa.library.production import Losses, amount
from pepa.library.sketch import Box, Sketch, Vote
from pepa.library.spec import Finding, Origin, Path, Scope, Spec
from pepa.library.split import Changes, Split, Subsystem
from pepa.library.standby.size import least_states_of_team
from pepa.library.standby.spec import Standby
from pepa.library.standby.system import StandbySystem
from pepa.library.system import Cost, Fact, System, Units, system_of
from pepa.library.wording import Wording
from pepa.support.diagnostics import counted
from pepa.support.errors import LimitError


class PlantSystem(System[Plant], Composite, Boundable, Protective, Adjustable):
    name = "plant"
    spec_type = Plant

    @cached_property
    def _whole(self) -> Plant:
        """With its causes and its plans as blocks."""
        return plans.with_plans(causes.with_causes(self.spec))

    @cached_property
    def _systems(self) -> list[tuple[Block, System[Any]]]:
        return [(block, system_of(block.spec)) for block in self._whole.blocks]

    def description(self) -> str:
        teams = f" and {counted(len(self.spec.teams), 'team')}" if self.spec.teams else ""
        # Its availability and reliability are then easily taken for those of a full stop.
        rule = ", down while short of the demand" * (not self.spec.works and wiring_of(self.spec).output is not None)
        return f"plant of {counted(len(self.spec.blocks), 'block')}{teams}{rule}"

    def assumptions(self, say: Wording) -> Iterator[str]:
        for name, own in self.assumptions_by_block(say).items():
            yield from own if name is None else (f"{name}: {sentence}" for sentence in own)

    def assumptions_by_block(self, say: Wording) -> dict[str | None, list[str]]:
        found: dict[str | None, list[str]] = {None: list(self._assumptions_of_the_whole(say))}
        for block, system in self._crewed():
            own = (each.removeprefix(f"{block.name}: ") for each in system.assumptions(say))
            own = (each.replace("the system", "the block") for each in own)
            if self.spec.common_causes:
                own = (each.replace("no common cause", "no other common cause") for each in own)
            found[block.name] = list(dict.fromkeys(own))
        return found

    def _assumptions_of_the_whole(self, say: Wording) -> Iterator[str]:
        if self.spec.works:
            yield "The plant is up while its condition holds, in which a name is 1 while that block or section works."
        elif wiring_of(self.spec).output is None:
            yield "The plant needs every block."
        else:
            yield "The plant is up while its output meets the greatest demand."
        yield from (
            *production.assumptions(self.spec),
            *causes.assumptions(self.spec, say),
            *plans.assumptions(self.spec),
        )
        ties = " Only a team ties blocks together." * bool(self.spec.teams)
        yield f"Each block behaves as it would alone, whether or not the plant works.{ties}"
        for team in self.spec.teams:
            served = ", ".join(block.name for block in self.spec.blocks if block.team == team.name)
            yield f"{team.name}: {counted(team.crews, 'crew')}, shared in this order by {served}."

    def _crewed(self) -> Iterator[tuple[Block, System[Any]]]:
        """Each block, with its team's crews as its own."""
        crews = {team.name: team.crews for team in self.spec.teams}
        for block, system in self._systems:
            is_served = block.team in crews and isinstance(block.spec, Standby)
            yield block, system_of(replace(system.spec, crews=crews[str(block.team)])) if is_served else system

    def blocks(self) -> Iterator[tuple[str, str]]:
        for block, system in self._crewed():
            own = " or ".join(self._capacities(block))
            yield (
                block.name,
                system.description() + f", shared in {block.team}" * bool(block.team) + f"; {own} a unit" * bool(own),
            )

    def _capacities(self, block: Block) -> list[str]:
        amounts, unit = dict.fromkeys(filter(None, capacities_of(block.spec))), self.spec.output_unit or ""
        return [f"{amount(each):g}%" if isinstance(each, str) else f"{each:g} {unit}".strip() for each in amounts]

    def sketch(self, say: Wording) -> Sketch:
        boxes = {}
        for block, system in self._systems:
            own = system.sketch(say)
            remarks = [f"{own.top.rule} units"] if own and isinstance(own.top, Vote) else []
            remarks = [*((own and own.summary) or remarks), *self._capacities(block)]
            boxes[block.name] = Box(block.name, remarks + [f"team {block.team}"] * bool(block.team), block=block.name)
        return sketch(wiring_of(self._whole), boxes)

    def facts(self, encoding: Encoding) -> Iterator[Fact]:
        for block in self._whole.blocks:
            if isinstance(down := encoding.blocks[block.name].down, Count):
                yield Fact(down, f"{block.name} down")

    def units(self) -> Iterator[Units]:
        struck = {cause.name: cause.blocks for cause in self.spec.common_causes}
        for block, system in self._systems:
            own = [each._replace(tested_with=struck.get(block.name, ())) for each in system.units()]
            yield from (each._replace(name=block.name + f".{each.name}" * (len(own) > 1)) for each in own)

    def costs(self) -> Iterator[Cost]:
        yield from (Cost(f"{team.name}.crew_cost", team.crews, team.crew_cost) for team in self.spec.teams)
        for block, system in ((block, system_of(block.spec)) for block in self.spec.blocks):
            for cost in system.costs():
                key = cost.key.rpartition(".")[2] if checks.has_direct_keys(block) else cost.key
                yield cost._replace(key=f"{block.name}.{key}")

    def conflicts(self) -> Iterable[Finding]:
        faults, wiring = list(checks.conflicts(self.spec)), wiring_of(self.spec)
        names = self.spec._names
        if not all(block.spec for block in self.spec.blocks):  # whether such a block has a capacity is not known
            faults = [each for each in faults if "`capacity`" not in each.message or each not in wiring.faults]
        if (
            (of_gates := list(chain(causes.conflicts(self.spec), plans.conflicts(self.spec))))
            or wiring.faults
            or not names
            or len(set(names)) < len(names)
        ):
            return [*faults, *of_gates]
        if all(block.spec for block in self.spec.blocks):
            faults += production.conflicts(self.spec)
        return [*faults, *(checks.meaning_conflicts(self.spec, self._diagram) if is_binary(wiring.top) else ())]

    @cached_property
    def _diagram(self) -> DecisionDiagram:
        try:
            return self._split.diagram
        except LimitError as limit:
            fault = limit.diagnostics[0]
            raise LimitError(self.spec._origin.error(Finding(("works",), fault.message, fault.help))) from None

    def doubts(self, style: Style) -> Iterable[Finding]:
        wiring = wiring_of(self.spec)
        idle = [
            *checks.idle_parts(self.spec, self._diagram if is_binary(wiring.top) and not wiring.output else None),
            *checks.running_spares(self.spec),
        ]
        own = checks.of_blocks(self.spec, lambda system: system.doubts(style))
        return [
            *(each._replace(scope=Scope.IDLE) for each in idle),
            *own,
            *pitfalls(self.spec),
            *production.doubts(self.spec),
            *causes.doubts(self.spec),
            *plans.doubts(self.spec),
        ]

    def lifetime_doubts(self) -> Iterable[Finding]:
        return plans.certain_outage(self._whole)

    def has_clocks(self) -> bool:
        return any(system.has_clocks() for _, system in self._systems)

    def encoding(self, style: Style) -> Encoding:
        return model.encoding(self._whole, style)

    def activities(self, style: Style) -> int:
        teamed = sum(block.team is not None for block in self.spec.blocks)
        return sum(system.activities(style) for _, system in self._systems) + 8 * teamed**2

    def least_states(self) -> int:
        """Blocks fail apart, and only a team ties them."""
        least = 1
        for block, system in self._systems:
            least = min(least * (system.least_states() if block.team is None else 1), 10**15)
        for team in self.spec.teams:
            served = [own.size for b, own in self._systems if b.team == team.name and isinstance(own, StandbySystem)]
            least = min(least * least_states_of_team(served, team.crews), 10**15)
        return least

    def drift(self, encoding: Encoding) -> Drift | None:
        crews, own = {team.name: team.crews for team in self.spec.teams}, []
        for block, system in self._systems:
            if (found := drift_of(system, encoding.blocks[block.name])) is None:
                return None
            service = found.service._replace(crews=crews.get(block.team or "", found.service.crews))
            endless = found.endless and f"in block {block.name}, {found.endless}"
            own.append(found._replace(service=service, endless=endless))
        return Drift.total(own)

    def failed_units(self, encoding: Encoding) -> Count | None:
        """Only of one block, or of one vote among single units with no store. Elsewhere cut sets would go unseen."""
        (block, system), *others = self._systems
        if wiring_of(self.spec).output is not None:
            return None
        if not others:
            return failed_units(system, encoding.blocks[block.name])
        top = wiring_of(self.spec).top
        is_vote = isinstance(top, Gate) and top.weights == dict.fromkeys(self._numbers, 1)
        specs = (each.spec for each in self.spec.blocks)
        are_single = all(isinstance(spec, Standby) and spec.units == 1 and not spec.ride_through for spec in specs)
        return Count.total(each.failed for each in encoding.blocks.values()) if is_vote and are_single else None

    def has_frequencies(self) -> bool:
        return all(system.has_frequencies() for _, system in self._systems)

    def is_protective(self) -> bool:
        return any(is_protective(system) for _, system in self._systems)

    def tells_hidden_outages(self) -> bool:
        can_tell = self.has_frequencies() and is_binary(wiring_of(self.spec).top)
        return can_tell and not any(isinstance(system, HandWritten) for _, system in self._systems)

    def hidden_outages(self, encoding: Encoding) -> Formula:
        return model.hidden_outages(self._whole, encoding)

    def measures(self, encoding: Encoding, outages: Outages) -> Iterable[Measure]:
        return model.measures(self._whole, encoding)

    def words(self, encoding: Encoding) -> Mapping[str, Formula]:
        return model.words(self._whole, encoding)

    def delivery_of(self, encoding: Encoding, block: str) -> Formula:
        return model.output(self._whole, encoding, Delivers(block))

    def losses(self, encoding: Encoding) -> list[Measure]:
        if (own := production.production_of(self._whole)) is None:
            return []
        return Losses(own._replace(output=model.output(self._whole, encoding, own.output)), encoding.down).measures()

    def split(self) -> Split | None:
        return None if self.spec._is_one_chain else self._split

    @cached_property
    def _split(self) -> Split:
        plant, teams = self._whole, {team.name: list[Block]() for team in self.spec.teams}
        subsystems = list[Subsystem]()
        for block in plant.blocks:
            if block.team in teams:
                teams[block.team].append(block)
            else:
                subsystems.append(Subsystem((block.name,), block.spec and self._alone(block.spec)))
        for team in (team for team in plant.teams if teams[team.name]):
            spec = self._teamed(team, teams[team.name])
            served = {own.name: block.name for own, block in zip(spec.blocks, teams[team.name], strict=True)}
            subsystems.append(Subsystem(tuple(served.values()), spec, served | {"Team": team.name}))
        names, wiring, prefixes = list(self._numbers), wiring_of(plant), partial(model.prefixes_of, plant)
        return Split(
            names,
            subsystems,
            wiring.top,
            wiring.sections,
            self._piece,
            self._joint,
            self._changed,
            prefixes,
            wiring.gated,
            production.production_of(plant),
            tuple(plans.plans_in(plant)),
            {each.name: plan_name(each.name) for each in self.spec.blocks if each._has_a_plan_beside},
        )

    @cached_property
    def _of_a_part(self) -> dict[str, Any]:
        """The fields that each part takes from the plant."""
        return {"time_unit": self.spec.time_unit, "_origin": Origin(self.spec._origin.path)}

    def _alone(self, spec: Spec) -> Spec:
        return replace(spec, **self._of_a_part)

    def _teamed(self, team: Team, served: Iterable[Block]) -> Plant:
        """Its names are left behind, so that equal teams are solved once."""
        blocks = tuple(Block(name=f"B{n}", team="Team", spec=each.spec) for n, each in enumerate(served, 1))
        nameless = (Team(name="Team", crews=team.crews),)
        return Plant(blocks=blocks, teams=nameless, _is_a_piece=True, _is_one_chain=True, **self._of_a_part)

    def _changed(self, spec: Spec) -> Changes | None:
        assert isinstance(spec, Plant)
        if self._whole is not self.spec:
            if any(chain(causes.conflicts(spec), plans.conflicts(spec))):
                return None
            spec = plans.with_plans(causes.with_causes(spec))
        found, teams = dict[Subsystem, Spec](), {team.name: team for team in spec.teams}
        pairs = zip(self._whole.blocks, spec.blocks, strict=True)
        for block in [new for old, new in pairs if old is not new and old.spec != new.spec]:
            subsystem = self._split.holder[block.name]
            if block.team is None:
                found[subsystem] = self._alone(block.spec)
            elif subsystem not in found:
                served = (spec.blocks[self._numbers[name]] for name in subsystem.blocks)
                found[subsystem] = self._teamed(teams[block.team], served)
        return Changes(found, is_smooth=not self.spec.common_causes)  # a cause takes a share of the least rate

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {block.name: at for at, block in enumerate(self._whole.blocks)}

    def _piece(self, names: Collection[str], needed: tuple[Node, ...]) -> Plant:
        blocks = tuple(self._whole.blocks[at] for at in sorted(self._numbers[name] for name in set(names)))
        served = {block.team for block in blocks}
        teams = tuple(team for team in self.spec.teams if team.name in served)
        gates = tuple(pair for pair in self.spec._all_gates if set(pair) <= set(names))
        own: dict[str, Any] = {"_factors": needed, "_gates": gates, "_is_a_piece": True}
        return Plant(blocks=blocks, teams=teams, **self._of_a_part, **own)

    def _joint(self, piece: Spec, sections: Collection[str]) -> Plant:
        assert isinstance(piece, Plant)
        if len(piece.blocks) == len(self._whole.blocks) and "output" in sections and "output" not in self.spec.sections:
            return replace(self._whole, _is_one_chain=True, _origin=piece._origin)
        return replace(piece, sections={name: self.spec.sections[name] for name in sections}, _is_one_chain=True)

    def records(self) -> Iterator[tuple[str, Path, Any]]:
        return settings.records(self.spec)

    def reach(self, path: Path, field: str) -> Iterable[Path]:
        return settings.reach(self.spec, self._followers, path, field)

    @cached_property
    def _followers(self) -> dict[str | None, list[int]]:
        followers: dict[str | None, list[int]] = {}
        for at, block in enumerate(self.spec.blocks):
            followers.setdefault(block._like, []).append(at)
        return followers

    def owners(self, paths: Iterable[Path]) -> list[str] | None:
        return settings.owners(self.spec, paths)

    def constants(self) -> Iterator[Parameter]:
        for block, system in ((block, system_of(block.spec)) for block in self.spec.blocks):
            yield from (each._replace(name=f"{block.name}.{each.name}") for each in constants_of(system))

    def adjusted(self, constants: Mapping[str, Any]) -> Plant:
        return settings.adjusted(self.spec, self._followers, constants)
