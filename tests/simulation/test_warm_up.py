"""Chains that are slow to forget their start, or never do."""

import numpy as np
import pytest

import pepa
from pepa.simulation import streams
from pepa.simulation.batches import Batches
from pepa.simulation.intervals import Estimates
from pepa.simulation.warm_up import memory_of
from tests.simulation.test_simulate import covers

FORK = "Start = (left, 1 - p).A + (right, p).C; A = (a, 1).B; B = (b, 2).A; C = (c, 1).D; D = (d, 3).C; Start"


def queue(load):
    return pepa.parse(
        f"Free = (arrive, T).Used; Used = (serve, T).Free; Source = (arrive, {load}).Source;"
        "Server = (serve, 1).Server; Free[2000] <arrive, serve> (Source || Server)"
    )


@pytest.fixture
def short_of_time(monkeypatch):
    """The time runs out after a million events, on any machine."""
    extend = Batches.extend
    monkeypatch.setattr(Batches, "extend", lambda self: sum(p.events for p in self.positions) < 1e6 and extend(self))


def test_a_slow_queue():
    runs = [pepa.simulate(queue(0.95), seed=seed, seconds=600) for seed in range(6)]
    assert all(run.converged for run in runs)
    assert sum(covers(run.intervals["population"]["Used"], 19) for run in runs) >= 5


@pytest.mark.parametrize("load", [0.99, 1.01])
def test_a_queue_that_is_still_filling_has_no_estimate(load, short_of_time):
    with pytest.raises(pepa.LimitError, match=r"warm-up(.|\n)*not forgotten their start in .*Used"):
        pepa.simulate(queue(load), seed=1)


@pytest.mark.parametrize(
    "text",
    [
        "For = (turn, 0.05 + Against*Against/1e4).Against; Against = (return, 0.055 + For*For/1e4).For; For[100]",
        "For = (tick, 1).For + (turn, 1e-12).Against; Against = (tick, 1).Against + (return, 1e-13).For; For",
        "For = (cure, 1).Against; Against = (catch, For/20).For; For[80]",
    ],
    ids=["two camps", "a slow switch", "an epidemic that must end"],
)
def test_a_regime_that_no_stream_reaches_is_found(text, short_of_time):
    found, exact = pepa.simulate(pepa.parse(text), seed=1), pepa.solve(pepa.parse(text))
    assert not found.converged
    assert any("not forgotten their start" in each.message for each in found.warnings)
    assert covers(found.intervals["population"]["For"], exact.population["For"] + 1e-9)


@pytest.mark.parametrize("chance", [0.02, 1e-7])
def test_a_closed_class_that_is_seldom_entered(chance):
    found = pepa.simulate(pepa.parse(f"p = {chance};" + FORK), seed=1, precision=0.05)
    assert found.converged
    assert covers(found.intervals["population"]["C"], 0.75 * chance)
    assert covers(found.intervals["throughput"]["c"], 0.75 * chance)
    assert found.intervals["population"]["C"][1] < 0.04


def test_several_deadlocks():
    text = "P = (a, 0.97).Won + (b, 0.03).Lost; Won = Stop; Lost = (c, 1).Q; Q = (d, 1).Q; Z = (d, 0).Z; P <d> Z"
    found = pepa.simulate(pepa.parse(text), seed=1)
    assert covers(found.intervals["population"]["Q"], 0.03) and found.population["Q"] > 0


def test_what_was_never_seen_is_not_said_to_be_impossible(monkeypatch):
    monkeypatch.setattr(streams, "_PATIENCE", 0)
    model = pepa.parse("P = (tick, 1).P + (slip, 1e-9).Q; Q = (back, 1).P; P")
    intervals = pepa.simulate(model, seed=1, measures={"m": "Q"}).intervals
    assert covers(intervals["population"]["Q"], 1e-9) and covers(intervals["measures"]["m"], 1e-9)
    assert covers(intervals["population"]["P"], 1 - 1e-9)


def test_noise_has_no_memory_but_a_random_walk_has():
    noise, alike = np.random.default_rng(1).normal(size=(40, 8, 500)), np.zeros(40, int)
    assert memory_of(noise[:32], noise[32:], alike).remains.sum() <= 1
    walks = noise.cumsum(axis=1)
    assert memory_of(walks[:32], walks[32:], alike).remains.all()


def test_intervals_of_skewed_samples():
    samples = np.random.default_rng(1).random((100, 2000)) < 0.04
    low, high = Estimates.of(samples * 1.0).bounds().T
    assert ((low <= 0.04) & (high >= 0.04)).mean() >= 0.95
