"""The long run of a system that splits: its outages, what each block has to do with them, and the cut sets."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pepa.analysis.by_parts.figures import Figures, PlantMeasures
from pepa.analysis.by_parts.parts import ChainPart, Parts, Settled, named, noted
from pepa.analysis.by_parts.periodic import PeriodicCombination
from pepa.analysis.clocks import long_run_of
from pepa.analysis.derivation import derive
from pepa.analysis.evaluation import series
from pepa.analysis.figures import value_warnings
from pepa.analysis.subject import Subject
from pepa.diagram.combination import Combination
from pepa.diagram.cut_sets import likeliest
from pepa.language.formulas import Formula, share
from pepa.language.measures import Measure, nested
from pepa.library.split import Split, Subsystem
from pepa.markov import waveform
from pepa.markov.stationary import Accuracy
from pepa.support.diagnostics import Diagnostic
from pepa.support.errors import LimitError

_CUT_SETS = 10
_OF_A_BLOCK = ("availability", "unavailability", "birnbaum", "share")
_SMALL = 500
"""A chain of so few states is solved by elimination, to rounding, and so takes no share of the tolerance."""


class PlantLongRun(NamedTuple):
    """`states` and `transitions` are those of all the parts that differ."""

    figures: dict[str, Any]
    measures: list[Measure]
    states: int
    transitions: int
    method: str
    error: float
    warnings: list[Diagnostic]


def settle(subsystems: Sequence[Subsystem], parts: Parts, wanted: Accuracy) -> Iterator[Settled]:
    made = [parts.of(each) for each in subsystems]
    wanted = replace(wanted, tolerance=wanted.tolerance / max(1, sum(part.states > _SMALL for part in made)))
    for subsystem, part in zip(subsystems, made, strict=True):
        with named(subsystem):
            yield part.settled(wanted)


def long_run_paths(split: Split) -> list[tuple[str, ...]]:
    """Those of the measures of its blocks and teams."""
    reported = (path for each in split.subsystems for path in each.reports.values())
    return [*(("blocks", name, key) for name in split.blocks for key in _OF_A_BLOCK), *reported]


def plant_long_run(subject: Subject, parts: Parts, wanted: Accuracy, ranks: bool = True) -> PlantLongRun:
    """Without `ranks`, the blocks' own figures and the cut sets are left out."""
    split = subject.split
    assert split is not None
    order, diagram = split.decided()
    measures = PlantMeasures(subject, lambda: long_run_paths(split), {parts.of(each): each for each in order})
    settled = list(settle(order, parts, wanted))
    behaviours = [each.behaviour for each in settled]
    periodic = PeriodicCombination(diagram, settled) if any(each.waves for each in settled) else None
    whole = periodic or Combination(diagram, behaviours)
    found = measures.in_the_long_run(whole)
    down = np.array(found["unavailability",])
    warnings, others = [*subject.input_warnings, *measures.warnings(), *subject.long_run_warnings], dict[str, Any]()
    distinct = {parts.of(subsystem): (subsystem, each) for subsystem, each in zip(order, settled, strict=True)}
    for part, (subsystem, each) in distinct.items():
        own = [*(part.warnings if isinstance(part, ChainPart) else ()), *each.warnings]
        warnings += [noted(subsystem, warning) for warning in own]
    for subsystem, each in zip(order, settled, strict=True):
        found |= {subsystem.reports[path]: [value] for path, value in each.reports.items()}
    if ranks or measures.values:
        found |= _importances(split, diagram.blocks, whole, down)
    try:
        search = periodic.cut_sets if periodic else partial(likeliest, diagram, behaviours)
        cut_sets = search(_CUT_SETS) if ranks or down[0] < 1e-290 else []
        place = {name: at for at, name in enumerate(split.blocks)}
        others["cut_sets"] = [{"blocks": sorted(b, key=place.__getitem__), "probability": p} for b, p in cut_sets]
        if cut_sets and down[0] < 1e-290:
            message = (
                "the unavailability is not 0, but too small for floating point, so the outage figures are not exact"
            )
            warnings.append(subject.source.warning(None, message))
    except LimitError:
        message = "the cut sets are left out: there are too many to search"
        warnings.append(subject.source.warning(None, message, "each block's `share` tells what to mend first"))

    def read_whole(piece: Subject, basics: list[Measure]) -> Mapping[Formula, Any]:
        solved, readings, _ = long_run_of(derive(piece, clocks=True), basics, wanted)
        errors.append(solved.distribution.error)
        return readings.basics

    errors = [sum(each.error for each in settled), waveform.ERROR if periodic else 0]
    basics = measures.basics(measures.asked, found, read_whole)
    found |= series(measures.asked, basics, 1)
    warnings += value_warnings(subject.source, measures.values, {k: v[0] for k, v in basics.items()}, max(errors))
    return PlantLongRun(
        nested({path: values[0] for path, values in found.items()}) | (others if ranks else {}),
        measures.own,
        sum(part.states for part in distinct),
        sum(part.transitions for part in distinct),
        method_of({each.method for each in settled if each.method}),
        max(*errors, 1e-15),
        warnings,
    )


def method_of(methods: set[str]) -> str:
    names = sorted({name for method in methods for name in method.split(" and ")})
    return f"{' and '.join(names) or 'closed forms'}, by parts"


def _importances(
    split: Split, blocks: Sequence[str], whole: Combination | PeriodicCombination, downtime: Any
) -> Figures:
    up, down, birnbaum, critical = np.array(list(whole.importances()))[..., 0].T
    with np.errstate(invalid="ignore"):  # a plant may never be down
        rows = np.minimum([share(up, down), share(down, up), birnbaum, critical / downtime], 1).T
    own = dict(zip(blocks, rows.tolist(), strict=True))
    return {("blocks", b, key): [value] for b in split.blocks for key, value in zip(_OF_A_BLOCK, own[b], strict=True)}
