"""PFH, its hidden part, the trip and instant repair, alone and in plants, in every command."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest

import pepa
from tests.oracles.periodic import Channels, Periodic, together
from tests.samples import close

ONE = pepa.Voting(channels=1, failure_rate=5e-6, repair_rate=0.125, test_interval=8760, time_unit="hour")
KEYS = {"failure_rate": 0.1, "repair_rate": 2, "test_interval": 2, "diagnostic_coverage": 0.5}
TRIPS = pepa.Voting(channels=3, required=2, beta=0.1, on_detected="trip", **KEYS)
SINGLE = pepa.Voting(channels=1, required=1, test_offset=1, **KEYS)
FIGURES = ("pfh", "pfh_hidden", "risk_reduction")


def block(name, spec):
    given = {key: value for key, value in vars(spec).items() if value not in (None, {}) and key[0] != "_"}
    return f'[[block]]\nname = "{name}"\nsystem = "voting"\n' + "".join(f"{k} = {v!r}\n" for k, v in given.items())


def loop(works):
    plain = '[[block]]\nname = "C"\nfailure_rate = 0.2\nrepair_rate = 1.5\n'
    return pepa.parse(f'works = "{works}"\n{block("A", TRIPS)}{block("B", SINGLE)}{plain}')


def literal_loop(works):
    """The figures of that loop from one chain. `works` is a function of whether A, B and C do."""
    a, b = Channels(TRIPS), Channels(SINGLE)

    def moves(state, of=Channels.moves):
        x, y, z = state
        return [*((r, (to, y, z)) for r, to in of(a, x)), *((r, (x, to, z)) for r, to in of(b, y))]

    def is_down(state):
        return not works(not a.is_down(state[0]), not b.is_down(state[1]), state[2])

    direct = Periodic(
        (a.initial, b.initial, True),
        lambda s: [*moves(s), (0.2 if s[2] else 1.5, (*s[:2], not s[2]))],
        {"A": (2, 2), "B": (2, 1)},
        lambda s, due: (a.ticked(s[0], "H" * ("A" in due)), b.ticked(s[1], "H" * ("B" in due)), s[2]),
        is_down,
    )
    hidden = [
        sum(rate for rate, to in moves(s, lambda own, x: own.failures(x, "H")) if is_down(to) > is_down(s))
        for s in direct.states
    ]
    found = direct.measures()
    return found["failure_frequency"], direct.long_run()[1] @ hidden, 1 / found["unavailability"]


@pytest.mark.parametrize(("coverage", "printed"), [(0.6, 1.299e-7), (0.9, 3.285e-8), (0.99, 3.295e-9)])
def test_with_a_trip_a_2oo3_has_the_pfh_of_omeiri_innal_and_liu(coverage, printed):
    # The multi-phase Markov column of their table 4, whose second row is printed with the exponent -7.
    spec = replace(ONE, channels=3, test_interval=4380, diagnostic_coverage=coverage, on_detected="trip")
    assert pepa.solve(spec).pfh == close(printed, 1e-3)


def test_detected_failures_count_unless_they_trip():
    spec = replace(ONE, diagnostic_coverage=0.99)
    runs, trips = pepa.solve(spec), pepa.solve(replace(spec, on_detected="trip"))
    assert (runs.pfh, runs.pfh_hidden) == close((5e-6 * runs.availability, 5e-8 * runs.availability), 1e-8)
    assert (trips.pfh, trips.pfh_hidden) == close((runs.pfh_hidden,) * 2, 1e-8)


@pytest.mark.parametrize(
    ("text", "works"),
    [
        ("A and B and C", lambda a, b, c: a and b and c),
        ("A and (B or C)", lambda a, b, c: a and (b or c)),
        ("(A and B) or (A and C) or (B and C)", lambda a, b, c: a + b + c >= 2),
    ],
)
def test_a_loop_matches_a_literal_model_when_solved_and_when_simulated(text, works):
    spec, expected = loop(text), literal_loop(works)
    solved, simulated = pepa.solve(spec), pepa.simulate(spec, seed=1, precision=0.02)
    assert [getattr(solved, key) for key in FIGURES] == close(expected, 1e-7)
    for key, value in zip(FIGURES, expected, strict=True):
        low, high = simulated.intervals[key]
        assert abs(value - (low + high) / 2) <= high - low < 0.2 * value


@pytest.mark.parametrize(("spec", "rate"), [(TRIPS, "failure_rate"), (loop("A and (B or C)"), "A.failure_rate")])
def test_the_studies_have_the_figures(spec, rate):
    low, high = pepa.sweep(spec, {rate: [0.0999, 0.1001]}).rows
    for key in (*FIGURES, "trip_frequency"):
        slope = math.log(high[key] / low[key]) / math.log(0.1001 / 0.0999)
        assert pepa.sensitivity(spec, key).elasticity[rate] == close(slope, 1e-4)


def test_a_model_adds_to_pfh_and_cannot_tell_what_is_hidden(tmp_path, cli):
    (tmp_path / "valve.pepa").write_text("Ok = (fail, 0.3).Bad; Bad = (mend, 1).Ok; Ok")
    (path := tmp_path / "loop.toml").write_text(
        block("A", TRIPS) + '[[block]]\nname = "V"\nmodel = "valve.pepa"\ndown = "Bad"'
    )
    alone, found = pepa.solve(TRIPS), json.loads(cli("solve", path, "--json")[1])
    assert (found["pfh"], found["pfh_hidden"]) == (close((alone.pfh + 0.3 * alone.availability) / 1.3, 1e-8), None)
    assert json.loads(cli("simulate", path, "--json", "--seed", 1, "--precision", 0.1)[1])["pfh_hidden"] is None
    assert "hidden only" not in cli("solve", path)[1]
    assert "does not say" in cli("sensitivity", path, "--of", "pfh_hidden")[2]


def test_the_report_says_that_time_tripped_counts_as_up(tmp_path, cli):
    (path := tmp_path / "loop.toml").write_text(block("A", TRIPS))
    assert cli("report", path, "-o", tmp_path / "loop.html")[0] == 0
    page = (tmp_path / "loop.html").read_text()
    assert all(words in page for words in ("time tripped counts as up", "Risk reduction", "PFH, hidden only"))


@pytest.mark.parametrize("coverage", [0, 0.9])
def test_an_mttr_of_0_is_at_once(coverage):
    settings, x = {"mttr": "0 h", "diagnostic_coverage": coverage}, 5e-6 * (1 - coverage) * 8760
    found, mean = pepa.solve(ONE, settings=settings), 1 + math.expm1(-x) / x
    assert (found.unavailability, found.pfh) == close((mean, 5e-6 * (1 - mean)), 1e-8)
    course = pepa.transient(ONE, [8759, 8760, 8761], settings=settings).unavailability
    assert course == close(-np.expm1(-x * np.array([8759, 0, 1]) / 8760), 1e-6, 1e-13)
    assert pepa.reliability(ONE, [1e4], settings=settings).reliability == close([math.exp(-0.05)], 1e-6)
    assert "repair_rate" not in pepa.sensitivity(ONE, settings=settings).elasticity


@pytest.mark.parametrize("on_detected", ["run", "trip"])
def test_an_mttr_of_0_is_the_limit_of_short_ones(on_detected):
    spec = replace(TRIPS, on_detected=on_detected, test_coverage=0.7, overhaul_interval=6)
    at_once, soon = (pepa.solve(spec, settings={"mttr": mttr}) for mttr in (0, 1e-8))
    # A short trip at a test can split an outage in two, and one that takes no time does not.
    for key in ("unavailability", "pfh_hidden", *["pfh"] * (on_detected == "run")):
        assert getattr(at_once, key) == close(getattr(soon, key), 1e-6)


@pytest.mark.parametrize("settings", [{"mttr": 0}, {"on_detected": "trip"}])
def test_a_trip_and_instant_repair_need_tests(settings):
    with pytest.raises(pepa.InputError, match="needs a `test_interval`"):
        pepa.solve(replace(ONE, test_interval=None), settings=settings)


def literal_trips(*specs):
    """How often any of some blocks trips the process, and for what share of the time."""
    blocks = [*map(Channels, specs)]
    direct = together(blocks, lambda *states: any(map(Channels.is_tripped, blocks, states)))
    found = direct.measures()
    return found["failure_frequency"] + direct.falls_at_ticks(), found["unavailability"], direct.at(2.5)[0]


def test_one_channel_trips_at_each_failure_that_is_found():
    found = pepa.solve(replace(ONE, diagnostic_coverage=0.9, on_detected="trip"))
    failures = 5e-6 * (found.availability - found.tripped_share)
    assert (found.trip_frequency, found.tripped_share) == close((failures, 8 * failures), 1e-8)
    assert pepa.solve(ONE).trip_frequency is None


def test_blocks_that_trip_at_one_test_trip_the_process_once():
    single = replace(SINGLE, on_detected="trip", test_interval=1)
    spec = pepa.parse(f'works = "A or B"\n{block("A", TRIPS)}{block("B", single)}')
    found = pepa.solve(spec, measures={"any": "tripped", "a": "A.in_repair >= 2"})
    frequency, share, later = literal_trips(TRIPS, single)
    assert (found.trip_frequency, found.tripped_share, found.measures["any"]) == close((frequency, share, share), 1e-7)
    own = found.blocks["A"]
    assert (own["trip_frequency"], own["tripped_share"]) == close(literal_trips(TRIPS)[:2], 1e-7)
    assert found.measures["a"] == close(own["tripped_share"], 1e-8)
    assert pepa.transient(spec, [2.5]).tripped_share == close([later], 1e-6)
    intervals = pepa.simulate(spec, seed=1, precision=0.05).intervals
    for (low, high), value in ((intervals["trip_frequency"], frequency), (intervals["tripped_share"], share)):
        assert abs(value - (low + high) / 2) <= high - low < 0.3 * value


def test_the_text_does_not_speak_of_the_process_as_down():
    spec = replace(TRIPS, time_unit="hour")
    text = str(pepa.solve(spec)) + str(pepa.transient(spec, [1])) + str(pepa.sensitivity(spec))
    assert all(words in text for words in ("Trip frequency", "Tripped", "Unprotected per year", "Elasticity of PFDavg"))
    assert not any(words in text for words in ("Availability", "Downtime", "navailability"))


def test_a_tested_vote_delivers_for_each_channel_that_works():
    direct = Channels(SINGLE).solved().measures()
    assert pepa.solve(pepa.parse(block("A", replace(SINGLE, capacity="100%")))).lost_production == close(
        direct["unavailability"], 1e-8
    )


def test_a_trip_that_never_ends_is_named():
    found = pepa.solve(replace(TRIPS, repair_rate=0))
    assert any("tripped for good" in each.message for each in found.warnings)
