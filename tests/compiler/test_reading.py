"""Telling the kinds of input apart."""

import pytest

import pepa
from tests.samples import PAPER

MODEL = "// two states\nr = 2;\nP = (a, r).Q;\nQ = (b, 1).P;\nP\n"
SPEC = "required = 1\n\n[[group]]  # pumps\nunits = 2\nmttf = 5000\nmttr = 20\n"
VOTING = 'system = "voting"\nchannels = 3\nfailure_rate = 1\nrepair_rate = 3\n'
TABLE = '[Pumps]\nSite (east, old). Rev 2\ntime_unit = "hour"\nk = 1\nname;MTTF;MTTR;units\nPump #1;5000;20;2\n'


@pytest.mark.parametrize(("text", "kind"), [(MODEL, "pepa"), (SPEC, "toml"), (VOTING, "toml")])
@pytest.mark.parametrize("name", ["plant", "plant.txt", "plant.toml.txt", "plant.pepa", "plant.TOML"])
def test_a_model_or_a_toml_spec_may_have_any_name(text, kind, name, tmp_path):
    (tmp_path / name).write_text(text)
    assert pepa.load(tmp_path / name) == pepa.parse(text, kind)


@pytest.mark.parametrize(
    ("text", "kind"), [(MODEL, "pepa"), ("(a, 1).Stop", "pepa"), (SPEC, "toml"), (PAPER, "brief"), (TABLE, "brief")]
)
def test_text_with_no_name_is_told_by_its_content(text, kind):
    assert pepa.parse(text) == pepa.parse(text, kind)


@pytest.mark.parametrize(
    ("text", "language"),
    [
        ('{\n "required": 1,\n "crews": 1,\n "groups": [{"units": 2, "mttf": 5000, "mttr": 20}]\n}', "JSON"),
        ("[[0.1, 0.1, 0.5, 2]]", "JSON"),
        ("required: 1\ncrews: 1\ngroups:\n" + "  - units: 2\n    mttf: 5000\n    mttr: 20\n" * 2, "YAML"),
        ("<html><table><tr><td>3</td></tr></table></html>", "HTML"),
    ],
)
@pytest.mark.parametrize("name", ["plant.txt", "plant.toml"])
def test_another_language_is_named(text, language, name, tmp_path):
    (tmp_path / name).write_text(text)
    with pytest.raises(pepa.InputError, match=f"{language}, which is not read"):
        pepa.load(tmp_path / name)


@pytest.mark.parametrize("text", ["[[group]]\nunits = 2\n", TABLE + "Notes:\n- Source: logs\nB;1;x;2\n"])
def test_a_faulty_spec_is_not_taken_for_another_language(text):
    with pytest.raises(pepa.InputError) as caught:
        pepa.parse(text)
    assert caught.value.diagnostics[0].line


def test_a_line_separator_in_a_toml_string_or_comment_ends_no_line():
    spec = pepa.parse('title = "a\u2028b"\n# not\u2028crews = 1\n' + SPEC)
    assert (spec.title, spec.crews) == ("a\u2028b", None)


@pytest.mark.parametrize("text", [MODEL, SPEC, "# pumps\n" + PAPER])
def test_elsewhere_a_line_separator_ends_a_line(text):
    assert pepa.parse(text.replace("\n", "\u2028")) == pepa.parse(text)


def test_a_required_in_each_group_is_not_called_missing_at_the_top():
    with pytest.raises(pepa.InputError, match="block") as caught:
        pepa.parse("[[group]]\nrequired = 1\nunits = 2\nmttf = 6000\nmttr = 3\n" * 2)
    assert "missing" not in str(caught.value)
