"""Offsets as shares of their intervals, and a common cause of blocks that are tested at different times."""

import re
from dataclasses import replace

import pytest

import pepa
from pepa.views.plots.pictures import picture_of
from tests.oracles.periodic import Channels, Periodic, together
from tests.samples import close

VALVE = pepa.Voting(channels=1, required=1, failure_rate=0.02, repair_rate=2, test_interval=4)
STROKED = replace(VALVE, partial_test_interval=2, partial_test_coverage=0.5, test_coverage=0.8, overhaul_interval=8)
CAUSE = '[[common_cause]]\nname = "C"\nblocks = ["A", "B"]\nbeta = 0.25\n'


def pair(first, *of_the_second, cause=CAUSE):
    given = (f"{key} = {value!r}\n" for key, value in vars(first).items() if value and key[0] != "_")
    blocks = f'[[block]]\nname = "A"\nsystem = "voting"\n{"".join(given)}[[block]]\nname = "B"\nlike = "A"\n'
    return 'works = "A or B"\n' + blocks + "".join(f"{line}\n" for line in of_the_second) + cause


def literal(first, **offsets):
    """PFDavg of the pair, where the cause has every clock of both."""
    a, b, cause = (
        Channels(replace(first, failure_rate=first.failure_rate * share, **own))
        for share, own in ((0.75, {}), (0.75, offsets), (0.25, {}))
    )
    cause.clocks |= {f"{name}'": times for name, times in b.clocks.items()}
    return together([a, b, cause], lambda x, y, z: z != "W" or "W" not in x + y).measures()["unavailability"]


def messages(result):
    return [each.message for each in result.warnings]


def test_a_cause_is_found_by_the_first_test_that_covers_it():
    text = pair(STROKED, 'test_offset = "25%"', 'partial_test_offset = "50%"', "overhaul_offset = 3")
    found = pepa.solve(pepa.parse(text))
    expected = literal(STROKED, test_offset=1, partial_test_offset=1, overhaul_offset=3)
    assert (found.unavailability, found.warnings) == (close(expected, 1e-8), ())


def test_a_cause_follows_the_offsets_that_are_varied():
    found = pepa.sweep(pepa.parse(pair(VALVE)), {"B.test_offset": "0%:50%:25%,3"})
    rows, (chart, *_) = found.rows, picture_of(found).charts
    assert chart.ticks == ["0%", "25%", "50%", "3"]
    assert [row["B.test_offset"] for row in rows] == ["0%", "25%", "50%", 3]
    assert [row["unavailability"] for row in rows] == close([literal(VALVE, test_offset=t) for t in range(4)], 1e-8)


def test_a_share_follows_its_interval_and_a_cause_adds_no_tests():
    found = pepa.design(pepa.parse(pair(VALVE, 'test_offset = "25%"')), 0.5, {"A.test_interval": [8]})
    assert found.best["unavailability"] == close(literal(replace(VALVE, test_interval=8), test_offset=2), 1e-8)
    assert (found.best["test_frequency"], found.warnings) == (close(2 / 8), ())


def test_a_rate_that_a_cause_ties_has_one_elasticity_and_no_kink():
    found = pepa.sensitivity(pepa.parse(pair(VALVE, 'test_offset = "25%"')))
    low, high = (literal(replace(VALVE, failure_rate=0.02 * factor), test_offset=1) for factor in (0.999, 1.001))
    assert found.elasticity["A.failure_rate"] == close((high - low) / (0.002 * found.value), 1e-4)
    assert ("B.failure_rate" in found.elasticity, found.warnings) == (False, ())
    assert "pepa sweep --vary A.test_interval" in " ".join(str(found).split())


def test_equal_offsets_are_cautious_for_a_2oo3_whose_other_channels_are_not_checked():
    def moves(state):
        own = ((rate, at, old, new) for at in range(3) for rate, old, new in ((0.015, "W", "H"), (2, "R", "W")))
        singly = [(rate, state[:at] + new + state[at + 1 :]) for rate, at, old, new in own if state[at] == old]
        return [(0.005, state.replace("W", "H")), *singly]

    def ticked(state, due):
        return "".join(own.replace("H", "R") if at in due else own for at, own in enumerate(state))

    unchecked = Periodic("WWW", moves, {0: (4, 4), 1: (4, 1), 2: (4, 2)}, ticked, lambda state: state.count("W") < 2)
    third = '[[block]]\nname = "D"\nlike = "A"'
    spec = pepa.parse(pair(VALVE, third).replace("A or B", "A + B + D >= 2").replace('"B"]', '"B", "D"]'))
    checked = pepa.solve(spec, settings={"B.test_offset": "25%", "D.test_offset": "50%"})
    assert checked.unavailability < unchecked.measures()["unavailability"] < pepa.solve(spec).unavailability


@pytest.mark.parametrize(
    ("keys", "offset"),
    [
        ("units = 2\nstandby_failure_rate = 0.1\ntest_interval = 5", "test_offset"),
        ("planned_duration = 1\nplanned_interval = 5", "planned_offset"),
    ],
)
def test_spares_and_plans_take_a_share_too(keys, offset):
    def down(value, interval):
        spec = pepa.parse(f'[[block]]\nname = "A"\nmttf = 10\nmttr = 1\n{keys}\n{offset} = {value}')
        return pepa.transient(spec, [1.5, 2.5, 13], settings={"A." + offset.replace("offset", "interval"): interval})

    shared, fixed = down('"20%"', 10), down(2, 10)
    assert (shared.unavailability, shared.warnings) == (close(fixed.unavailability, 1e-9), ())
    assert shared.unavailability != close(down(1, 10).unavailability, 1e-3)
    assert f'`{offset} = "40%"`' in fixed.warnings[0].help


def test_an_offset_that_stays_behind_is_named_unless_it_is_set_too():
    spec, warning = pepa.parse(pair(VALVE, "test_offset = 2")), "`B.test_offset` is a fixed time, and does not move"
    moved = {"A.test_interval": 8, "B.test_offset": 4}
    assert messages(pepa.solve(spec, settings={"A.test_interval": 8})) == [f"{warning} with `A.test_interval`"]
    assert not pepa.solve(spec, settings=moved).warnings
    assert not pepa.sweep(spec, {name: [value] for name, value in moved.items()}).warnings
    assert warning in messages(pepa.sweep(spec, {"A.test_interval": [4, 8]}, settings={"B.test_offset": 1}))[0]


@pytest.mark.parametrize("key", ["test_interval = 8", "repair_rate = 1"])
def test_a_cause_that_must_be_a_block_stays_hidden(key):
    with pytest.raises(pepa.InputError, match=f"differ in `{key.split()[0]}`") as refusal:
        pepa.solve(pepa.parse(pair(STROKED, key)))
    keys = "\n".join(re.findall(r"`(\w+ = [^`]+)`", refusal.value.diagnostics[0].help))
    found = pepa.solve(pepa.parse(pair(STROKED, key, cause=f"[[block]]\n{keys}").replace("A or B", "(A or B) and C")))
    alone = Channels(replace(STROKED, failure_rate=0.005, **{key.split()[0]: int(key[-1])})).solved().measures()
    assert (found.blocks["C"]["unavailability"], found.warnings) == (close(alone["unavailability"], 1e-8), ())


def test_a_cause_with_no_share_draws_no_warning():
    blocks = 'works = "A or B"\n[[block]]\nname = "A"\nmttf = 9\nmttr = 1\n[[block]]\nname = "B"\nlike = "A"\n'
    found = pepa.solve(pepa.parse(blocks + CAUSE), settings={"C.beta": 0})
    assert (found.unavailability, found.warnings) == (close(0.01), ())


@pytest.mark.parametrize(
    ("settings", "words"),
    [({"test_offset": "-5%"}, "a share of the interval"), ({"overhaul_offset": "5%"}, "no `overhaul_interval`")],
)
def test_an_offset_that_cannot_be(settings, words):
    with pytest.raises(pepa.InputError, match=words):
        pepa.solve(VALVE, settings=settings)


def test_a_cause_of_blocks_in_series_is_warned_of():
    (warning,) = pepa.check(pepa.parse(pair(VALVE).replace("A or B", "A and B"))).diagnostics
    assert "flatters the result" in warning.message


def test_a_fraction_is_a_doubtful_offset():
    yearly = replace(VALVE, failure_rate=1e-6, test_interval=8760)
    (warning,) = pepa.check(pepa.parse(pair(yearly, "test_offset = 0.5"))).diagnostics
    assert '`"50%"`' in warning.help and not pepa.check(pepa.parse(pair(yearly, 'test_offset = "50%"'))).diagnostics
