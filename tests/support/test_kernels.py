"""The kernel cache never runs stale code, survives damage, and leaves a user's own Numba alone."""

import importlib
import os
import subprocess
import sys

import numpy as np
import pytest

from pepa.support.kernels import cache, kernel
from tests.conftest import ROOT
from tests.samples import FLIP, solve

FILES = {
    "elsewhere/constants.py": "SCALE = 2\nOTHER = 5\nUNUSED = 7\n",
    "elsewhere/records.py": "from typing import NamedTuple\nclass Pair(NamedTuple):\n    a: int\n    b: int\n",
    "elsewhere/parts.py": (
        "from pepa.support.kernels import inline\nfrom elsewhere import constants\n"
        "@inline\ndef part(x):\n    return min(x, 50) + constants.OTHER\n"
    ),
    "hot/loop.py": (
        "from pepa.support.kernels import kernel\nfrom elsewhere import parts\nfrom elsewhere.constants import SCALE\n"
        "@kernel\ndef run(pair):\n    return SCALE * parts.part(pair.a)\n"
    ),
}


class Project:
    def __init__(self, folder):
        self.folder = folder
        for name, text in FILES.items():
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_text(text)

    def edit(self, name, old, new):
        (self.folder / name).write_text(FILES[name].replace(old, new))

    def run(self):
        """As a new process would: the kernel's result, and whether it had to be compiled."""
        self.forget()
        run, pair = importlib.import_module("hot.loop").run, importlib.import_module("elsewhere.records").Pair
        return run(pair(a=1, b=10)), "_compiled" in vars(run)

    def forget(self):
        cache._say_once.cache_clear()
        for name in [name for name in sys.modules if name.split(".")[0] in ("hot", "elsewhere")]:
            del sys.modules[name]

    def saved(self):
        return list(self.folder.rglob("*.nbc"))


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "user"))
    project = Project(tmp_path)
    yield project
    project.forget()


@pytest.mark.parametrize(
    ("edit", "then"),
    [
        (("elsewhere/constants.py", "SCALE = 2", "SCALE = 3"), (18, True)),
        (("elsewhere/constants.py", "OTHER = 5", "OTHER = 6"), (14, True)),
        (("elsewhere/parts.py", "50", "0"), (10, True)),
        (("elsewhere/records.py", "a: int\n    b", "b: int\n    a"), (12, True)),
        (("elsewhere/constants.py", "UNUSED = 7", "UNUSED = 8"), (12, False)),
        (("hot/loop.py", "@kernel", "# a remark\ndef other(): ...\n@kernel"), (12, False)),
    ],
)
def test_a_kernel_is_compiled_again_exactly_when_what_it_uses_changes(project, edit, then):
    assert project.run() == (12, True)
    project.edit(*edit)
    assert project.run() == then


def test_old_editions_are_removed_and_an_editors_lock_file_is_no_obstacle(project):
    (project.folder / "hot/.#loop.py").symlink_to("nowhere")
    project.run()
    project.edit("elsewhere/parts.py", "50", "0")
    project.run()
    assert len(project.saved()) == 1


@pytest.mark.parametrize("damage", [lambda _: b"", lambda b: b[:-9], lambda b: b[:999] + bytes(99) + b[1098:]])
def test_a_damaged_file_is_replaced(project, damage):
    project.run()
    (path,) = project.saved()
    path.write_bytes(damage(path.read_bytes()))
    assert [project.run(), project.run()] == [(12, True), (12, False)]


@pytest.mark.parametrize("blocked", [["hot/__pycache__"], ["hot/__pycache__", "user"]])
def test_a_folder_that_cannot_be_written_gives_way_to_the_next(project, blocked):
    for name in blocked:
        (project.folder / name).touch()
    assert [project.run(), project.run()] == [(12, True), (12, False)]


def test_a_full_disk_costs_only_time(project, monkeypatch, capsys):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("pathlib.Path.write_bytes", full)
    assert project.run() == (12, True)
    assert "NUMBA_CACHE_DIR" in capsys.readouterr().err


def test_kernels_are_compiled_even_where_numba_is_switched_off(project):
    script = "from hot.loop import run; from elsewhere.records import Pair; import numba\n"
    script += "print(run(Pair(1, 10)), len(run._compiled.signatures), numba.config.DISABLE_JIT)"
    settings = {"NUMBA_DISABLE_JIT": "1", "NUMBA_CACHE_DIR": "chosen", "PYTHONPATH": str(ROOT)}
    ran = subprocess.run([sys.executable, "-c", script], cwd=project.folder, env=os.environ | settings, stdout=-1)
    assert ran.stdout.split() == [b"12", b"1", b"1"]
    assert [path.parent.parent.name for path in project.saved()] == ["chosen"]


def test_a_warm_run_does_not_import_numba_and_a_users_own_compiled_code_works_after_it():
    solve(FLIP + "P")
    script = f"""
import sys, pepa
pepa.solve(pepa.parse({FLIP + "P"!r}))
print("numba" in sys.modules)
import numba
print(numba.njit(lambda x: x**0.5)(9.0), numba._helperlib.__name__)
"""
    ran = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert (ran.stdout.split(), ran.stderr) == (["False", "3.0", "numba._helperlib"], "")


@kernel
def weighted(table, weight):
    total = 0.0
    for row in range(table.shape[0]):
        total += weight * (row + 1) * table[row, 0]
    return total, table.shape[1]


def test_each_layout_and_type_of_argument_has_its_own_code():
    table = np.arange(12.0).reshape(4, 3)
    for each in (table, np.asfortranarray(table), table[::2, 1:], table.astype(np.int32)):
        for weight in (2, 0.5) if each is table else (0.5,):
            assert weighted(each, weight) == (weight * each[:, 0] @ np.arange(1, len(each) + 1), each.shape[1])
    with pytest.raises(OverflowError):
        weighted(table, 2**63)
