"""Plants, solved by parts, against one literal chain and closed forms."""

import math
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.integrate import quad
from scipy.linalg import expm
from scipy.stats import binom

import pepa
from tests.conftest import ROOT
from tests.oracles import chains
from tests.oracles.diagram import diagrams
from tests.samples import close

COOLING = ROOT / "examples" / "plants" / "cooling.toml"


def plant(works="", **blocks):
    tables = (f'[[block]]\nname = "{name}"\n' + keys.replace("; ", "\n") for name, keys in blocks.items())
    return pepa.parse("\n".join([f'works = "{works}"' * bool(works), *tables]))


@settings(max_examples=50)
@given(diagrams())
def test_the_long_run_is_that_of_one_literal_chain(literal):
    found, share = pepa.solve(pepa.parse(literal.toml())), chains.gth(literal.rates)
    assert found.unavailability == close(share @ literal.down)
    assert found.failure_frequency == close((share * ~literal.down) @ literal.rates @ literal.down)
    for name, own in found.blocks.items():
        without = share @ [not literal.works(up - {name}) for up in literal.working]
        perfect = share @ [not literal.works(up | {name}) for up in literal.working]
        assert own["unavailability"] == close(share @ [name not in up for up in literal.working])
        assert own["birnbaum"] == close(without - perfect, abs=1e-14)
        assert own["share"] == close(1 - perfect / found.unavailability, abs=1e-12)
    cuts = {cut: share @ [up.isdisjoint(cut) for up in literal.working] for cut in literal.cut_sets()}
    assert {tuple(each["blocks"]): each["probability"] for each in found.cut_sets} == close(cuts)
    assert [each["probability"] for each in found.cut_sets] == close(sorted(cuts.values(), reverse=True))


@settings(max_examples=25)
@given(diagrams())
def test_the_generated_model_solved_whole_gives_the_same(literal):
    spec = pepa.parse(literal.toml())
    with warnings.catch_warnings(action="ignore", category=pepa.PepaWarning):
        model = pepa.parse(pepa.export(spec, "pepa"))
    assert pepa.solve(model).population["Down"] == close(pepa.solve(spec).unavailability)


@settings(max_examples=30)
@given(diagrams(always_repaired=False))
def test_measures_in_time_are_those_of_one_literal_chain(literal):
    spec, q, up = pepa.parse(literal.toml()), chains.generator(literal.rates), ~literal.down
    course, lasting = pepa.transient(spec, [3, 20]), pepa.reliability(spec, [3, 20])
    integrating = np.block([[q, literal.down[:, None]], [np.zeros((1, len(q) + 1))]])
    for at, time in enumerate((3, 20)):
        *now, downtime = expm(integrating * time)[0]
        assert course.unavailability[at] == close(now @ literal.down, 1e-6)
        assert course.interval_unavailability[at] == close(downtime / time, 1e-6)
        assert course.failure_frequency[at] == close((now * up) @ literal.rates @ literal.down, 1e-6, 1e-14)
        assert lasting.unreliability[at] == close(expm(q * up[:, None] * time)[0] @ literal.down, 1e-6)
    assert lasting.mttf == close(np.linalg.solve(-q[up][:, up], np.ones(up.sum()))[0], 1e-6)


def test_a_deep_vote_keeps_its_digits():
    names = [f"U{n}" for n in range(120)]
    vote = plant(" + ".join(names) + " >= 100", **dict.fromkeys(names, "failure_rate = 0.001; repair_rate = 0.999"))
    found = pepa.solve(vote)
    assert found.unavailability == close(binom.sf(20, 120, 0.001))
    assert found.blocks["U7"]["birnbaum"] == close(binom.pmf(20, 119, 0.001))
    assert found.states == 2


def test_blocks_of_a_known_availability_have_no_frequency():
    found = pepa.solve(plant(A="availability = 0.99", B='availability = "95%"; units = 2'))
    assert found.availability == close(0.99 * (1 - 0.05**2))
    assert not {"failure_frequency", "mtbf"} & found.to_dict().keys()
    lasting = pepa.reliability(plant(A="availability = 0.99", B="mttf = 10"), [5])
    assert (lasting.mttf, *lasting.reliability) == close((9.9, 0.99 * math.exp(-0.5)), 1e-6)
    assert "later outages" in lasting.warnings[0].message


@pytest.mark.parametrize("shape", [0.1, 0.7, 3, 50])
def test_weibull_lives(shape):
    wearing = plant(A=f"weibull_scale = 1000; weibull_shape = {shape}; units = 2")
    expected = 1000 * math.gamma(1 + 1 / shape) * (2 - 2 ** (-1 / shape))
    assert pepa.reliability(wearing, [1]).mttf == close(expected, 1e-6)
    downtime = quad(lambda t: math.expm1(-((t / 1000) ** shape)) ** 2, 0, 1010, epsabs=0, epsrel=1e-10)[0]
    assert pepa.transient(wearing, [1010]).interval_unavailability == close([downtime / 1010], 1e-6)


def test_a_weibull_block_is_refused_by_name_where_it_would_need_a_chain():
    mixed = plant("A or B", A="weibull_scale = 10; weibull_shape = 2", B="mttf = 5; mttr = 1")
    for command in (pepa.reliability, pepa.generate, pepa.simulate):
        with pytest.raises(pepa.InputError, match=r"block `A`.*Weibull"):
            command(mixed)


def test_a_block_written_in_pepa():
    cooling, drives = pepa.load(COOLING), pepa.load(COOLING.with_name("drives.pepa"))
    for changes in ({}, {"service": 0.2}):
        broken = pepa.solve(drives, settings=changes).population["Broken"] / 2
        found = pepa.solve(cooling, settings={f"Drives.{name}": value for name, value in changes.items()})
        assert found.blocks["Drives"]["unavailability"] == close(broken**2)
    whole = pepa.solve(pepa.parse(pepa.export(cooling, "pepa")))
    assert whole.population["Down"] == close(pepa.solve(cooling).unavailability)


def test_conditions_and_values_need_only_the_blocks_that_they_name():
    many = plant(**{f"S{n}": "units = 2; failure_rate = 1; repair_rate = 9" for n in range(60)})
    asked = {"measures": {"short": "S3.failed >= 1 and S4"}, "values": {"x": "mean(S5.failed) * 10 + availability"}}
    found = pepa.solve(many, **asked)
    assert (found.measures["short"], found.values["x"]) == close((0.19 * 0.99, 2 + 0.99**60))
    assert pepa.transient(many, [100], **asked).values["x"] == close([2 + 0.99**60], 1e-6)
    assert pepa.reliability(many, [1], until="S3.failed >= 1").mttf == close(0.5)


def test_a_team_that_is_too_large_is_named():
    team = '[[team]]\nname = "T"\ncrews = 1\n' + "".join(
        f'[[block]]\nname = "{name}"\nteam = "T"\nunits = 2\nmttf = 9\nmttr = 1\n' for name in "ABC"
    )
    with pytest.raises(pepa.LimitError, match="`A`, `B`, `C` are one chain"):
        pepa.sensitivity(pepa.parse(team), max_states=5)


def test_simulation_agrees():
    spec = plant("A or B and C", **dict.fromkeys("ABC", "failure_rate = 1; repair_rate = 3"))
    low, high = pepa.simulate(spec, seed=1, precision=0.02).intervals["unavailability"]
    assert low - (high - low) < 0.25 * (1 - 0.75**2) < high + (high - low)
