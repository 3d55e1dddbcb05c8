"""Simulated events at fixed times, against the exact solution."""

import pytest

import pepa
from tests.samples import example

VOTING = pepa.Voting(
    channels=2,
    required=1,
    failure_rate=0.1,
    repair_rate=2,
    beta=0.1,
    diagnostic_coverage=0.3,
    test_interval=0.7,
    test_offset=2.1,
    test_coverage=0.8,
    overhaul_interval=7,
)
SPARES = pepa.Group(name="A", units=3, failure_rate=0.2, repair_rate=1, test_interval=2, test_offset=0)


def assert_near(value, interval):
    low, high = interval
    assert abs(value - (low + high) / 2) <= high - low + 1e-12


@pytest.mark.parametrize("spec", [VOTING, pepa.Standby(required=1, crews=1, groups=(SPARES,))])
def test_a_tested_system(spec):
    exact, found = pepa.solve(spec), pepa.simulate(spec, seed=1, precision=0.02)
    for key in ("unavailability", "failure_frequency", *["pfh"] * (exact.pfh is not None)):
        assert_near(getattr(exact, key), found.intervals[key])
    times = [1.9, 2.1, 4.4, 7, 7.5]
    course, runs = pepa.transient(spec, times), pepa.simulate(spec, times, seed=1, precision=0.03)
    for value, interval in zip(course.unavailability, runs.intervals["unavailability"], strict=True):
        assert_near(value, interval)


def test_a_tick_with_several_outcomes():
    model = example("models/inspection.pepa")
    exact, found = pepa.solve(model), pepa.simulate(model, seed=1)
    assert found.throughput["inspect"] == pytest.approx(1 / 168, rel=1e-9)
    assert_near(exact.population["Faulty"], found.intervals["population"]["Faulty"])


def test_clocks_that_coincide_but_for_rounding_tick_in_order_and_before_the_snapshot():
    model = pepa.parse("A = (a, every 0.1 from 0.1).B; B = (b, every 0.3).C; C = (a, every 0.1 from 0.1).A; A")
    times = [0, 0.1, 0.3, 0.4, 0.6, 0.9]
    assert pepa.simulate(model, times, seed=1).population["C"] == [0, 0, 1, 0, 1, 1]
    assert pepa.transient(model, times).population["C"] == pytest.approx([0, 0, 1, 0, 1, 1], abs=1e-14)
