"""Natural specs that say something safer than was meant: each is warned of, and its remedy works."""

import re

import pytest

import pepa
from tests.samples import ROOT, close


def block(name, *keys):
    return "\n".join(["", "[[block]]", f'name = "{name}"', *keys, ""])


def group(name, *keys, table="group"):
    return "\n".join(["", f"[[{table}]]", f'name = "{name}"', *keys, ""])


def only_warning(text):
    (warning,) = pepa.check(pepa.parse(text, "toml")).diagnostics
    assert (warning.severity, bool(warning.line)) == ("warning", True)
    return warning


def quietly(text):
    found = pepa.solve(pepa.parse(text, "toml"))
    assert not found.warnings
    return found.unavailability


def shown(remedy):
    """The keys that a remedy spells out."""
    return re.findall(r"`(\w+ = [^`]+)`", remedy)


LOGIC = block("Logic", 'system = "voting"', "channels = 1", "failure_rate = 1e-9", "mttr = 8", "test_interval = 8760")
VALVE, YEARLY = ("failure_rate = 3e-6", "mttr = 8"), "test_interval = 8760"
GRID, DIESEL = ("failure_rate = 2e-4", "mttr = 2"), ("failure_rate = 1e-4", "mttr = 10")
HIDDEN_FOR_A_YEAR = 3e-6 * 8760


@pytest.mark.parametrize(
    ("loop", "keys"),
    [(LOGIC, [YEARLY]), ("", [YEARLY]), (LOGIC, [YEARLY, "standby_mttf = 1e6"]), (LOGIC, ["detection_rate = 2e-4"])],
)
def test_tested_valves_that_are_no_vote(loop, keys):
    warning = only_warning(loop + block("Valves", *VALVE, "units = 2", *keys))
    assert "Valves" in warning.message
    assert quietly(block("Valves", *VALVE, YEARLY, *shown(warning.help))) == close(HIDDEN_FOR_A_YEAR**2 / 3, 0.03)


def test_tested_valves_that_are_a_block_each_are_pointed_to_a_vote():
    text = 'works = "Logic and (A or B)"' + LOGIC + block("A", *VALVE, YEARLY) + block("B", 'like = "A"')
    assert ['system = "voting"' in each.help for each in pepa.check(pepa.parse(text)).diagnostics] == [True, True]


def test_a_tested_spare_in_a_group_of_its_own_is_no_pitfall():
    duty, spare = (("units = 1", *VALVE, *keys) for keys in ([], [YEARLY]))
    groups = group("Duty", *duty, table="block.group") + group("Spare", *spare, table="block.group")
    assert quietly(LOGIC + block("Pumps") + groups) == close(1e-9 * 8760 / 2, 0.05)


def test_a_vote_with_no_test_in_a_loop():
    vote = block("Valve", 'system = "voting"', "channels = 3", *VALVE)
    tests, *plain = shown(only_warning(LOGIC + vote).help)
    assert quietly(LOGIC + vote + tests) == close(HIDDEN_FOR_A_YEAR**2, 0.04)
    assert quietly(block("Valve", *VALVE, *plain)) == close(quietly(vote), 1e-4)
    assert quietly(LOGIC + block("Valve", *VALVE, *plain)) == close(quietly(LOGIC), 1e-3)


@pytest.mark.parametrize(
    ("text", "beta"),
    [
        ('system = "voting"\nchannels = 2\ntest_interval = 8760', "beta = 0.1"),
        ('system = "voting"\nchannels = 3\nrequired = 3', "beta = 0.1"),
        ('system = "voting"\nchannels = 2\ntest_interval = 8760\ndiagnostic_coverage = 0.9', "beta_detected = 0.1"),
        ("units = 2\nrequired = 2", "beta = 0.1"),
    ],
)
def test_beta_where_all_are_needed(text, beta):
    (fewer,) = shown(only_warning(block("A", text, *VALVE, beta)).help)
    assert quietly(block("A", re.sub("\nrequired = .", "", text), *VALVE, beta, fewer)) < quietly(
        block("A", text, *VALVE)
    )


def test_beta_beside_failures_to_start():
    grid = "required = 1" + group("Grid", "units = 1", "failure_rate = 1e-5", "mttr = 0.1")
    text = grid + group("Diesel", "units = 2", "failure_rate = 1e-3", "mttr = 1", "beta = 0.1", 'standby = "cold"')
    text += "start_failure = 0.002\n"
    (common,) = shown(only_warning(text).help)
    mended = pepa.solve(pepa.parse(text + common))
    assert not mended.warnings
    # Both fail to start, or the common cause stops them while the grid is out.
    assert mended.failure_frequency == close(1e-5 * (0.1 * 0.002 + 0.1 * 1e-3 * 0.1), 0.05)
    assert quietly(text + "beta_start = 0") == pepa.solve(pepa.parse(text)).unavailability


def test_beta_beside_failures_to_start_on_demand():
    text = block("Pumps", "units = 2", *DIESEL, "start_failure = 0.02", "on_demand = true", "beta = 0.1")
    mended = pepa.parse(text + shown(only_warning(text).help)[0])
    assert not pepa.check(mended).diagnostics
    assert pepa.transient(mended, [0]).unavailability == close([0.002 + 0.018**2 / 0.998])


@pytest.mark.parametrize(
    ("works", "keys"),
    [
        ("Grid or Diesel", []),
        ("Grid or Diesel", ["on_demand = true"]),
        ("Grid or Diesel", ["units = 2"]),
        ("Grid + Diesel >= 1", ["units = 2", "on_demand = true"]),
    ],
)
def test_a_generator_that_is_a_block_of_its_own(works, keys):
    text = f'works = "{works}"' + block("Grid", *GRID) + block("Diesel", *DIESEL, "start_failure = 0.02", *keys)
    warning = only_warning(text)
    assert ("start_failure" in warning.message, "[[block.group]]" in warning.help) == (True, True)


def test_a_generator_as_a_group_fails_to_start():
    groups = (("Grid", *GRID), ("Diesel", *DIESEL, 'standby = "cold"', "start_failure = 0.02"))
    text = block("Power") + "".join(group(*keys, "units = 1", table="block.group") for keys in groups)
    assert quietly(text) == close(2e-4 * 0.02 / (1 / 2 + 1 / 10), 0.02)


def test_trains_that_each_have_a_spare_are_no_pitfall():
    pumps = block("PumpN", *DIESEL, "units = 2", "start_failure = 0.02") + block("PumpS", 'like = "PumpN"')
    valves = block("ValveN", *VALVE) + block("ValveS", *VALVE)
    train = quietly(block("Pump", *DIESEL, "units = 2", "start_failure = 0.02") + block("Valve", *VALVE))
    assert quietly('works = "(PumpN and ValveN) or (PumpS and ValveS)"' + pumps + valves) == close(train**2)


def test_blocks_that_all_start_a_mission_are_no_pitfall():
    pumps = block("A", "failure_rate = 1e-3", "start_failure = 0.1", "on_demand = true") + block("B", 'like = "A"')
    found = pepa.reliability(pepa.parse('works = "A or B"' + pumps), [0])
    assert (found.unreliability, found.warnings) == (close([0.01]), ())


@pytest.mark.parametrize("works", ["50*Small + 100*Big >= 150", "Small/2 + Big >= 1.5", "(Small + Big) * 50 >= 100"])
@pytest.mark.parametrize(
    "keys", [["availability = 0.9", "units = 3"], [*VALVE, "units = 3"], [*VALVE, 'system = "voting"', "channels = 3"]]
)
def test_a_weight_on_a_block_of_several_units(works, keys):
    warning = only_warning(
        f'works = "{works}"' + block("Small", *keys, "required = 1") + block("Big", "availability = 0.9")
    )
    assert ("Small" in warning.message, warning.line, warning.column) == (True, 1, 10 + works.index("Small"))


def test_a_weight_on_each_unit_or_on_a_section():
    big, small = block("Big", "availability = 0.9"), ("availability = 0.9",)
    each = block("S1", *small) + block("S2", 'like = "S1"') + block("S3", 'like = "S1"')
    assert quietly('works = "50*(S1 + S2 + S3) + 100*Big >= 150"' + each + big) == close(0.9 * 0.001 + 0.1 * 0.271)
    whole = 'works = "50*Train + 100*Big >= 150"\n[sections]\nTrain = "Small"'
    whole += block("Small", *small, "units = 3", "required = 1")
    assert quietly(whole + big) == close(1 - 0.999 * 0.9)


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*/*.t[ox]*")), ids=lambda path: path.name)
def test_no_example_has_a_pitfall(path):
    assert not [each for each in pepa.check(pepa.load(path)).diagnostics if "states or more" not in each.message]
