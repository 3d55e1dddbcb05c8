"""The fluid approximation, against closed forms and the exact chain."""

import math

import pytest

import pepa
from tests.samples import FLIP, close, example

FARM = "Think = (think, 0.1).Ask; Ask = (request, 2).Think; Ready = (request, 3).Log; Log = (log, 1.5).Ready;"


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
