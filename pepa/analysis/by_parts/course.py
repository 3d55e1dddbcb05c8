"""A system that splits, at given times."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from pepa.analysis.by_parts.figures import Figures, PlantMeasures
from pepa.analysis.by_parts.long_run import method_of
from pepa.analysis.by_parts.parts import ChainPart, Part, Parts, named, noted
from pepa.analysis.clocks import distributions_at, saw_tooth_times
from pepa.analysis.derivation import derive
from pepa.analysis.evaluation import read, series
from pepa.analysis.figures import course_warnings
from pepa.analysis.horizon import even_times, settling_time, stride_for
from pepa.analysis.subject import Subject
from pepa.diagram.combination import Behaviour, Combination
from pepa.language.formulas import Formula, share
from pepa.language.measures import Measure, nested
from pepa.library.split import Split
from pepa.markov.between_ticks import edges_at_ticks
from pepa.markov.quadrature import integrals, widening
from pepa.support.arrays import Floats
from pepa.support.diagnostics import Diagnostic
from pepa.support.timetable import Timetable

_VALUES_AT_ONCE = 2**23
"""The nodes of a diagram times the instants that are combined in one pass."""


class Assembly:
    """A split's parts, on the levels of its decision diagram."""

    def __init__(self, split: Split, parts: Parts) -> None:
        order, self.diagram = split.decided()
        self.levels = [parts.of(each) for each in order]
        self.distinct = dict(zip(reversed(self.levels), reversed(order), strict=True))
        schedules = dict.fromkeys(each for part in self.distinct for each in part.schedules)
        self.timetable = Timetable(schedules) if schedules else None

    def behaviours(self, ask: Callable[[Part], Behaviour]) -> list[Behaviour]:
        found = {}
        for part, subsystem in self.distinct.items():
            with named(subsystem):
                found[part] = ask(part)
        return [found[part] for part in self.levels]

    def combined(self, behaviours: list[Behaviour], ask: Callable[[Combination], Floats]) -> Floats:
        times, step = behaviours[0].probability.shape[1], max(1, _VALUES_AT_ONCE // self.diagram.nodes)
        found = []
        for some in (slice(first, first + step) for first in range(0, times, step)):
            parts = [b._replace(probability=b.probability[:, some], rates=b.rates[:, some]) for b in behaviours]
            found.append(ask(Combination(self.diagram, parts)))
        return np.concatenate(found, axis=-1)

    def probabilities(self, ask: Callable[[Part], Behaviour]) -> Floats:
        """Two rows: up, and down."""
        return self.combined(self.behaviours(ask), Combination.probabilities)

    @property
    def soonest(self) -> float:
        """A time in which little happens."""
        return 1 / (sum(part.pace for part in self.levels) or 1.0)

    @property
    def states(self) -> int:
        return sum(part.states for part in self.distinct)

    @property
    def method(self) -> str:
        return method_of({method for part in self.distinct for method in part.methods})

    def warnings(self) -> Iterator[Diagnostic]:
        for part, subsystem in self.distinct.items():
            yield from (noted(subsystem, each) for each in (part.warnings if isinstance(part, ChainPart) else ()))


class PlantCourse(NamedTuple):
    """`means` has two rows: the shares of the time so far that it was up, and down."""

    times: Floats
    stride: int
    figures: dict[str, Any]
    means: Floats
    states: int
    method: str
    warnings: list[Diagnostic]


def plant_course(subject: Subject, parts: Parts, asked: Floats | None) -> PlantCourse:
    split = subject.split
    assert split is not None
    paths = [("blocks", name, key) for name in split.blocks for key in ("availability", "unavailability")]
    plant = Assembly(split, parts)
    measures, stride = PlantMeasures(subject, lambda: paths, plant.distinct), stride_for(asked, plant.states)
    if asked is None and plant.timetable:
        times, stride = saw_tooth_times(plant.timetable, stride)
    else:
        times = even_times(_horizon(plant), stride) if asked is None else asked
    behaviours = plant.behaviours(lambda part: part.at(times))
    up, down = means = plant.combined(behaviours, Combination.probabilities)
    frequency = plant.combined(behaviours, Combination.frequency) if measures.has_frequencies else None
    found, own = measures.of_outages(up, down, frequency, at_instants=True), _of_blocks(plant, behaviours)
    found |= {path: own[path] for path in paths}
    if len(later := times[times > 0]):
        edges = widening(min(plant.soonest, later.min()), later.max())
        if plant.timetable:
            ticks = edges_at_ticks(plant.timetable, 4 * plant.soonest, later.max())
            edges = np.append(edges[edges < ticks[1]], ticks[1:])
        means = means.copy()
        means[:, times > 0] = integrals(lambda t: plant.probabilities(lambda part: part.at(t)), edges, later) / later

    def read_whole(piece: Subject, basics: list[Measure]) -> Mapping[Formula, Any]:
        distributions, _, timed = distributions_at(derive(piece, clocks=True), times)
        return read(timed, distributions, basics).basics

    instant = [each for each in measures.asked if not each.is_timeless]
    found |= series(instant, basics := measures.basics(instant, found, read_whole), len(times))
    warnings = [*subject.input_warnings, *plant.warnings(), *measures.warnings()]
    warnings += course_warnings(subject.source, measures.values, basics, times)
    return PlantCourse(times, stride, nested(found), means, plant.states, plant.method, warnings)


def _of_blocks(plant: Assembly, behaviours: list[Behaviour]) -> Figures:
    found, names = Figures(), iter(plant.diagram.blocks)
    for each in behaviours:
        for up, down in zip(~each.down.T @ each.probability, each.down.T @ each.probability, strict=True):
            name = next(names)
            found["blocks", name, "availability"] = share(up, down).tolist()
            found["blocks", name, "unavailability"] = share(down, up).tolist()
    return found


def _horizon(plant: Assembly) -> float:
    """When the unavailability has settled."""
    if not (slowest := max(part.slowest for part in plant.distinct)):
        return 1.0
    first, last = plant.soonest / 2, 10 * slowest
    probes = np.geomspace(first, last, min(120, 2 + int(2 * np.log2(last / first))))
    return settling_time(probes, plant.probabilities(lambda part: part.at(probes)).T)
