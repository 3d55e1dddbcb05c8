"""Response times."""

import math
import re

import pytest
from scipy.optimize import brentq
from scipy.stats import gamma

import pepa
from tests.samples import close, example

CLIENT = "Think = (ask, 0.5).Wait; Wait = (serve, 2).Reply; Reply = (answer, 2).Think; Think"


def test_an_erlang_response_time():
    found, erlang = pepa.passage(pepa.parse(CLIENT), "ask", "answer", [1e-8, 0.5, 3]), gamma(2, scale=0.5)
    assert found.mean == close(1)
    assert (found.cdf, found.pdf) == (
        close(erlang.cdf(found.times).tolist(), 1e-6),
        close(erlang.pdf(found.times).tolist(), 1e-6),
    )
    assert found.quantiles == close({level: erlang.ppf(float(level)) for level in found.quantiles}, 1e-6)


def test_a_quantile_on_a_plateau_is_given_as_its_bounds():
    def phases(name, rate):
        return f"{name} = {f'(work, {rate}).' * 9}(answer, {rate}).Think;"

    model = pepa.parse(f"Think = (ask, 1).Hit + (ask, 1).Miss; {phases('Hit', 1e4)} {phases('Miss', 1.25)} Think")
    found = pepa.passage(model, "ask", "answer", [1])
    assert "50% quantile is known only" in found.warnings[0].message
    fast, slow = gamma(10, scale=1e-4), gamma(10, scale=0.8)
    (low, high), median = found.quantile_bounds["0.5"], brentq(lambda t: fast.logsf(t) - slow.logcdf(t), 1e-3, 2e-2)
    shown = re.search(r"50% within +between (\S+) and (\S+)", str(found))
    assert float(shown[1]) <= low <= median <= high <= float(shown[2])
    assert list(found.quantile_bounds) == ["0.5"]
    assert found.quantiles["0.9"] == close(slow.ppf(0.8), 1e-6)
    assert "quantile_bounds" not in pepa.passage(pepa.parse(CLIENT), "ask", "answer", [1]).to_dict()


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
