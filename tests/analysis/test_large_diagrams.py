"""Plants whose decision diagrams are large, or would be in the order of their text."""

import math

import numpy as np
import pytest

import pepa
from pepa.diagram import combination
from pepa.library.system import system_of
from tests.samples import close


def plant(works, rates):
    blocks = (f'[[block]]\nname = "{name}"\nfailure_rate = {rate}\nrepair_rate = 1' for name, rate in rates.items())
    return pepa.parse("\n".join([f'works = "{works}"', *blocks]), "toml")


def test_a_vote_may_be_written_before_its_trains():
    count, up = 22, 1 / 1.25
    vote, trains = " + ".join(f"P{n}" for n in range(count)), " or ".join(f"P{n} and V{n}" for n in range(count))
    spec = plant(f"{vote} >= 11 and ({trains})", {f"{kind}{n}": 0.25 for kind in "PV" for n in range(count)})
    pumps = [math.comb(count, n) * up**n * (1 - up) ** (count - n) for n in range(count + 1)]
    down = sum(chance * (1 if n < 11 else (1 - up) ** n) for n, chance in enumerate(pumps))
    found = pepa.solve(spec, measures={"either": "Down or not P0"})
    assert found.unavailability == close(down)
    assert found.measures["either"] == close(1 - up + down * (1 - found.blocks["P0"]["achievement_worth"] * (1 - up)))


SIZES = np.random.default_rng(1).integers(20, 600, 30).tolist()
DEMAND = int(0.7 * sum(SIZES))


def capacity(sizes):
    """The distribution of the total, where each unit is up 10 times in 11."""
    total = np.ones(1)
    for size in sizes:
        total = np.append(total, np.zeros(size)) / 11 + np.append(np.zeros(size), total) * 10 / 11
    return total


def test_a_large_diagram_keeps_the_digits_of_its_frequency_and_importances():
    """A difference would lose every digit of the importance of B, which matters only once A is down."""
    fleet = " + ".join(f"{size} * G{n}" for n, size in enumerate(SIZES))
    rates = {f"G{n}": 0.1 for n in range(len(SIZES))} | {"A": 1e-20, "B": 1}
    spec = plant(f"(B or A) and {fleet} >= {DEMAND}", rates)
    assert system_of(spec).split().diagram.nodes > combination._FEW_NODES
    found, up = pepa.solve(spec, cut_sets=0), capacity(SIZES)[DEMAND:].sum()
    decides = [capacity(SIZES[:n] + SIZES[n + 1 :])[DEMAND - size : DEMAND].sum() for n, size in enumerate(SIZES)]
    assert [found.blocks[f"G{n}"]["birnbaum"] for n in range(len(SIZES))] == close(decides)
    assert found.blocks["B"]["birnbaum"] == close(1e-20 * up)
    assert found.failure_frequency == close(sum(decides) / 11)


def fleet(sizes, demand):
    works = " + ".join(f"{size} * G{n}" for n, size in enumerate(sizes)) + f" >= {demand}"
    return plant(works, {f"G{n}": 0.1 for n in range(len(sizes))})


def test_a_fleet_has_its_cut_sets_counted():
    """A minimal set takes away too much, and would not without its smallest unit."""
    spare, count, totals = sum(SIZES) - DEMAND, 0, np.eye(1, sum(SIZES) + 1, dtype=np.int64)[0]
    for size in sorted(SIZES, reverse=True):
        count += totals[spare - size + 1 : spare + 1].sum()
        totals = totals + np.roll(totals, size)
    assert pepa.solve(fleet(SIZES, DEMAND)).cut_set_count == count


@pytest.mark.parametrize("limit", ["limits.DIAGRAM_NODES", "_CUT_STEPS"])
def test_cut_sets_that_are_too_many_cost_no_other_figure(monkeypatch, limit):
    sizes = SIZES[:28]
    spec = fleet(sizes, demand := sum(sizes) // 2)
    monkeypatch.setattr(f"pepa.diagram.decision.{limit}", 4000)
    found = pepa.solve(spec)
    assert found.unavailability == close(capacity(sizes)[:demand].sum())
    assert [each.message for each in found.warnings] == ["the cut sets are left out: there are too many to search"]
