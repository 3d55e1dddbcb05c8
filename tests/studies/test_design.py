"""The cheapest design."""

import itertools

import pytest

import pepa
from tests.samples import example, single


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
