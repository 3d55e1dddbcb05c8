"""Rates that depend on the state, in each command, against birth-death processes and other closed forms."""

import math

import numpy as np
import pytest

import pepa
from tests.oracles import chains
from tests.samples import close, solve

CREWS = "wear = 1; mu = 2; c = 2; Up = (fail, wear).Down; Down = (mend, mu*min(1, c/Down)).Up; Up[6]"
ROOM = "k = 3; come = 1; Out = if In < k then (enter, come).In; In = (leave, 2).Out; Out[6]"


def mean(births, deaths):
    return float(np.arange(len(births) + 1) @ chains.birth_death(births, deaths))


def broken(wear=1.0, mu=2.0, c=2.0):
    return mean([wear * (6 - n) for n in range(6)], [mu * min(n, c) for n in range(1, 7)])


def inside(k=3, come=1.0):
    return mean([come * (6 - n) for n in range(k)], [2 * n for n in range(1, k + 1)])


def test_a_rate_is_worked_out_for_each_copy():
    assert solve(CREWS).population["Down"] == close(broken())


def test_a_guard_keeps_states_out_of_the_chain():
    found = solve(ROOM.replace("Out[6]", "Out[1000000000]"))
    assert found.states == 4
    assert found.population["In"] == close(mean([1e9 - n for n in range(3)], [2, 4, 6]))


def test_a_count_covers_every_component_however_it_is_held():
    text = "P = (a, 1).Q; Q = (b, 3).P; S = (b, T).S; Watch = (see, Q*Q).Watch;"
    found = solve(text + "Watch || P[2] || (P <b> S)[2] || P/<a>")
    assert found.throughput["see"] == close(5 * 0.25 * 0.75 + (5 * 0.25) ** 2)


def test_a_small_passive_weight_does_not_slow_its_partner():
    found = solve("P = (a, 0.01*P*T).P + (a, 0.03*T).(b, 1e9).P; S = (a, 4).S; P <a> S").throughput
    assert (found["a"], found["b"]) == close((4, 3), 1e-8)


@pytest.mark.parametrize("rate", ["0.3 - 0.1*In", "0.9 - 0.3*In"])
def test_a_rate_that_is_0_but_for_rounding_is_0(rate):
    assert solve(f"Out = (enter, {rate}).In; In = (leave, 2).Out; Out[6]").states == 4


@pytest.mark.parametrize("command", [pepa.solve, pepa.simulate])
@pytest.mark.parametrize(
    ("rate", "words", "remedy"),
    [
        ("1.5 - In", "negative", "max(0, 1.5 - In)"),
        ("1/(2 - In)", "infinite", "if 2 - In > 0 then 1/(2 - In) else 0"),
        ("if (2 - In)/(2 - In) > 0 then 1 else 2", "not a number", "if In < 2 then 1 else 0"),
    ],
)
def test_a_rate_with_no_value_is_an_error_in_its_state(command, rate, words, remedy):
    text = "Out = (enter, {}).In; In = (leave, 2).Out; Out[{}]"
    with pytest.raises(pepa.InputError, match=rf"(?s)`enter` is .*{words}.*state: Out, In\[2\]"):
        command(pepa.parse(text.format(rate, 3)))
    assert solve(text.format(rate, 2)).states == solve(text.format(remedy, 3)).states == 3


def test_a_sweep_explores_again_when_a_threshold_moves():
    rows = pepa.sweep(pepa.parse(ROOM), {"k": [1, 4, 2], "come": [1, 3]}).rows
    assert [row["population"]["In"] for row in rows] == close([inside(row["k"], row["come"]) for row in rows])


def test_simulation_covers_the_exact_value():
    runs = [pepa.simulate(pepa.parse(CREWS), seed=seed, precision=0.02) for seed in range(20)]
    intervals = [run.intervals["population"]["Down"] for run in runs]
    assert sum(low <= broken() <= high for low, high in intervals) >= 16


class TestSensitivity:
    def test_it_reaches_the_constants_within_a_rate(self):
        def elasticity(key, value):
            up, down = (broken(**{"c": 2.5, key: value * (1 + step)}) for step in (1e-6, -1e-6))
            return math.log(up / down) / 2e-6

        found = pepa.sensitivity(pepa.parse(CREWS), "Down", settings={"c": 2.5}).elasticity
        assert found == close(
            {key: elasticity(key, value) for key, value in {"wear": 1, "mu": 2, "c": 2.5}.items()}, 1e-4
        )

    def test_a_threshold_at_which_the_measure_jumps_is_left_out(self):
        found = pepa.sensitivity(pepa.parse(ROOM), "In")
        assert found.elasticity == close({"come": math.log(inside(come=1 + 1e-6) / inside()) / 1e-6}, 1e-4)
        assert "no elasticity to `k`" in str(found.warnings[0])


class TestFluid:
    def test_an_epidemic_follows_the_logistic_curve(self):
        text = "Well = (catch, 2e-6*Ill).Ill; Ill = (heal, 1).Well; Well[999990] || Ill[10]"
        found = pepa.fluid(pepa.parse(text), [1, 10, 20])
        assert found.population["Ill"] == close([5e5 / (1 + 49999 * math.exp(-t)) for t in found.times], 1e-6)
        assert found.equilibrium["population"]["Ill"] == close(5e5, 1e-7)

    @pytest.mark.parametrize("size", [1e3, 1e9])
    @pytest.mark.parametrize(
        "text",
        [
            "Out = if In < k then (enter, 1).In; Out[10*k]",
            "Out = if !(In/(In + Out) >= 0.1) && Out then (enter, 1).In; Out[10*k]",
            "Out = if In < k then (enter, 3*Out*T).In; Door = (enter, 5*k).Door; Out[10*k] <enter> Door",
            "Out = if In <= k then (enter, T).In; Door = (enter, 5*k).Door; Out[10*k] <enter> Door",
        ],
    )
    def test_a_population_slides_along_a_threshold(self, text, size):
        found = pepa.fluid(pepa.parse(f"k = {size}; In = (leave, 2).Out; {text}")).equilibrium
        assert found["population"]["In"] == close(size, 1e-6)
        assert found["throughput"] == close({"enter": 2 * size, "leave": 2 * size}, 1e-6)

    @pytest.mark.parametrize(("capacity", "busy"), [(400, 600), (5000, 0)])
    def test_a_shared_processor_may_run_empty(self, capacity, busy):
        text = f"Think = (ask, 1).Busy; Busy = (serve, {capacity}/Busy).Think; Think[1000]"
        found = pepa.fluid(pepa.parse(text)).equilibrium
        assert found["population"]["Busy"] == close(busy, 1e-6, 1e-6)
        assert found["throughput"]["serve"] == close(1000 - busy, 1e-6)

    def test_a_rate_that_only_nears_0_is_no_error(self):
        found = pepa.fluid(pepa.parse("Out = (enter, 300 - In).In; In = Stop; Out[1000]"))
        assert found.equilibrium["population"]["In"] == close(300, 1e-7)

    def test_a_slow_rate_is_waited_for(self):
        text = "A = (a, 1e-15*(A + B)).B; B = Stop; P = (p, 1).P; A[1000] || B[1000] || P"
        assert pepa.fluid(pepa.parse(text)).equilibrium["population"]["B"] == close(2000, 1e-6)

    @pytest.mark.parametrize(
        ("rate", "words"),
        [("50 - In", "negative"), ("1/In", "infinite"), ("In != 50", "exact value"), ("!(In - 50)", "exact value")],
    )
    def test_what_has_no_meaning_is_refused(self, rate, words):
        with pytest.raises(pepa.InputError, match=words):
            pepa.fluid(pepa.parse(f"Out = (enter, 1).In + (try, {rate}).Out; In = Stop; Out[100]"))


def test_the_plug_in_gets_only_what_is_constant():
    with pytest.raises(pepa.InputError, match="--to prism"):
        pepa.export(pepa.parse(ROOM), "eclipse")
    text = "n = 2; P = if n > 1 then (a, min(n, 1)).Q + if n > 2 then (c, 5).Q; Q = (b, if n then 3 else 4).P; P"
    written = pepa.export(pepa.parse(text), "eclipse")
    assert "if" not in written and "min" not in written
    assert solve(written).population["P"] == close(0.75)


def test_a_drawing_shows_the_function():
    assert '"(mend, mu*min(1.0, c/Down))"' in pepa.export(pepa.parse(CREWS), "dot")
