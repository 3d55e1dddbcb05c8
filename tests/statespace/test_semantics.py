"""The engine against a literal interpreter and closed forms."""

import math

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import pepa
from tests.oracles import chains, interpreter
from tests.samples import FLIP, assert_same_measures, close, models, queue, solve


@pytest.mark.parametrize("functional", [False, True])
@given(data=st.data())
def test_random_models_agree_with_the_literal_interpreter(functional, data):
    model = pepa.parse(data.draw(models(functional=functional)))
    try:
        population, throughput = interpreter.long_run(model)
    except interpreter.TooLargeError:
        assume(False)
    except interpreter.IllFormedError:
        with pytest.raises(pepa.InputError):
            pepa.solve(model)
        return
    found = pepa.solve(model)
    assert_same_measures(found.population, population)
    assert_same_measures(found.throughput, throughput)


@pytest.mark.parametrize(
    ("text", "throughput"),
    [
        ("P = (a, 1).P + (a, 1).P; P", 2),
        ("P = (a, 2).P; Q = (a, 3).Q; P <a> Q", 2),
        ("P = (a, 2).P; Q = (a, 5).Q; P[2] <a> Q", 4),
        ("P = (a, 2).P; Q = (a, 5).Q; P[3] <a> Q", 5),
        ("P = (a, 2).P; Q = (a, 7*T).Q; P <a> Q[9]", 2),
        ("P = (a, 2).P; P[50][a]", 2),
        ("P = (a, 2).P; P[3, {a}] || P", 4),
        ("P = (a, 2).P; P <a> P[0]", 0),
        ("P = (a, 2).P; (P/{a} <a> P) || P", 2),
        ("P = (a, 2).P; S = P <a> P; S[3]", 6),
        ("P = (a, 2).P; P[1000000000]", 2e9),
    ],
)
def test_apparent_rates(text, throughput):
    assert solve(text).throughput["a"] == close(throughput)


def test_passive_weights_split_the_rate():
    found = solve("S = (a, 4).S; P = (a, T).L + (a, 3*T).R; L = (l, 1).P; R = (r, 1).P; S <a> P").throughput
    assert found["r"] == close(3 * found["l"])


def test_each_name_is_its_own_state_and_equal_unnamed_terms_are_one():
    assert solve("P = (a, 1).Q; Q = P; P").states == 2
    assert solve("P = (a, 1).(c, 2).P + (b, 1).(c, 2.0).P; P").states == 2


def test_equal_components_side_by_side_are_counted():
    side_by_side, array = solve(FLIP + " || ".join(["P"] * 60)), solve(FLIP + "P[60]")
    assert side_by_side.states == array.states == 61
    assert side_by_side.population == close({"P": 45, "Q": 15})


def test_a_few_copies_of_a_large_component_are_counted_too():
    found = solve(queue("Q", 99, 1, 2) + "Q0 || Q0")
    assert found.states == math.comb(101, 2)
    assert found.population["Q99"] == close(2 * chains.birth_death([1] * 99, [2] * 99)[99])


def test_equal_compositions_are_counted():
    assert solve(FLIP + "S = (b, T).S; (P <b> S)[12]").states == 13


def test_a_state_wider_than_a_word():
    stations = "".join(f"S{n} = (pass{n}, T).(pass{n + 1}, {n + 1}).S{n};" for n in range(1, 130))
    system = "Holder " + " ".join(f"<pass{n}> S{n}" for n in range(1, 129)) + " <pass129, pass130> S129"
    found = solve(f"{stations} Holder = (pass1, 1).(pass130, T).Holder; {system}")
    assert found.population["Holder"] == close(1 / sum(1 / n for n in range(1, 131)))


def test_a_state_with_more_transitions_than_a_batch_holds():
    parts = "".join(f"P{n} = (a, 1).P{n} + (a, 2).Q{n}; Q{n} = Stop;" for n in range(18))
    found = solve(parts + " <a> ".join(f"P{n}" for n in range(18)))
    assert found.states == 2**18
    assert found.population["Q0"] == close(2 / 3 / (1 - 3.0**-18))


def test_a_large_space_is_shared_out_and_has_the_product_form():
    found = solve(
        "".join(f"P{n} = (a, {n + 1}).Q{n}; Q{n} = (b, 9).P{n};" for n in range(16))
        + " || ".join(f"P{n}" for n in range(16))
    )
    assert (found.states, found.transitions) == (2**16, 16 * 2**16)
    assert [found.population[f"P{n}"] for n in range(16)] == close([9 / (n + 10) for n in range(16)], 1e-8)


def test_closed_classes_are_weighted_by_the_chance_of_ending_there():
    found = solve("S = (l, 1).A + (r, 3).C; A = (a, 1).B; B = (b, 2).A; C = Stop; S")
    assert found.population == close({"S": 0, "A": 1 / 6, "B": 1 / 12, "C": 0.75})


class TestImmediateActions:
    def test_they_pre_empt_and_are_chosen_by_weight(self):
        found = solve("P = (a, 2).C; C = l.L + (r, immediate:3).R + (late, 5).P; L = (b, 1).P; R = (c, 4).P; P")
        assert found.states == 3
        assert found.throughput == close({"a": 16 / 15, "l": 4 / 15, "r": 0.8, "late": 0, "b": 4 / 15, "c": 0.8})

    def test_a_cycle_with_an_unlikely_way_out_loses_no_digits(self):
        found = solve("P = (a, 1).C; C = spin.D + (out, immediate:1e-20).P; D = back.C; P")
        assert found.throughput == close({"a": 1, "spin": 1e20, "back": 1e20, "out": 1})

    def test_a_model_may_start_with_them(self):
        assert solve("S = l.L + (r, immediate:3).R; L = (a, 1).L; R = (b, 1).R; S").population["R"] == close(0.75)

    def test_a_rate_named_immediate_is_a_rate(self):
        assert solve("immediate = 3; P = (a, immediate).Q; Q = (b, 1).P; P").population["P"] == close(0.25)


def test_results_give_the_generator_the_distribution_and_the_graph():
    found = solve(FLIP + "P[2]")
    assert found.generator.toarray().tolist() == [[-2, 2, 0], [3, -4, 1], [0, 6, -6]]
    assert found.distribution.tolist() == close([9 / 16, 6 / 16, 1 / 16])
    assert found.state(1) == ("P", "Q")
    assert found.derivation_graph()[0][1]["a"] == {"action": "a", "rate": 2}


@pytest.mark.parametrize(
    ("condition", "probability"),
    [
        ("P >= 2 and not Q == 0", 27 / 64),
        ("Q", 37 / 64),
        ("not Q or Q > 2", 28 / 64),
        ("0 < Q < 3", 36 / 64),
        ("P + Q == 3", 1),
        ("P - 2*Q != 0", 37 / 64),
        ('("P" > 2) + (Q > 2) == 1', 28 / 64),
    ],
)
def test_conditions(condition, probability):
    assert solve(FLIP + "P[3]", measures={"m": condition}).measures["m"] == close(probability)
