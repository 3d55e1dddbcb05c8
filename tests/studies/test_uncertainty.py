"""`uncertainty`, against closed forms and SciPy's distributions."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import pepa
from pepa.compiler.toml.writer import toml_text
from pepa.studies import sampling
from tests.samples import close

PAIR = """
works = "A or B"
time_unit = "hour"
block = [{name = "A", mttf = 5000, mttr = 20, units = 1}, {name = "B", like = "A"}]
"""
SIGMA = math.log(3) / stats.norm.ppf(0.95)
FLIP = pepa.parse("r = 2; s = 1; idle = 1; P = (a, r).Q + (c, idle).P; Q = (b, s).P; P")


def pair(table=""):
    return pepa.parse(f"{PAIR}[uncertain]\n{table}", "toml")


@pytest.mark.parametrize(
    ("name", "text", "law", "odds"),
    [
        ("A.failure_rate", "lognormal(3)", stats.lognorm(SIGMA, scale=2e-4 / math.exp(SIGMA**2 / 2)), 20),
        ("A.failure_rate", "observed(3, 2 years)", stats.gamma(3.5, scale=1 / 17520), 20),
        ("A.mttr", "uniform(12 h, 2 days)", stats.uniform(12, 36), 2e-4),
    ],
)
def test_like_blocks_share_a_draw_and_the_intervals_hold_the_truth(name, text, law, odds):
    def down(x):
        return (x * odds / (1 + x * odds)) ** 2

    found = pepa.uncertainty(pair(f'{name} = "{text}"'), samples=64, seed=1)
    assert (found.value, found.warnings) == (close((0.004 / 1.004) ** 2), ())
    for level, (low, high) in found.intervals["quantiles"].items():
        assert low < down(law.ppf(float(level))) < high
    assert found.quantiles["0.5"] == close(down(law.median()), 0.15)
    assert found.mean == close(down(law.ppf((np.arange(10**5) + 0.5) / 10**5)).mean(), 0.25)


def test_the_intervals_cover_and_the_shares_are_those_of_the_ranks():
    """A sum of normal inputs is normal, and its rank correlations with them are known."""
    weights, held = np.array([0.8, 0.6, 0.0]), []
    for seed in range(100):
        points = sampling.sobol_points(250, 3, seed)
        values = np.exp(stats.norm.ppf(points) @ weights)
        _, low, high = sampling.quantile_of(values, 0.95)
        held.append(low < math.exp(stats.norm.ppf(0.95)) < high)
    assert sum(held) >= 92
    points = sampling.sobol_points(4096, 3, 0)
    shares = sampling.shares_of_spread(points, np.exp(stats.norm.ppf(points) @ weights))
    assert shares == close(6 / math.pi * np.arcsin(weights**2 / 2), 0, 0.01)


def test_a_seed_gives_the_same_answer_on_any_workers_and_an_idle_input_is_named():
    asked = {"draw": {"r": "uniform(1, 3)", "idle": "lognormal(2)"}, "samples": 64, "seed": 5}
    found = pepa.uncertainty(FLIP, "a", **asked)
    with ThreadPoolExecutor(1) as executor:
        assert pepa.uncertainty(FLIP, "a", executor=executor, **asked).draws == close(found.draws)
    assert found.mean == close(1 - math.log(2) / 2, 0.01)
    assert found.drivers == close({"r": 1, "idle": 0}, 0, 0.02)
    assert [each.message for each in found.warnings] == ["`idle` does not move `a`"]


def test_a_mission_and_a_draw_that_replaces_the_specs():
    spec = pair('"A.mttf" = "lognormal(10)"')
    found = pepa.uncertainty(spec, draw={"A.failure_rate": "uniform(1e-4, 3e-4)"}, mission="1y", samples=16, seed=1)
    low, high = (pepa.reliability(spec, 8760, settings={"A.failure_rate": x}).unreliability[0] for x in (1e-4, 3e-4))
    assert list(found.inputs) == ["A.failure_rate"]
    assert low < min(found.draws) < found.value < max(found.draws) < high


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('"A.mttr" = "observed(2, 100)"', "gives a rate, but `A.mttr` is a time"),
        ('"A.mttr" = "normal(2)"', "no distribution"),
        ('"A.mttr" = 3', "needs a distribution in quotes"),
        ('"A.mttr" = "lognormal(0.5)"', "above 1"),
        ('"A.mttr" = "uniform(2, 1)"', "empty range"),
        ('"A.mttr" = "uniform(1, 2/h)"', "b must be a time"),
        ('"A.failure_rate" = "observed(3, 20,000)"', "the form is"),
        ('"A.failure_rate" = "observed(0.5, 20)"', "whole number of events"),
        ('"A.units" = "uniform(1, 3)"', "cannot be drawn"),
        ('"C.mttr" = "lognormal(2)"', "no key `C.mttr`"),
        ('"A.beta" = "lognormal(2)"', "no positive one"),
        ('"A.coverage" = "lognormal(2)"', "must be a probability"),
        ('"A.mttr" = "uniform(-1, 2000)"', "the value -"),
    ],
)
def test_a_fault_has_its_line(line, message):
    with pytest.raises(pepa.InputError, match=message) as caught:
        pepa.uncertainty(pair(line), samples=16, seed=1)
    assert caught.value.diagnostics[0].line == 6


def test_the_table_is_kept_and_shown(monkeypatch):
    spec = pair('"A.failure_rate" = "observed(30, 1000)"')
    assert pepa.parse(toml_text(spec), "toml").uncertain == spec.uncertain
    monkeypatch.setattr("pepa.views.report.studies.DRAWS", 16)
    with pytest.warns(pepa.PepaWarning, match="outside the middle 90%"):
        page = pepa.report(spec, 1)
    assert "<h2>Uncertain data</h2>" in page
    assert "95th percentile" in page


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("rate", ["max(1, x)", "min(9, x)"])
def test_an_input_that_matters_only_at_one_end_is_not_called_idle(rate, seed):
    model = pepa.parse(f"x = 5; P = (a, {rate}).Q; Q = (b, 1).P; P")
    draw = {"x": "uniform(0.1, 1.3)" if rate[1] == "a" else "uniform(8.7, 10)"}
    found = pepa.uncertainty(model, "a", draw=draw, samples=16, seed=seed)
    assert not [each for each in found.warnings if "does not move" in each.message]
