"""Specs against a directly built chain, closed forms and the paper's figures."""

import math
from dataclasses import replace

import pytest
import scipy.linalg
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import pepa
from pepa import library
from pepa.library.system import system_of
from tests.oracles import chains
from tests.oracles.plant import Plant
from tests.samples import close, example, power_specs, single, solve, standby_specs, upkeep_specs

TABLE_V = {
    2: [0.4178, 0.4178, 0.4178],
    3: [0.5235, 0.6726, 0.7360, 0.7360, 0.7360],
    4: [0.5410, 0.7266, 0.8322, 0.8823, 0.9013, 0.9013],
    5: [0.5440],
}


def assert_matches_direct_chain(spec):
    direct = Plant(spec)
    assume(len(direct.states) < 700)
    expected, found = direct.measures(), pepa.solve(spec)
    assert system_of(spec).least_states() <= found.states
    for key in ("unavailability", "failure_frequency", "crew_idle", "queue_length"):
        assert getattr(found, key) == close(expected[key])
    for name, means in found.group_means.items():
        for key in means.keys() & {"active", "standby", "failed", "awaiting_parts"}:
            assert means[key] == close(expected.get((name, key), 0))
    assert found.downtime_causes["uncovered_failures"] * found.unavailability == close(expected["uncovered"])
    assert {each.message for each in found.warnings} == {each.message for each in pepa.check(spec).diagnostics}
    if expected["unavailability"] > 1e-6:  # the dense solver of the oracle loses digits beyond that
        assert pepa.reliability(spec, [1]).mttf == close(direct.mttf(), 1e-7)


@given(standby_specs(options=False))
def test_the_exact_encoding_matches_a_direct_chain(spec):
    assert_matches_direct_chain(spec)


@given(standby_specs())
def test_any_mix_of_options_matches_a_direct_chain(spec):
    assert_matches_direct_chain(spec)


@settings(max_examples=settings().max_examples // 3)
@given(upkeep_specs())
def test_parts_loads_and_stores_match_a_direct_chain(spec):
    assert_matches_direct_chain(spec)


@settings(max_examples=settings().max_examples // 4)
@given(power_specs())
def test_weights_and_starts_match_a_direct_chain(spec):
    assert_matches_direct_chain(spec)


@given(standby_specs(options=False))
def test_the_plant_encoding_with_no_options_is_the_exact_one(spec):
    plant, exact = pepa.solve(library.assemble(library.plant.components(spec))), pepa.solve(spec)
    assert (plant.states, plant.population["Down"]) == (exact.states, close(exact.unavailability))


@pytest.mark.parametrize(
    "neutral",
    [
        {"G1.coverage": 1, "recovery_rate": 3},
        {"G2.start_failure": 0},
        {"G2.repair_phases": 1},
        {"G1.standby_repair_rate": 0.02},
        {"preemptive": False},
        {"failures_while_down": False},
    ],
)
@pytest.mark.filterwarnings("ignore::pepa.PepaWarning")
def test_a_neutral_option_changes_nothing(neutral):
    spec = example("paper/five-groups.txt")
    assert pepa.generate(spec, settings=neutral) == pepa.generate(spec)


def test_options_near_their_neutral_values_change_little():
    spec = example("paper/three-of-four.txt")
    shock = pepa.CommonCause(rate=1e-15, groups=("G1",))
    nearly = {"G1.coverage": 1 - 1e-12, "recovery_rate": 1, "G2.start_failure": 1e-12, "G2.detection_rate": 1e9}
    found = pepa.solve(replace(spec, common_causes=(shock,)), settings=nearly)
    assert found.unavailability == close(pepa.solve(spec).unavailability, 1e-8)


def test_five_groups_and_two_crews_have_1406_states():
    assert pepa.solve(example("paper/five-groups.txt")).states == 1406
    assert system_of(example("paper/five-groups.txt")).least_states() == 1406


def test_one_group_matches_its_closed_form_at_any_rarity():
    for rate in (0.05, 1e-9):
        pi = chains.birth_death([rate + n * rate / 2 for n in (4, 3, 2, 1, 0)], [0.08] * 5)
        found = pepa.solve(single(rate, 0.08, units=5, standby_failure_rate=rate / 2))
        assert (found.unavailability, found.crew_idle, found.mean_down_time) == close((pi[5], pi[0], 12.5))


@pytest.mark.parametrize(("units", "required"), [(20, 17), (300, 298)])
def test_a_wide_group_with_repair_phases_is_built_only_as_far_as_it_can_fail(units, required):
    # With a crew for every unit, only the mean of the repair time matters.
    failed = range(units - required + 1)
    pi = chains.birth_death([(units - n) * 1e-5 for n in failed], [(n + 1) * 0.1 for n in failed])
    found = pepa.solve(single(1e-5, 0.1, units, required, crews=units, repair_phases=5))
    assert found.unavailability == close(pi[-1])


@pytest.mark.parametrize(("required", "goes_on"), [(15, False), (29, True)])
def test_check_warns_of_a_spec_whose_states_cannot_be_listed(required, goes_on):
    groups = tuple(pepa.Group(name=f"G{n}", units=1, failure_rate=1e-4, repair_rate=1 + n) for n in range(32))
    found = pepa.check(pepa.Standby(required=required, groups=groups, failures_while_down=goes_on))
    assert found.ok
    assert "cannot be solved exactly" in found.diagnostics[0].message


def test_the_likeliest_down_states_are_in_the_engineers_terms():
    assert pepa.solve(single(0.1, 1, units=3)).down_states == [
        {"state": "1 of A in repair, 2 of A waiting", "share": 1}
    ]


def test_downtime_per_year_is_in_the_time_unit():
    spec = single(1, 99)
    assert pepa.solve(replace(spec, time_unit="hours")).downtime_per_year == close(87.6)
    assert pepa.solve(replace(spec, time_unit="day")).downtime_per_year == close(3.65)
    assert pepa.solve(replace(spec, time_unit="cycle")).downtime_per_year is None


def test_rates_of_zero():
    never_fails, never_mended = pepa.solve(single(0, 1)), pepa.solve(single(1, 0, units=2))
    assert (never_fails.availability, never_fails.mtbf, never_fails.to_dict()["mtbf"]) == (1, math.inf, None)
    assert (never_mended.availability, never_mended.failure_frequency) == (0, 0)


def test_group_names_cannot_clash_in_the_model():
    groups = tuple(
        pepa.Group(name=name, units=1, failure_rate=1, repair_rate=1)
        for name in ("Failed", "failed", "泵", "A 1", "A_1")
    )
    spec = pepa.Standby(required=1, crews=5, groups=groups)
    assert pepa.solve(spec).unavailability == solve(pepa.generate(spec)).population["Down"] == close(1 / 32)


class TestPaperStyle:
    def test_its_three_examples(self):
        assert pepa.solve(example("paper/three-of-four.txt"), style="paper").availability == close(0.997579, abs=1e-6)
        for epsilon, figures in ((100, (0.87439, 0.09172)), (1000, (0.87442, 0.09139))):
            found = pepa.solve(example("paper/one-of-five.txt"), style="paper", epsilon=epsilon)
            assert (found.availability, found.crew_idle) == close(figures, abs=6e-6)

    @pytest.mark.parametrize("groups", TABLE_V)
    def test_table_v(self, groups):
        crews = range(2, 2 + len(TABLE_V[groups]))
        rows = pepa.sweep(example("paper/five-groups.txt"), {"groups": [groups], "crews": crews}, style="paper").rows
        assert [row["availability"] for row in rows] == close(TABLE_V[groups], abs=5.1e-5)

    def test_it_approaches_the_exact_style(self):
        spec, three = example("paper/five-groups.txt"), {"groups": 3, "G2.standby": "cold"}
        paper, exact = pepa.solve(spec, settings=three, style="paper", epsilon=1e9), pepa.solve(spec, settings=three)
        assert (paper.mtbf, paper.queue_length) == close((exact.mtbf, exact.queue_length), 1e-7)

    def test_it_warns_of_a_small_epsilon(self):
        assert "epsilon" in pepa.solve(single(1, 5), style="paper").warnings[0].message

    def test_it_refuses_options_by_name(self):
        with pytest.raises(pepa.InputError, match="start_failure"):
            pepa.solve(single(1, 1, units=2, start_failure=0.1), style="paper")


class TestOtherSystems:
    def test_voting_gains(self):
        found, k = pepa.solve(example("systems/voting.toml")), 0.75
        assert (found.availability_gain, found.mtbf_gain) == close((k * (3 - 2 * k), 1 / (6 * k * (1 - k))))

    def test_voting_is_binomial(self):
        found = pepa.solve(pepa.Voting(channels=7, required=3, failure_rate=1e-6, repair_rate=1))
        q = 1e-6 / (1 + 1e-6)
        assert found.unavailability == close(sum(math.comb(7, n) * q**n * (1 - q) ** (7 - n) for n in (5, 6, 7)))

    def test_unrepaired_voting(self):
        r = math.exp(-0.2)
        found = pepa.reliability(pepa.Voting(channels=3, failure_rate=0.01, repair_rate=0), [20])
        assert (found.reliability[0], found.mttf) == close((3 * r**2 - 2 * r**3, 500 / 6))

    def test_predictive_is_birth_death(self):
        found = pepa.solve(example("systems/predictive.toml"), settings={"prediction_failure_rate": 0.3})
        assert found.unavailability == close(chains.birth_death([0.25, 0.2, 0.15, 0.3], [0.5, 1, 2.5, 2.5])[-1])
        assert found.plain_unavailability == close(chains.birth_death([0.25, 0.2, 0.15], [0.5, 1, 1.5])[-1])

    def test_switched_network_tables(self):
        spec = example("systems/switched-network.toml")
        assert pepa.reliability(spec, "1,2,5,10").reliability == close(
            [0.596659, 0.327741, 0.044731, 0.00135], abs=6e-6
        )
        in_good = pepa.reliability(spec, "1,2,5,10", until="not Good").reliability
        assert in_good == close([0.492136, 0.242198, 0.028869, 0.000833], abs=6e-7)

    @pytest.mark.parametrize("cv", [0.3, 0.5, 0.62, 0.9, 1, 2.5])
    def test_fitted_repair_times_have_the_mean_and_spread_asked_for(self, cv):
        spec = replace(example("systems/switched-network.toml"), repair_cv=cv, switch_success=0, series_repair_rate=2)
        curve = pepa.passage(spec, "fail_series", "repair_series", "0:60:0.02")
        second_moment = (
            sum(2 * t * (1 - done) for t, done in zip(curve.times, curve.cdf, strict=True)) * 0.02 + 0.02**2 / 6
        )
        assert curve.mean == close(0.5)
        assert math.sqrt(second_moment - 0.25) / 0.5 == close(cv, 1e-3)


def test_library_components_join_a_modellers_own():
    spec = example("paper/three-of-four.txt")
    parts = library.exact.components(spec)
    repairs = sorted(action for action in parts[0].actions if action.startswith("repair_G1"))
    parity = library.Component.unfold(
        "", 0, "Parity{}".format, lambda n: [(library.passive(a), 1 - n) for a in repairs]
    )
    found = pepa.solve(library.assemble([*parts, parity]))
    assert (found.population["Parity0"], found.population["Down"]) == close((0.5, pepa.solve(spec).unavailability))


@given(standby_specs(), st.data())
def test_groups_that_are_never_repaired_match_a_direct_chain(spec, data):
    lost = {"repair_rate": None, "standby_repair_rate": None, "repair_phases": 1}
    groups = tuple(replace(group, **lost) if data.draw(st.booleans()) else group for group in spec.groups)
    spec = replace(spec, groups=groups, crews=data.draw(st.sampled_from([spec.crews, None])))
    if not any(group.repair_rate for group in groups):
        spec = replace(spec, recovery_rate=data.draw(st.sampled_from([None, 2.5])))
    direct = Plant(spec)
    assume(len(direct.states) < 300)
    expected = scipy.linalg.expm(20 * chains.generator(direct.rates))[0] @ direct.down
    assert pepa.transient(spec, [20]).unavailability == close([expected], 1e-6, 1e-13)


def test_solve_points_to_reliability_where_nothing_is_repaired():
    spec = single(0.01, None, units=2, crews=None, standby_failure_rate=0)
    found = pepa.solve(spec)
    assert (found.availability, ["reliability" in each.help for each in found.warnings]) == (0, [True])
    assert (pepa.reliability(spec).mttf, pepa.reliability(spec).warnings) == (close(200), ())


@pytest.mark.parametrize("repair_rate", [None, 0])
def test_coverage_needs_no_recovery_rate_where_nothing_is_repaired(repair_rate):
    spec = single(0.01, repair_rate, units=2, crews=None, standby_failure_rate=0, coverage=0.9)
    found = pepa.reliability(spec, [50])
    assert (found.reliability[0], found.mttf, found.warnings) == (close(1.45 * math.exp(-0.5), 1e-7), close(190), ())
    assert pepa.transient(spec, [50]).availability == close(found.reliability, 1e-7)
    with pytest.raises(pepa.InputError, match="recovery_rate"):
        pepa.reliability(spec, settings={"A.mttr": 5})


@pytest.mark.parametrize(("units", "required"), [(2, 2), (3, 2), (5, 3)])
def test_units_that_must_start_on_demand(units, required):
    spec = replace(single(0.01, 0.5, units, required, 2, start_failure=0.1, standby_failure_rate=0), on_demand=True)
    too_few = sum(math.comb(units, n) * 0.9**n * 0.1 ** (units - n) for n in range(required))
    found = pepa.reliability(spec, [0])
    assert (found.unreliability, found.warnings) == (close([too_few]), ())
    assert pepa.solve(spec).unavailability == close(pepa.solve(replace(spec, on_demand=False)).unavailability)
