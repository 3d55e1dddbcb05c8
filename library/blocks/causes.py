"""A common cause across blocks: a further, independent block of one unit, without which the named ones do not work."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from pepa.library.blocks.absent import Absent
from pepa.library.blocks.independent import Fixed
from pepa.library.blocks.spec import Block, Plant, SharedCause
from pepa.library.keys import AT_ONCE, OFFSET_KEYS, TIMETABLE, is_number, plain_fields
from pepa.library.spec import Finding, Spec
from pepa.library.standby.spec import Group, Standby
from pepa.library.voting.spec import TESTS, Voting, schedules
from pepa.library.wording import Wording, share
from pepa.support.diagnostics import listing, suggestion

_REPAIR_AND_TESTS: dict[type, tuple[str, ...]] = {
    Group: ("repair_rate", "repair_phases", "test_interval", "detection_rate"),
    Fixed: (),
}
_OWN_TO_A_VOTE = {"channels", "required", "failure_rate", "beta", "beta_detected", "unit_cost", "capacity", "title"}
_OWN_TO_A_VOTE |= {*OFFSET_KEYS.values()}


def _units(spec: Spec) -> Any:
    """The record that has a block's failure and repair, if it is of a kind that a cause can strike."""
    if isinstance(spec, Standby):
        return spec.groups[0] if len(spec.groups) == 1 else None
    return spec if isinstance(spec, Voting | Fixed) else None


def _chance(units: Any) -> float:
    return float(units.unavailability if isinstance(units, Fixed) else units.failure_rate)


def _upkeep(units: Any) -> dict[str, Any]:
    """Its repair and tests, apart from when those fall."""
    of_a_vote = (each.name for each in plain_fields(type(units)) if each.name not in _OWN_TO_A_VOTE)
    return {name: getattr(units, name) for name in _REPAIR_AND_TESTS.get(type(units), of_a_vote)}


def _struck(plant: Plant, cause: SharedCause) -> list[Block]:
    return [each for each in plant.blocks if each.name in cause.blocks and not isinstance(each.spec, Absent)]


def _chance_of(cause: SharedCause, struck: list[Block]) -> float:
    return cause.beta * min((_chance(_units(each.spec)) for each in struck), default=0.0)


def with_causes(plant: Plant) -> Plant:
    """The plant in which each cause is a block, and has been taken off the blocks that it strikes."""
    if not plant.common_causes:
        return plant
    causes, taken = list[Block](), dict.fromkeys((each.name for each in plant.blocks), 0.0)
    for cause in plant.common_causes:
        struck = _struck(plant, cause)
        chance = _chance_of(cause, struck)
        causes.append(Block(name=cause.name, spec=_one_unit(struck, chance, cause)))
        taken |= {each.name: taken[each.name] + chance for each in struck}
    blocks = (
        replace(each, spec=_relieved(each.spec, taken[each.name])) if taken[each.name] else each
        for each in plant.blocks
    )
    return replace(plant, blocks=(*blocks, *causes), common_causes=(), _gates=plant._all_gates)


def _first_tests(struck: list[Block]) -> dict[str, list[float]]:
    """For each kind of test that some votes have, the distinct times at which they first have it."""
    votes = [each.spec for each in struck if isinstance(each.spec, Voting)]
    firsts = {kind: sorted({each.first for vote in votes for each in schedules(vote, kind)}) for kind in TESTS}
    return {kind: own for kind, own in firsts.items() if own}


def _one_unit(struck: list[Block], chance: float, cause: SharedCause) -> Spec:
    like = _units(struck[0].spec) if struck else None
    if isinstance(like, Voting):
        firsts = _first_tests(struck)
        given: dict[str, Any] = _upkeep(like) | {f"{kind}_offset": own[0] for kind, own in firsts.items()}
        further = tuple((kind, time) for kind, own in firsts.items() for time in own[1:])
        return Voting(channels=1, failure_rate=chance, _further_tests=further, **given)
    if isinstance(like, Group):
        unit = Group(name="G1", label=cause.name, units=1, failure_rate=chance, repair_rate=like.repair_rate)
        return Standby(required=1, groups=(replace(unit, repair_phases=like.repair_phases),))
    return Fixed(unavailability=chance)


def _relieved(spec: Spec, taken: float) -> Spec:
    units = _units(spec)
    rest = max(0.0, _chance(units) - taken)
    if isinstance(spec, Standby):
        standby = units.standby_failure_rate and units.standby_failure_rate * rest / units.failure_rate
        return replace(spec, groups=(replace(units, failure_rate=rest, standby_failure_rate=standby),))
    relieved: Spec = replace(units, **{"unavailability" if isinstance(spec, Fixed) else "failure_rate": rest})
    return relieved


def conflicts(plant: Plant) -> Iterator[Finding]:
    names, shares = [each.name for each in plant.blocks], dict[str, float]()
    for at, cause in enumerate(plant.common_causes):
        place, struck = ("common_cause", at, "blocks"), _struck(plant, cause)
        for name in (name for name in cause.blocks if name not in names):
            yield Finding(place, f"the cause `{cause.name}` names `{name}`, which is no block", suggestion(name, names))
        if len(set(cause.blocks)) < 2:
            remedy = "for the units of one block, give that block a `beta`"
            yield Finding(place, f"the cause `{cause.name}` must name two blocks or more", remedy)
        if not all(each.spec for each in struck):
            continue
        if why := next(_unlike(struck), None):
            message = f"the cause `{cause.name}` cannot be worked out, since {why}"
            yield Finding(place, message, _as_a_block(plant, cause))
            continue
        least = min((_chance(_units(each.spec)) for each in struck), default=0.0)
        for each in struck:
            shares[each.name] = shares.get(each.name, 0) + cause.beta * least
            if shares[each.name] > _chance(_units(each.spec)) * (1 + 1e-12):
                message = f"the causes that strike `{each.name}` add up to more than all its failures"
                yield Finding(("common_cause", at, "beta"), message, "lower their `beta`")


def _unlike(blocks: list[Block]) -> Iterator[str]:
    for block in blocks:
        if (units := _units(block.spec)) is None:
            is_standby = isinstance(block.spec, Standby)
            yield f"`{block.name}` has {'several groups' if is_standby else 'no one failure rate or unavailability'}"
        elif getattr(units, "beta", 0) or getattr(units, "beta_detected", 0):
            yield f"`{block.name}` has a `beta` of its own"
        elif type(units) is not type(first := _units(blocks[0].spec)):
            yield f"`{blocks[0].name}` and `{block.name}` are blocks of different kinds"
        elif keys := [key for key, value in _upkeep(units).items() if value != _upkeep(first)[key]]:
            yield f"`{blocks[0].name}` and `{block.name}` differ in {listing(keys)}"


def _as_a_block(plant: Plant, cause: SharedCause) -> str:
    first, keys = cause.blocks[0], _hidden_unit(plant, cause) or " and its own `mttf` and `mttr`"
    return (
        f'write it as a `[[block]]` with `name = "{cause.name}"`{keys}; take its rate off theirs; '
        f"and in `works`, write `({first} and {cause.name})` for `{first}`, and so for the others"
    )


def _hidden_unit(plant: Plant, cause: SharedCause) -> str | None:
    """The keys of a cause that strikes tested votes. A plain block's failures would be seen at once."""
    struck = _struck(plant, cause)
    tested = {each.name: each.spec for each in struck if isinstance(each.spec, Voting) and each.spec.test_interval}
    if not tested:
        return None
    name, vote = max(tested.items(), key=lambda each: (each[1].test_interval, -each[1].repair_rate))
    say, rates = Wording(plant.time_unit, plant._origin.spellings), (_units(each.spec) for each in struck)
    rate = cause.beta * min(each.failure_rate for each in rates if isinstance(each, Voting | Group))
    own: dict[str, Any] = {"system": "voting", "channels": 1, "failure_rate": rate}
    mttr = 0 if vote.repair_rate == AT_ONCE else vote.repair_rate and 1 / vote.repair_rate
    own |= {"mttr": mttr} if vote.repair_rate else {"repair_rate": 0}
    for field in plain_fields(Voting):
        is_kept = field.name in (*_upkeep(vote), *OFFSET_KEYS.values()) and field.name != "repair_rate"
        own |= {field.name: value} if is_kept and (value := getattr(vote, field.name)) != field.default else {}

    def written(key: str, value: Any) -> str:
        if key in (*TIMETABLE, "mttr") and is_number(value):
            value = say.as_written(value) or value
        return f'`{key} = "{value}"`' if isinstance(value, str) else f"`{key} = {value:.15g}`"

    keys = ", ".join(written(*each) for each in own.items())
    return f", {keys}, so that it stays hidden until a test of `{name}`"


def doubts(plant: Plant) -> Iterator[Finding]:
    for at, cause in enumerate(plant.common_causes):
        if not cause.beta:
            continue
        if cause.beta > 0.5:
            message = f"with a `beta` of {cause.beta:g}, most failures of the best block strike them all"
            yield Finding(("common_cause", at, "beta"), message, 'it is the share that does, such as "10%"')
        if stored := [each.name for each in _struck(plant, cause) if getattr(each.spec, "ride_through", None)]:
            message = f"the `ride_through` of {listing(stored)} does not bridge the outages that `{cause.name}` brings"
            remedy = f"if it should, {_as_a_block(plant, cause)}; and give that block the `ride_through` too"
            yield Finding(("common_cause", at, "blocks"), message, remedy)
        units = [_units(each.spec) for each in _struck(plant, cause)]
        if any(isinstance(each, Group) and (each.test_interval or each.detection_rate is not None) for each in units):
            message = (
                f"the cause `{cause.name}` is seen at once, like any failure of an active unit, and waits for no test"
            )
            remedy = 'if it stays hidden, write the blocks with `system = "voting"` and a `test_interval`'
            yield Finding(("common_cause", at, "blocks"), message, remedy)


def assumptions(plant: Plant, say: Wording) -> Iterator[str]:
    for cause in plant.common_causes:
        chance = _chance_of(cause, struck := _struck(plant, cause))
        is_fixed = any(isinstance(each.spec, Fixed) for each in struck)
        what, size = ("unavailability", share(chance)) if is_fixed else ("failure rate", say.rate(chance))
        yield (
            f"{cause.name} is a common cause of {', '.join(cause.blocks)}. It has {share(cause.beta)} of the least "
            f"{what} among them, or {size}, which is taken off theirs. It is repaired and tested as they are, and "
            "needs no crew and no part."
        )
        if any(own[1:] for own in _first_tests(struck).values()):
            yield (
                f"{cause.name} is found by the first test of any of its blocks that covers it, and is then repaired in "
                "all. That is optimistic unless a fault found in one block leads to a check of the others, above all "
                "where several must work. For 1oo2, 1oo3 and 2oo3, equal offsets give a cautious figure."
            )
        if any(isinstance(each.spec, Standby) and each.spec.ride_through for each in struck):
            yield f"No store bridges an outage that {cause.name} causes."
