"""A slip is offered the key that was meant. A name with a meaning of its own is offered none."""

import re

import pytest

import pepa
from pepa.compiler.slips import meant_keys
from pepa.library.keys import keys_of
from pepa.library.standby.spec import Group, Standby
from pepa.library.system import SYSTEMS

GROUP = "required = 1\n[[group]]\nunits = 2\nmttf = 100\nmttr = 1\n"
VOTING = 'system = "voting"\nchannels = 3\nrequired = 2\nmttf = 100\nmttr = 1\n'
BLOCK = '[[block]]\nname = "A"\nmttf = 100\nmttr = 1\n'
OF_THEIR_OWN = """safe_failure_rate SafeFailureRate spurious_failure_rate total_failure_rate failure_rate_du mttfd
    mttf_d failure_rate_per_demand maintenance_interval inspection_interval test_time test_duration overhaul_duration
    repair_cost failure_cost downtime_cost failure_mode failure_probability demand_rate spare_units standby_units
    stop_failure start_success switch_failure mtbm mtbr mtta delta theta preventive beta_undetected notes"""


def remedy(spec, key):
    with pytest.raises(pepa.InputError) as caught:
        pepa.parse(f"{spec}{key} = 1\n")
    (error,) = caught.value.diagnostics
    return error.help


@pytest.mark.parametrize("spec", [GROUP, VOTING, BLOCK], ids=["group", "voting", "block"])
def test_a_key_with_a_meaning_of_its_own_is_no_slip(spec):
    assert [key for key in OF_THEIR_OWN.split() if "did you mean" in remedy(spec, key)] == []


@pytest.mark.parametrize(
    ("spec", "key", "words"),
    [
        (VOTING, "safe_failure_rate", "add them to no other rate"),
        (VOTING, "lambda_du", "λDU + λDD"),
        (VOTING, "maintenance_interval", "a test only finds hidden failures"),
        (GROUP, "detection_time", "give 1 divided by the mean time"),
        (GROUP, "test_frequency", "give 1 divided by the rate"),
        (GROUP, "mttr_hours", "A unit goes with the value"),
    ],
)
def test_the_difference_is_explained(spec, key, words):
    assert words in remedy(spec, key)
    with pytest.raises(pepa.InputError) as caught:
        pepa.solve(pepa.parse(spec), settings={f"{'G1.' * (spec is GROUP)}{key}": 1})
    assert words in caught.value.diagnostics[0].help


@pytest.mark.parametrize(
    ("spec", "key", "offered"),
    [
        (GROUP, "FailureRate", "failure_rate"),
        (GROUP, "fail_rate", "failure_rate"),
        (GROUP, "rate_of_failure", "failure_rate"),
        (GROUP, "failure_rate_per_year", "failure_rate"),
        (GROUP, "number_of_units", "units"),
        (GROUP, "repair_time", "mttr"),
        (GROUP, "standby_mttr", "standby_repair_rate"),
        (GROUP, "standby_rate", "standby_failure_rate standby_repair_rate"),
        (VOTING, "proof_test_interval", "test_interval"),
        (VOTING, "beta_d", "beta_detected"),
        (VOTING, "coverage", "diagnostic_coverage test_coverage partial_test_coverage"),
        (VOTING, "diagonstik_coverage", "diagnostic_coverage"),
    ],
)
def test_another_name_for_a_key_is_offered_it(spec, key, offered):
    assert re.findall(r"`(\w+)`", remedy(spec, key).partition("?")[0]) == offered.split()


@pytest.mark.parametrize("record", [Group, Standby, *(each.spec_type for each in SYSTEMS.values())])
def test_a_letter_that_is_dropped_doubled_or_swapped_is_a_slip(record):
    known = list(keys_of(record))
    for key in (key for key in known if len(key) > 4):
        for at in range(1, len(key) - 1):
            head, letter, following, tail = key[:at], key[at], key[at + 1], key[at + 2 :]
            slips = {head + following + tail, head + 2 * letter + following + tail}
            slips |= {head + following + letter + tail} if "_" not in letter + following else set()
            assert [slip for slip in slips - {*known} if key not in meant_keys(slip, known)] == []


def test_the_key_that_it_is_not_is_still_missing():
    with pytest.raises(pepa.InputError, match=r"`failure_rate` .* is missing"):
        pepa.parse(VOTING.replace("mttf", "safe_failure_rate"))


@pytest.mark.parametrize("heading", ["Safe failure rate", "Repair interval", "Planned downtime"])
def test_a_column_of_something_else_is_not_to_be_renamed(heading):
    (warning,) = pepa.check(pepa.parse(f"k,1\nName,MTTF,MTTR,Units,{heading}\nA,1000,8,2,0.01\n")).diagnostics
    assert warning.message == f"the column `{heading}` is not used" and "head it" not in warning.help


def test_not_every_cost_is_the_unit_cost():
    (warning,) = pepa.check(pepa.parse("k,1\nName,MTTF,MTTR,Units,Repair cost\nA,1000,8,2,50\n")).diagnostics
    assert warning.help.startswith("if it is the price of one unit")
