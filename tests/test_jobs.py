"""The examples that are whole jobs give the figures of chains that are written out here."""

import json

import numpy as np
from scipy.linalg import expm

import pepa
from tests.conftest import ROOT
from tests.oracles.chains import generator, gth, unfold
from tests.samples import close


def test_the_oil_train():
    units, lives, repairs, shares = (2, 3, 2), (8000, 6000, 3000), (72, 36, 40), (50, 50, 100)

    def served(failed, ordered, at):
        """A free crew takes the first block that has a failed unit with its part."""
        ready = (failed[0] - max(0, ordered - 1), *failed[1:])
        return failed, ordered, next((n for n in range(3) if ready[n]), None) if at is None else at

    def moves(state):
        failed, ordered, at = state
        for n in range(3):
            more, fewer = (tuple(each + step * (m == n) for m, each in enumerate(failed)) for step in (1, -1))
            if failed[n] < units[n]:
                yield (units[n] - failed[n]) / lives[n], served(more, ordered + (n == 0), at)
            if at == n:
                yield 1 / repairs[n], served(fewer, ordered, None)
        if ordered:
            yield ordered / (8 * 168), served(failed, ordered - 1, at)

    states, rates = unfold(((0, 0, 0), 0, None), moves)
    chances, otherwise_up = gth(rates), 87600 / 87648 * (1 - 3 * 168 / (4 * 8760))
    outputs = [min(100, *((units[n] - failed[n]) * shares[n] for n in range(3))) for failed, _, _ in states]
    found = pepa.solve(pepa.load(ROOT / "examples/plants/oil-train.toml"))
    assert found.production_availability == close(chances @ outputs / 100 * otherwise_up)
    assert found.teams["Fitters"]["awaiting_parts"] == close(chances @ [max(0, each[1] - 1) for each in states])
    assert "down while short of the demand" in str(found) and "Of them, for parts" in str(found)


def test_the_notebook(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cells, names = json.loads((ROOT / "examples/notebooks/machine-shop.ipynb").read_text())["cells"], {}
    exec("\n".join("".join(each["source"]) for each in cells if each["cell_type"] == "code"), names)

    def shop(machines):
        """Its rates, and in each state the running machines and the profit."""

        def moves(state):
            broken, is_busy = state
            yield 0.1 * (machines - broken - is_busy), (broken + 1, is_busy)
            yield (0.5, (broken, 0)) if is_busy else (12 * (broken > 0), (broken - 1, 1))

        states, rates = unfold((0, 0), moves)
        running = np.array([machines - broken - is_busy for broken, is_busy in states])
        return rates, running, 100 * running - 40 * machines - 120 * 0.5 * np.array([busy for _, busy in states])

    profits = [gth(rates) @ profit for rates, _, profit in map(shop, range(1, 10))]
    assert [row["values"]["profit"] for row in names["sizes"].rows] == close(profits)
    assert names["best"] == {"machines": 1 + np.argmax(profits)}
    rates, running, profit = shop(names["best"]["machines"])
    rewarded = np.block([[generator(rates), profit[:, None]], [np.zeros((1, len(rates) + 1))]])
    assert names["month"].values["earned"] == close([expm(rewarded * days)[0, -1] for days in (7, 30)], 1e-6)
    assert names["lumped"].classes == len(rates)
    assert pepa.solve(pepa.load("shop.pepa")).throughput["fail"] == close(0.1 * gth(rates) @ running)
