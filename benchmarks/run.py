"""Prints the tables of docs/benchmarks.md. Storm's columns need stormpy, and the large diagrams need `scram`."""

import argparse
import compileall
import importlib.util
import os
import re
import shutil
import statistics
import sys
import tempfile
from collections.abc import Callable, Mapping
from functools import partial, reduce
from pathlib import Path
from typing import Any

import models
import timing
import trees

HERE = Path(__file__).resolve().parent
YEAR = 8760


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def heading(title: str, *columns: str) -> None:
    print(f"\n## {title}\n")
    row(*columns)
    print("|---" * len(columns) + "|")


class Bench:
    def __init__(self, folder: Path, repeats: int, patience: float, storm_settings: list[str]) -> None:
        self.folder, self.patience, self.storm_settings = folder, patience, storm_settings
        self.pepa, self.repeats = partial(timing.pepa, repeats=repeats), repeats
        self.storm_columns = [column for each in storm_settings for column in (f"Storm, {each}", "ratio")]

    def written(self, name: str, model: models.Benchmark) -> Path:
        path = self.folder / f"{name}{model.suffix}"
        path.write_text(model.text)
        path.with_suffix(".sm").write_text(model.prism)
        return path

    def beside_storm(self, path: Path, query: str, ours: timing.Run, value: float) -> tuple[list[str], list[float]]:
        """Storm's cells, and how many times as long each setting took: 0 if it gave no answer."""
        cells, ratios = [], []
        for setting in self.storm_settings:
            command = [sys.executable, HERE / "storm.py", path.with_suffix(".sm"), query, setting]
            storm = timing.timed(command, self.patience)
            ratio = storm.seconds / ours.seconds
            if not storm.status:
                cells += [f"{storm}, differs by {abs(storm.answer['value'] / value - 1):.0e}", f"{ratio:.1f}"]
            elif storm.seconds >= self.patience:
                cells += [f"stopped after {self.patience:g} s", f"over {ratio:.1f}"]
            else:
                cells += ["failed", ""]
            ratios.append(0 if storm.status else ratio)
        return cells, ratios

    def long_run(self, chosen: Mapping[str, Callable[[], models.Benchmark]] = models.STANDARD) -> None:
        heading("The long run", "model", "states", "pepa", "error estimate", *self.storm_columns)
        quick = []
        for name, make in chosen.items():
            path = self.written(name, model := make())
            run = self.pepa("solve", path, "--json")
            value = reduce(dict.__getitem__, model.key, run.answer)
            cells, ratios = self.beside_storm(path, 'R{"measure"}=? [ S ]', run, value)
            row(name, f"{run.answer['states']:,}", run, f"{run.answer['error_estimate']:.0e}", *cells)
            quick += filter(None, ratios[:1])
        if quick:
            mean = statistics.geometric_mean(quick)
            print(f"\nGeometric mean of the {len(quick)} ratios where Storm's quick setting answered: {mean:.1f}.")

    def in_time(self) -> None:
        heading("After a year", "model", "measure", "states", "pepa", *self.storm_columns)
        plant, pools = models.STANDARD["generators-rare"](), models.pools(45)
        instant, until = f'R{{"measure"}}=? [ I={YEAR} ]', f"P=? [ F<={YEAR} {{}} ]".format
        for name, model, measure, command, key, query in (
            ("generators-rare", plant, "1 - A(t)", ["transient"], plant.key, instant),
            ("generators-rare", plant, "1 - R(t)", ["reliability"], ["unreliability"], until("good<5")),
            ("pools", pools, "a population", ["transient"], pools.key, instant),
            ("pools", pools, "1 - R(t)", ["reliability", "--until=DiskOff>7"], ["unreliability"], until("DiskOff>7")),
        ):
            path = self.written(name, model)
            run = self.pepa(*command, path, "--times", YEAR, "--json")
            (value,) = reduce(dict.__getitem__, key, run.answer)
            row(name, measure, f"{run.answer['states']:,}", run, *self.beside_storm(path, query, run, value)[0])

    def stiff(self) -> None:
        heading("Stiff chains", "model", "command", "time", "multiple of `solve`")
        for path, commands in (
            (HERE / "stiff-plant.toml", ["transient", "reliability", "report -o report.html"]),
            (self.written("pools", models.pools(45)), [f"transient --times {YEAR}"]),
        ):
            runs = {each: self.pepa(*each.split(), path, cwd=self.folder) for each in ["solve", *commands]}
            for command, run in runs.items():
                row(path.stem, f"`{command}`", run, f"{run.seconds / runs['solve'].seconds:.1f}")

    def cores(self) -> None:
        if sys.platform == "linux":
            cores = os.sched_getaffinity(0)
            heading("Cores", "model", "one core", f"{len(cores)} cores", "gain")
            for name in ("workshop", "clinic"):
                solve = partial(self.pepa, "solve", self.written(name, models.STANDARD[name]()), "--json")
                one, every = solve(preexec_fn=partial(os.sched_setaffinity, 0, [min(cores)])), solve()
                row(name, one, every, f"{one.seconds / every.seconds:.1f}")

    def other(self) -> None:
        heading("Other figures", "what", "command", "time")
        small = "solve examples/paper/three-of-four.txt"
        for what, command in {
            "help": "--help",
            "a small model": small,
            "the largest cell of Table V": "solve examples/paper/five-groups.txt --set crews=7 --style paper",
            "a simulation": "simulate examples/models/web-shop.pepa --seed 1",
        }.items():
            row(what, f"`pepa {command}`", self.pepa(*command.split(), cwd=HERE.parent))
        no_kernels = os.environ | {"NUMBA_CACHE_DIR": str(self.folder / "kernels")}
        first = timing.timed([sys.executable, "-m", "pepa", *small.split()], cwd=HERE.parent, env=no_kernels)
        row("the small model, on the first run", "", "failed" if first.status else first)
        (path := self.folder / "long.pepa").write_text(models.long_text(15_000))
        row(f"a model of {path.stat().st_size / 1e6:.1f} MB", "`pepa solve`", self.pepa("solve", path, "--json"))

    def plants(self) -> None:
        heading("Plants", "what", "time", "multiple of the paper's example")
        unit = self.pepa("solve", HERE.parent / "examples/paper/three-of-four.txt")
        choices = [f"--vary=S{n}.units=1..4" for n in range(14)]
        for what, stages, command in (
            ("`solve`, 300 unlike pairs in series", 300, ["solve"]),
            ("`solve`, 3,000 of them", 3000, ["solve"]),
            ("`design`, 14 stages of 4 choices", 14, ["design", "--availability=99.999%", *choices]),
        ):
            (path := self.folder / "stages.toml").write_text(models.stages(stages))
            run = self.pepa(*command, path)
            row(what, run, f"{run.seconds / unit.seconds:.1f}")
        for what, times in (("the 32 generators of IEEE RTS-79 against 364 peaks", 1), ("ten times that fleet", 10)):
            (path := self.folder / "fleet.toml").write_text(models.fleet(times))
            run = self.pepa("solve", path)
            row(f"`solve`, {what}", run, f"{run.seconds / unit.seconds:.1f}")
        run = self.pepa("solve", HERE.parent / "examples/plants/trip-loop.toml")
        row("`solve`, a loop of tested sensors, logic and valves", run, f"{run.seconds / unit.seconds:.1f}")

    def studies(self) -> None:
        heading("Studies of plants", "plant", "`solve`", "study", "processor time", "multiple of `solve`")
        pairs, path = ("250 pairs of blocks in series", models.duplexes(250)), self.folder / "plant.toml"
        for (what, text), command, *options in (
            (pairs, "sensitivity"),
            (("50 tested votes in series", models.tested_votes(50)), "sensitivity"),
            (("25 pairs and 5 teams", models.duplexes(25, teams=5)), "sensitivity"),
            (pairs, "report", "-o", self.folder / "report.html"),
        ):
            path.write_text(text)
            one, study = (self.pepa(*each, path).cpu_seconds for each in (["solve"], [command, *options]))
            row(what, f"{one:.1f} s", f"`{command}`", f"{study:.1f} s", f"{study / one:.1f}")
        path.write_text(models.series_with_one_crew(18))
        row(
            "18 blocks in series, one crew",
            "",
            "`reliability`",
            f"{self.pepa('reliability', path).cpu_seconds:.1f} s",
            "",
        )

    def diagrams(self) -> None:
        if shutil.which("scram") is None:
            return
        heading("Large diagrams", "diagram", "blocks", "minimal cut sets", "pepa", "SCRAM", "ratio", "differs by")
        _, start, _, their_start = self.beside_scram(trees.pair())
        row("start-up", 2, 1, f"{start:.2f} s", f"{their_start:.2f} s", "", "")
        totals = [0.0, 0.0]
        for name, make in trees.STANDARD.items():
            answer, ours, value, theirs = self.beside_scram(tree := make())
            ours, theirs = ours - start, theirs - their_start
            cuts = f"{answer['cut_set_count']:.2e}" if "cut_set_count" in answer else "left out"
            cells = [name, len(tree.blocks), cuts, f"{ours:.2f} s"]
            if value is None:
                row(*cells, f"stopped after {self.patience:g} s", "", "")
                continue
            ratio = f"{ours / theirs:.2g}" if theirs > 0.02 else ""
            row(*cells, f"{theirs:.2f} s", ratio, f"{abs(value / answer['unavailability'] - 1):.0e}")
            totals = [totals[0] + ours, totals[1] + theirs]
        row("all that both solve", "", "", *(f"{each:.2f} s" for each in totals), f"{totals[0] / totals[1]:.2g}", "")

    def beside_scram(self, tree: trees.Tree) -> tuple[Any, float, float | None, float]:
        """Our answer and least processor time; and SCRAM's probability, if it gave one, and time. They take turns."""
        (plant := self.folder / "tree.toml").write_text(tree.plant())
        (fault_tree := self.folder / "tree.xml").write_text(tree.fault_tree())
        command = ["scram", "--bdd", "--probability", 1, "--importance", 1, "-l", 1, fault_tree]
        ours, theirs = list[timing.Run](), list[timing.Run]()
        for _ in range(self.repeats):
            ours.append(self.pepa("solve", plant, "--json", repeats=1))
            if not any(each.status for each in theirs):
                theirs.append(timing.timed(command, self.patience))
        found = re.search(r'probability="([^"]+)"', theirs[0].output)
        seconds = [min(each.cpu_seconds for each in runs) for runs in (ours, theirs)]
        return ours[0].answer, seconds[0], float(found[1]) if found else None, seconds[1]

    def uncertainty(self) -> None:
        heading("Uncertain data", "what", "processor time", "multiple of `solve`")
        path = HERE.parent / "examples/plants/pump-station.toml"
        draws = ["--draw=Electric.failure_rate=lognormal(3)", "--draw=Electric.mttr=uniform(24, 48)", "--samples=1000"]
        one, many = (self.pepa(*each, path).cpu_seconds for each in (["solve"], ["uncertainty", "--seed=1", *draws]))
        row("1,000 draws for the guide's pump station", f"{many:.1f} s", f"{many / one:.1f}")

    def bounds(self) -> None:
        heading("Bounds on 30 pairs that share two crews", "command", "likely states", "time", "gap")
        (path := self.folder / "pairs.toml").write_text(models.teamed_pairs(30))
        for command, key in (("solve --tolerance 1e-3", "unavailability"), ("reliability --tolerance 1e-3", "mttf")):
            run = self.pepa(*command.split(), path, "--json")
            low, high = run.answer["bounds"][key]
            row(f"`{command}`", f"{run.answer['states']:,}", run, f"{high / low - 1:.0e}")

    def rare(self) -> None:
        heading("Rare outages", "system", "unavailability", "time")
        for count, units, spares, odds in ((30, 2, 7, 0.01), (200, 1, 4, 2.5e-4), (30, 2, 25, 0.04)):
            (path := self.folder / "groups.txt").write_text(models.unlike_groups(count, units, spares, odds))
            run = self.pepa("simulate", path, "--json", "--seed=1", "--precision=0.02")
            found = f"{run.answer['unavailability']:.2e} ± {run.answer['precision']:.1%}"
            row(f"{count * units - spares} out of {count * units}, in {count} unlike groups", found, run)

    def lumping(self) -> None:
        heading("Lumping", "model", "states", "classes", "CPU time of `lump`", "of `solve`", "ratio")
        chosen = {name: models.STANDARD[name]().text for name in ("workshop", "polling")}
        chosen["clients"] = models.named_clients(19)
        for name, text in chosen.items():
            (path := self.folder / f"{name}.pepa").write_text(text)
            lump, solve = (self.pepa(command, path, "--json") for command in ("lump", "solve"))
            sizes = (f"{lump.answer[key]:,}" for key in ("states", "classes"))
            times = (f"{each.cpu_seconds:.1f} s" for each in (lump, solve))
            row(name, *sizes, *times, f"{lump.cpu_seconds / solve.cpu_seconds:.1f}")

    def scale(self) -> None:
        heading("Scale", "model", "states", "pepa", "error estimate")
        for name, make in models.LARGE.items():
            run = self.pepa("solve", self.written(name, make()), "--json", repeats=1)
            row(name, f"{run.answer['states']:,}", run, f"{run.answer['error_estimate']:.0e}")


def compile_sources() -> None:
    """As pip does on installing. Under PYTHONDONTWRITEBYTECODE, each run would otherwise do it again."""
    for package in ("pepa", "library", "compiler"):
        compileall.compile_dir(HERE.parent / package, quiet=2)


def main() -> None:
    parts = [
        "long-run",
        "in-time",
        "stiff",
        "cores",
        "other",
        "plants",
        "studies",
        "diagrams",
        "uncertainty",
        "bounds",
        "rare",
        "lumping",
        "scale",
    ]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts, help="the parts to run")
    parser.add_argument("--repeats", type=int, default=3, help="the runs of pepa whose median counts (3)")
    parser.add_argument("--patience", type=float, default=40, help="the seconds after which a rival is stopped (40)")
    parser.add_argument("--sound", action="store_true", help="also run Storm's default, sound setting")
    options = parser.parse_args()
    if options.repeats < 1:
        parser.error("--repeats must be at least 1")
    settings = ["quick", *["sound"] * options.sound] if importlib.util.find_spec("stormpy") else []
    compile_sources()
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), options.repeats, options.patience, settings)
        for part in options.only:
            getattr(bench, part.replace("-", "_"))()


if __name__ == "__main__":
    main()
