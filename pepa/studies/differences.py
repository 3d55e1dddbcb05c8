"""How a measure of a plant, a mission or a model with clocks responds to a change in a rate, by solving anew."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property, partial
from typing import Any

import numpy as np

from pepa.analysis.by_parts.figures import PlantMeasures
from pepa.analysis.by_parts.long_run import long_run_paths, plant_long_run
from pepa.analysis.by_parts.parts import Parts
from pepa.analysis.clocks import long_run_of
from pepa.analysis.derivation import Rederiver
from pepa.analysis.evaluation import series
from pepa.analysis.figures import ASKED, short_name
from pepa.analysis.request import Request
from pepa.analysis.subject import Subject, subject_of
from pepa.language.measures import Measure
from pepa.library.system import system_of
from pepa.markov.stationary import Accuracy
from pepa.studies.derivatives import Elasticity, Slope, elasticity
from pepa.studies.mission import Mission
from pepa.studies.operating_point import STRIDE, named_measures, secant
from pepa.support.diagnostics import Diagnostic
from pepa.support.errors import InputError

_ACCURACY = Accuracy(2e-9)
_LIKELY_ERROR = 1e-8
"""The methods in time promise 1e-6 and do far better. Were they noisier, the slopes on the two sides would differ."""


def plant_paths(subject: Subject) -> dict[str, tuple[str, ...]]:
    """A plant's measures, by the names that `--of` and `--show` give them. The user's come first."""
    assert subject.split is not None
    others = long_run_paths(subject.split)
    measures = PlantMeasures(subject, lambda: others)
    return {short_name(each): each.path for each in (*measures.asked, *measures.own)} | {".".join(p): p for p in others}


class OutOfStepError(Exception):
    """A change has moved one interval and not another. Ticks that coincided no longer do, so measures jump."""


class Differences:
    """As `OperatingPoint`. The parts that a rate leaves alone are not solved again."""

    def __init__(self, subject: Subject, path: tuple[str, ...], mission: Mission | None) -> None:
        """For one chain with clocks, the `path` has just the measure's name."""
        self._request, self._path, self._mission = subject.request, path, mission
        self._deriver, self._parts = Rederiver(), Parts(subject.request.max_states)
        self._subject, self.methods = subject, {"differences"}
        self.value, self._error, self.warnings = self._solved(subject)
        self._intervals = self._intervals_of(subject)

    def _intervals_of(self, subject: Subject) -> list[float]:
        if subject.split is None:
            return [each.interval for each in subject.network.clocks.values()]
        systems = ((part, system_of(part.spec)) for part in subject.split.subsystems)
        timed = (self._parts.of(part) for part, system in systems if system.is_tested() or system.written())
        return [each.interval for part in timed for each in part.schedules]

    def _solved(self, subject: Subject) -> tuple[float, float, tuple[Diagnostic, ...]]:
        self._parts.trim()
        if self._mission:
            figures, warnings = self._mission.outcome(subject, self._deriver, self._parts, _ACCURACY)
            return figures[self._path[0]], _LIKELY_ERROR, warnings
        if subject.split is None:
            measures = [Measure(self._path, named_measures(subject)[self._path[0]])]
            solved, readings, _ = long_run_of(self._deriver.derive(subject), measures, _ACCURACY)
            warnings = (*subject.warnings, *subject.long_run_warnings)
            return series(measures, readings.basics, 1)[self._path][0], solved.distribution.error, warnings
        found = plant_long_run(subject, self._parts, _ACCURACY, len(self._path) > 1 and self._path[0] not in ASKED)
        value: Any = found.figures
        for key in self._path:
            value = value[key]
        return value, min(found.error, _LIKELY_ERROR), tuple(found.warnings)

    def elasticity(self, key: str, value: float) -> Elasticity | None:
        if piece := self._piece(key):
            return elasticity(partial(self._through_blocks, piece, key, value), STRIDE)
        return self.joint_elasticity({key: value})

    def joint_elasticity(self, values: Mapping[str, float]) -> Elasticity | None:
        """To some settings that all change by the same factor."""
        return elasticity(partial(self._slope, values), STRIDE)

    @cached_property
    def _blocks(self) -> dict[str, dict[str, float]]:
        blocks: dict[str, dict[str, float]] = plant_long_run(self._subject, self._parts, _ACCURACY).figures["blocks"]
        return blocks

    def _piece(self, key: str) -> Subject | None:
        """The blocks that a rate belongs to, if the measure is linear in the unavailability of each."""
        split, settable = self._subject.split, self._request.settable
        if self._path != ("unavailability",) or not split or not settable or self._intervals:
            return None
        names = settable.owners(key)
        if not names or any(len(split.holder[name].blocks) > 1 for name in names):
            return None
        return subject_of(Request(split.piece(names, ()), max_states=self._request.max_states))

    def _through_blocks(self, piece: Subject, key: str, value: float, change: float) -> Slope | None:
        """By their Birnbaum importances, so that the work does not grow with the plant."""
        try:
            changed = subject_of(piece.request.changed({key: (new := value * (1 + change))}))
        except InputError:
            return None
        found = plant_long_run(changed, self._parts, _ACCURACY)
        pairs = ((self._blocks[name], own) for name, own in found.figures["blocks"].items())
        gain = sum(old["birnbaum"] * (own["unavailability"] - old["unavailability"]) for old, own in pairs)
        return secant(value, new, self.value, self.value + gain, found.error)

    def _slope(self, values: Mapping[str, float], change: float) -> Slope | None:
        try:
            subject = subject_of(self._request.changed({key: value * (1 + change) for key, value in values.items()}))
        except InputError:
            return None  # the value is past the end of its range
        if self._intervals and np.ptp(np.divide(self._intervals_of(subject), self._intervals)) > 1e-13:
            raise OutOfStepError
        other, error, _ = self._solved(subject)
        return secant(1, 1 + change, self.value, other, (error + self._error) / 2)
