"""sweep, design and sensitivity."""

import itertools
import math
import os
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given, settings

import pepa
from pepa.analysis import derivation
from pepa.support import progress
from tests.samples import FLIP, close, example, single, standby_specs
from tests.test_solvers import two_time_scales

SIZED = pepa.parse("n = 2;" + FLIP + "P[n]")


class TestSweep:
    def test_the_first_name_changes_slowest(self):
        rows = pepa.sweep(SIZED, {"r": "0.5:1.5:0.5", "n": "2..3"}).rows
        assert [(row["r"], row["n"]) for row in rows] == list(itertools.product([0.5, 1, 1.5], [2, 3]))
        assert [row["population"]["P"] for row in rows] == close([row["n"] * 3 / (3 + row["r"]) for row in rows])

    def test_it_explores_only_when_more_than_the_rates_changes(self, monkeypatch):
        explored, explore = [], derivation.explore
        monkeypatch.setattr(derivation, "explore", lambda *arguments: explored.append(1) or explore(*arguments))
        rows = pepa.sweep(SIZED, {"r": [1, 2, 3], "n": [2, 3]}).rows
        assert (len(explored), len(rows)) == (2, 6)

    def test_a_rate_that_passes_through_zero(self):
        rows = pepa.sweep(SIZED, {"r": [1, 0, 3]}).rows
        assert [(row["states"], row["population"]["P"]) for row in rows] == [(3, close(1.5)), (1, 2), (3, close(1))]

    def test_a_warm_start_gives_what_a_cold_one_does(self):
        spec, rates = example("paper/five-groups.txt"), [0.02, 0.02, 0.021, 0.022, 1e-6, 5.0]
        rows = pepa.sweep(spec, {"G1.failure_rate": rates}, method="gauss-seidel").rows
        exact = [pepa.solve(spec, settings={"G1.failure_rate": rate}, method="elimination") for rate in rates]
        assert [row["crew_idle"] for row in rows] == close([each.crew_idle for each in exact], 1e-8)

    def test_a_failed_point_loses_no_other(self):
        found = pepa.sweep(SIZED, {"n": [1, 2.5, 900, 3]}, max_states=100)
        assert ["error" in row for row in found.rows] == [False, True, True, False]
        assert "whole number" in found.to_csv() and "failed" in str(found) and len(found.warnings) == 2

    def test_an_interrupted_sweep_keeps_its_rows(self):
        def interrupt(message):
            if message.startswith("3 of"):
                raise KeyboardInterrupt

        with progress.listening(interrupt), pytest.raises(pepa.Interrupted) as caught:
            pepa.sweep(SIZED, {"r": "1..9"})
        assert [row["r"] for row in caught.value.sweep.rows] == [1, 2, 3]

    def test_processes_and_executors_give_the_same_rows(self):
        vary = {"r": "1..5", "n": [2, -1]}
        with ThreadPoolExecutor(2) as executor:
            assert pepa.sweep(SIZED, vary, executor=executor).rows == pepa.sweep(SIZED, vary).rows
        assert pepa.sweep(SIZED, vary, jobs=2).rows == pepa.sweep(SIZED, vary).rows

    def test_a_dask_cluster_that_loses_a_worker_gives_the_same_rows(self):
        from distributed import Client, LocalCluster

        spec, vary = example("plants/pump-station.toml"), {"crews": "1..3", "Diesel.mttr": "1..40"}
        options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
        with LocalCluster(**options) as cluster, Client(cluster, set_as_default=False) as client:
            workers = set(client.run(os.getpid).values())

            def lose_one(message):
                if message.startswith("1 of"):
                    os.kill(min(workers), signal.SIGKILL)

            with progress.listening(lose_one):
                rows = pepa.sweep(spec, vary, scheduler=cluster.scheduler_address).rows
            assert min(workers) not in client.run(os.getpid).values()
        assert rows == pepa.sweep(spec, vary).rows


class TestDesign:
    def test_it_finds_what_a_search_by_hand_does(self):
        spec, axes = (
            example("plants/pump-station.toml"),
            {"crews": [1, 2], "Electric.units": [0, 1, 2, 3], "Diesel.units": [0, 1, 2]},
        )
        designs = []
        for crews, electric, diesel in itertools.product(*axes.values()):
            if electric + diesel >= 2:
                found = pepa.solve(spec, settings=dict(zip(axes, (crews, electric, diesel), strict=True)))
                designs.append((90 * crews + 60 * electric + 45 * diesel, found.unavailability))
        found = pepa.design(spec, 0.9999, axes)
        assert (found.best["cost"], found.best["unavailability"]) == min(each for each in designs if each[1] <= 1e-4)
        beaten = [a for a in designs if any(b < a and b[1] <= a[1] * (1 + 1e-8) for b in designs)]
        assert [(row["cost"], row["unavailability"]) for row in found.front] == sorted(set(designs) - set(beaten))
        assert found.skipped == 6

    def test_more_units_can_be_worse(self):
        group = pepa.Group(name="A", units=1, failure_rate=0.01, repair_rate=1, unit_cost=1)
        burden = pepa.Group(name="B", units=1, failure_rate=5, repair_rate=0.01, unit_cost=1)
        found = pepa.design(pepa.Standby(required=1, crews=1, groups=(group, burden)), 0.99, {"B.units": "0..2"})
        assert [row["B.units"] for row in found.front] == [0]

    def test_it_says_when_nothing_reaches_the_target(self):
        found = pepa.design(single(1, 1, unit_cost=1), 0.999, {"A.units": "1..2"})
        assert found.to_dict()["best"] is None
        assert "No design reaches" in str(found)

    def test_an_unsolved_design_that_might_be_cheapest_is_an_error(self):
        with pytest.raises(pepa.LimitError, match="might be the cheapest"):
            pepa.design(single(1, 1, unit_cost=1), 0.999, {"A.units": "1..9"}, max_states=4)


def by_differences(model, name, value, measure):
    high, low = (measure(pepa.solve(model, settings={name: value * math.exp(step)})) for step in (1e-5, -1e-5))
    return math.log(high / low) / 2e-5


class TestSensitivity:
    @given(standby_specs())
    @settings(max_examples=20)
    def test_specs_match_finite_differences(self, spec):
        for of in ("unavailability", "mean_down_time"):
            found = pepa.sensitivity(spec, of).elasticity
            for key in ("failure_rate", "repair_rate"):
                expected = by_differences(
                    spec, f"A.{key}", getattr(spec.groups[0], key), lambda s, of=of: getattr(s, of)
                )
                assert found[f"A.{key}"] == close(expected, 1e-5, 1e-7)

    def test_a_very_rare_outage_needs_no_second_solution(self):
        found = pepa.sensitivity(single(1e-9, 1, units=4, crews=4))
        assert found.method == "adjoint"
        assert found.elasticity == close({"A.failure_rate": 4, "A.repair_rate": -4}, 1e-7)

    def test_the_elasticities_of_a_large_chain_sum_to_zero(self):
        found = pepa.sensitivity(example("paper/five-groups.txt"), settings={"crews": 4, "G1.units": 4})
        assert found.method == "adjoint"
        assert sum(found.elasticity.values()) == close(0, abs=1e-7)
        assert list(found.elasticity.values()) == sorted(found.elasticity.values(), key=abs, reverse=True)

    @pytest.mark.parametrize("of", ["a", "pick", "Q"])
    def test_derived_rates_minimum_rates_and_immediate_actions(self, of):
        model = pepa.parse(
            "n = 3; r = 0.7; s = 2*r; w = 3; P = (a, r).C; C = (pick, immediate:w).Q + pass.P;"
            "Q = (b, s).P; S = (b, 2).S; P[n] <b> S"
        )
        found = pepa.sensitivity(model, of)
        expected = {
            name: by_differences(model, name, value, lambda s: (s.throughput | s.population)[of])
            for name, value in (("r", 0.7), ("s", 1.4), ("w", 3))
        }
        assert found.elasticity == close(expected, 1e-6)

    def test_where_the_adjoint_does_not_apply_it_takes_differences(self):
        forked = pepa.sensitivity(pepa.parse("l = 1; S = (l, l).L + (r, 3).R; L = Stop; R = Stop; S"), "L")
        stiff = pepa.sensitivity(
            pepa.parse("u = 0.9;" + two_time_scales(4).replace("0.9", "u")), measures={"day": "Day"}
        )
        assert (forked.method, forked.elasticity["l"]) == ("differences", close(0.75, 1e-5))
        assert stiff.elasticity["u"] == close(4 / (1 + 0.9**4), 1e-5)
