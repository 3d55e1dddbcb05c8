"""The limits of containers, schedulers and shells, read from made-up copies of the kernel's files."""

import os
import subprocess
import sys

import pytest

from pepa.support import limits, machine
from tests.conftest import ROOT

GIB = 2**30


@pytest.fixture
def linux(tmp_path, monkeypatch):
    """A machine of 64 GiB and 16 cores. `mounts` are (group mounted, folder, kind, options)."""
    monkeypatch.setattr(machine, "_PROCESS", tmp_path)
    monkeypatch.setattr(machine, "_physical_memory", lambda: 64 * GIB)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)

    def measure(groups, mounts, files):
        table = "".join(f"1 2 0:3 {r} {tmp_path / at} rw shared:9 - {kind} none {o}\n" for r, at, kind, o in mounts)
        for name, text in {"cgroup": groups, "mountinfo": table, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(str(text))
        return machine.memory() / GIB, machine.cores()

    return measure


def test_version_2_takes_the_least_limit_above_the_process(linux):
    files = {
        "c/slurm/job/memory.max": 4 * GIB,
        "c/slurm/job/step/memory.max": "max\n",
        "c/slurm/other/memory.max": GIB,
        "c/slurm/job/step/cpu.max": "250000 100000\n",
        "c/slurm/cpu.max": "max 100000\n",
    }
    assert linux("0::/slurm/job/step\n", [("/", "c", "cgroup2", "rw")], files) == (4, 3)


def test_version_1_has_a_tree_for_each_controller(linux):
    mounts = [("/", "m", "cgroup", "rw,memory"), ("/", "c", "cgroup", "rw,cpu,cpuacct"), ("/", "u", "cgroup2", "rw")]
    files = {
        "m/memory.limit_in_bytes": 2**63 - 4096,
        "m/a/memory.limit_in_bytes": 2 * GIB,
        "c/cpu.cfs_quota_us": -1,
        "c/cpu.cfs_period_us": 100000,
        "c/b/cpu.cfs_quota_us": 50000,
        "c/b/cpu.cfs_period_us": 100000,
    }
    assert linux("4:memory:/a\n3:cpuset:/x\n2:cpu,cpuacct:/b\n0::/\n", mounts, files) == (2, 1)


def test_a_container_that_has_only_its_own_group_mounted(linux):
    mounts = [("/docker/f00", "m", "cgroup", "rw,memory")]
    assert linux("4:memory:/docker/f00\n", mounts, {"m/memory.limit_in_bytes": GIB}) == (1, 16)


def test_no_control_groups(linux):
    assert linux("", [], {}) == (64, 16)


def test_windows_is_asked(monkeypatch):
    total = pytest.importorskip("psutil").virtual_memory().total
    with monkeypatch.context() as windows:
        windows.setattr(sys, "platform", "win32")
        windows.delattr(os, "sysconf", raising=False)
        found = machine._physical_memory(), machine.address_space_left()
    assert found == (total, None)


@pytest.mark.parametrize(("own", "budget", "remedy"), [(24, 4, "--jobs"), (3, 2, "ulimit")])
def test_workers_share_the_machines_memory_but_not_a_ulimit(monkeypatch, own, budget, remedy):
    monkeypatch.setattr(limits, "_memory_at_first_use", lambda: (24 * GIB, own * GIB))
    monkeypatch.setattr(limits, "_workers", 1)
    limits.share_memory(4)
    assert limits.memory_budget() == budget * GIB
    assert remedy in limits.more_memory()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces `ulimit -v`")
@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("ring.pepa", "A = (a, 1).B; B = (b, 1).C; C = (c, 1).A; A[5000]", "ulimit -v"),
        ("spec.txt", "270\n90\n" + "0.001, 0.0005, 0.1, 180\n" * 3, "activities"),
    ],
)
def test_what_cannot_fit_under_a_ulimit_is_refused_before_it_is_built(tmp_path, name, text, words):
    (tmp_path / name).write_text(text)
    command = ["sh", "-c", 'ulimit -v 1500000; exec "$0" -m pepa solve "$1"', sys.executable, tmp_path / name]
    one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    ran = subprocess.run(command, cwd=ROOT, env=one_thread, capture_output=True, text=True)
    assert ran.returncode == 3
    assert words in ran.stderr
