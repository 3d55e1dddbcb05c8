"""A walk, against the literal interpreter and sums done by hand."""

from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

import pepa
from pepa.language.printer import term_text
from tests.oracles import components, interpreter
from tests.samples import assert_same_measures, close, example, models, queue, single

FORKS = """
Left = (left1, 1).(right1, 1).(eat1, 1).Left; Right = (right2, 1).(left2, 1).(eat2, 1).Right;
F = (left1, T).(eat1, T).F + (left2, T).(eat2, T).F; G = (right1, T).(eat1, T).G + (right2, T).(eat2, T).G;
(Left || Right) <*> (F <eat1, eat2> G)
"""


def start(text, **options):
    return pepa.step(pepa.parse(text), **options)


def spelt_out(state):
    parts = [part.removesuffix("]").rpartition("[") if part.endswith("]") else (part, "", 1) for part in state]
    return str(sorted(name for name, _, copies in parts for _ in range(int(copies))))


def literal_state(term):
    return str(sorted(map(term_text, components.leaves(term))))


def rates_by_outcome(outcomes):
    totals = Counter()
    for action, state, rate in outcomes:
        totals[f"{action} {state}"] += rate
    return totals


def literal_options(literal, terms):
    for term in terms:
        try:
            yield literal.enabled(term)
        except interpreter.IllFormedError:
            yield None


@given(models() | models(functional=True), st.lists(st.integers(0, 100), min_size=4, max_size=4))
def test_a_walk_agrees_with_the_literal_interpreter(text, choices):
    """Copies in different places may look alike, so every term that fits the walk so far is kept."""
    model = pepa.parse(text)
    literal = interpreter.Interpreter(model)
    terms, here, move = [literal.initial], None, None
    for choice in choices:
        options = list(literal_options(literal, terms))
        try:
            here = here.choose(move["number"]) if here else pepa.step(model)
        except pepa.InputError:
            assert None in options
            return
        found = rates_by_outcome((each["action"], spelt_out(each["target"]), each["rate"]) for each in here.moves)
        fitting = [
            activities
            for activities, is_immediate in filter(None, options)
            if is_immediate == here.immediate
            and rates_by_outcome((a, literal_state(to), rate) for a, _, rate, to in activities) == close(found)
        ]
        assert fitting
        if not here.moves:
            return
        move = here.moves[choice % len(here.moves)]
        outcome = move["action"], spelt_out(move["target"])
        terms = list(dict.fromkeys(to for each in fitting for a, *_, to in each if (a, literal_state(to)) == outcome))


def test_nested_cooperations_are_worked_from_the_inside_out():
    here = start(
        "P = (a, 2).X + (a, 6).Y; Q = (a, 4).Q; R = (a, 1).R; S = (a, 3).S; X = (b, 1).P; Y = (b, 1).P;"
        "((P <a> Q) || R[2]) <a> S"
    )
    assert_same_measures(
        {each["partners"][0]["target"]: each["rate"] for each in here.moves}, {"X": 0.5, "Y": 1.5, "R": 1}
    )
    assert [each["apparent_rate"] for each in here.moves[0]["partners"]] == [8, 4, 3]
    assert "at  (2/8)(4/4) min(8, 4) = 1\n    at  (1/6)(3/3) min(6, 3) = 0.5" in str(here)


def test_a_rate_that_counts_shows_its_formula():
    here = start("P = (a, 6/P).Q; Q = (b, 1).P; P[3]")
    assert "6.0/P = 2 for each of 3, so 6" in str(here)


def test_a_hidden_action_is_chosen_by_either_name():
    here = start("P = (a, 1).Q; Q = (b, 1).P; P/<a>")
    assert (here.choose("a").path, here.choose("tau").state) == (["tau"], ["Q"])


def test_a_step_is_not_changed_by_those_after_it():
    first = pepa.step(example("models/client-server.pepa"))
    third = first.choose("request").choose("request")
    assert third.back(2).to_dict() == first.to_dict()
    assert (first.path, third.back().state) == ([], ["Think[4]", "Wait", "Ready"])


def test_a_deadlock_says_who_waits_for_whom():
    end = start(FORKS).choose("right2").to_deadlock()
    assert (end.path, end.moves) == (["right2", "left1"], [])
    (waiting,) = (each for each in end.blocked if each["action"] == "right1")
    assert waiting["waits_for"] == ["(eat2, infty).G"]
    assert end.to_deadlock().path == end.path
    assert end.back().state == start(FORKS).choose("right2").state


def test_a_near_deadlock_is_found_among_states_beyond_counting():
    text = "P = (a, 1).Q; Q = (b, 1).P; G = (a, T).G + (b, T).G + (end, 1).Stop; P[1e12] <a, b> G"
    assert start(text).to_deadlock().path == ["end"]


def test_a_far_deadlock_and_the_limit_on_its_search():
    text = "n = 3000; P = (a, 1).Stop; P[n]"
    assert start(text).to_deadlock().path == ["a"] * 3000
    with pytest.raises(pepa.LimitError, match="--max-states"):
        start(text, settings={"n": 1e6}, max_states=100).to_deadlock()


def test_a_self_loop_is_no_deadlock():
    assert start(queue("Q", 3, 1, 2) + "P = (a, 1).L; L = (b, 1).L; P").to_deadlock() is None


def test_a_fault_comes_with_the_whole_path():
    here = start("P = (a, 1).(b, 1).(c, T).P; P").choose("a")
    for attempt in (here.to_deadlock, lambda: here.choose("b")):
        with pytest.raises(pepa.InputError, match=r"(?s)no active partner.*path: a -> b"):
            attempt()


def test_a_spec_is_in_its_own_words_once_time_passes():
    here = pepa.step(single(0.1, 2)).choose(1)
    while here.immediate:
        here = here.choose(1)
    assert here.meaning.startswith("down") and [each["rate"] for each in here.moves] == [2]


def test_too_many_moves():
    with pytest.raises(pepa.LimitError, match="10,000 moves"):
        start("P = (a, 1).P + (a, 1).Q; Q = (a, 1).P; P[20][a]")


@pytest.mark.parametrize(
    ("move", "says"), [(0, "1 to 2"), (1.5, "no move"), ("a", "`1`, `2`"), ("b", "cannot happen"), ("aa", "mean `a`")]
)
def test_a_move_that_is_not_clear_is_refused(move, says):
    with pytest.raises(pepa.InputError, match=says):
        start("P = (a, 1).P + (a, 1).Q; Q = (b, 1).P; P").choose(move)


def test_a_tick_has_a_clock_and_no_rate():
    here = start("Up = (fail, 3).Down; Down = (test, every 10 from 4).Up + (find, 2).Up; Up").choose("fail")
    found = {each["action"]: (each["clock"], each["rate"], each["probability"]) for each in here.moves}
    assert found == {"test": ({"interval": 10, "first": 4}, None, 1), "find": (None, 2, 1)}
    assert "test, every 10 from 4" in str(here)
