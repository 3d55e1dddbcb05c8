"""Units that count as several, starts that take time, and stores: closed forms, the example, and each remedy."""

import math
import re
from dataclasses import replace

import pytest

import pepa
from pepa.library.system import system_of
from pepa.library.wording import Wording
from tests.library.test_pitfalls import block, group, only_warning, quietly, shown
from tests.oracles.periodic import Periodic
from tests.oracles.plant import Plant
from tests.samples import close, example, single

GRID = ("failure_rate = 1e-4", "mttr = 2")
GEN = ("units = 3", "failure_rate = 1e-9", 'standby = "cold"', "mttr = 20", "start_failure = 0.1")
TOO_FEW_START = 1e-4 * (3 * 0.1**2 * 0.9 + 0.1**3)
"""How often the grid fails, and fewer than two of the three generators start."""


def supply(top=("required = 2",), grid=("counts_as = 2",), gen=()):
    grid, gen = group("Grid", *GRID, *grid, table="block.group"), group("Gen", *GEN, *gen, table="block.group")
    return block("Supply", *top) + grid + gen


def frequency(text):
    found = pepa.solve(pepa.parse(text))
    assert not found.warnings
    return found.failure_frequency


def test_the_example_matches_a_literal_chain():
    plant = example("plants/data-centre-power.toml")
    own, *others = (Plant(each.spec) for each in plant.blocks)

    def by_the_month(state):
        return [(730 * rate, after) for rate, after in own.moves(state)]

    tested = Periodic(own.initial, by_the_month, {1: (1, 1)}, own.tested, own.is_down)
    up = math.prod(1 - each.measures()["unavailability"] for each in (tested, *others))
    found = pepa.solve(plant)
    assert (found.unavailability, found.warnings) == (close(1 - up, 1e-7), ())


def test_a_grid_backed_by_two_of_three_generators():
    assert frequency(supply()) == close(TOO_FEW_START, 0.01)
    in_kilowatts = supply(["required = 4000"], ["counts_as = 4000"], ["counts_as = 2500"])
    assert frequency(in_kilowatts) == close(frequency(supply()))


def test_the_words_and_the_sketch_say_what_backs_what():
    system = system_of(pepa.parse(supply()).blocks[0].spec)
    assert system.description().startswith("Cold-standby system (1 Grid backed by 2 of 3 Gen) with")
    vote = system.sketch(Wording(None, {})).top
    assert (vote.rule, list(vote.weights)) == ("2 of 5", [2, 1, 1, 1])
    assert system_of(pepa.parse(supply())).sketch(Wording(None, {})).top.remarks == ["1 Grid", "backed by 2 of 3 Gen"]


def test_a_generator_that_would_always_run():
    assert frequency(supply(grid=shown(only_warning(supply(grid=[])).help))) == close(TOO_FEW_START, 0.01)


def test_a_grid_in_two_halves():
    keys = shown(only_warning(supply(grid=["units = 2", "beta = 1"])).help)
    assert frequency(supply(grid=keys)) == close(TOO_FEW_START, 0.01)


@pytest.mark.parametrize(("store", "units"), [([], 3), (["ride_through = 1e-6"], 3), ([], 2)])
def test_a_grid_or_its_generators_as_two_blocks(store, units):
    gen = block("Gen", f"units = {units}", *GEN[1:], "required = 2")
    warnings = pepa.check(pepa.parse('works = "Grid or Gen"' + block("Grid", *GRID, *store) + gen)).diagnostics
    assert {tuple(shown(each.help)) for each in warnings} == {("required = 2", "counts_as = 2")}


def test_capacities_follow_the_units_that_are_called():
    def plant(required, *counts):
        return "demand = 4" + supply([required], ["capacity = 4", *counts], ["capacity = 2"])

    counts, required = shown(only_warning(plant("required = 1")).help)
    assert frequency(plant(required, counts)) == close(TOO_FEW_START, 0.01)


def test_a_team_of_one_block_is_that_block():
    gen = ["start_time = 0.1", "beta_start = 0.2"]
    teamed = supply(["required = 2", 'team = "T"'], gen=gen) + '[[team]]\nname = "T"\ncrews = 1'
    assert quietly(teamed) == close(quietly(supply(["required = 2", "crews = 1"], gen=gen)))


def test_a_design_counts_the_generators_that_are_needed():
    plant = pepa.parse(supply(grid=["counts_as = 2", "unit_cost = 0"], gen=["unit_cost = 1"]))
    assert pepa.design(plant, 1 - 1e-5, {"Supply.Gen.units": range(5)}).best["Supply.Gen.units"] == 3


@pytest.mark.filterwarnings("ignore::pepa.PepaWarning")
def test_a_store_bridges_a_start_only_if_it_lasts_as_long():
    spec = single(1e-4, 1e3, units=2, standby_failure_rate=0, start_time=0.5)
    rows = pepa.sweep(spec, {"ride_through": [0, 0.2]}).rows
    assert [row["unavailability"] for row in rows] == close([1e-4 * 0.5, 1e-4 * 0.3], 1e-3)
    bridged = replace(spec, ride_through=0.5)
    assert pepa.generate(bridged) == pepa.generate(replace(bridged, groups=(replace(spec.groups[0], start_time=0),)))


def test_a_store_of_no_time_is_no_store():
    assert pepa.generate(replace(single(0.01, 0.5), ride_through=0)) == pepa.generate(single(0.01, 0.5))


@pytest.mark.parametrize("units", [1, 2])
def test_a_long_store_needs_more_phases(units):
    bare = block("A", f"units = {units}", "mttf = 100", f"mttr = {2 * units}")
    text, exact = bare + "ride_through = 10\n", quietly(bare) * math.exp(-5)
    warning = only_warning(text)
    factor = float(re.search(r"factor of (\S+)", warning.message)[1])
    assert pepa.solve(pepa.parse(text)).unavailability == close(factor * exact, 0.02)
    assert quietly(text + shown(warning.help)[0]) == close(exact, 0.05)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (supply(["required = 6"]), "only 5 units (by `counts_as`)"),
        (supply(["required = 2", "load_exponent = 1"]), "shared evenly"),
        (supply([], ["counts_as = 2", "capacity = 4"], ["capacity = 2"]), "there is no `required`"),
        (supply(grid=["counts_as = 1.5"]), "whole number"),
        (supply(["required = 2", "on_demand = true"], gen=["start_time = 1"]), "every mission"),
        (supply(grid=["capacity = 4"], gen=["capacity = 2", "start_time = 1"]), "during a start"),
        (supply([]), "counts as 2, but `required` is 1"),
        (supply(grid=["counts_as = 2", "start_time = 1"]), "`start_time` of Grid has no effect"),
        (supply(grid=["counts_as = 2", "beta_start = 0.1"]), "`beta_start` of Grid has no effect"),
    ],
)
def test_what_is_refused_or_doubted(text, words):
    try:
        diagnostics = pepa.solve(pepa.parse(text)).warnings
    except pepa.InputError as refusal:
        diagnostics = refusal.diagnostics
    assert any(words in f"{each.message} {each.help}" for each in diagnostics)


def test_a_start_that_outlasts_the_grids_failures_is_overstated_by_the_factor_that_is_warned_of():
    gen = group("Gen", "units = 1", "failure_rate = 1e-9", 'standby = "cold"', "mttr = 20", "start_time = 6")
    text = "required = 1" + group("Grid", "units = 1", "failure_rate = 1e-6", "mttr = 2") + gen
    true = 1e-6 * 2 * (1 - math.exp(-6 / 2))
    factor = pepa.solve(pepa.parse(text)).unavailability / true
    assert factor == close(3.157, 1e-3) and f"a factor of {factor:.2g}" in only_warning(text).message


def test_a_second_grid_that_lacks_its_weight():
    second = group("Second", *GRID, table="block.group")
    text = supply().replace('\n[[block.group]]\nname = "Gen"', second + '[[block.group]]\nname = "Gen"')
    (key,) = shown(only_warning(text).help)
    assert "Second worth 1" in " ".join(str(pepa.check(pepa.parse(text))).split())
    assert quietly(text.replace('"Second"', f'"Second"\n{key}')) < pepa.solve(pepa.parse(text)).unavailability
