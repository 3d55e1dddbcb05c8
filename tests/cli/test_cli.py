"""The command line: its output, its files, and how it ends."""

import csv
import io
import json
import os
import subprocess
import sys
import xml.etree.ElementTree as ET
from pathlib import Path

import pytest

from pepa.cli.commands import commands
from pepa.support import limits

PLANT, MODEL = "examples/plants/pump-station.toml", "examples/models/workshop.pepa"


RESULTS = [
    ("solve", PLANT),
    ("solve", MODEL, "--measure", "m=Idle"),
    ("solve", "examples/systems/predictive.toml"),
    ("states", PLANT, "--where", "Down", "--top", "3"),
    ("transient", MODEL, "--times", "0,1,10", "--value", "loss=-mean(Broken)"),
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
