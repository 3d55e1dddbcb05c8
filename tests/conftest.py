import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from pepa.cli.main import exit_status

ROOT = Path(__file__).parent.parent

# HYPOTHESIS_PROFILE=long makes a long, unseeded run.
settings.register_profile(
    "quick", max_examples=100, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck), database=None
)
settings.register_profile("long", settings.get_profile("quick"), max_examples=5000, derandomize=False)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


def pytest_collection_finish():
    """What is loaded by now lives to the end, so searching it for cycles again and again would only cost time."""
    gc.freeze()
    gc.set_threshold(50_000, 20, 20)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs `pepa` in a scratch folder that sees the examples. Returns the status, the output and the messages."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "examples").symlink_to(ROOT / "examples")

    def run(*arguments):
        capsys.readouterr()
        status = exit_status([str(each) for each in arguments])
        out, err = capsys.readouterr()
        return status, out, "".join(line for line in err.splitlines(True) if "compiling" not in line)

    return run
