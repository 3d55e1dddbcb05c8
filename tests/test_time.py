"""transient, reliability and passage."""

import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from scipy.linalg import expm
from scipy.stats import binom, gamma

import pepa
from pepa.markov import implicit, squaring, uniformisation
from pepa.markov.course import Problem
from pepa.markov.stationary import cheap_plan
from tests.oracles import chains
from tests.oracles.plant import Plant
from tests.samples import FLIP, close, example, queue, single, standby_specs
from tests.test_solvers import as_chain

CLIENT = "Think = (ask, 0.5).Wait; Wait = (serve, 2).Reply; Reply = (answer, 2).Think; Think"
DECAY = "Up = (fail, 1e-8).Gone; Gone = (stay, 1).Gone;"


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


@pytest.mark.parametrize(
    ("rest", "method", "times"),
    [
        ("A = (a, 1000).B; B = (b, 1000).A; Up || A", "squaring", [1e4, 1e8, 2e10]),
        (queue("A", 39, 900, 1000) + queue("B", 39, 500, 1000) + "Up || A0 || B0", "implicit", [1e4, 1e8, 2e9]),
        (
            "".join(f"A{n} = (a, 1000).B{n}; B{n} = (b, {n + 300}).A{n};" for n in range(12))
            + "Up || "
            + "||".join(f"A{n}" for n in range(12)),
            "implicit",
            [1e8],
        ),
    ],
    ids=["small", "narrow", "wide"],
)
def test_a_stiff_model_at_a_long_horizon(rest, method, times):
    found = pepa.transient(pepa.parse(DECAY + rest), times)
    assert found.method == method
    assert found.population["Up"] == close([math.exp(-t * 1e-8) for t in found.times], 1e-6)
    assert found.population["Gone"] == close([-math.expm1(-t * 1e-8) for t in found.times], 1e-6)


def test_a_large_chain_that_settles_is_followed_to_any_horizon():
    spec = pepa.Standby(
        required=2,
        crews=2,
        groups=tuple(pepa.Group(name=f"G{n}", units=2, failure_rate=1e-3 * (n + 1), repair_rate=1) for n in range(6)),
    )
    found = pepa.reliability(spec)
    assert found.states > 5000
    assert found.mttf > 1e15
    assert found.reliability == close([math.exp(-t / found.mttf) for t in found.times], 1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_the_three_methods_agree_with_the_matrix_exponential(seed):
    random = np.random.default_rng(seed)
    rates = (random.random((30, 30)) < 0.15) * 10 ** random.uniform(-3, 1, (30, 30)) + np.eye(30, k=1) * 0.01
    np.fill_diagonal(rates, 0)
    leaks, times = np.eye(30)[29] * 0.01, np.array([300.0, 2000.0])
    chain = as_chain(rates)
    problem = Problem(chain._replace(exits=chain.exits + leaks), leaks, np.eye(30)[0], np.stack([leaks]), True)
    expected = np.array([expm((chains.generator(rates) - np.diag(leaks)) * t)[0] for t in times])
    plan = cheap_plan(implicit.stepping_chain(problem, 1.0, problem.start))
    for course in (
        uniformisation.uniformise(problem, times)[0],
        squaring.square(problem, times),
        implicit.march(problem, times, plan),
    ):
        assert course.distributions == close(expected, 1e-6, 1e-13)
        assert course.integrals[:, 0] == close(1 - expected.sum(axis=1), 1e-6)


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


def test_an_erlang_response_time():
    found, erlang = pepa.passage(pepa.parse(CLIENT), "ask", "answer", [1e-8, 0.5, 3]), gamma(2, scale=0.5)
    assert found.mean == close(1)
    assert (found.cdf, found.pdf) == (
        close(erlang.cdf(found.times).tolist(), 1e-6),
        close(erlang.pdf(found.times).tolist(), 1e-6),
    )
    assert found.quantiles == close({level: erlang.ppf(float(level)) for level in found.quantiles}, 1e-6)


def test_the_time_between_two_of_an_action_is_the_inverse_of_its_throughput():
    model = example("models/workshop.pepa")
    assert pepa.passage(model, "repair", "repair", [1]).mean == close(1 / pepa.solve(model).throughput["repair"])
    assert pepa.passage(pepa.parse("P = (tick, 4).P; P"), "tick", "tick", [1]).cdf == close([-math.expm1(-4)])


def test_passages_that_start_or_end_with_an_immediate_action():
    model = example("models/retry.pepa")
    assert pepa.passage(model, "lose", "acknowledge", [1]).mean == close(1.1 / 0.9 + 0.1)
    found = pepa.passage(model, "transmit", "arrive", [0])
    assert (found.cdf[0], found.quantiles["0.5"], found.mean) == close((0.9, 0, 0.11 / 0.9))


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda m: pepa.transient(m, "1,-2"), "negative"),
        (lambda m: pepa.transient(m, "1;2"), "cannot read"),
        (lambda m: pepa.transient(m, "soon"), "not one"),
        (lambda m: pepa.transient(m, [math.nan]), "finite"),
        (lambda m: pepa.transient(m, "5:1:1"), "never reaches"),
        (lambda m: pepa.reliability(m), "--until"),
        (lambda m: pepa.reliability(m, until="Wiat"), "did you mean `Wait`"),
        (lambda m: pepa.reliability(m, until="Wait ="), "equality is `==`"),
        (lambda m: pepa.passage(m, "aks", "answer"), "did you mean `ask`"),
        (
            lambda _: pepa.passage(pepa.parse("S = (go, 1).P; P = (a, 1).P; S"), "go", "a"),
            "never occurs in the long run",
        ),
        (lambda _: pepa.passage(pepa.parse("P = (a, 1).P + (b, 0).P; P"), "a", "b"), "never occurs"),
    ],
)
def test_bad_questions(ask, words):
    with pytest.raises(pepa.InputError, match=words):
        ask(pepa.parse(CLIENT))
