"""Reading, validating and changing TOML specs."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import pepa
from tests.conftest import ROOT
from tests.language.test_language import assert_result_or_error
from tests.samples import close, example, single


def brief(text):
    return pepa.parse(text, "brief")


TOML = 'required = 1\ncrews = 1\n\n[[group]]\nname = "A"\nunits = 2\nmttf = 1000\nmttr = 8\n'


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (TOML.replace("mttr", "mtrr"), 8, "did you mean `mttr`"),
        (TOML.replace("required", "k"), 1, "did you mean `required`"),
        (TOML.replace("[[group]]", "[group]"), 4, "[[group]]"),
        (TOML.replace("units = 2\n", ""), 4, "`units` is missing"),
        (TOML.replace("= 8", "= 8,5"), 8, "decimal point"),
        (TOML.replace("= 8", '= "8"'), 8, "`mttr` must be"),
        (TOML.replace("= 2", "= true"), 6, "`units` must be"),
        (TOML + "failure_rate = 1", 9, "same thing"),
        (TOML + "preemptive = true", 9, "top of the spec"),
        (TOML + 'standby = "warm"', 9, '"hot" or "cold"'),
        (TOML + "start_failure = 1.5", 9, "`start_failure` must be a probability"),
        (TOML + "coverage = 0.9", 9, "recovery_rate"),
        (TOML + "detection_rate = nan", 9, "`detection_rate`"),
        (TOML + '[[common_cause]]\nrate = 1\ngroups = ["a"]', 11, "did you mean `A`"),
        (TOML + TOML[24:], 10, "two groups"),
        ("preemptive = true\n" + TOML + "repair_phases = 2", 10, "preemptive"),
        ('system = "votng"', 1, "did you mean `voting`"),
    ],
)
def test_a_slip_in_a_toml_spec_is_one_error_that_names_the_key(text, line, words):
    with pytest.raises(pepa.InputError) as caught:
        pepa.parse(text, "toml")
    (error,) = caught.value.diagnostics
    assert words in str(error)
    assert error.line == line


def test_a_spec_built_in_code_is_validated():
    with pytest.raises(pepa.InputError, match=r"`failure_rate` must be .* \(in group A\)"):
        pepa.solve(single(-1, 1))


def test_settings():
    spec = example("paper/five-groups.txt")
    changed = pepa.solve(spec, settings={"groups": 3, "G2.units": 0, "G1.mttr": 4, "G3.standby": "cold", "crews": 1})
    assert changed.unavailability == close(pepa.solve(brief("3\n1\n.02 .01 .25 2\n.05 0 .05 2")).unavailability)
    for settings, words in (({"G1.unit": 1}, "`G1.units`"), ({"k": 1}, "`required`"), ({"groups": 9}, "from 1 to 5")):
        with pytest.raises(pepa.InputError, match=words):
            pepa.solve(spec, settings=settings)


@pytest.mark.parametrize(
    ("spec", "style"),
    [
        (single(1, 1, units=10**9), "exact"),
        (single(1, 1, units=10**9, start_failure=0.1), "exact"),
        (single(1, 1, units=9, crews=9, repair_phases=10**6), "exact"),
        (pepa.Voting(channels=10**9, failure_rate=1, repair_rate=1), "exact"),
        (brief("1\n1\n" + "1 1 1 2\n" * 20), "paper"),
        (brief("1\n1\n" + "1 1 1 2\n" * 5000), "exact"),
    ],
)
def test_a_model_that_would_be_too_large_is_refused_before_it_is_built(spec, style):
    with pytest.raises(pepa.LimitError, match="activities"):
        pepa.generate(spec, style=style)


_PIECES = [*'0123.,;\t \n"#-=[]kr', "e9", "lambda", "mu", "N", "true", "units", "[[group]]", "，", "\0"]


_SAMPLES = [path.read_text() for path in sorted((ROOT / "tests/formats/1").iterdir()) if path.suffix != ".pepa"]


@given(
    st.binary(max_size=60) | st.lists(st.sampled_from(_PIECES), max_size=30).map("".join),
    st.sampled_from(["brief", "toml", None]),
)
def test_any_input_gives_a_result_or_an_error(data, kind):
    assert_result_or_error(data, kind)


@given(st.sampled_from(_SAMPLES), st.data())
def test_a_damaged_spec_gives_a_result_or_an_error(text, data):
    at = data.draw(st.integers(0, len(text)))
    damage = data.draw(st.sampled_from(["", *_PIECES]))
    assert_result_or_error(text[:at] + damage + text[at + data.draw(st.integers(0, 3)) :], None)
