"""An export means what the model means, to the tool that reads it."""

import csv
import io
import re
import warnings

import numpy as np
import pytest
from hypothesis import assume, given, settings
from scipy.io import mmread

import pepa
from tests.oracles import chains
from tests.oracles.dialect import objections
from tests.samples import FLIP, assert_same_measures, close, example, models, power_specs, solve, standby_specs

pytestmark = pytest.mark.filterwarnings("ignore::pepa.PepaWarning")


def solved_or_skipped(text):
    try:
        return solve(text, max_states=500)
    except pepa.PepaError:
        assume(False)


def assert_same_in_eclipse(text, original):
    written = pepa.export(pepa.parse(text), "eclipse")
    assert objections(written) == []
    found = solve(written)
    hidden = sum(value for name, value in found.throughput.items() if "hidden" in name)
    kept = {name: value for name, value in found.throughput.items() if "hidden" not in name and name != "idle_loop"}
    assert_same_measures(kept | {"tau": kept.get("tau", 0) + hidden}, original.throughput)
    return found


@pytest.mark.parametrize(
    "text",
    [
        "r = 1; P = (a, 2*r).Q; Q = (b, 3).P; P",
        "n = -2; P = (a, -n*1e-3).Q; Q = (b, .5 + 5000000000).P; P",
        "slope = 1.0 - 3.0; r = 3.0 + slope; P = (a, r).Q; Q = (b, 1.0).P; P",
        "s = 1.0; P = (a, (s - 3.0)*(s - 4.0) + s).Q; Q = (b, 5.0 - 2.0).P; P",
        "P = (tau, 1.0).Q; Q = (b, 2.0).P; P[2]",
        "P = (a, r).Q; Q = (b, s).P; s = r + 1; r = 1; P",
        "% remark\nP = (a, 1).Q; Q = (b, 3).P; P; // end",
        "P' = (a, _).T; T = (b, 3).P'; P_prime = (a, 1).P_prime; P' <a> P_prime",
        "w = 0.3; P = (a, w*T).Q + (a, 0.7*T).P; Q = (b, 3).P; S = (a, 1).S; P <a> S",
        "P = (a, 1).Q + (c, 0).P; Q = (b, 3).P; R = (c, 0).R; P || R",
        "P = (a, 1).Q + Stop; Q = (b, 3).P; R = (c, 1).Stop; P || R",
        FLIP + "S = P <a> P; S[2] <b> P[2][a] || P[0]",
        FLIP + "(c, 1).P + (d, 1).Q",
        FLIP + "(P/{a} <a, b> P)/<b> <b> P",
        '"a b" = 2; "P 1" = (a, "a b")."P\\ 2"; "P\\ 2" = (b, 1)."P 1"; "P 1"',
    ],
)
def test_each_thing_that_the_plug_in_rejects_is_rewritten(text):
    assert objections(text) or text.count("(c, 0)")
    assert_same_in_eclipse(text, solve(text))


@given(models(immediate=False))
def test_random_models_keep_their_meaning_in_the_plug_ins_dialect(text):
    original = solved_or_skipped(text)
    found = assert_same_in_eclipse(text, original)
    if "/<" not in text:
        assert_same_measures({name: found.population.get(name, 0) for name in original.population}, original.population)


def test_weights_with_no_whole_proportion_are_refused():
    with pytest.raises(pepa.InputError, match="whole numbers"):
        pepa.export(pepa.parse("P = (a, T).P + (a, 1e-12*T).P; S = (a, 1).S; P <a> S"), "eclipse")


def test_approximations_and_deadlocks_are_warned_of():
    with pytest.warns(pepa.PepaWarning, match="immediate"):
        assert "// Approximate" in pepa.export(example("models/retry.pepa"), "eclipse")
    with pytest.warns(pepa.PepaWarning, match="deadlock"):
        pepa.export(pepa.parse("P = (a, 1).Stop; P"), "eclipse")


def warnings_of(text, to="eclipse", **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        pepa.export(pepa.parse(text), to, **options)
    return " ".join(f"{each.message.diagnostic.message}; {each.message.diagnostic.help}" for each in caught)


@pytest.mark.parametrize(
    ("weight", "copies"), [("immediate:1e-7", 1), ("immediate:1e9", 1), ("1e-12*immediate", 1), ("immediate", 20)]
)
def test_even_the_slowest_fast_rate_takes_no_time(weight, copies):
    text = f"P = (a, 1).Q; Q = (b, {weight}).R; R = (c, immediate).S; S = (d, 1).P; P[{copies}]"
    assert solve(pepa.export(pepa.parse(text), "eclipse")).throughput["a"] == close(copies / 2, 2e-6)
    assert "close but not exact" in warnings_of(text)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("P = (a, 1).Q + (c, 1).R; Q = (b, 2).Q; R = (d, 1).R; P", "2 closed classes"),
        (FLIP + "P/<a> || P", "`P = P + P_2`"),
        ("P = (a, immediate).Q + (b, 1).Trap; Q = (c, 1).P; Trap = (t, 1).Trap; P", "give 0 for the 1 of `Q`"),
        ("P = (a, immediate).Q + (b, T).P; Q = (c, 1).P; P", "cannot derive this model: the passive activity `b`"),
    ],
)
def test_what_the_plug_in_will_make_of_a_model_is_warned_of(text, words):
    assert words in warnings_of(text)


def test_a_split_population_adds_up_as_the_comment_says():
    written = pepa.export(pepa.parse(FLIP + "(P/<a>)[2] || P"), "eclipse")
    found = solve(written).population
    assert "add them up: P = P + P_2, Q = Q + Q_2." in written
    assert found["P"] + found["P_2"] == close(3 * 0.75)


def test_an_epsilon_that_is_too_small_is_warned_of():
    assert "raise --epsilon" in warnings_of("P = (a, 1).Q; Q = (b, immediate:1e-7).P; P", epsilon=1e6)


@pytest.mark.parametrize(
    ("text", "to", "words"),
    [
        (FLIP + "P[2147483648]", "eclipse", "counts only to"),
        (FLIP + "P[2000000000] || P[2000000000]", "prism", "counts only to"),
        ("P = (a, 1).Q; Q = (b, immediate:1e-300).P; P", "eclipse", "too far from the timed rates"),
    ],
)
def test_numbers_that_the_reader_cannot_hold_are_refused(text, to, words):
    with pytest.raises(pepa.LimitError, match=words):
        pepa.export(pepa.parse(text), to)


@pytest.mark.parametrize("style", ["exact", "paper"])
@given(spec=standby_specs(options=False))
@settings(max_examples=25)
def test_a_generated_model_is_what_was_solved_and_raises_no_warning(style, spec):
    assume(spec.units <= 5)
    with warnings.catch_warnings(record=True, action="always") as raised:
        text = pepa.generate(spec, style=style, epsilon=1000)
    assert len(raised) == len(pepa.check(spec, style=style, epsilon=1000).diagnostics)  # those of the spec itself
    found, direct = solve(text), pepa.solve(spec, style=style, epsilon=1000)
    assert (objections(text), found.warnings, found.states) == ([], (), direct.states)
    assert found.population["Down"] == close(direct.unavailability, 1e-8)


@given(standby_specs() | power_specs())
@settings(max_examples=25)
def test_a_generated_plant_is_close_to_what_was_solved(spec):
    direct = pepa.solve(spec)
    assume(direct.states < 150)
    text = pepa.generate(spec)
    assert objections(text) == []
    assert solve(text).population["Down"] == close(direct.unavailability, 1e-4)


def test_the_matrix_and_the_states_line_up():
    model = pepa.parse(FLIP + '"=cmd" = (c, 1)."=cmd"; P[2] || "=cmd"')
    matrix = mmread(io.StringIO(pepa.export(model, "mtx"))).toarray()
    assert np.array_equal(matrix, [[-2, 2, 0], [3, -4, 1], [0, 6, -6]])
    assert list(csv.reader(io.StringIO(pepa.export(model, "states")))) == [
        ["state", "component 1: P", "component 1: Q", "component 2", "initial probability"],
        ["1", "2", "0", "'=cmd", "1.0"],
        ["2", "1", "1", "'=cmd", "0.0"],
        ["3", "0", "2", "'=cmd", "0.0"],
    ]


def test_dot_keeps_names_as_text():
    model = pepa.parse('"a\\" = (go, 2)."b &lt;"; "b &lt;" = (back, 1)."a\\"; "a\\"')
    assert 'label="a\\\\"' in pepa.export(model, "dot")
    assert 's1 [label="b &amp;lt;"];\n  s0 -> s1 [label="(go, 2)"];' in pepa.export(model, "dot-states")


def storm_rewards(text, folder):
    stormpy = pytest.importorskip("stormpy")
    (folder / "model.sm").write_text(text)
    program = stormpy.parse_prism_program(str(folder / "model.sm"), prism_compatibility=True)
    built = stormpy.build_model(program)
    rates = np.zeros((built.nr_states,) * 2)
    for state in range(built.nr_states):
        for entry in built.transition_matrix.get_row(state):
            rates[state, entry.column] = entry.value
    pi = chains.limit(rates, np.eye(len(rates))[built.initial_states[0]])
    return {name: pi @ np.array(reward.state_rewards) for name, reward in built.reward_models.items()}


@given(text=models() | models(functional=True))
@settings(max_examples=140)
def test_storm_builds_the_same_chain_from_the_prism_export(text, tmp_path):
    found = solved_or_skipped(text)
    assume(
        found.states < 40
        and text.splitlines()[-1].count("[") < 3
        and np.count_nonzero(found._listed.derivation.start) == 1
    )
    assert_same_measures(
        storm_rewards(pepa.export(pepa.parse(text), "prism"), tmp_path), found.population | found.throughput
    )


def test_storm_reads_the_functions(tmp_path):
    rate = "exp(-B) + sqrt(B) + log(B + 1) + pow(2, -B) + abs(B - 2) + floor(B / 2) + ceil(B / 3) + mod(-B, 3)"
    rate += " + floor(0.3*B/0.1) + ceil(0.07*B*100) + mod(0.3*B, 0.1) + mod(0.35*B, 0.1) + floor(0.3/0.1)"
    text = f"Up = (up, {rate}).B; B = (down, 9).Up; Up[4]"
    found = solve(text)
    assert_same_measures(
        storm_rewards(pepa.export(pepa.parse(text), "prism"), tmp_path), found.population | found.throughput
    )


@pytest.mark.parametrize("last", ["1", "immediate"])
def test_no_reward_is_named_as_a_keyword_of_prism(last):
    text = f"P = (filter, 1).Rmax; Rmax = (rate, 2).P_2; P_2 = (go, {last}).P; P"
    written = pepa.export(pepa.parse(text), "prism")
    assert set(re.findall(r'rewards "(\w+)"', written)) == {"P_3", "Rmax_2", "P_2", "filter_2", "rate_2", "go"}
    assert "// P as P_3" in written


@pytest.mark.parametrize(
    "text",
    [
        "Up = (a, 1).Up; Up[0] <a> Up[0]",
        "Up = (a, 1).Up; On = (a, 2).On; Go = (a, 5).Go; (Up[0] || On) <a> Go",
        "Up = (z, 1).On; On = (a, 1).On; Go = (a, 1).Go + (b, 1).Go; Up[2] <a, z> Go",
        "Up = (z, 1).On; On = (a, 1).On; Go = (a, 1).Go + (b, 1).Go; (Up || On) <a, z> Go",
    ],
)
def test_a_partner_that_can_never_act_causes_no_division_by_zero(text, tmp_path):
    found = solve(text)
    assert_same_measures(
        storm_rewards(pepa.export(pepa.parse(text), "prism"), tmp_path), found.population | found.throughput
    )


def test_a_start_by_chance_is_warned_of():
    assert "by chance" in warnings_of("P = a.Q + b.R; Q = (c, 1).Q; R = (d, 1).R; P", "prism")


@pytest.mark.parametrize("name", ["paper/three-of-four.txt", "plants/pump-station.toml", "models/workshop.pepa"])
def test_storm_solves_the_examples(name, tmp_path):
    stormpy = pytest.importorskip("stormpy")
    (tmp_path / "model.sm").write_text(pepa.export(example(name), "prism"))
    reward = "Busy" if name.endswith("pepa") else "Down"
    program = stormpy.parse_prism_program(str(tmp_path / "model.sm"), prism_compatibility=True)
    (query,) = stormpy.parse_properties(f'R{{"{reward}"}}=? [ S ]', program)
    built = stormpy.build_model(program, [query])
    result = stormpy.model_checking(built, query, environment=stormpy.environments.default(built))
    assert result.get_value(built.initial_states[0]) == close(pepa.solve(example(name)).population[reward], 1e-5)
