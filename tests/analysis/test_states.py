"""`states`, against binomial distributions."""

import math

import pytest

import pepa
from tests.samples import FLIP, close, single

THREE = pepa.parse(FLIP + "P[3]")


def test_the_likeliest_come_first_and_ties_keep_their_order():
    found = pepa.states(THREE)
    assert [row["state"] for row in found.rows] == [["P[3]"], ["P[2]", "Q"], ["P", "Q[2]"], ["Q[3]"]]
    assert [row["probability"] for row in found.rows] == close([27 / 64, 27 / 64, 9 / 64, 1 / 64])


def test_the_total_covers_the_states_that_are_not_listed():
    found = pepa.states(THREE, "Q >= 2", top=1)
    assert (len(found.rows), found.matching, found.states, found.probability) == (1, 2, 4, close(10 / 64))
    assert found.to_csv().splitlines()[1].startswith('"P, Q[2]",0.14062')
    assert "1 more" in str(found)


def test_no_state_may_match():
    assert "0 of 4 states" in str(pepa.states(THREE, "Q > 3"))


def test_at_a_time():
    (row,) = pepa.states(THREE, "Q == 3", time=0.1).rows
    assert row["probability"] == close(((1 - math.exp(-0.4)) / 4) ** 3, 1e-6)


def test_a_specs_states_are_put_in_its_own_words():
    (row,) = pepa.states(single(1, 3, units=2, crews=2), "A.failed == 2").rows
    assert (row["meaning"], row["probability"]) == ("down: 2 of A in repair", close(1 / 16))


@pytest.mark.parametrize(
    ("options", "says"), [({"top": 0}, "--top"), ({"time": "1,2"}, "one time"), ({"time": -1}, "--time cannot")]
)
def test_bad_options(options, says):
    with pytest.raises(pepa.InputError, match=says):
        pepa.states(THREE, **options)


def test_states_between_tests_at_fixed_times():
    model = pepa.parse("Up = (fail, 0.1).Down; Down = (test, every 10).Up; Up")
    assert pepa.states(model, "Up").probability == close(1 - math.exp(-1), 1e-8)
    assert pepa.states(model, "Up", time=13).probability == close(math.exp(-0.3), 1e-6)
