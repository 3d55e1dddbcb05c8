"""An export means what the model means, to the tool that reads it."""

import csv
import io
import warnings

import numpy as np
import pytest
from hypothesis import assume, given, settings
from scipy.io import mmread

import pepa
from tests.oracles import chains
from tests.oracles.dialect import objections
from tests.samples import FLIP, assert_same_measures, close, example, models, solve, standby_specs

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


@pytest.mark.parametrize("style", ["exact", "paper"])
@given(spec=standby_specs(options=False))
@settings(max_examples=25)
def test_a_generated_model_is_what_was_solved_and_raises_no_warning(style, spec):
    assume(spec.units <= 5)
    with warnings.catch_warnings(action="error"):
        text = pepa.generate(spec, style=style, epsilon=1000)
    found, direct = solve(text), pepa.solve(spec, style=style, epsilon=1000)
    assert (objections(text), found.warnings, found.states) == ([], (), direct.states)
    assert found.population["Down"] == close(direct.unavailability, 1e-8)


@given(standby_specs())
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


@given(text=models())
@settings(max_examples=80)
def test_storm_builds_the_same_chain_from_the_prism_export(text, tmp_path):
    found = solved_or_skipped(text)
    assume(
        found.states < 40 and text.splitlines()[-1].count("[") < 3 and np.count_nonzero(found._derivation.start) == 1
    )
    assert_same_measures(
        storm_rewards(pepa.export(pepa.parse(text), "prism"), tmp_path), found.population | found.throughput
    )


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
