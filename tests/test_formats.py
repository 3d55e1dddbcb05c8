"""Files of each format version open, whole, in every later release. Add samples; never edit these."""

import json
import re

import pytest

import pepa
from pepa.compiler.toml.writer import toml_text
from tests.conftest import ROOT
from tests.oracles import interpreter
from tests.oracles.chains import birth_death
from tests.samples import assert_same_measures, close

FOLDER = ROOT / "tests" / "formats" / "1"
OPERATION = FOLDER.with_name("1-operation")

SPECS = {
    "brief.txt": pepa.Standby(
        required=3,
        crews=2,
        groups=(
            pepa.Group(name="G1", units=2, failure_rate=0.0007, standby_failure_rate=0.0007, repair_rate=0.05),
            pepa.Group(name="G2", units=2, failure_rate=0.001, standby_failure_rate=0.0005, repair_rate=0.03),
        ),
    ),
    "standby.toml": pepa.Standby(
        title="Every key",
        time_unit="hour",
        required=2,
        crews=2,
        crew_cost=4.5,
        failures_while_down=True,
        recovery_rate=2.5,
        groups=(
            pepa.Group(
                name="A",
                units=2,
                failure_rate=0.03,
                standby_failure_rate=0.006,
                repair_rate=0.3,
                standby_repair_rate=1.5,
                unit_cost=10,
            ),
            pepa.Group(
                name="B",
                units=2,
                failure_rate=0.1,
                repair_rate=0.5,
                coverage=0.95,
                start_failure=0.08,
                detection_rate=0.04,
                repair_phases=2,
            ),
        ),
        common_causes=(pepa.CommonCause(rate=0.002, groups=("A", "B")),),
    ),
    "voting.toml": pepa.Voting(channels=5, required=4, failure_rate=0.25, repair_rate=0.75),
    "predictive.toml": pepa.Predictive(
        modules=2,
        required=1,
        failure_rate=0.2,
        repair_rate=0.4,
        prediction_failure_rate=0.1,
        prediction_repair_rate=0.9,
    ),
    "switched-network.toml": pepa.SwitchedNetwork(
        series_failure_rate=0.45,
        standby_failure_rate=0.37,
        switch_success=0.7,
        waiting_rate=2,
        series_repair_rate=1.5,
        standby_repair_rate=0.8,
        switch_repair_rate=3,
        repair_cv=0.5,
    ),
}


@pytest.mark.parametrize("name", SPECS)
def test_specs(name):
    assert pepa.load(FOLDER / name) == SPECS[name]
    assert pepa.parse((FOLDER / name).read_text()) == SPECS[name]
    assert pepa.parse(toml_text(SPECS[name])) == SPECS[name]


def test_the_model():
    plain = (
        """Idle = (go, 2).B + (tau, 5).Idle; B = (stop, T).Idle; Boss = (stop, 4).Boss; (Idle[2] <stop> Boss)/<go>"""
    )
    _, throughput = interpreter.long_run(pepa.parse(plain))
    found = pepa.solve(pepa.load(FOLDER / "model.pepa")).throughput
    assert_same_measures(found, {**throughput, "done": throughput["stop"], "rest": throughput["stop"]})


def test_periodic_tests():
    plant = pepa.load(ROOT / "tests" / "formats" / "1-plants" / "tested.toml")
    valves, diesel = plant.blocks
    assert valves.spec == pepa.Voting(
        channels=2,
        required=1,
        failure_rate=1e-6,
        repair_rate=0.125,
        beta=0.1,
        beta_detected=0.05,
        diagnostic_coverage=0.6,
        test_interval=8760,
        test_offset=100,
        test_coverage=0.9,
        overhaul_interval=87600,
        unit_cost=3,
    )
    assert (diesel.spec.groups[0].test_interval, diesel.spec.groups[0].test_offset) == (730, 0)
    assert pepa.parse(toml_text(plant)).blocks == plant.blocks


def test_a_plant(monkeypatch):
    folder = ROOT / "tests" / "formats" / "1-plants"
    plant = pepa.load(folder / "plant.toml")
    a, b, fans, wearing, known, voter, drive = plant.blocks
    pair = {"name": "G1", "units": 2, "repair_rate": 2, "beta": 0.1}
    assert (a.team, a.spec) == ("Fitters", pepa.Standby(required=1, groups=(pepa.Group(failure_rate=0.5, **pair),)))
    assert (b.team, b.spec) == ("Fitters", pepa.Standby(required=1, groups=(pepa.Group(failure_rate=0.25, **pair),)))
    assert fans.spec == pepa.Standby(
        required=2,
        on_demand=True,
        groups=(
            pepa.Group(name="Main", units=1, failure_rate=1 / 8),
            pepa.Group(name="Spare", units=2, failure_rate=1 / 4, standby_failure_rate=1 / 16, start_failure=0.1),
        ),
        common_causes=(pepa.CommonCause(rate=0.01, groups=("Main", "Spare")),),
    )
    assert (wearing.spec.weibull_scale, wearing.spec.weibull_shape) == (100, 1.5)
    assert (known.spec.unavailability, known.spec.units, known.spec.required) == (0.01, 3, 2)
    assert voter.spec == pepa.Voting(channels=3, failure_rate=0.1, repair_rate=2)
    assert (drive.spec.model, drive.spec.down) == ("drive.pepa", "Off")
    assert plant.teams == (pepa.Team(name="Fitters", crews=2, crew_cost=9),)
    assert (plant.sections, plant.time_unit) == ({"Left": "A or B"}, "day")
    monkeypatch.chdir(folder)
    assert toml_text(pepa.parse(toml_text(plant))) == toml_text(plant)
    assert pepa.parse(toml_text(plant)).blocks[:-1] == plant.blocks[:-1]


def has(record, **fields):
    return {name: getattr(record, name) for name in fields} == fields


def test_a_plant_in_operation():
    plant = pepa.load(OPERATION / "output.toml")
    a, b, mills, old, valve, stop = plant.blocks
    assert has(plant, output="Stop * min(A + B, Mills) + Valve * Old", demand=(80, 100), output_unit="t")
    assert plant.common_causes == (pepa.SharedCause(name="Seals", blocks=("A", "B"), beta=0.1),)
    assert list(plant.uncertain.values()) == ["uniform(1, 3)", "observed(4, 400)", "lognormal(3)"]
    assert has(a, planned_interval=365, planned_duration=7, planned_offset="50%") and has(b.spec.groups[0], capacity=60)
    assert has(mills.spec.groups[0], lead_time=14, spare_parts=2, spare_part_cost=7)
    assert has(mills.spec, load_exponent=1.5) and has(old.spec, age=300, capacity=5)
    assert has(valve.spec, unavailability=1e-4)
    assert has(stop, planned_interval=730, planned_duration=20, planned_offset=100)
    assert pepa.parse(toml_text(plant)) == plant


def test_standby_power():
    power = pepa.load(OPERATION / "power.toml")
    assert has(power, ride_through=0.25, ride_through_phases=4) and has(power.groups[0], counts_as=2)
    assert has(power.groups[1], start_time=close(45 / 3600), beta_start=0.1, test_offset="25%")
    assert pepa.parse(toml_text(power)) == power


def test_a_loop_with_partial_tests():
    loop = pepa.load(OPERATION / "loop.toml")
    assert has(loop, partial_test_interval=2000, partial_test_coverage=0.6, partial_test_offset="50%")
    assert has(loop, on_detected="trip", overhaul_offset=4000)
    assert pepa.parse(toml_text(loop)) == loop


def test_an_equipment_list():
    found = pepa.solve(pepa.load(OPERATION / "list.csv")).blocks
    for name, units, spares in (("Pumps", 3, 1), ("Sensors", 3, 1), ("Chillers", 4, 1), ("Fans", 2, 1), ("Tank", 1, 0)):
        failed = range(spares + 1)
        down = birth_death([(units - n) / 100 for n in failed], [n + 1 for n in failed])[-1]
        assert found[name]["unavailability"] == close(down)


def test_families():
    plain = """A = (fail_1, 3).B; B = (mend_1, T).A; C = (fail_2, 4).D; D = (mend_2, T).C;
        Crew = (mend_1, 5 / max(1, B + D)).Crew + (mend_2, 5 / max(1, B + D)).Crew; (A <> C) <mend_1, mend_2> Crew"""
    _, throughput = interpreter.long_run(pepa.parse(plain))
    assert_same_measures(pepa.solve(pepa.load(OPERATION / "families.pepa")).throughput, throughput)


def test_every_key_has_a_sample():
    def keys_in(schema):
        own = schema.get("properties", ()) if isinstance(schema, dict) else ()
        parts = schema.values() if isinstance(schema, dict) else schema if isinstance(schema, list) else ()
        return set(own).union(*map(keys_in, parts))

    samples = "".join(path.read_text() for path in FOLDER.parent.glob("*/*.toml"))
    written = re.findall(r"^\[*(?:block\.)?(\w+)(?: =|\])", samples, re.MULTILINE)
    assert keys_in(json.loads((ROOT / "docs/pepa.schema.json").read_text())) - set(written) == set()
