"""Models and specs that several tests use, fixed and random."""

from dataclasses import replace

import pytest
from hypothesis import strategies as st

import pepa
from tests.conftest import ROOT

PAPER = "3\n2\n0.0007, 0.0007, 0.05, 2\n0.001, 0.0005, 0.03, 2\n"
FLIP = "r = 1;\nP = (a, r).Q;\nQ = (b, 3).P;\n"


def example(name):
    return pepa.load(ROOT / "examples" / name)


def solve(text, **options):
    return pepa.solve(pepa.parse(text), **options)


def close(expected, rel=1e-9, abs=0):
    return pytest.approx(expected, rel=rel, abs=abs)


def assert_same_measures(found, expected, rel=1e-8, abs=1e-11):
    """A name that is missing on one side counts as 0."""
    names = sorted({*found, *expected})
    assert {n: found.get(n, 0) for n in names} == close({n: expected.get(n, 0) for n in names}, rel, abs)


def queue(name, size, up, down):
    """The definitions of a birth-death process with the states name0 to name<size>."""
    lines = []
    for n in range(size + 1):
        moves = [f"(up{name}, {up}).{name}{n + 1}"] * (n < size) + [f"(down{name}, {down}).{name}{n - 1}"] * (n > 0)
        lines.append(f"{name}{n} = {' + '.join(moves)};\n")
    return "".join(lines)


def single(failure_rate, repair_rate, units=1, required=1, crews=1, **options):
    group = pepa.Group(name="A", units=units, failure_rate=failure_rate, repair_rate=repair_rate, **options)
    return pepa.Standby(required=required, crews=crews, groups=(group,))


def state_functions(names):
    """Rates and conditions that count the components in some local states. A few of the rates have no value."""
    counts = st.sampled_from(names)
    numbers = counts | counts | st.sampled_from(["0", "1", "2", "0.5"])
    tests = counts | st.builds("{} {} {}".format, counts, st.sampled_from(["<", "<=", "==", "!=", ">=", ">"]), numbers)
    forms = st.sampled_from(["{0}", "{0}", "!({0})", "{0} && {1}", "{0} || {1}"])
    conditions = st.builds(str.format, forms, tests, tests)
    forms = st.sampled_from(
        [
            *("{0}", "r*{0} + {1}", "max(0, 2 - {0})", "min({0}, 1.5)", "{1}/(1 + {0})", "min(3, 1/{0})"),
            *("if {2} then {0} else r", "if {0} then r/{0} else {1}", "1 + ({2})", "2 - {0}", "{1}/{0}"),
        ]
    )
    return st.builds(str.format, forms, counts, numbers, conditions), conditions


@st.composite
def models(draw, immediate=True, functional=False):
    """The text of a small model that may use any part of the language; if `functional`, rates that count too."""
    timed = st.sampled_from(["0.5", "1", "1.5", "2*r", "r", "4", "0"])
    passive = st.sampled_from(["T", "2*T", "0.5*infty"])
    urgent = st.sampled_from(["immediate", "immediate:3"])
    lines, starts = ["r = 0.7;"], []
    sizes = {name: draw(st.integers(1, 3)) for name in "PQR"[: draw(st.integers(1, 3))]}
    guards = st.just("")
    if functional:
        rates, conditions = state_functions([f"{name}{n}" for name, size in sizes.items() for n in range(size)])
        lines.append(f"V = [{draw(rates)}];")
        timed = st.one_of(timed, st.just("1"), rates, st.sampled_from(["V", "1 + V"]))
        passive |= rates.map("({})*T".format) | conditions.map("if {} then T else 0".format)
        urgent |= rates.map("immediate:{}".format)
        guards = st.booleans().flatmap(lambda plain: st.just("") if plain else conditions.map("if {} then ".format))
    for name, size in sizes.items():
        states = st.sampled_from([f"{name}{n}" for n in range(size)])
        kinds = {
            a: draw(st.sampled_from([timed, timed, timed, passive, *[urgent] * (immediate and a == "c")]))
            for a in "abc"
        }
        for n in range(size):
            moves = [f"(go{name}, {draw(timed)}).{name}{(n + 1) % size}"]
            for action in draw(st.lists(st.sampled_from("abc"), max_size=3)):
                then = draw(st.sampled_from(["", "", "", "(tau, 2).", "(a, 1)."]))
                moves.append(f"{draw(guards)}({action}, {draw(kinds[action])}).{then}{draw(states)}")
            lines.append(f"{name}{n} = {' + '.join(moves)};")
        starts.append(f"{name}0")
    sets = st.sampled_from(["a", "b", "c", "a, b", "a, b, c", "a, b, c"])

    def grow(parts):
        return st.one_of(
            st.builds("({} <{}> {})".format, parts, sets, parts),
            st.builds("({} <{}> {})".format, parts, sets, parts),
            st.builds("({} || {})".format, parts, parts),
            st.builds("({} <*> {})".format, parts, parts),
            st.builds("({}/<{}>)".format, parts, st.sampled_from("abc")),
            st.builds("({}[{}])".format, parts, st.sampled_from([0, 1, 2, 2, 3])),
            st.builds("({}[2][{}])".format, parts, sets),
        )

    return "\n".join([*lines, draw(st.recursive(st.sampled_from(starts), grow, max_leaves=4))])


@st.composite
def standby_specs(draw, options=True):
    rates = st.sampled_from([0.003, 0.02, 0.11, 0.4])

    def maybe(neutral, *values):
        return draw(st.sampled_from([neutral, *values])) if options else neutral

    preemptive = maybe(False, True)
    sizes = draw(
        st.lists(st.integers(1, 2 if options else 3), min_size=1, max_size=3).filter(
            lambda s: sum(s) <= 4 or not options
        )
    )
    groups = tuple(
        pepa.Group(
            name=name,
            units=units,
            failure_rate=draw(rates),
            standby_failure_rate=draw(st.one_of(rates, st.sampled_from([0, None]))),
            repair_rate=5 * draw(rates),
            coverage=maybe(1, 1, 0.9, 0),
            start_failure=maybe(0, 0, 0.2, 1),
            detection_rate=maybe(None, 0.3),
            standby_repair_rate=maybe(None, 1.7),
            beta=maybe(0, 0, 0, 0.1, 1),
            repair_phases=1 if preemptive else maybe(1, 1, 2, 3),
        )
        for name, units in zip("ABC", sizes, strict=False)
    )
    struck = st.lists(st.sampled_from([group.name for group in groups]), min_size=1, unique=True)
    return pepa.Standby(
        required=draw(st.integers(1, sum(sizes))),
        crews=draw(st.integers(1, 3)),
        groups=groups,
        preemptive=preemptive,
        failures_while_down=maybe(False, True),
        recovery_rate=2.5,
        common_causes=tuple(pepa.CommonCause(rate=0.01, groups=tuple(draw(struck))) for _ in range(maybe(0, 1, 2))),
    )


@st.composite
def upkeep_specs(draw):
    """Standby specs with spare parts, a shared load or a store, among the other options."""
    spec = draw(standby_specs().filter(lambda spec: spec.units <= 3))
    chosen = draw(st.sets(st.sampled_from(["parts", "load", "store"]), min_size=1))

    def changed(group):
        if "parts" in chosen and (group.name == "A" or draw(st.booleans())):
            group = replace(group, lead_time=draw(st.sampled_from([0.4, 3])), spare_parts=draw(st.integers(0, 2)))
        if "load" in chosen:
            group = replace(group, standby_failure_rate=None, standby_repair_rate=None, detection_rate=None)
            group = replace(group, start_failure=0)
        return group

    if "store" in chosen:
        spec = replace(spec, ride_through=draw(st.sampled_from([0.3, 2])), ride_through_phases=draw(st.integers(1, 3)))
    exponent = draw(st.sampled_from([0, 1, 2.5])) if "load" in chosen else None
    return replace(spec, groups=tuple(map(changed, spec.groups)), load_exponent=exponent)


@st.composite
def power_specs(draw, slow_starts=True):
    """Standby specs whose units count unequally, start slowly or fail to start together, among the other options."""
    spec = draw((standby_specs() | upkeep_specs()).filter(lambda spec: spec.units > 1 and spec.load_exponent is None))
    groups = tuple(
        replace(
            group,
            counts_as=draw(st.integers(1, 3)),
            start_time=draw(st.sampled_from([0, 0, 1])) * slow_starts,
            start_failure=draw(st.sampled_from([group.start_failure, 0.3])),
            beta_start=draw(st.sampled_from([None, 0.4, 1])),
        )
        for group in spec.groups
    )
    return replace(spec, groups=groups, required=draw(st.integers(1, sum(g.units * g.counts_as for g in groups))))


@st.composite
def protective_functions(draw):
    """With whole intervals, and rates that are large enough for a dense solver."""
    channels, overhaul = draw(st.integers(1, 3)), draw(st.sampled_from([None, 4, 6]))
    found, is_stroked = draw(st.sampled_from([0, 0.8])) if overhaul else None, draw(st.booleans())
    return pepa.Voting(
        channels=channels,
        required=draw(st.integers(1, channels)),
        failure_rate=draw(st.sampled_from([0.02, 0.3])),
        repair_rate=draw(st.sampled_from([0.5, 20])),
        beta=draw(st.sampled_from([0, 0.1])),
        beta_detected=draw(st.sampled_from([None, 0.05])),
        diagnostic_coverage=draw(st.sampled_from([None, 0.6])),
        test_interval=draw(st.integers(1, 3)),
        test_offset=draw(st.sampled_from([None, 0, 1, 5])),
        test_coverage=found,
        partial_test_interval=draw(st.integers(1, 2)) if is_stroked else None,
        partial_test_coverage=(draw(st.sampled_from([0.3, 0.8])) if found != 0 else 0) if is_stroked else None,
        overhaul_interval=overhaul,
        on_detected=draw(st.sampled_from(["run", "trip"])),
    )


COOLING = """title = "Cooling"
works = "Supply and (North or South) and Fan1 + Fan2 + Fan3 >= 2"
block = [
  {name = "Supply", mttf = "25 years", mttr = "4 h"},
  {name = "PumpN", team = "Fitters", units = 2, mttf = "9 months", mttr = "36 h", unit_cost = 5},
  {name = "PumpS", like = "PumpN", mttr = "2 days"},
  {name = "ValveN", failure_rate = "25 per million hours", mttr = "8 h"},
  {name = "ValveS", like = "ValveN"},
  {name = "Fan1", mttf = "1 year", mttr = "1 day"},
  {name = "Fan2", like = "Fan1"},
  {name = "Fan3", like = "Fan1"},
]
team = [{name = "Fitters", crews = 2}]
sections = {North = "PumpN and ValveN", South = "PumpS and ValveS"}
"""
TRIP = """system = "voting"
title = "High pressure trip"
channels = 3
required = 2
failure_rate = "2500 FIT"
mttr = "8 h"
beta = "5%"
diagnostic_coverage = "60%"
test_interval = "6 months"
test_coverage = "90%"
overhaul_interval = "5 years"
"""
