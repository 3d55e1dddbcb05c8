"""simulate and fluid."""

import math

import pytest
from hypothesis import assume, given, settings

import pepa
from tests.samples import FLIP, close, example, models, single, solve

FARM = "Think = (think, 0.1).Ask; Ask = (request, 2).Think; Ready = (request, 3).Log; Log = (log, 1.5).Ready;"


def covers(interval, value):
    return interval[0] <= value <= interval[1]


class TestSimulate:
    def test_about_95_in_100_intervals_cover_the_exact_value(self):
        spec = single(0.05, 0.2, units=3, start_failure=0.1)
        exact, runs = pepa.solve(spec), [pepa.simulate(spec, seed=seed, precision=0.05) for seed in range(100)]
        for key in ("unavailability", "mean_down_time", "crew_idle"):
            assert 88 <= sum(covers(run.intervals[key], getattr(exact, key)) for run in runs) <= 100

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

    @pytest.mark.parametrize("times", [None, [100]])
    def test_too_few_failures_give_no_availability(self, times):
        with pytest.raises(pepa.LimitError, match="too few failures"):
            pepa.simulate(single(1e-6, 1, units=4), times, seconds=0.5)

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


class TestFluid:
    def test_independent_copies_are_exact_at_any_number(self):
        found = pepa.fluid(pepa.parse(FLIP + "P[1000000000000]"), [1, 0, 0.1])
        assert found.population["Q"] == close([-1e12 * math.expm1(-4 * t) / 4 for t in found.times], 1e-7)
        assert found.equilibrium["throughput"] == close({"a": 0.75e12, "b": 0.75e12}, 1e-7)
        assert found.warnings == ()

    def test_the_minimum_rule_finds_the_bottleneck(self):
        found = pepa.fluid(pepa.parse(FARM + "Think[1000000] <request> Ready[50000]"))
        assert found.equilibrium["population"] == close(
            {"Think": 5e5, "Ask": 5e5, "Ready": 5e4 / 3, "Log": 1e5 / 3}, 1e-7
        )
        assert found.population["Ask"][-1] == close(5e5, 0.02)

    def test_the_exact_chain_approaches_it(self):
        def gap(scale):
            model = pepa.parse(f"{FARM} Think[{12 * scale}] <request> Ready[{scale}]")
            return abs(
                pepa.transient(model, [10]).population["Ask"][0] / pepa.fluid(model, [10]).population["Ask"][0] - 1
            )

        assert gap(1) > 2 * gap(4) > 4 * gap(16)

    def test_a_passive_partner_never_limits_until_it_runs_out(self):
        model = pepa.parse("n = 1; C = (use, T).D; D = (rest, 1).C; S = (use, 2).S; C[n] <use> S[1000]")
        plenty, scarce = (pepa.fluid(model, [0], settings={"n": n}).equilibrium for n in (10**5, 100))
        assert (plenty["throughput"]["use"], scarce["throughput"]["use"]) == close((2000, 100), 1e-3)

    def test_a_stiff_model(self):
        found = pepa.fluid(pepa.parse("A = (a, 1e6).B; B = (b, 1e6).A + (c, 2e-6).C; C = Stop; A[100]"), [1e6])
        assert found.population["C"] == close([-100 * math.expm1(-1)], 1e-5)

    def test_a_damped_oscillation_is_followed_until_it_settles(self):
        phases = "".join(f"P{n} = (t, 1).P{(n + 1) % 40};" for n in range(40))
        assert pepa.fluid(pepa.parse(phases + "P0[400]")).equilibrium["population"]["P7"] == close(10, 1e-6)

    def test_small_populations_are_warned_of(self):
        assert "`Ready[2]`" in pepa.fluid(pepa.parse(FARM + "Think[500] <request> Ready[2]")).warnings[0].message

    @pytest.mark.parametrize("name", ["models/retry.pepa", "paper/three-of-four.txt"])
    def test_what_has_no_fluid_limit_is_refused(self, name):
        with pytest.raises(pepa.InputError, match="simulate"):
            pepa.fluid(example(name))
