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
        pepa.design(plant, 0.9, {"crews": [1]}),
        pepa.simulate(plant, seed=1, precision=0.5),
        pepa.simulate(plant, 100, seed=1, precision=0.5),
        pepa.fluid(model, 1),
    ]
    for result in results:
        yield from (f"json {type(result).__name__}: {key}" for key in keys_within(result.to_dict()))


def keys_within(data, prefix=""):
    """Nested keys, but not the names that come from a model."""
    if isinstance(data, list):
        yield from (key for item in data for key in keys_within(item, prefix))
    for key, value in data.items() if isinstance(data, dict) else ():
        yield prefix + key
        if key not in ("population", "throughput", "elasticity", "utilisation"):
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
