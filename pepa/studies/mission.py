"""What the studies take from `reliability`: the MTTF, and the chance of lasting a mission."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pepa.analysis.by_parts.lifetime import PlantLifetime
from pepa.analysis.by_parts.parts import Parts
from pepa.analysis.derivation import Rederiver
from pepa.analysis.reliability import failure_condition, first_passage
from pepa.analysis.request import Request
from pepa.analysis.subject import Subject
from pepa.library.component import DOWN
from pepa.markov.course import TOLERANCE
from pepa.markov.stationary import Accuracy
from pepa.support.diagnostics import Diagnostic
from pepa.support.errors import InputError
from pepa.support.quantities import Dimension

MTTF, RELIABILITY, UNRELIABILITY = MISSION_KEYS = "mttf", "reliability", "unreliability"


class Lasting(NamedTuple):
    """`figures` has the keys of a mission, and those that say how they were found."""

    figures: dict[str, Any]
    warnings: tuple[Diagnostic, ...]


@dataclass(frozen=True)
class Mission:
    """It fails when `until` first holds. With a `time` it has a reliability."""

    time: float | None = None
    until: str | None = None
    has_mttf: bool = True

    @staticmethod
    def asked(request: Request, time: float | str | None, until: str | None, keys: list[str]) -> Mission | None:
        """`keys` are those of a mission that are wanted."""
        if time is None and (timed := [key for key in keys if key != MTTF]):
            raise InputError(f"`{timed[0]}` is that of a mission", "say how long it is, as in `--mission 8760`")
        if time is None and not keys:
            if until is not None:
                raise InputError("--until says when a mission fails, but none is asked about", "give --mission")
            return None
        return Mission(None if time is None else request.positive("mission", time, Dimension.TIME), until)

    def outcome(self, subject: Subject, deriver: Rederiver, parts: Parts, wanted: Accuracy) -> Lasting:
        times, figures = np.array([self.time or 0.0]), dict[str, Any]()
        if subject.split and self.until in (None, DOWN):
            plant = PlantLifetime(subject, parts)
            figures |= {MTTF: plant.mean} if self.has_mttf else {}
            (lasts,), (fails,) = plant.curves(times).tolist()
            states, warnings = plant.plant.states, tuple(plant.warnings())
        else:
            subject = subject.about([self.until or DOWN])
            condition, derivation = failure_condition(subject, self.until), deriver.derive(subject)
            first = first_passage(derivation, derivation.holds(condition.formula), wanted)
            figures |= {MTTF: first.mean} if self.has_mttf else {}
            (lasts,), (fails,) = np.array(first.curve(times)[:2]).tolist()
            states, warnings = derivation.chain.size, subject.warnings
        figures |= {} if self.time is None else {RELIABILITY: lasts, UNRELIABILITY: fails}
        return Lasting(figures | {"states": states, "error_estimate": TOLERANCE}, warnings)
