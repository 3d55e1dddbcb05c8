"""A measure of a plant or a mission at the given rates, and how it responds to a change in one, by solving anew."""

from __future__ import annotations

from functools import partial
from typing import Any

from pepa.analysis.by_parts.figures import PlantMeasures
from pepa.analysis.by_parts.long_run import long_run_paths, plant_long_run
from pepa.analysis.by_parts.parts import Parts
from pepa.analysis.derivation import Rederiver
from pepa.analysis.figures import ASKED, short_name
from pepa.analysis.subject import Subject, subject_of
from pepa.markov.stationary import Accuracy
from pepa.studies.derivatives import Elasticity, Slope, elasticity
from pepa.studies.mission import Mission
from pepa.studies.operating_point import STRIDE, secant
from pepa.support.diagnostics import Diagnostic
from pepa.support.errors import InputError

_ACCURACY = Accuracy(2e-9)
_LIKELY_ERROR = 1e-8
"""The methods in time promise 1e-6 and do far better. Were they noisier, the slopes on the two sides would differ."""


def plant_paths(subject: Subject) -> dict[str, tuple[str, ...]]:
    """A plant's measures that have a sensitivity, by the names that `--of` gives them. The user's come first."""
    assert subject.split is not None
    others = long_run_paths(subject.split)
    measures = PlantMeasures(subject, lambda: others)
    return {short_name(each): each.path for each in (*measures.asked, *measures.own)} | {".".join(p): p for p in others}


class Differences:
    """As `OperatingPoint`. The parts that a rate leaves alone are not solved again."""

    def __init__(self, subject: Subject, path: tuple[str, ...], mission: Mission | None) -> None:
        self._request, self._path, self._mission = subject.request, path, mission
        self._deriver, self._parts = Rederiver(), Parts(subject.request.max_states)
        self.methods = {"differences"}
        self.value, self._error, self.warnings = self._solved(subject)

    def _solved(self, subject: Subject) -> tuple[float, float, tuple[Diagnostic, ...]]:
        self._parts.trim()
        if self._mission:
            figures, warnings = self._mission.outcome(subject, self._deriver, self._parts, _ACCURACY)
            return figures[self._path[0]], _LIKELY_ERROR, warnings
        found = plant_long_run(subject, self._parts, _ACCURACY, len(self._path) > 1 and self._path[0] not in ASKED)
        value: Any = found.figures
        for key in self._path:
            value = value[key]
        return value, min(found.error, _LIKELY_ERROR), tuple(found.warnings)

    def elasticity(self, key: str, value: float) -> Elasticity | None:
        return elasticity(partial(self._slope, key, value), STRIDE)

    def _slope(self, key: str, value: float, change: float) -> Slope | None:
        try:
            subject = subject_of(self._request.changed({key: (new := value * (1 + change))}))
        except InputError:
            return None  # the value is past the end of its range
        other, error, _ = self._solved(subject)
        return secant(value, new, self.value, other, (error + self._error) / 2)
