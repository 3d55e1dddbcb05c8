"""Times `pepa solve` as a whole process, beside Storm if stormpy is installed. Needs a Unix."""

import argparse
import importlib.util
import json
import os
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from functools import reduce
from pathlib import Path
from typing import Any, NamedTuple

import models

PEPA = [sys.executable, "-m", "pepa"]
STORM = [sys.executable, str(Path(__file__).with_name("storm.py"))]


class Run(NamedTuple):
    seconds: float
    megabytes: float
    answer: Any
    """The JSON that ends the output; None if the command failed or was stopped."""


def timed(command: list[str], patience: float = 600) -> Run:
    started = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        timer = threading.Timer(patience, process.kill)
        timer.start()
        assert process.stdout is not None
        output = process.stdout.read()
        timer.cancel()
        _, status, usage = os.wait4(process.pid, 0)
    answer = None if status else json.loads(output[output.index("{") :])
    return Run(time.perf_counter() - started, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10), answer)


def median(command: list[str], repeats: int) -> Run:
    return sorted((timed(command) for _ in range(repeats)), key=lambda run: run.seconds)[repeats // 2]


def compare(name: str, model: models.Benchmark, folder: Path, settings: list[str], repeats: int) -> float | None:
    """Print a row, and return how many times faster than Storm's quick setting pepa was."""
    ours, theirs = folder / f"{name}{model.suffix}", folder / f"{name}.sm"
    ours.write_text(model.text)
    theirs.write_text(model.prism)
    run = median([*PEPA, "solve", str(ours), "--json"], repeats)
    if run.answer is None:
        sys.exit(f"pepa failed on {name}")
    value, ratio = reduce(dict.__getitem__, model.key, run.answer), None
    cells = [
        name,
        f"{run.answer['states']:,}",
        f"{run.seconds:.1f} s, {run.megabytes:.0f} MB",
        f"{run.answer['error_estimate']:.0e}",
    ]
    for setting in settings:
        storm = timed([*STORM, str(theirs), setting], patience=100)
        if storm.answer is None:
            cells.append("over 100 s" if storm.seconds > 99 else "failed")
            continue
        cells.append(
            f"{storm.seconds:.1f} s, {storm.megabytes:.0f} MB, differs by {abs(storm.answer['value'] / value - 1):.0e}"
        )
        ratio = storm.seconds / run.seconds if setting == "quick" else ratio
    print("|", " | ".join([*cells, *([f"{ratio:.1f}"] if ratio else [])]), "|", flush=True)
    return ratio


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--large", action="store_true", help="solve the two models of ten million states instead")
    parser.add_argument("--sound", action="store_true", help="also run Storm's default, sound setting, for up to 100 s")
    options = parser.parse_args()
    has_storm = importlib.util.find_spec("stormpy") and not options.large
    settings = ["quick", *["sound"] * options.sound] if has_storm else []
    header = [
        "model",
        "states",
        "pepa",
        "error estimate",
        *(f"Storm, {each}" for each in settings),
        *["ratio"] * bool(settings),
    ]
    print("|", " | ".join(header), "|\n" + "|---" * len(header) + "|")
    with tempfile.TemporaryDirectory() as folder:
        chosen = models.LARGE if options.large else models.STANDARD
        ratios = [
            compare(name, make(), Path(folder), settings, 1 if options.large else 3) for name, make in chosen.items()
        ]
    if found := [ratio for ratio in ratios if ratio]:
        print(f"\nGeometric mean of the ratios: {statistics.geometric_mean(found):.1f}")


if __name__ == "__main__":
    main()
