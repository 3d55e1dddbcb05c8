"""`pepa init`, and completion in a shell."""

import re
from pathlib import Path

import pytest

import pepa
from pepa.compiler.starters import STARTERS, starter_file


@pytest.mark.parametrize("kind", STARTERS)
def test_a_starter_solves_as_it_is(cli, kind):
    name = starter_file(kind)
    assert cli("init", kind, "-o", name) == (0, "", "")
    assert cli("init", kind)[1] == Path(name).read_text() == pepa.init(kind)
    status, out, err = cli("solve", name)
    assert (status, err) == (0, "") and out


@pytest.mark.parametrize("kind", [kind for kind in STARTERS if starter_file(kind).endswith(".toml")])
def test_each_option_that_a_starter_offers_has_an_effect(kind):
    text = pepa.init(kind)
    for offer in re.finditer(r"(?:^# \w+ = .*\n)+", text, re.MULTILINE):
        changed = pepa.parse(text.replace(offer[0], re.sub(r"(?m)^# ", "", offer[0])))
        assert changed != pepa.parse(text) and not pepa.solve(changed).warnings, offer[0]


def test_the_table_is_the_standby_spec():
    table, spec = (pepa.solve(pepa.parse(pepa.init(kind))).unavailability for kind in ("brief", "toml"))
    assert table == pytest.approx(spec, rel=1e-12)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("-o", "mine.toml"), "exists"),
        (("table", "-o", "new.xlsx"), "end its name in .csv"),
        (("-o", "new.pepa"), "end its name in .toml"),
        (("pumps.toml",), "`standby`"),
    ],
)
def test_a_starter_replaces_nothing_and_takes_no_wrong_name(cli, arguments, words):
    Path("mine.toml").write_text("mine")
    status, _, err = cli("init", *arguments)
    assert status == 2 and words in err
    assert Path("mine.toml").read_text() == "mine" and not list(Path().glob("new*"))


@pytest.mark.parametrize(
    ("line", "offered"),
    [
        ("pepa sw", ["plain,sweep"]),
        ("pepa init ta", ["plain,table"]),
        ("pepa solve pl", ["file,pl"]),
        ("pepa solve x --pl", ["plain,--plot"]),
        ("pepa solve x -o ou", ["file,ou"]),
        ("pepa export x --to do", ["plain,dot", "plain,dot-states"]),
    ],
)
def test_completion(cli, monkeypatch, line, offered):
    for name, value in {"_PEPA_COMPLETE": "bash_complete", "COMP_WORDS": line, "COMP_CWORD": line.count(" ")}.items():
        monkeypatch.setenv(name, str(value))
    assert sorted(cli()[1].split()) == sorted(offered)
