"""The command line: its output, its files, and how it ends."""

import csv
import io
import json
import os
import subprocess
import sys
import xml.etree.ElementTree as ET
from html.parser import HTMLParser
from pathlib import Path

import pytest

import pepa
from pepa.cli.commands import commands
from pepa.support import files, limits
from tests.samples import FLIP, close

PLANT, MODEL = "examples/plants/pump-station.toml", "examples/models/workshop.pepa"
NASTY = "<script>alert(1)</script> $x^ [red]"
RESULTS = [
    ("solve", PLANT),
    ("solve", MODEL, "--measure", "m=Idle"),
    ("solve", "examples/systems/predictive.toml"),
    ("transient", PLANT),
    ("transient", MODEL, "--times", "0,1,1000"),
    ("reliability", "examples/systems/voting.toml"),
    ("passage", MODEL, "--from", "break", "--to", "repair"),
    ("sweep", PLANT, "--vary", "Diesel.standby=hot,cold"),
    ("sweep", MODEL, "--vary", "wear=0.1,-1", "--vary", "mend=1..12", "--show", "Running"),
    ("sensitivity", "examples/systems/switched-network.toml"),
    ("design", PLANT, "--availability", "0.9999999", "--vary", "Diesel.units=0..2"),
    ("simulate", PLANT, "--seed", "1", "--precision", "0.2"),
    ("simulate", MODEL, "--seed", "1", "--precision", "0.2", "--times", "0,5"),
    ("fluid", "examples/models/web-shop.pepa"),
]


@pytest.mark.parametrize("arguments", RESULTS, ids=" ".join)
def test_every_result_comes_as_text_json_csv_and_a_picture(cli, arguments):
    status, text, _ = cli(*arguments, "--plot", "out.svg")
    assert status == 0
    assert max(map(len, text.splitlines())) <= 80 and "\x1b" not in text
    assert ET.parse("out.svg").getroot().tag.endswith("svg")
    assert isinstance(json.loads(cli(*arguments, "--json")[1]), dict)
    assert len({len(row) for row in csv.reader(io.StringIO(cli(*arguments, "--csv")[1]))}) == 1


@pytest.mark.parametrize("name", commands.commands)
def test_each_help_has_an_example(cli, name):
    assert f"pepa {name} " in cli(name, "--help")[1].partition("Example:")[2]


def test_help_imports_nothing_heavy():
    code = (
        "import sys; from pepa.cli.main import exit_status; exit_status(['--help']); assert 'numpy' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (("solve", "examples/models/workshp.pepa"), 2, "workshop.pepa"),
        (("solve", "examples"), 2, "folder"),
        (("solve", MODEL, "-o", "nowhere/out.txt"), 2, "does not exist"),
        (("solve", MODEL, "-o", MODEL), 2, "replace the input"),
        (("solve", MODEL, "--plot", "out.doc"), 2, ".png"),
        (("solve", MODEL, "--json", "--csv"), 2, "only one"),
        (("solve", MODEL, "--jsno"), 2, "--json"),
        (("solve", MODEL, "--set", "wear"), 2, "NAME=VALUE"),
        (("solve", MODEL, "--set", "wear=fast"), 2, "number"),
        (("solve", MODEL, "--measure", "Idle >= 1"), 2, "NAME=COND"),
        (("solve", MODEL, "--tolerance", "nan"), 2, "--tolerance"),
        (("solve", MODEL, "--style", "paper"), 2, "PEPA model"),
        (("solve", MODEL, "--max-states", "2"), 3, "--max-states"),
        (("generate", MODEL), 2, "export"),
        (("export", MODEL, "--to", "prsm"), 2, "`prism`"),
        (("design", MODEL, "--availability", "0.9", "--vary", "wear=1"), 2, "standby system"),
        (("design", PLANT, "--availability", "99.9", "--vary", "crews=1"), 2, "below 1"),
        (("sweep", PLANT, "--vary", "crew=1"), 2, "`crews`"),
        (("sweep", PLANT, "--vary", "crews=1..999999999"), 3, "100,000"),
        (("sweep", PLANT, "--vary", "crews=1", "--show", "mtfb"), 2, "`mtbf`"),
        (("sensitivity", MODEL), 2, "--of"),
    ],
)
def test_bad_arguments(cli, arguments, status, words):
    found, out, err = cli(*arguments)
    assert (found, out) == (status, "")
    assert "error: " in err and words in err


def test_check_gives_even_syntax_errors_as_data(cli):
    Path("m.pepa").write_text("P = (a, 1).P\nP")
    status, out, _ = cli("check", "m.pepa", "--json")
    (error,) = json.loads(out)["diagnostics"]
    assert (status, error["path"], error["line"], error["column"]) == (2, "m.pepa", 1, 13)


def test_a_file_past_the_limit(cli, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 100)
    assert cli("solve", MODEL)[0] == 3


def test_a_failed_write_leaves_the_old_file_whole(tmp_path):
    (tmp_path / "out").write_text("old")
    with pytest.raises(pepa.InputError, match="space"), files.whole_file(tmp_path / "out") as file:
        file.write(b"half")
        raise OSError(28, "No space left on device")
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("out", "old")]


def test_a_closed_pipe_ends_quietly(cli):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(
        [sys.executable, "-m", "pepa", "generate", PLANT, "--style", "exact"], stdout=writer, stderr=subprocess.PIPE
    )
    os.close(writer)
    assert done.returncode == 0 and b"Error" not in done.stderr


def test_an_availability_never_rounds_to_one(cli):
    Path("s.txt").write_text("1\n3\n1e-7 1e-7 1 3\n")
    assert "Availability       1 - 1.00e-21" in cli("solve", "s.txt")[1]


def test_a_legacy_code_page_is_warned_of_only_where_it_shows(cli):
    Path("a.pepa").write_bytes(f"// modèle\n{FLIP}P".encode("cp1252"))
    Path("b.pepa").write_bytes("Arrêt = (a, 1).Arrêt; Arrêt".encode("cp1252"))
    assert cli("solve", "a.pepa")[2] == ""
    assert "cp1252" in cli("solve", "b.pepa")[2]


class _Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.mark.parametrize(
    ("name", "text", "headings"),
    [
        (
            "s.toml",
            f'title = "{NASTY}"\nrequired = 1\ncrews = 1\n[[group]]\nname = "{NASTY}"\nunits = 2\nmttf = 9\nmttr = 1',
            ("Assumptions", "Reliability", "Causes", "Elasticity"),
        ),
        ("m.pepa", f'"{NASTY}" = (a, 1).Q; Q = (b, 1)."{NASTY}"; Q', ("Components", "Throughput", "Population")),
    ],
    ids=["spec", "model"],
)
def test_a_report_is_self_contained_and_keeps_names_as_text(cli, name, text, headings):
    Path(name).write_text(text)
    assert cli("report", name, "-o", "r.html")[0] == 0
    page = _Page(Path("r.html").read_text())
    assert "script" not in page.tags and NASTY in page.text and "Not computed" not in page.text
    assert page.links and all(link.startswith("data:") for link in page.links)
    assert all(heading in page.text for heading in headings)
    assert NASTY in cli("solve", name)[1]


@pytest.mark.parametrize("system", ["voting", "predictive", "switched-network"])
def test_the_other_systems_report_and_export(cli, system):
    path = f"examples/systems/{system}.toml"
    assert "Not computed" not in cli("report", path)[1]
    assert cli("generate", path, "-o", "m.pepa") == (0, "", "")
    direct, exported = (json.loads(cli("solve", each, "--json")[1]) for each in (path, "m.pepa"))
    assert exported["population"]["Down"] == close(direct["unavailability"])


def test_a_result_reads_well_in_a_notebook():
    found = pepa.solve(pepa.parse('"<b>" = (a, 1)."<b>"; "<b>"'))
    assert "Throughput" in repr(found) and "&lt;b&gt;" in found._repr_html_()
