"""One component's utilisation and its own passage, against the literal interpreter and queueing theory."""

import math

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import pepa
from tests.oracles import components, interpreter
from tests.samples import assert_same_measures, close, models, solve

CLIENTS = "Think = (think, 1).Wait; Wait = (serve, T).Think; Server = (serve, 4).Server;"
PARTNERS = "P = (a, 1).Q; Q = (b, T).P; Fast = (b, 5).Fast; Slow = (b, 2).Slow;"


def literally(oracle, *arguments):
    try:
        return oracle(*arguments)
    except (interpreter.TooLargeError, interpreter.IllFormedError):
        assume(False)


@given(models(immediate=False))
def test_utilisation_agrees_with_the_literal_interpreter(text):
    model = pepa.parse(text)
    expected = literally(components.utilisation, model)
    for found, own in zip(pepa.solve(model).utilisation, expected, strict=True):
        assert_same_measures(found, own)


def test_utilisation_follows_the_text_though_equal_components_are_merged():
    found = solve(PARTNERS + "Pair = Slow <b> P; (P <b> Fast) || Pair[3] || P[0] || (Fast <b> P)")
    assert [each.get("Q", 0) for each in found.utilisation] == close([1 / 6, 0, 0, 1 / 3, 0, 0, 1 / 6])
    assert "Utilisation" in str(found)


def test_a_table_does_not_repeat_the_populations():
    assert "Utilisation" not in str(solve(PARTNERS + "P <b> Fast"))


@given(models(immediate=False), st.sampled_from(["a", "goP", "tau"]), st.sampled_from(["a", "b", "goP", "tau"]))
def test_a_components_own_passage_agrees_with_the_literal_interpreter(text, source, target):
    model = pepa.parse(text)
    firsts = [leaf.name for leaf in components.leaves(interpreter.Interpreter(model).initial)]
    assume("P0" in firsts)
    expected = literally(components.ended_by, model, firsts.index("P0"), source, target, 0.7)
    try:
        found = pepa.passage(model, source, target, 0.7, component="P0").cdf[0]
    except pepa.InputError as error:
        assert not expected or "different partners" in str(error)
    else:
        assume(expected is not None)
        assert found == close(expected, 1e-5, 1e-9)


@pytest.mark.parametrize("clients", [1, 5, 200])
def test_one_clients_response_time_obeys_littles_law(clients):
    terms = [
        math.exp(math.lgamma(clients + 1) - math.lgamma(clients - n + 1) - n * math.log(4) - 300)
        for n in range(clients + 1)
    ]
    throughput = 4 * (1 - terms[0] / sum(terms))
    found = pepa.passage(pepa.parse(CLIENTS + f"Think[{clients}] <serve> Server"), "think", "serve", component="Think")
    assert found.mean == close(clients / throughput - 1, 1e-7)


def test_a_self_loop_is_told_from_anothers():
    model = pepa.parse("P = (tick, 2).P; P[10]")
    assert pepa.passage(model, "tick", "tick").mean == close(1 / 20)
    assert pepa.passage(model, "tick", "tick", component="P").mean == close(1 / 2)


def test_immediate_actions_are_followed_too():
    model = pepa.parse("P = (a, 1).Q; Q = ask.R; R = (b, 4).P; P[3]")
    assert pepa.passage(model, "ask", "b", component="P").mean == close(1 / 4)


def test_without_a_component_the_output_says_whose_actions_count():
    text = " ".join(str(pepa.passage(pepa.parse(CLIENTS + "Think[5] <serve> Server"), "think", "serve")).split())
    assert "whoever performs them" in text
    assert "add --for Think" in text


@pytest.mark.parametrize(
    ("name", "says"),
    [("P", "name of its own"), ("Q", "first state: `P`"), ("Fast", "for the component"), ("Slo", "`Slow`")],
)
def test_a_component_that_is_not_clear_is_refused(name, says):
    with pytest.raises(pepa.InputError, match=says):
        pepa.passage(pepa.parse(PARTNERS + "(P <b> Fast) || (P <b> Slow)"), "a", "b", component=name)


def test_the_remedy_of_a_name_of_its_own():
    model = pepa.parse(PARTNERS + "Mine = P; (P <b> Fast) || (Mine <b> Slow)")
    assert pepa.passage(model, "a", "b", component="Mine").mean == close(1 / 2)


def test_the_one_that_is_followed_still_counts_in_a_rate():
    model = pepa.parse("P = (tick, 6 / P).P; P[3]")
    assert pepa.passage(model, "tick", "tick", component="P").mean == close(1 / 2)


def test_the_long_terms_of_a_chain_of_prefixes_are_cut_and_stay_apart():
    (shares,) = pepa.solve(pepa.parse("P = " + "(a, 1)." * 100 + "P; P")).utilisation
    assert list(shares.values()) == pytest.approx([0.01] * 100)
    assert max(map(len, shares)) < 220 and "(a, 1.0).(a, 1.0).P" in shares
