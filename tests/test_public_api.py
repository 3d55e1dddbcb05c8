"""What released programs rely on. public_api.txt may gain lines; none may go or change.

`python -m tests.test_public_api` adds the lines of what is new.
"""

import dataclasses
import inspect

import pepa
from pepa.cli.commands import commands
from tests.conftest import ROOT
from tests.samples import FLIP, example

PINNED = (ROOT / "tests/public_api.txt").read_text().splitlines()
PLANT = """
time_unit = "hour"
team = [{name = "T", crews = 1, crew_cost = 1}]
block = [
    {name = "A", team = "T", units = 2, mttf = 500, mttr = 1, unit_cost = 1},
    {name = "B", team = "T", units = 2, mttf = 500, mttr = 1, unit_cost = 1},
    {name = "C", mttf = 100, mttr = 1, unit_cost = 1},
]
"""
LOOP = """
time_unit = "hour"
[[block]]
name = "A"
system = "voting"
channels = 2
required = 1
mttf = 100
mttr = 1
test_interval = 10
unit_cost = 1
"""
SYSTEM = """
time_unit = "hour"
required = 9
crews = 1
group = [{name = "A", units = 10, mttf = 1e4, mttr = 1, repair_phases = 25}]
"""


def parameters(name, function):
    for at, each in enumerate(p for p in inspect.signature(function).parameters.values() if p.name[0] != "_"):
        place = "keyword" if each.kind is each.KEYWORD_ONLY else f"argument {at}"
        plain = isinstance(each.default, str | float | int | tuple | None)
        line = f"{name}: {place} {each.name}"
        yield line + (f" = {each.default!r}" if plain else "")
        if line in PINNED:  # it has been released without a default, and may gain one
            yield line


def python_names(module):
    for name in module.__all__:
        thing, full = getattr(module, name), f"{module.__name__}.{name}"
        assert thing.__doc__, full
        yield full
        if inspect.ismodule(thing):
            yield from python_names(thing)
        elif inspect.isclass(thing):
            fields = [each.name for each in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
            own = [n for base in thing.__mro__ if base.__module__.startswith("pepa") for n in vars(base)]
            yield from (f"{full}.{each}" for each in {*fields, *own} if each[0] != "_")
            if any("domain" in each.metadata for each in getattr(thing, "__dataclass_fields__", {}).values()):
                yield from parameters(full, thing)
        else:
            yield from parameters(full, thing)


def json_keys():
    plant, model = example("plants/pump-station.toml"), pepa.parse(FLIP + "P[40]")
    results = [
        *(pepa.solve(each) for each in (plant, example("systems/voting.toml"), example("systems/predictive.toml"))),
        pepa.check(pepa.parse("P")),
        pepa.transient(plant, 1),
        pepa.reliability(plant, 1),
        pepa.passage(model, "a", "b", 1, component="P"),
        pepa.states(plant, time=1),
        pepa.solve(model),
        pepa.step(plant),
        pepa.sweep(model, {"r": [1, -1]}),
        pepa.sensitivity(plant),
        pepa.uncertainty(model, "a", draw={"r": "uniform(1, 2)"}, samples=16, seed=1),
        pepa.design(plant, 0.9, {"crews": [1]}),
        pepa.simulate(plant, seed=1, precision=0.5),
        pepa.simulate(plant, 100, seed=1, precision=0.5),
        pepa.fluid(model, 1),
        pepa.fluid(model, 1, values={"x": "mean(P)"}),
        pepa.lump(model),
        pepa.equivalent(model, model, settings={"r": 2}),
        pepa.check(example("plants/cooling-water.csv")),
        *of_plants(),
        *of_tests(),
        *of_outputs(),
        *of_operation(),
        *of_bounds(),
    ]
    for result in results:
        yield from (f"json {type(result).__name__}: {key}" for key in keys_within(result.to_dict()))


def of_plants():
    plant = pepa.parse(PLANT, "toml")
    many = {"A.units": range(1, 18), "C.units": range(1, 18)}
    yield from (pepa.solve(plant), pepa.transient(plant, 1), pepa.reliability(plant, 1), pepa.design(plant, 0.9, many))
    yield from (pepa.simulate(plant, seed=1, precision=0.5), pepa.sweep(plant, {"T.crews": [1]}, mission=1))
    yield pepa.design(plant, vary={"T.crews": [1]}, reliability=0.5, mission=1)
    yield pepa.design(plant, vary={"T.crews": [1]}, mttf=1)


def of_outputs():
    plant = pepa.parse(
        'works = "A"\n[[block]]\nname = "A"\nmttf = 9\nmttr = 1\ncapacity = "100%"\nunit_cost = 1', "toml"
    )
    yield from (pepa.solve(plant), pepa.transient(plant, 1), pepa.design(plant, vary={"A.units": [1]}, production=0.5))


def of_tests():
    loop = pepa.parse(LOOP, "toml")
    yield from (pepa.solve(loop), pepa.transient(loop, 1), pepa.simulate(loop, seed=1, precision=0.5))
    yield pepa.design(loop, vary={"A.test_interval": [10, 20]}, sil=1)


def of_operation():
    upkeep = 'lead_time = 9, planned_interval = 100, planned_duration = 1, team = "T", mttf = 500'
    plant = pepa.parse(PLANT.replace('team = "T", units = 2, mttf = 500', upkeep, 1), "toml")
    loop = pepa.parse(LOOP + 'diagnostic_coverage = 0.5\non_detected = "trip"', "toml")
    yield from (pepa.solve(plant), pepa.transient(plant, 1), pepa.solve(loop), pepa.transient(loop, 1))


def of_bounds():
    bounded = {"tolerance": 0.1, "max_states": 60}
    for spec in (
        pepa.parse(PLANT.replace("units = 2", "units = 2, repair_phases = 9"), "toml"),
        pepa.parse(SYSTEM, "toml"),
    ):
        yield from (pepa.solve(spec, **bounded), pepa.transient(spec, 1, **bounded))
        yield pepa.reliability(spec, 1, **bounded)
    yield pepa.passage(pepa.parse("P = (a, 1).Q; Q = (b, 1).P + (c, 1).R; R = (b, 1e-20).P; P"), "a", "b", 1)


def keys_within(data, prefix=""):
    """Nested keys, but not the names that come from a model."""
    if isinstance(data, list):
        yield from (key for item in data for key in keys_within(item, prefix))
    for key, value in data.items() if isinstance(data, dict) else ():
        yield prefix + key
        if key not in ("population", "throughput", "elasticity", "drivers", "inputs", "utilisation"):
            yield from keys_within(value, f"{prefix}{key}.")


def public_api():
    flags = (
        f"pepa {name} {flag}"
        for name, command in commands.commands.items()
        for each in command.params
        for flag in each.opts
    )
    return sorted({*python_names(pepa), *flags, *json_keys()})


def test_the_public_api_is_as_pinned():
    assert public_api() == PINNED


if __name__ == "__main__":
    (ROOT / "tests/public_api.txt").write_text("\n".join(sorted({*PINNED, *public_api()})) + "\n")
