"""Proof tests against a literal model, closed forms and the tables of IEC 61508-6."""

import math
from dataclasses import replace

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import pepa
from tests.oracles.periodic import Channels, Periodic
from tests.oracles.plant import Plant
from tests.samples import close, power_specs, protective_functions, standby_specs, upkeep_specs

YEARLY = pepa.Voting(channels=1, failure_rate=5e-6, repair_rate=0.125, test_interval=8760, time_unit="hour")
TIMES = [0, 0.5, 2, 6, 12, 37.25]


def assert_same_course(spec, direct):
    course, mission = pepa.transient(spec, TIMES), pepa.reliability(spec, TIMES)
    down, total = zip(*map(direct.at, TIMES), strict=True)
    assert course.unavailability == close(down, 1e-7, 1e-14)
    assert [a * t for a, t in zip(course.interval_unavailability, TIMES, strict=True)] == close(total, 1e-7, 1e-14)
    assert mission.unreliability == close([direct.at(time, stops=True)[0] for time in TIMES], 1e-7, 1e-14)
    if mission.mttf < 1e6:  # the dense solver of the oracle loses digits beyond that
        assert mission.mttf == close(direct.mttf(), 1e-7)


@settings(max_examples=40)
@given(protective_functions())
def test_a_protective_function_matches_a_literal_model(spec):
    channels, found = Channels(spec), pepa.solve(spec)
    direct = channels.solved()
    for key, value in direct.measures().items():
        assert getattr(found, key) == close(value, 1e-8)
    hidden = direct.long_run()[1] @ [channels.hidden_outages(s) for s in direct.states]
    assert (found.pfh, found.pfh_hidden) == close((direct.measures()["failure_frequency"], hidden), 1e-8)
    assert found.risk_reduction == close(1 / direct.measures()["unavailability"], 1e-8)
    assert direct.peak() * (1 - 1e-8) <= found.peak_unavailability <= direct.peak() * (1 + 1e-5)
    assert_same_course(spec, direct)


@settings(max_examples=15)
@given(standby_specs() | power_specs() | upkeep_specs().filter(lambda spec: spec.load_exponent is None), st.data())
@pytest.mark.filterwarnings("ignore::pepa.PepaWarning")
def test_tested_groups_match_a_literal_model_and_their_generated_one(spec, data):
    clocks = {at: data.draw(st.sampled_from([(2, 2), (2, 0), (3, 1), (6, 8)])) for at in range(len(spec.groups))}
    groups = zip(spec.groups, clocks.values(), strict=True)
    spec = replace(
        spec, groups=tuple(replace(g, detection_rate=None, test_interval=a, test_offset=b) for g, (a, b) in groups)
    )
    plant = Plant(spec)
    assume(len(plant.states) < 80)
    direct, found = Periodic(plant.initial, plant.moves, clocks, plant.tested, plant.is_down), pepa.solve(spec)
    for key, value in direct.measures().items():
        assert getattr(found, key) == close(value, 1e-7, 1e-14)
    assert_same_course(spec, direct)
    assert pepa.solve(pepa.parse(pepa.generate(spec))).population["Down"] == close(found.unavailability, 1e-8)


@pytest.mark.parametrize("rate", [1e-4, 5e-6, 1e-9])
def test_with_instant_repair_the_closed_forms_hold_however_rare_the_failure(rate):
    x, spec = rate * 8760, replace(YEARLY, failure_rate=rate, repair_rate=1e12)
    one, two = pepa.solve(spec), pepa.solve(replace(spec, channels=2, required=1))
    terms = [(-x) ** n / math.factorial(n + 1) for n in range(30)]
    assert (one.unavailability, one.peak_unavailability) == close((-sum(terms[1:]), -math.expm1(-x)), 1e-8)
    assert two.unavailability == close(sum((2**n - 2) * terms[n] for n in range(2, 30)), 1e-8)
    assert two.peak_unavailability == close(math.expm1(-x) ** 2, 1e-8)


@pytest.mark.parametrize(
    ("keys", "printed", "sil"),
    [
        ({"failure_rate": 5e-7}, 2.2e-3, 2),
        (
            {"channels": 3, "failure_rate": 2.5e-6, "diagnostic_coverage": 0.9, "beta": 0.2, "beta_detected": 0.1},
            2.3e-4,
            3,
        ),
        ({"channels": 2, "required": 1, "beta": 0.1, "test_coverage": 0.9, "overhaul_interval": 87600}, 6.0e-3, 2),
    ],
)
def test_the_tables_of_the_standard_lie_a_little_higher(keys, printed, sil):
    found = pepa.solve(replace(YEARLY, **keys))
    assert (0.93 * printed < found.unavailability < printed, found.sil) == (True, sil)


def test_pfh_is_per_hour_in_any_unit_of_time():
    yearly = replace(YEARLY, failure_rate=5e-6 * 8760, repair_rate=1095, test_interval=1, time_unit="year")
    assert pepa.solve(yearly).pfh == close(5e-6 * pepa.solve(YEARLY).availability)


def test_a_weekly_test_goes_with_a_ten_year_overhaul():
    # With instant repair the two kinds of failure are nearly independent, and so are their phases.
    spec = replace(
        YEARLY, failure_rate=1e-9, repair_rate=1e9, test_interval=168, test_coverage=0.9, overhaul_interval=87600
    )
    assert pepa.solve(spec).unavailability == close(1e-9 * (0.9 * 168 + 0.1 * 87600) / 2, 1e-4)


def test_the_remedy_changes_only_the_odd_interval():
    text = "A = (a, every 168).A; B = (b, every 8766).B; C = (c, every 87600).C; A || B || C"
    with pytest.raises(pepa.LimitError, match=r"with 8760 in the place\s+of\s+8766;"):
        pepa.solve(pepa.parse(text))


def test_states_that_a_test_empties_are_not_transient():
    model = pepa.parse("Up = (fail, 1).Off + (test, T).Up; Off = (test, T).Up; C = (test, every 1).C; Up <test> C")
    assert not pepa.solve(model).warnings


def test_intervals_with_no_common_period_get_a_remedy_that_works():
    spec = replace(YEARLY, test_interval=1000 * math.pi, test_coverage=0.9, overhaul_interval=87600)
    with pytest.raises(pepa.LimitError, match="no common period") as refusal:
        pepa.solve(spec)
    even = float(refusal.value.diagnostics[0].help.split(" as with ")[1].split()[0])
    assert even == close(87600 / 28)
    assert pepa.solve(replace(spec, test_interval=even)).sil == 1
    assert pepa.transient(spec, [3000]).unavailability == close([-math.expm1(-0.015)], 1e-6)


def test_the_default_times_show_the_teeth():
    course = pepa.transient(YEARLY).unavailability
    assert sum(later < earlier / 20 for earlier, later in zip(course, course[8:], strict=False)) >= 2
    assert max(course) == close(pepa.solve(YEARLY).peak_unavailability, 1e-3)


@pytest.mark.parametrize(
    ("keys", "says"),
    [
        ({"test_interval": None, "diagnostic_coverage": 0.9}, "needs a `test_interval`"),
        ({"test_coverage": 0.9}, "no `overhaul_interval`"),
        ({"test_interval": 0}, "positive"),
    ],
)
def test_faults_are_named(keys, says):
    with pytest.raises(pepa.InputError, match=says):
        pepa.solve(replace(YEARLY, **keys))


@pytest.mark.parametrize("to", ["eclipse", "prism", "mtx", "states", "dot-states"])
def test_formats_without_clocks_refuse(to):
    with pytest.raises(pepa.InputError, match="fixed times"):
        pepa.export(YEARLY, to)
