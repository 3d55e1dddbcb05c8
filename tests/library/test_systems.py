"""A system that is defined in one place gets every command, and can share a model with others."""

import json
import math
from dataclasses import dataclass
from pathlib import Path

import pytest

import pepa
from pepa.language.measures import Mean, Measure
from pepa.library import Component, Rate, assemble, keys, timed
from pepa.library.encoding import Encoding, Style
from pepa.library.spec import Spec
from pepa.library.system import SYSTEMS, Cost, System, system_of
from tests.samples import close, single


@dataclass(frozen=True, kw_only=True)
class Lamp(Spec):
    """Its filaments burn one after another, and then it is replaced."""

    filaments: int = keys.key(keys.COUNT)
    failure_rate: float = keys.failure_rate()
    repair_rate: float = keys.repair_rate()


class LampSystem(System[Lamp]):
    name = "lamp"
    spec_type = Lamp

    def description(self):
        return "A lamp"

    def encoding(self, style):
        burn = timed("burn", Rate("failure_rate", self.spec.failure_rate))
        replace = timed("replace", Rate("repair_rate", self.spec.repair_rate))
        lamp = Component.unfold(
            "Lit_n: n filaments are left.",
            self.spec.filaments,
            lambda left: f"Lit_{left}" if left else "Down",
            lambda left: [(burn, left - 1) if left else (replace, self.spec.filaments)],
            lambda left: {("left", ""): left},
        )
        return Encoding.of([lamp])

    def activities(self, style):
        return self.spec.filaments + 1

    def measures(self, encoding, outages):
        yield Measure(("filaments_left",), Mean(encoding.count("left")), label="Filaments left")

    def costs(self):
        yield Cost("filaments", self.spec.filaments, 2.0)


KEYS = 'system = "lamp"\nfilaments = 3\nmttf = "1 h"\nmttr = "60 min"\n'


@pytest.fixture
def lamp(cli, monkeypatch):
    monkeypatch.setitem(SYSTEMS, "lamp", LampSystem)
    Path("lamp.toml").write_text(KEYS)

    def run(command, *options):
        status, out, err = cli(command, "lamp.toml", *options)
        assert status == 0, err
        return json.loads(out) if "--json" in options else out

    return run


def test_a_new_system_gets_every_analysis(lamp):
    found = lamp("solve", "--json")
    assert (found["unavailability"], found["mtbf"], found["filaments_left"]) == close((1 / 4, 4, 6 / 4))
    assert "Filaments left" in lamp("solve")
    assert lamp("check", "--json")["ok"]
    assert lamp("transient", "--times", "0,100", "--json")["filaments_left"] == close([3, 6 / 4], 1e-6)
    found = lamp("reliability", "--times", "1", "--json")
    assert (found["mttf"], *found["reliability"]) == close((3, 2.5 / math.e), 1e-6)
    assert lamp("passage", "--from", "replace", "--to", "replace", "--json")["mean"] == close(4)
    assert [row["probability"] for row in lamp("states", "--json")["rows"]] == close([1 / 4] * 4)
    found = lamp("simulate", "--seed", "1", "--json")
    assert (found["mtbf"], found["filaments_left"]) == close((4, 6 / 4), 0.03)


def test_a_new_system_gets_every_study(lamp):
    rows = lamp("sweep", "--vary", "filaments=1..2", "--show", "mttf", "--json")["rows"]
    assert [row[key] for row in rows for key in ("availability", "mttf")] == close([1 / 2, 1, 2 / 3, 2])
    assert lamp("sensitivity", "--json")["elasticity"] == close({"failure_rate": 3 / 4, "repair_rate": -3 / 4}, 1e-4)
    assert lamp("design", "--availability", "85%", "--vary", "filaments=1..9", "--json")["best"]["filaments"] == 6


def test_a_new_system_is_exported_reported_and_a_block(lamp):
    assert pepa.solve(pepa.parse(lamp("generate"))).population["Down"] == close(1 / 4)
    assert "ctmc" in lamp("export", "--to", "prism")
    assert "Filaments left" in lamp("report")
    pair = pepa.parse(f'works = "B1 or B2"\n[[block]]\n{KEYS}[[block]]\nlike = "B1"\nfilaments = 1')
    assert pepa.solve(pair).unavailability == close(1 / 8)
    assert pepa.solve(pepa.parse(pepa.generate(pair))).population["Down"] == close(1 / 8)


@pytest.mark.parametrize("options", [{}, {"start_failure": 0.1}])
def test_two_systems_in_one_model_do_not_touch(options):
    specs = {"A": single(1, 2, units=2, **options), "B": single(3, 1, units=3, required=2, **options)}
    encodings = [system_of(spec).encoding(Style()).under(prefix) for prefix, spec in specs.items()]
    model = assemble(each for encoding in encodings for each in encoding.components)
    together = pepa.solve(model, measures={"both": "A__Down and B__Down"})
    a, b = (pepa.solve(spec) for spec in specs.values())
    assert (together.population["A__Down"], together.population["B__Down"]) == close(
        (a.unavailability, b.unavailability)
    )
    assert (together.measures["both"], together.states) == close(
        (a.unavailability * b.unavailability, a.states * b.states)
    )
