"""A figure at the given rates, and its elasticities: by the engine's response, or else by solving anew."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property, partial

import numpy as np

from pepa.analysis.engines.base import Engine
from pepa.analysis.engines.basics import ReshapedError
from pepa.analysis.engines.choice import Cache, engine_for
from pepa.analysis.engines.response import DIFFERENCES, Response
from pepa.analysis.inputs.asked import SUBTRACT_NOTHING, uncertainty
from pepa.analysis.inputs.request import Request
from pepa.analysis.inputs.subject import Subject, subject_of
from pepa.language.formulas import Formula
from pepa.studies.derivatives import ACCURACY, NO_BOUNDS, ROUNDING, STRIDE, Elasticity, Slope, elasticity, secant
from pepa.studies.figure import Chosen
from pepa.support.diagnostics import Diagnostic
from pepa.support.errors import ConvergenceError, InputError

_LIKELY_ERROR = 1e-8
"""The methods in time promise 1e-6 and do far better. Were they noisier, the slopes on the two sides would differ."""
_MOST_DOUBT = 1e-4
"""An elasticity is divided by the measure, and shares its relative error."""


class OutOfStepError(Exception):
    """A change has moved some ticks and not others. Those that coincided no longer do, so measures jump."""


class OperatingPoint:
    """The `engine` is that of the `cache`, so the parts that a rate leaves alone are not solved again."""

    def __init__(self, engine: Engine, figure: Chosen, cache: Cache) -> None:
        self._engine, self._figure, self._cache, self._request = engine, figure, cache, engine.subject.request
        self.value, self._error, self.warnings = self._solved(engine)
        self.methods = set[str]()
        """Those by which the elasticities so far were found."""

    def _solved(self, engine: Engine) -> tuple[float, float, tuple[Diagnostic, ...]]:
        name, _, mission = self._figure
        if mission:
            figures, warnings = mission.outcome(engine, ACCURACY)
            return figures[name], _LIKELY_ERROR, warnings
        subject, measure = engine.subject, engine.subject.measure(name)
        answer = engine.steady_state([measure], ACCURACY)
        value, error = answer.value(measure), min(answer.error, _LIKELY_ERROR)
        if engine is not self._engine:
            return value, error, ()
        if value and np.max(uncertainty(measure.formula, answer.values, error)) > _MOST_DOUBT * abs(value):
            message = f"`{name}` is a small difference of large terms, and has too few digits for an elasticity"
            raise ConvergenceError(subject.source.error(None, message, SUBTRACT_NOTHING))
        return value, error, (*subject.warnings, *subject.long_run_warnings, *answer.warnings)

    @cached_property
    def _response(self) -> Response | None:
        def read(request: Request) -> tuple[Subject, Formula]:
            return (subject := subject_of(request)), subject.measure(name).formula

        name, measure, _ = self._figure
        return measure and self._engine.response(measure.formula, read, ACCURACY)

    def elasticity(self, values: Mapping[str, float]) -> Elasticity | None:
        """To some settings that all change by the same factor. None if it does not converge, or they cannot change."""
        if response := self._response:
            methods = set[str]()
            with suppress(ReshapedError):
                if found := elasticity(partial(self._by_response, response, values, methods), response.step):
                    self.methods |= methods
                    return found
        self.methods.add(DIFFERENCES)
        moved: list[bool] = []
        if (found := elasticity(partial(self._by_difference, values, moved), STRIDE)) is None and any(moved):
            raise OutOfStepError  # as where one planned outage would run into the next
        return found

    def _changed(self, values: Mapping[str, float], change: float) -> Request:
        return self._request.changed({key: value * (1 + change) for key, value in values.items()})

    def _by_response(
        self, response: Response, values: Mapping[str, float], methods: set[str], change: float
    ) -> Slope | None:
        try:
            shift, error, used, is_smooth = response.to(self._changed(values, change))
        except InputError:
            return None  # a value is past the end of its range
        methods |= used
        return Slope(shift / self.value / change, (error / abs(self.value) + ROUNDING) / abs(change), is_smooth)

    def _by_difference(self, values: Mapping[str, float], moved: list[bool], change: float) -> Slope | None:
        """`moved` gains whether the change has moved the first ticks of some clocks against those of others."""
        try:
            engine = engine_for(subject_of(self._changed(values, change)), NO_BOUNDS, self._cache)
        except InputError:
            return None
        if old := self._engine.subject.schedules:
            new = engine.subject.schedules
            if not _in_proportion([each.interval for each in old], [each.interval for each in new]):
                raise OutOfStepError
            moved.append(not _in_proportion(np.ravel(old).tolist(), np.ravel(new).tolist()))
        other, error, _ = self._solved(engine)
        return secant(1, 1 + change, self.value, other, (error + self._error) / 2)


def _in_proportion(old: Sequence[float], new: Sequence[float]) -> bool:
    if len(old) != len(new):
        return False
    return all(math.isclose(a * new[0], b * old[0], rel_tol=1e-13) for a, b in zip(old, new, strict=True))
