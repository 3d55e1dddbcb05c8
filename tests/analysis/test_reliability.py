"""R(t) and the MTTF."""

import math

import pepa
from tests.samples import FLIP, close, single


def test_tiny_unreliabilities_and_reliabilities_keep_their_digits():
    found = pepa.reliability(single(1e-3, 0, units=10), [1, 2e5])
    assert found.unreliability[0] == close((-math.expm1(-1e-3)) ** 10, 1e-6)
    assert found.reliability[1] == close(10 * math.exp(-200), 1e-6)


def test_a_huge_mttf_keeps_its_digits():
    fails = 1e-11
    found = pepa.reliability(single(fails, 1, units=2), [1e20, 1e23])
    mttf = (3 * fails + 1) / (2 * fails**2)
    assert found.mttf == close(mttf)
    assert found.reliability == close([math.exp(-t / mttf) for t in found.times], 1e-6)


def test_mttf_is_infinite_where_failure_is_not_certain():
    found = pepa.reliability(pepa.parse("S = (a, 1).Down + (b, 3).Safe; Down = Stop; Safe = Stop; S"), [50])
    assert (found.mttf, found.to_dict()["mttf"]) == (math.inf, None)
    assert (found.failure_probability, found.reliability[0]) == close((0.25, 0.75))


def test_a_condition_that_holds_at_once_or_never():
    model = pepa.parse(FLIP + "P")
    at_once, never = (pepa.reliability(model, [0, 5], until=text) for text in ("P", "P > 1"))
    assert (at_once.mttf, at_once.reliability, never.mttf, never.reliability) == (0, [0, 0], math.inf, [1, 1])
