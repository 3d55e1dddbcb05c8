"""However the transitions are sorted, the chain is the same."""

import numpy as np
import pytest

from pepa.statespace import expander, transcript
from pepa.support import threads
from tests.oracles import chains
from tests.samples import close, queue, solve

# It has self-loops, and two transitions between one pair of states.
MODEL = "P = (a, 1).Q + (b, 2).Q + (idle, 5).P; Q = (c, 4).P;" + queue("A", 20, 0.9, 1) + "P[30] || A0"


@pytest.fixture(autouse=True)
def _many_runs(monkeypatch):
    monkeypatch.setattr(expander, "_BATCH_WORDS", 64)
    monkeypatch.setattr(threads, "MANY_TRANSITIONS", 100)


@pytest.mark.parametrize("left_over", [30, 10**6], ids=["from both ends", "backwards"])
def test_rows_may_be_filled_from_either_end(monkeypatch, left_over):
    def incoming(cores):
        monkeypatch.setattr(threads, "_CORES", cores)
        return solve(MODEL)._listed.derivation.space.incoming

    def in_turn(runs, step):
        return None if step > 0 and len(runs) <= left_over else taken(runs, step)

    expected, taken = incoming(1), transcript._taken
    monkeypatch.setattr(threads, "side_by_side", lambda function, items: [*map(function, items)])
    monkeypatch.setattr(transcript, "_taken", in_turn)
    assert all(map(np.array_equal, incoming(2), expected))


@pytest.mark.parametrize("codes", [2**16, 32], ids=["recorded", "too many rates to record"])
def test_the_rates_are_right(monkeypatch, codes):
    monkeypatch.setattr(transcript, "_CODES", codes)
    found = solve(MODEL)
    assert [found.throughput[action] for action in ("a", "b", "idle")] == close([120 / 7, 240 / 7, 600 / 7])
    assert found.population["A20"] == close(chains.birth_death([0.9] * 20, [1] * 20)[-1])
