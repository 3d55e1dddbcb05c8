"""Limits are met early, and working close to them changes no result."""

import pytest

import pepa
from pepa.statespace import expander
from pepa.support import limits
from tests.samples import close, solve


def choosers(count):
    """Partners that each choose between two moves, so every state has 2^count transitions."""
    lines = [f"P{n} = (a, 1).P{n} + (a, 3).Q{n}; Q{n} = (a, 1).P{n} + (a, 3).Q{n};" for n in range(count)]
    return "\n".join(lines) + " <a> ".join(f"P{n}" for n in range(count))


@pytest.mark.parametrize(
    ("text", "count"),
    [
        (choosers(25), f"{2**25:,}"),
        ("P = (a, 1).P + (a, 1).Q; Q = (b, 1).P; R = (a, 1).R + (c, 1).R; (P[3] || R)[16][a]", f"{3**16 + 16:,}"),
        ("P = (a, 1).P + (a, 1).Q; Q = (b, 1).P; P[1100][a]", r"over 10\^15"),
    ],
    ids=["partners", "alternatives", "past floating point"],
)
def test_the_transitions_out_of_a_state_are_counted_before_they_are_listed(text, count):
    with pytest.raises(pepa.LimitError, match=f"one state has {count} transitions"):
        solve(text)


def test_a_dense_chain_is_the_same_when_workers_hand_back_a_little_at_a_time(monkeypatch):
    monkeypatch.setattr(expander, "_BATCH_WORDS", 64)
    monkeypatch.setattr(expander, "_MOST_WORDS_HELD", 300)
    found = solve(choosers(7))
    assert (found.states, found.population["P3"], found.throughput["a"]) == (128, close(0.25), close(4))


def test_a_dense_chain_is_refused_before_it_fills_the_memory(monkeypatch):
    monkeypatch.setattr(limits, "memory_budget", lambda: 2**25)
    with pytest.raises(pepa.LimitError, match="do not fit"):
        solve(choosers(16))
