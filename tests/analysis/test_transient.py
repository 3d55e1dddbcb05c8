"""Measures at given times."""

import math

import numpy as np
from hypothesis import assume, given, settings
from scipy.linalg import expm
from scipy.stats import binom

import pepa
from tests.oracles import chains
from tests.oracles.plant import Plant
from tests.samples import FLIP, close, example, single, standby_specs


@given(standby_specs())
@settings(max_examples=40)
def test_specs_match_the_matrix_exponential_of_a_direct_chain(spec):
    direct, times = Plant(spec), [0.5, 40, 1e5]
    assume(len(direct.states) < 200)
    q, up = chains.generator(direct.rates), ~direct.down
    assert pepa.transient(spec, times).unavailability == close([expm(q * t)[0, ~up].sum() for t in times], 1e-6, 1e-11)
    assert pepa.reliability(spec, times).reliability == close(
        [expm(q[up][:, up] * t)[0].sum() for t in times], 1e-6, 1e-11
    )


def test_point_and_interval_availability_of_one_unit():
    times, total = [0, 1e-9, 10, 1e3, 1e14], 0.51
    found = pepa.transient(single(0.01, 0.5), times)
    assert found.unavailability == close([-0.01 / total * math.expm1(-total * t) for t in times], 1e-8)
    expected = [1.0, *(0.5 / total - 0.01 * math.expm1(-total * t) / total**2 / t for t in times[1:])]
    assert found.interval_availability == close(expected)


def test_populations_throughputs_and_measures_of_an_array():
    times = [2.0, 0.0, 0.1, 2.0]
    found = pepa.transient(pepa.parse(FLIP + "P[30]"), times, measures={"all": "Q == 30"})
    share = -np.expm1(-4 * np.array(times)) / 4
    assert found.population["Q"] == close((30 * share).tolist(), 1e-7)
    assert found.throughput["b"] == close((90 * share).tolist(), 1e-7)
    assert found.measures["all"] == close(binom.pmf(30, 30, share).tolist(), 1e-6)


def test_default_times_show_the_curve():
    spec = example("paper/three-of-four.txt")
    course, lifetime = pepa.transient(spec), pepa.reliability(spec)
    assert (
        course.unavailability[5] < 0.5 * course.unavailability[-1] == close(0.5 * pepa.solve(spec).unavailability, 0.02)
    )
    assert lifetime.reliability[5] > 0.7 and lifetime.reliability[-1] < 0.05
