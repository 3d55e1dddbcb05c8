"""Studies of tested systems, against the first-order formulas, which are exact for very rare failures."""

from dataclasses import replace

import pytest

import pepa
from tests.analysis.test_tested_plants import plant, valve
from tests.samples import close

PAIR = pepa.Voting(channels=2, required=1, failure_rate=1e-9, repair_rate=1e4, test_interval=1000)


def test_the_elasticities_of_a_pair():
    found = pepa.sensitivity(PAIR).elasticity
    assert found == close({"failure_rate": 2, "test_interval": 2, "repair_rate": 0}, 0, 1e-3)
    assert pepa.sensitivity(PAIR, "mttf").elasticity["test_interval"] == close(-1, 1e-3)


def test_the_intervals_of_a_plant_are_stretched_together():
    found = pepa.sensitivity(plant("A or B", valve(1e-9, 1000), valve(1e-9, 500, "test_offset = 100"))).elasticity
    assert [found[key] for key in ("A.failure_rate", "B.failure_rate", "all_intervals")] == close([1, 1, 2], 1e-3)


def test_a_constant_that_puts_clocks_out_of_step_has_no_elasticity():
    text = "t = 4; u = 8; r = 1e-6; Up = (fail, r).Down; Down = (test, every t).Up + (big, every {}).Up; Up"
    assert pepa.sensitivity(pepa.parse(text.format("2*t"))).elasticity["t"] == close(1, 1e-3)
    found = pepa.sensitivity(pepa.parse(text.format("u")))
    assert found.elasticity == close({"r": 1}, 1e-3)
    assert "out of step" in found.warnings[0].message


def test_a_sweep_of_the_interval():
    rows = pepa.sweep(PAIR, {"test_interval": [100, "1 month"]}, show=["sil"]).rows
    assert [row["unavailability"] for row in rows] == close([(1e-9 * t) ** 2 / 3 for t in (100, 730)], 1e-5)


def test_a_band_can_be_shown_but_has_no_elasticity():
    spec = plant("A", valve(1e-6, 1000))
    assert [row["sil"] for row in pepa.sweep(spec, {"A.test_interval": [1000, 9000]}, show=["sil"]).rows] == [3, 2]
    with pytest.raises(pepa.InputError, match="no elasticity"):
        pepa.sensitivity(spec, "sil")


def test_the_longest_interval_that_keeps_a_band():
    # PFDavg is about 0.001 for every 2,000 hours of the interval.
    found = pepa.design(replace(PAIR, channels=1, failure_rate=1e-6), vary={"test_interval": "3000:30000:3000"}, sil=2)
    assert (found.best["test_interval"], found.warnings) == (18000, ())
    assert "SIL 2" in str(found)
    assert pepa.plot(found).axes[0].get_xlabel().startswith("Tests")


def test_cost_counts_before_the_tests():
    spec, vary = (
        replace(PAIR, failure_rate=1e-6, unit_cost=5),
        {"channels": [1, 2], "test_interval": [1000, 1500, 9000]},
    )
    best = [pepa.design(spec, vary=vary, sil=sil).best for sil in (3, 4)]
    assert [(row["channels"], row["test_interval"]) for row in best] == [(1, 1500), (2, 9000)]
    with pytest.raises(pepa.InputError, match="1, 2, 3 or 4"):
        pepa.design(spec, vary=vary, sil=5)


def test_many_designs_of_tested_blocks_are_not_combined_by_their_means(monkeypatch):
    monkeypatch.setattr("pepa.studies.design._LISTED", 1)
    spec = plant("A or B", *[valve(1e-9, 1000, "required = 1\nunit_cost = 1")] * 2)
    found = pepa.design(spec, 0.99, {"A.channels": [1, 2], "B.channels": [1, 2]})
    assert found.best["unavailability"] == close(1e-12 / 3, 1e-5)
