"""The search by parts finds the front that trying every design finds."""

import itertools
import math

import pytest
from hypothesis import given, settings

import pepa
from pepa.studies import design
from tests.oracles.diagram import conditions
from tests.samples import close

NAMES, DOWN, COSTS = "ABCDE", (0.1, 0.2, 0.25, 0.05, 0.4), (3.1, 2, 1.7, 5, 1)


@settings(max_examples=30)
@given(conditions(list(NAMES)))
def test_any_diagram_of_known_availabilities(works):
    text, holds = works
    tables = (
        f'[[block]]\nname = "{n}"\nunavailability = {q}\nunit_cost = {c}\n'
        for n, q, c in zip(NAMES, DOWN, COSTS, strict=True)
    )
    found = pepa.design(
        pepa.parse(f'works = "{text}"\n' + "".join(tables)), 0.99, {f"{n}.units": "1..4" for n in NAMES}
    )
    cuts = [up for up in itertools.product((False, True), repeat=5) if not holds({*itertools.compress(NAMES, up)})]

    def figures(units):
        down = [q**n for q, n in zip(DOWN, units, strict=True)]
        chance = sum(math.prod(1 - q if is_up else q for q, is_up in zip(down, up, strict=True)) for up in cuts)
        return round(sum(n * cost for n, cost in zip(units, COSTS, strict=True)), 9), chance

    front = []
    for cost, chance in sorted(map(figures, itertools.product(range(1, 5), repeat=5))):
        front += [(cost, chance)] if not front or chance < front[-1][1] * (1 - 1e-8) else []
    assert found.searched == 4**5
    assert [row["cost"] for row in found.front] == [cost for cost, _ in front]
    for row in found.front:
        assert (row["cost"], row["unavailability"]) == close(figures([row[f"{name}.units"] for name in NAMES]))


PLANT = """\
works = "(A or B) and C and (D or E)"
team = [{name = "T", crews = 1, crew_cost = 4}]
block = [
    {name = "A", team = "T", mttf = 10, mttr = 2, unit_cost = 3},
    {name = "B", mttf = 20, mttr = 3, unit_cost = 2.5},
    {name = "C", team = "T", units = 2, required = 2, mttf = 50, mttr = 1, unit_cost = 1},
    {name = "D", mttf = 9, mttr = 1, unit_cost = 0.7},
    {name = "E", like = "D"},
    {name = "Unused", mttf = 9, mttr = 1, unit_cost = 1},
]
"""


@pytest.mark.parametrize("target", [{"availability": 0.99}, {"reliability": 0.9, "mission": 10}])
def test_teams_like_blocks_and_impossible_choices(target, monkeypatch):
    vary = {"A.units": "1..2", "T.crews": "0..2", "C.units": "1..3", "D.units": "1..2", "Unused.units": "2,1"}
    listed = pepa.design(pepa.parse(PLANT), vary=vary, **target)
    monkeypatch.setattr(design, "_LISTED", 0)
    searched = pepa.design(pepa.parse(PLANT), vary=vary, **target)
    assert (searched.searched, searched.skipped) == (len(listed.designs), listed.skipped) == (32, 40)
    assert searched.front == [close(row, 1e-6) for row in listed.front]
    assert searched.best == close(listed.best, 1e-6)


@pytest.mark.parametrize(("varied", "unpriced"), [("A.units", []), ("B.units", ["`B.unit_cost`"])])
@pytest.mark.parametrize("output", ["", 'capacity = "100%"\nrequired = 1\n'], ids=["by parts", "whole"])
def test_a_missing_price_is_warned_of_only_where_the_designs_differ_in_it(varied, unpriced, output):
    block = f'[[block]]\nname = "{{}}"\nmttf = 100\nmttr = 1\n{output}'
    plant = pepa.parse(block.format("A") + "unit_cost = 5\n" + block.format("B") + block.format("C"), "toml")
    found = pepa.design(plant, 0.5, {varied: [1, 2]})
    assert [each.message.split()[0] for each in found.warnings] == unpriced
