"""The commands and the code in the manual run, and print what it shows."""

import doctest
import io
import re
import shlex
import sys
from pathlib import Path

import pytest

import pepa
from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = sorted(path for path in (ROOT / "examples").glob("*/*") if path.suffix != ".ipynb")
COMMANDS = [
    example
    for page in PAGES
    for block in re.findall(r"```console\n(.*?)```", page.read_text(), re.DOTALL)
    for example in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", block, re.MULTILINE)
]


@pytest.mark.parametrize(("command", "shown"), COMMANDS, ids=[command for command, _ in COMMANDS])
def test_commands(command, shown, cli, monkeypatch):
    words = shlex.split(command)
    if words[0] == "echo":
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(words[1].encode())))
        words = words[3:]
    status, out, err = (0, Path(words[1]).read_text(), "") if words[0] == "cat" else cli(*words[1:])
    assert status == (2 if "error:" in shown else 0)
    assert doctest.OutputChecker().check_output(shown.replace("\n...\n", "..."), err + out, doctest.ELLIPSIS), err + out


def test_python(monkeypatch):
    monkeypatch.chdir(ROOT)
    for results in (doctest.testfile(str(ROOT / "docs/python.md"), module_relative=False), doctest.testmod(pepa)):
        assert results.attempted and not results.failed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_examples_exist(page):
    text = page.read_text()
    paths = [page.parent / link for link in re.findall(r"\]\(([\w/.-]+)", text)]
    paths += [ROOT / name for name in re.findall(r"examples/[\w/-]+\.\w+", text)]
    assert [path for path in paths if not path.exists()] == []


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_examples_draw_no_warning_but_of_their_size(path, cli):
    if "init plant --from" in path.read_text():
        assert cli("init", "plant", "--from", path, "-o", "plant.toml")[0] == 0
        path = "plant.toml"
    found = pepa.check(pepa.load(path), max_states=2000).diagnostics
    assert [each.message for each in found if "more than 2,000 states" not in each.message] == []
