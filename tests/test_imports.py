"""The layers are held by `make lint`. Within them, no files import each other in a circle."""

import ast
import subprocess
import sys
import tomllib

import networkx as nx
import pytest
from packaging.requirements import Requirement

from tests.conftest import ROOT


def test_no_circles():
    files = {}
    for folder, package in (("pepa", ()), ("library", ("pepa",)), ("compiler", ("pepa",))):
        for path in (ROOT / folder).rglob("*.py"):
            files[".".join((*package, *path.relative_to(ROOT).with_suffix("").parts)).removesuffix(".__init__")] = path
    graph = nx.DiGraph()
    for name, path in files.items():
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):  # imports inside functions count too
            if isinstance(node, ast.ImportFrom):
                inner = (f"{node.module}.{each.name}" for each in node.names)
                graph.add_edges_from((name, each if each in files else node.module) for each in inner)
            elif isinstance(node, ast.Import):
                graph.add_edges_from((name, each.name) for each in node.names)
    assert graph.has_edge("pepa.analysis.solve", "pepa.analysis.inputs.subject")
    assert [knot for knot in nx.strongly_connected_components(graph) if len(knot) > 1] == []


def test_solving_a_small_spec_imports_no_compiler_and_no_other_command(cli):
    assert cli("solve", "examples/paper/three-of-four.txt")[0] == 0  # so that its kernels are compiled
    command = [sys.executable, "-X", "importtime", "-m", "pepa", "solve", "examples/paper/three-of-four.txt"]
    ran = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in ran.stderr.splitlines()}
    assert "pepa.analysis.engines" in imported
    assert not imported & {"numba", "scipy", "matplotlib", "lark", "pepa.studies", "pepa.simulation", "pepa.exports"}


def test_the_wheel_has_every_package():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]["packages"]
    folders = {
        ".".join(path.parent.relative_to(ROOT).parts).removeprefix("pepa.")
        for top in ("pepa", "library", "compiler")
        for path in (ROOT / top).rglob("*.py")
    }
    assert {name.removeprefix("pepa.") for name in listed} == folders


@pytest.mark.parametrize(
    ("system", "processor", "takes_later"),
    [("darwin", "x86_64", False), ("darwin", "arm64", True), ("linux", "x86_64", True), ("win32", "AMD64", True)],
)
def test_only_an_intel_mac_is_held_to_the_last_numba_with_wheels_for_it(system, processor, takes_later):
    listed = map(Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"])
    machine = {"sys_platform": system, "platform_machine": processor}
    ranges = [r.specifier for r in listed if r.name == "numba" and (not r.marker or r.marker.evaluate(machine))]
    assert [all(version in each for each in ranges) for version in ("0.62.1", "0.63.0")] == [True, takes_later]
