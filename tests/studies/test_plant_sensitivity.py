"""A plant's elasticities by the chain rule, against closed forms and plain differences of the whole."""

import math

import pytest

import pepa
from pepa.analysis.engines.choice import sharing_work
from pepa.compiler.settings import Settable
from tests.analysis.test_plans import plan, plant
from tests.samples import close

TEAM = '[[team]]\nname = "T"\ncrews = 1\n'
CAUSE = '[[common_cause]]\nname = "S"\nblocks = ["A", "B"]\nbeta = 0.2\n'
TESTED = 'system = "voting"\nchannels = 1\nfailure_rate = 0.003\nmttr = 2\ntest_interval = {}\n'


def unit(mttf, mttr=2, more=""):
    return f"mttf = {mttf}\nmttr = {mttr}\n{more}\n"


def of_the_whole(spec, key, figure):
    value = Settable(spec).rates()[key]
    high, low = (pepa.solve(spec, settings={key: value * math.exp(step)}) for step in (1e-4, -1e-4))
    return math.log(getattr(high, figure) / getattr(low, figure)) / 2e-4


TEAMED = plant(
    'works = "(A or C) and (B or C or D)"\n' + TEAM,
    A=unit(10, more='team = "T"'),
    C=unit(20),
    B=unit(7, 3, 'team = "T"\nunits = 2\nrequired = 1\nstart_failure = 0.1'),
    D='like = "C"',
)
PLANTS = {
    "a team": (TEAMED, "unavailability", "adjoint"),
    "the other side": (TEAMED, "availability", "adjoint"),
    "a frequency": (TEAMED, "mean_down_time", "differences"),
    "a cause": (plant('works = "A or B"\n' + CAUSE, A=unit(10), B=unit(5)), "unavailability", "adjoint"),
    "an output": (
        plant(
            'output = "P * min(A + B, 50)"\ndemand = 50\n' + TEAM,
            P="unavailability = 0.1",
            A=unit(10, more='team = "T"\ncapacity = 20\nunits = 2'),
            B=unit(7, more='team = "T"\ncapacity = 30'),
        ),
        "lost_production",
        "adjoint and differences",
    ),
    "tests": (
        plant('works = "(A or B) and C"', A=TESTED.format(50), B=TESTED.format(100), C=unit(300)),
        "unavailability",
        "adjoint and differences",
    ),
}


@pytest.mark.parametrize(("spec", "figure", "method"), PLANTS.values(), ids=PLANTS)
def test_each_rate_matches_differences_of_the_whole(spec, figure, method):
    found = pepa.sensitivity(spec, figure)
    keys = [key for key in Settable(spec).rates() if key in found.elasticity]
    expected = {key: of_the_whole(spec, key, figure) for key in keys}
    assert len(keys) >= 3 and method in found.method
    assert {key: found.elasticity[key] for key in keys} == close(expected, 1e-5, 1e-7)


def test_a_block_that_is_set_no_longer_follows_the_one_that_it_is_like():
    spec, settings = plant('works = "A or B"', A=unit(10), B='like = "A"'), {"B.mttf": 30}
    found = pepa.sensitivity(spec, settings=settings).elasticity
    assert (found["A.failure_rate"], found["B.failure_rate"]) == close((10 / 12, 30 / 32), 1e-6)
    assert found["A.repair_rate"] == close(-10 / 12 - 30 / 32, 1e-6)


def test_a_very_small_elasticity_keeps_its_digits():
    found = pepa.sensitivity(plant('works = "A and (B or C)"', A=unit(9, 1), B=unit(1e9, 1), C=unit(1e9, 1)))
    assert (found.method, found.elasticity["B.failure_rate"]) == ("adjoint", close(9e-18, 0, 1e-9))


def test_a_value_may_hold_a_rate():
    spec = plant('works = "A or B"', A=unit(10), B=unit(5))
    found = pepa.sensitivity(spec, values={"x": "unavailability * A.repair_rate"}).elasticity
    assert found["A.repair_rate"] == close(1 - 10 / 12, 1e-5)


def test_the_least_rate_under_a_cause_is_a_kink():
    found = pepa.sensitivity(plant('works = "A or B"\n' + CAUSE, A=unit(10), B=unit(10)))
    assert "mean of the two" in found.warnings[0].message


def test_a_model_may_deliver_one_of_its_rates(tmp_path):
    (tmp_path / "m.pepa").write_text("r = 1; size = 4; On = (stop, r).Off; Off = (start, 3).On; On")
    block = '[[block]]\nname = "M"\nmodel = "m.pepa"\ndown = "Off"\ncapacity = "size * On"\n'
    (tmp_path / "p.toml").write_text(f'output = "M"\ndemand = 10\n{block}')
    found = pepa.sensitivity(pepa.load(tmp_path / "p.toml"), "production_availability")
    assert found.elasticity == close({"M.size": 1, "M.r": -1 / 4}, 1e-5)


def test_a_plan_that_would_run_into_the_next_has_no_elasticity():
    spec = plant('works = "A and B"', A=plan(10, 2, 0), B=plan(10, 2, 2))
    found = pepa.sensitivity(spec, "failure_frequency")
    assert found.elasticity == close({"B.planned_duration": 0}, 0, 1e-6)
    assert "`A.planned_duration`" in found.warnings[-1].message and "out of step" in found.warnings[-1].message


def test_commands_that_share_their_work_give_what_they_give_alone():
    def figures():
        found = [pepa.solve(TEAMED).unavailability]
        found += [pepa.transient(TEAMED, [time]).unavailability[0] for time in (1, 5)]
        for time, settings in ((1, {}), (5, {}), (5, {"C.mttf": 3})):
            life = pepa.reliability(TEAMED, [time], settings=settings)
            found += [life.mttf, *life.unreliability, *life.quantiles.values()]
        return found + list(pepa.sensitivity(TEAMED).elasticity.values())

    with sharing_work():
        shared = figures()
    assert shared == close(figures(), 1e-7)
