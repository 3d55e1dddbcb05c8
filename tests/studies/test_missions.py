"""Studies of the MTTF and of a mission, against closed forms."""

import math

import pytest

import pepa
from tests.samples import close

SPARES = 'required = 1\n[[group]]\nname = "A"\nunits = 2\nfailure_rate = 0.01\nstandby = "cold"\nunit_cost = 3\n'
PLANT = 'works = "A or B"\n[[block]]\nname = "A"\nfailure_rate = 1\n[[block]]\nname = "B"\nfailure_rate = 2\n'


def test_a_sweep_of_cold_spares_is_an_erlang_life():
    found = pepa.sweep(pepa.parse(SPARES), {"A.units": "1..3"}, mission=100)
    assert [row["mttf"] for row in found.rows] == close([100, 200, 300])
    assert [row["reliability"] * math.e for row in found.rows] == close([1, 2, 2.5], 1e-6)
    assert not found.warnings and "availability" not in found.rows[0]


def test_a_model_has_an_mttf_until_a_condition():
    model = pepa.parse("r = 1; P = (a, r).Q; Q = (b, 4).R; R = (c, 1).P; P")
    assert [row["mttf"] for row in pepa.sweep(model, {"r": [1, 2]}, show="mttf", until="R").rows] == close([1.25, 0.75])
    assert pepa.sensitivity(model, "mttf", until="R").elasticity["r"] == close(-0.8, 1e-5)


def test_elasticities_of_a_plant():
    mttf, by_a = 1 + 1 / 2 - 1 / 3, -1 + 1 / 9
    assert pepa.sensitivity(pepa.parse(PLANT), "mttf").elasticity["A.failure_rate"] == close(by_a / mttf, 1e-5)
    found = pepa.sensitivity(pepa.parse(PLANT), mission=0.5)
    assert found.value == close(math.expm1(-0.5) * math.expm1(-1), 1e-6)
    assert found.elasticity == close(
        {"A.failure_rate": 0.5 / math.expm1(0.5), "B.failure_rate": 1 / math.expm1(1)}, 1e-5
    )
    repaired = pepa.parse(PLANT.replace("failure_rate", "repair_rate = 3\nfailure_rate"))
    expected = {"A.failure_rate": 3 / 4, "A.repair_rate": -3 / 4, "B.failure_rate": 3 / 5, "B.repair_rate": -3 / 5}
    assert pepa.sensitivity(repaired).elasticity == close(expected, 1e-5)


def test_the_cheapest_design_for_a_mission():
    spec, vary = pepa.parse(SPARES), {"A.units": "1..6"}
    assert pepa.design(spec, vary=vary, reliability="95%", mission=100).best["A.units"] == 4
    assert pepa.design(spec, vary=vary, mttf=450).best == close({"A.units": 5, "cost": 15, "mttf": 500})
    assert "the best reaches 600" in pepa.design(spec, vary=vary, mttf=1000).warnings[0].message


@pytest.mark.parametrize(
    "asked", [{}, {"reliability": 0.9}, {"availability": 0.9, "mttf": 5}, {"availability": 0.9, "mission": 5}]
)
def test_a_design_has_one_whole_target(asked):
    with pytest.raises(pepa.InputError, match="--mission"):
        pepa.design(pepa.parse(SPARES), vary={"A.units": "1..2"}, **asked)


def test_the_rate_of_a_block_is_that_of_those_like_it():
    text = 'works = "A or B"\n[[block]]\nname = "A"\nmttf = 3\nmttr = 1\n[[block]]\nname = "B"\nlike = "A"\nmttr = 3'
    expected = {
        "A.failure_rate": 3 / 4 + 1 / 2,
        "A.repair_rate": -3 / 4,
        "B.failure_rate": 1 / 2,
        "B.repair_rate": -1 / 2,
    }
    assert pepa.sensitivity(pepa.parse(text)).elasticity == close(expected, 1e-5)
    assert "A.failure_rate (with B)" in str(pepa.sensitivity(pepa.parse(text)))
