"""Bounds from the likely states hold the exact values, however few the states are."""

import math
from dataclasses import replace
from functools import reduce

import numpy as np
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st
from scipy.linalg import expm
from scipy.stats import binom

import pepa
from pepa.analysis.engines import choice, narrowing
from pepa.analysis.engines.remedies import drift_obstacle
from pepa.analysis.engines.truncated import regeneration
from pepa.analysis.engines.truncated.engine import Truncated
from pepa.analysis.engines.truncated.likely import LikelyStates
from pepa.analysis.inputs.request import Request
from pepa.analysis.inputs.subject import subject_of
from tests.oracles import chains
from tests.oracles.plant import Plant
from tests.samples import close, models, power_specs, standby_specs, upkeep_specs

FEW = settings(max_examples=settings().max_examples // 6)


@st.composite
def reliable_specs(draw):
    kinds = standby_specs() | upkeep_specs() | power_specs(slow_starts=False)
    spec, scale = draw(kinds), draw(st.sampled_from([1, 0.2, 0.03, 0.003]))
    groups = tuple(
        replace(g, failure_rate=g.failure_rate * scale, standby_failure_rate=g.standby_failure_rate and scale / 7)
        for g in spec.groups
    )
    causes = tuple(replace(cause, rate=cause.rate * scale) for cause in spec.common_causes)
    return replace(spec, groups=groups, common_causes=causes)


def holds(bounds, exact, slack=1e-9):
    low, high = np.moveaxis(np.array(bounds, float), -1, 0)
    return np.all((low <= exact + slack * np.abs(exact)) & (exact - slack * np.abs(exact) <= high))


def pairs(figure):
    return np.stack(figure.bounds, axis=-1)


def each_size(subject):
    """One engine, with from a handful of likely states until they are all, as the caller assesses them."""
    engine = Truncated(subject, "")
    yield engine
    while engine.grow(0.5, 2 * engine.size, 2 * engine.size):
        yield engine


def long_run(engine, measures):
    return dict(zip((each.path for each in measures), engine.steady_state(measures).figures(measures), strict=True))


def mean_time(engine):
    return regeneration.mean_time_until(engine.likely, engine.likely.holds(engine.subject.down))


@FEW
@given(reliable_specs(), st.integers(1, 12))
def test_the_long_run_and_the_mttf_of_a_literal_chain_are_within_the_bounds(spec, states):
    subject, plant = subject_of(Request(spec, max_states=states)), Plant(spec)
    assume(drift_obstacle(subject) is None)
    exact = plant.measures()
    for engine in each_size(subject):
        mttf = mean_time(engine)
        assert holds(pairs(mttf), plant.mttf(), 1e-6)
        figures = long_run(engine, subject.measures)
        for key in ("unavailability", "failure_frequency", "crew_idle", "queue_length"):
            assert holds(pairs(figures[key,]), exact[key])
        for name, word in (key for key in exact if isinstance(key, tuple)):
            assert holds(pairs(figures["group_means", name, word]), exact[name, word])
    assert figures["unavailability",].bounds.gap() < 1e-9


@FEW
@given(reliable_specs(), st.integers(1, 12))
def test_every_figure_of_a_system_that_starts_on_demand_is_within_its_bounds(spec, states):
    spec, values = (
        replace(spec, on_demand=True, load_exponent=None),
        {"odd": "mean(A.failed - A.active) * 2 - probability(Down)"},
    )
    subject = subject_of(Request(spec, max_states=states, formulas=values))
    assume(drift_obstacle(subject) is None)
    exact, mttf = pepa.solve(spec, values=values).to_dict(), pepa.reliability(spec, [1]).mttf
    for engine in each_size(subject):
        assert holds(pairs(mean_time(engine)), mttf)
        for path, figure in long_run(engine, [*subject.measures, *subject.census]).items():
            assert holds(pairs(figure), at(exact, path), 1e-7), path


@FEW
@given(reliable_specs())
def test_no_state_takes_longer_to_get_home_than_the_proof_supposes(spec):
    subject = subject_of(Request(spec))
    assume(subject.compiled.drift.endless is None)
    likely = LikelyStates(subject)
    while likely.grow(0, 10**4, 10**4) or not likely.shares.any():
        likely.shares = 1.0 - likely.outside
    (drift_bounds, home), chain = regeneration.drift_bounds_of(likely), likely.derivation.chain
    away, times = ~home & ~likely.outside, np.zeros(chain.size)
    times[away] = np.linalg.solve(-chain.generator().toarray()[away][:, away], np.ones(away.sum()))
    for drain in drift_bounds:
        assert (times <= drain.times * (1 + 1e-7)).all()
        assert (chain.matrix() @ times <= drain.time_after(chain.exits) * (1 + 1e-7)).all()


def at(tree, path):
    for key in path:
        tree = tree[key]
    return np.array(tree, float)


@pytest.fixture
def any_gap(monkeypatch):
    monkeypatch.setattr(narrowing.Rounds, "goes_on", goes_on_regardless(narrowing.Rounds.goes_on))


def goes_on_regardless(goes_on):
    def until_full(self, *arguments):
        try:
            return goes_on(self, *arguments)
        except pepa.LimitError:
            return False

    return until_full


def bounds_of(command, model, states, times):
    """From so many likely states, even of a chain that would fit."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(choice, "_BySize", lambda subject, *_: Truncated(subject, ""))
        return command(model, times, tolerance=1e-5, max_states=states).bounds


@pytest.mark.usefixtures("any_gap")
class TestInTime:
    TIMES = np.array([0, 0.3, 4, 50])

    @FEW
    @given(spec=standby_specs() | reliable_specs(), states=st.integers(2, 40))
    def test_a_literal_chain_stays_within_the_bounds(self, spec, states):
        plant = Plant(spec)
        generator = chains.generator(plant.rates)
        rows = np.array([expm(generator * time)[0] for time in self.TIMES])
        bounds = bounds_of(pepa.transient, spec, states, self.TIMES)
        assert holds(bounds["unavailability"], rows @ plant.down, 1e-7)
        assert holds(bounds["failure_frequency"], rows @ (plant.rates @ plant.down * ~plant.down), 1e-7)
        whole = pepa.transient(spec, self.TIMES)
        assert holds(bounds["interval_unavailability"], whole.interval_unavailability)
        generator[plant.down] = 0
        failed = np.array([expm(generator * time)[0] @ plant.down for time in self.TIMES])
        bounds = bounds_of(pepa.reliability, spec, states, self.TIMES)
        assert holds(bounds["unreliability"], failed, 1e-7)
        whole = pepa.reliability(spec, self.TIMES)
        assert holds(bounds["reliability"], whole.reliability)
        assert all(holds(ends, whole.quantiles[level], 1e-6) for level, ends in bounds["quantiles"].items())
        assert holds(bounds["mttf"], plant.mttf(), 1e-6)

    @FEW
    @given(text=models() | models(functional=True), states=st.integers(1, 8))
    @example(text="P = (a, 1).(c, immediate).(c, immediate).(c, immediate).Q; Q = (b, 1).P; P", states=1)
    def test_any_model_stays_within_the_bounds(self, text, states):
        try:
            exact = pepa.transient(pepa.parse(text), self.TIMES, max_states=300).to_dict()
        except pepa.PepaError:
            assume(False)
        bounds = bounds_of(pepa.transient, pepa.parse(text), states, self.TIMES)
        for key in ("population", "throughput"):
            assert all(holds(bounds[key][name], np.array(values)) for name, values in exact[key].items())


def unlike(count, scale=1e-4, **options):
    """Units that fail and are repaired apart, so that the chance of each being failed is known."""
    groups = tuple(
        pepa.Group(name=f"G{n}", units=1, failure_rate=scale * (1 + n / 9), repair_rate=1 + n % 4) for n in range(count)
    )
    return pepa.Standby(**{"required": count - 1, "groups": groups, "failures_while_down": True} | options)


def two_or_more(chances):
    """By a recursion with no subtraction."""
    none, one, more = 1.0, 0.0, 0.0
    for chance in chances:
        none, one, more = none * (1 - chance), one * (1 - chance) + none * chance, more + one * chance
    return more


def failed_by(spec, time=math.inf):
    rates = [(g.failure_rate, g.failure_rate + g.repair_rate) for g in spec.groups]
    return [failure / both * -math.expm1(-both * time) for failure, both in rates]


def test_a_billion_states_are_bounded_to_the_tolerance():
    spec = unlike(30)
    found, exact = pepa.solve(spec, tolerance=1e-4), two_or_more(failed_by(spec))
    low, high = found.bounds["unavailability"]
    assert low <= exact <= high <= low * (1 + 1e-4)
    assert (found.unavailability, found.method, found.warnings) == (close(exact, 1e-4), "bounds", ())
    assert math.isnan(found.queue_length)
    with pytest.raises(pepa.LimitError, match="not all listed"):
        _ = found.distribution
    course = pepa.transient(spec, [0.1, 3], tolerance=1e-2)
    assert holds(course.bounds["unavailability"], np.array([two_or_more(failed_by(spec, t)) for t in (0.1, 3)]))


def test_crews_side_by_side_drain_what_one_could_not():
    groups = tuple(pepa.Group(name=f"G{n}", units=15, failure_rate=0.01, repair_rate=0.5 + n / 20) for n in range(5))
    spec = pepa.Standby(required=72, groups=groups, failures_while_down=True)
    assert subject_of(Request(spec)).compiled.drift.load > 1
    failed = reduce(np.convolve, (binom.pmf(range(16), 15, chance) for chance in failed_by(spec)))
    assert holds(pepa.solve(spec, tolerance=1e-3, max_states=50_000).bounds["unavailability"], failed[4:].sum())


def test_with_no_tolerance_there_is_a_warning_and_only_proven_digits(monkeypatch):
    monkeypatch.setattr(narrowing, "SECONDS", 0)
    found = pepa.solve(spec := unlike(40))
    assert "bounds from its likely states" in found.warnings[0].message
    line = next(line for line in str(found).splitlines() if "Unavailability" in line)
    low, high = map(float, line.split()[1:])
    assert low < two_or_more(failed_by(spec)) < high < 1.01 * low


def test_a_queue_with_no_end_is_bounded_in_time():
    model = pepa.parse(
        "Out = (arrive, T).In; In = (wait, 0).In; Door = (arrive, 2).Door; Out[1000000000] <arrive> Door"
    )
    exact = pepa.reliability(model, [10], until="In >= 3", max_states=1000)
    assert (exact.reliability, exact.mttf) == (close([math.exp(-20) * (1 + 20 + 200)], 1e-6), close(1.5))
    two = pepa.parse(
        str(model).rpartition("Out[")[0]
        + "Up = (fail, 0.5).Down; Down = (wait, 0).Down; (Out[1000000000] <arrive> Door) || Up"
    )
    found = pepa.reliability(two, [30], tolerance=1e-4, max_states=1000)
    assert holds(found.bounds["reliability"], math.exp(-15))
    assert found.bounds["mttf"][0] == close(2, 1e-4)
    assert "only a lower bound" in found.warnings[-1].message
    course = pepa.transient(model, [100], tolerance=1e-4, max_states=1000, measures={"none": "In == 0"})
    assert holds(course.bounds["population"]["In"], 200)
    assert holds(course.bounds["measures"]["none"], math.exp(-200))


@pytest.mark.parametrize(
    ("spec", "why"),
    [
        (unlike(40, scale=0.2), "failures are too common"),
        (replace(unlike(40), groups=(replace(unlike(1).groups[0], repair_rate=None), *unlike(40).groups[1:])), "never"),
    ],
)
def test_what_is_beyond_the_proof_is_named(spec, why):
    with pytest.raises(pepa.LimitError, match=f"(?s)no bounds: .*{why}"):
        pepa.solve(spec, tolerance=1e-3)


def test_bounds_that_stay_apart_are_refused_with_a_tolerance_that_works():
    with pytest.raises(pepa.LimitError) as refusal:
        pepa.solve(unlike(20), tolerance=1e-9, max_states=2000)
    remedy = refusal.value.diagnostics[0].help
    assert pepa.solve(unlike(20), max_states=2000, tolerance=float(remedy.split("`")[1].split()[1])).bounds


@st.composite
def plants(draw):
    """The text of two teams of blocks with options, beside a block that is known only by its availability or votes."""
    options = st.sampled_from(
        [
            *("", "units = 2", "units = 2\nrepair_phases = 2", "units = 3\nrequired = 2\nfailures_while_down = true"),
            *("units = 2\nstart_failure = 0.3", "units = 2\ndetection_rate = 0.4", "units = 2\nbeta = 0.2"),
            "units = 2\ncoverage = 0.8\nrecovery_rate = 0.7",
        ]
    )
    works = draw(st.sampled_from(["A and B and C and D and E", "(A or D) and (B or E or C)", "A + B + C + D + E >= 4"]))
    lines = [f'works = "{works}"', *(f'[[team]]\nname = "{n}"\ncrews = {draw(st.integers(1, 2))}' for n in "XY")]
    for name, team in zip("ABCD", "XXYY", strict=True):
        rates = f"failure_rate = {draw(st.sampled_from([0.001, 0.02]))}\nrepair_rate = {draw(st.integers(1, 4))}"
        lines.append(f'[[block]]\nname = "{name}"\nteam = "{team}"\n{rates}\n{draw(options)}')
    voting = 'system = "voting"\nchannels = 2\nrequired = 1\nfailure_rate = 0.1\nrepair_rate = 1'
    return "\n".join([*lines, '[[block]]\nname = "E"', draw(st.sampled_from(["availability = 0.99", voting]))])


@pytest.mark.usefixtures("any_gap")
@FEW
@given(text=plants(), states=st.integers(3, 25))
def test_every_figure_of_a_plant_is_within_its_bounds(text, states):
    spec, asked = (
        pepa.parse(text, "toml"),
        {"measures": {"both": "not A and not B"}, "values": {"odds": "both / unavailability"}},
    )
    exact = pepa.solve(spec, **asked).to_dict()
    found = pepa.solve(spec, tolerance=1e-9, max_states=states, **asked)
    assume(found.bounds)
    for path, bounds in leaves(found.bounds):
        assert holds(bounds, at(exact, path), 1e-8), path


def leaves(tree, path=()):
    for key, value in tree.items():
        yield from leaves(value, (*path, key)) if isinstance(value, dict) else [((*path, key), value)]


def test_a_vote_of_like_blocks_with_one_team_is_a_birth_death_chain():
    blocks = "".join(f'[[block]]\nname = "U{n}"\nteam = "T"\nmttf = 1e4\nmttr = 2\n' for n in range(24))
    works = " + ".join(f"U{n}" for n in range(24))
    spec = pepa.parse(f'works = "{works} >= 23"\n[[team]]\nname = "T"\ncrews = 2\n{blocks}', "toml")
    weights = np.cumprod([1, *((24 - n) * 2e-4 / min(n + 1, 2) for n in range(24))])
    found = pepa.solve(spec, tolerance=1e-3).bounds
    assert holds(found["unavailability"], weights[2:].sum() / weights.sum())
    assert holds(found["failure_frequency"], weights[1] * 23e-4 / weights.sum())
    mttf = (47e-4 + 0.5) / (24e-4 * 23e-4)
    assert pepa.reliability(spec, [100]).mttf == close(mttf)
    assert holds(bounds_of(pepa.reliability, spec, 5000, [100])["mttf"], mttf)
