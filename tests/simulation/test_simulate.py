"""Estimates and their intervals, against exact values."""

import pytest
from hypothesis import assume, given, settings

import pepa
from tests.samples import close, example, models, single, solve


def covers(interval, value):
    return interval[0] <= value <= interval[1]


class TestSimulate:
    def test_about_95_in_100_intervals_cover_the_exact_value(self):
        spec = single(0.05, 0.2, units=3, start_failure=0.1)
        exact, runs = pepa.solve(spec), [pepa.simulate(spec, seed=seed, precision=0.05) for seed in range(40)]
        for key in ("unavailability", "mean_down_time", "crew_idle"):
            assert sum(covers(run.intervals[key], getattr(exact, key)) for run in runs) >= 36

    def test_intervals_at_given_times_cover_the_exact_values(self):
        spec, times = single(0.05, 0.2, units=2), [20, 0, 5]
        exact, runs = (
            pepa.transient(spec, times),
            [pepa.simulate(spec, times, seed=seed, precision=0.1) for seed in range(100)],
        )
        for key in ("unavailability", "interval_availability"):
            for at in range(3):
                assert sum(covers(run.intervals[key][at], getattr(exact, key)[at]) for run in runs) >= 88

    @given(models())
    @settings(max_examples=40)
    def test_random_models(self, text):
        try:
            exact = solve(text, max_states=500)
        except pepa.PepaError:
            assume(False)
        assume(not any("closed classes" in each.message or "deadlock" in each.message for each in exact.warnings))
        found = pepa.simulate(pepa.parse(text), seed=1, precision=0.02)
        for key in ("population", "throughput"):
            assert getattr(found, key) == close(getattr(exact, key), 0.05, 0.02)

    def test_the_same_seed_gives_the_same_answer(self):
        first, again, other = (
            pepa.simulate(example("models/retry.pepa"), seed=seed, measures={"m": "not Quiet"}).to_dict()
            for seed in (1, 1, 2)
        )
        assert first == again != other
        assert first["measures"]["m"] == close(1 - first["population"]["Quiet"])

    def test_it_discards_the_warm_up(self):
        found = pepa.simulate(pepa.parse("P = (tick, 100).P + (go, 0.01).Q; Q = (tick, 100).Q; P[5]"), seed=1)
        assert found.population["Q"] == close(5, 0.01)

    def test_too_few_failures_give_no_availability(self):
        with pytest.raises(pepa.LimitError, match="too few failures"):
            pepa.simulate(single(1e-6, 1, units=4), [100], seconds=3)

    def test_it_ends_on_a_deadlock(self):
        found = pepa.simulate(pepa.parse("P = (a, 1).P + (b, 0.1).Stop; P[2]"), seed=1)
        assert (found.population, found.throughput) == (close({"P": 0, "Stop": 2}), {"a": 0, "b": 0})
        assert "deadlock" in found.warnings[0].message

    @pytest.mark.parametrize(
        ("text", "words"), [("P = (a, 1).(b, T).P; P", "passive"), ("P = (a, 1).Q; Q = spin.Q; P", "spin")]
    )
    def test_faults_in_a_state(self, text, words):
        with pytest.raises(pepa.InputError, match=words):
            pepa.simulate(pepa.parse(text))
