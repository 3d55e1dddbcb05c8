"""Solves a model at many points: here, on local processes, or on a cluster."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from pepa.analysis.engines.base import Engine
from pepa.analysis.engines.basics import DISTRIBUTION, bare
from pepa.analysis.engines.choice import Cache, engine_for, too_large
from pepa.analysis.engines.narrowing import Bounding
from pepa.analysis.inputs.request import Request
from pepa.analysis.inputs.subject import subject_of
from pepa.analysis.result import Context, figures, plain
from pepa.analysis.solve import solution_of
from pepa.compiler.settings import Value
from pepa.language.model import Model
from pepa.language.rates import size_constants, with_rates
from pepa.library.keys import is_number
from pepa.library.system import system_of
from pepa.markov.steady_state.stationary import Accuracy
from pepa.studies.mission import Mission
from pepa.support import limits, progress
from pepa.support.arrays import Floats
from pepa.support.diagnostics import Diagnostic, Source, counted
from pepa.support.errors import InputError, LimitError, PepaError
from pepa.support.executors import Workers, lost
from pepa.support.numerals import given
from pepa.support.quantities import Dimension

Vary: TypeAlias = Mapping[str, str | Iterable[Value]]
Point: TypeAlias = dict[str, Value]


class PointResult(NamedTuple):
    """What `solve` gave at a point, or the fault that stopped it."""

    values: dict[str, Any]
    warnings: tuple[Diagnostic, ...] = ()
    fault: PepaError | None = None
    idle: frozenset[str] = frozenset()
    """Those of the warnings' messages that say that an option has no effect."""

    @property
    def error(self) -> str:
        return "; ".join(each.message for each in self.fault.diagnostics) if self.fault else ""


@dataclass(frozen=True)
class Study:
    request: Request
    accuracy: Accuracy
    mission: Mission | None = None
    has_long_run: bool | None = True
    """None if the long run is wanted only where it has a meaning: where everything is repaired."""
    bounding: Bounding = Bounding()
    keys: Sequence[str] | None = None
    """The only long-run measures that are wanted, if not all are."""
    repeats_values: bool = True
    """Whether a value may come again at a later point, so that a block that has it is worth keeping."""

    def axes(self, vary: Vary) -> dict[str, list[Value]]:
        if not vary:
            raise InputError("there is nothing to vary", "give --vary NAME=VALUES, such as `--vary crews=1..4`")
        if settable := self.request.settable:
            settable.check(vary)
        elif isinstance(self.request.input, Model):
            with_rates(self.request.input, dict.fromkeys(vary, 1.0))
        return {
            name: self.request.values(
                values,
                settable.dimension(name) if settable else Dimension.PROBABILITY,
                f"--vary {name}",
                bool(settable and settable.takes_percentages(name)),
            )
            for name, values in vary.items()
        }

    def context(self, axes: Mapping[str, Sequence[Value]]) -> Context:
        """That of the spec before anything is varied. Its title has no description, since that may change."""
        spec, settable = self.request.spec(), self.request.settable
        context = Context(self.request.source.path or "", mission=self.mission.time if self.mission else None)
        if spec is None or settable is None:
            return context
        dimensions = {name: settable.dimension(name) for name, values in axes.items() if any(map(is_number, values))}
        context = context._replace(title=spec.title or context.title, unread=spec._origin.unread)
        return context._replace(time_unit=spec.time_unit, system=system_of(spec), dimensions=dimensions)

    def outcomes(self, points: Sequence[Point], workers: Workers) -> Iterator[tuple[int, PointResult]]:
        """Each point's number and outcome, as they come."""
        order, count = self._order(points), progress.counter(len(points), "points")
        if workers.is_this_process:
            found: Iterable[tuple[int, PointResult]] = zip(
                order, self._solve([points[at] for at in order]), strict=True
            )
        else:
            found = self._shared_out(points, order, workers)
        for done, numbered in enumerate(found, 1):
            yield numbered
            count(done)

    def _order(self, points: Sequence[Point]) -> list[int]:
        """Points that differ only in rates come together, to share one derivation."""
        if isinstance(self.request.input, Model):
            sizes = size_constants(self.request.input)
            shaping = [name for name in points[0] if name in sizes]
        else:
            shaping = [
                name for name in points[0] if not (self.request.settable and self.request.settable.is_rate(name))
            ]
        return sorted(range(len(points)), key=lambda at: [str(points[at][name]) for name in shaping])

    def _shared_out(
        self, points: Sequence[Point], order: list[int], workers: Workers
    ) -> Iterator[tuple[int, PointResult]]:
        size = max(1, min(10, len(order) // 8))
        shares = [order[first : first + size] for first in range(0, len(order), size)]
        with workers.opened() as pool:
            while shares:
                singly: list[list[int]] = []  # so that a point that kills its worker takes no other with it
                for number, outcome in pool.run(self.solve_all, [[points[at] for at in share] for share in shares]):
                    if not isinstance(outcome, BaseException):
                        yield from zip(shares[number], outcome, strict=True)
                    elif len(shares[number]) > 1 and not isinstance(outcome, LimitError):
                        singly += ([at] for at in shares[number])
                    else:
                        yield from ((at, PointResult({}, (), lost(outcome))) for at in shares[number])
                shares = singly

    def solve_all(self, points: list[Point]) -> list[PointResult]:
        return list(self._solve(points))

    def _solve(self, points: list[Point]) -> Iterator[PointResult]:
        solver = _Solver(self)
        for point in points:
            try:
                with progress.listening(None):
                    outcome = solver.outcome(point)
            except PepaError as fault:
                solver.solved, outcome = [], PointResult({}, (), fault.with_traceback(None))
            except MemoryError:
                solver.solved, outcome = [], PointResult({}, (), LimitError("the memory ran out"))
            yield outcome


def check_grid(size: int, remedy: str = "vary less") -> None:
    if size > limits.GRID_POINTS:
        about = f"{size:,}" if size < 10**15 else "over 10^15"
        raise LimitError(f"the grid has {about} points; the limit is {limits.GRID_POINTS:,}", remedy)


def points_of(axes: Mapping[str, Sequence[Value]]) -> list[Point]:
    """Every combination; the first name changes slowest."""
    check_grid(math.prod(map(len, axes.values())))
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


class _Solver:
    """It keeps what one point leaves for the next: states, solutions to start from, and a plant's parts."""

    def __init__(self, study: Study) -> None:
        self._study, self._cache = study, Cache(study.bounding, study.request)
        self.solved: list[tuple[Point, Floats]] = []

    def outcome(self, point: Point) -> PointResult:
        if not self._study.repeats_values:
            self._cache.submodels.forget_unused()
        study, subject = self._study, subject_of(self._study.request.changed(point))
        engine, values, warnings = (
            engine_for(subject, study.bounding, self._cache),
            dict[str, Any](),
            list[Diagnostic](),
        )
        if study.has_long_run:
            values, warnings = self._long_run(engine, point)
        elif study.has_long_run is None and not subject.long_run_warnings:
            values, warnings = self._long_run_if_it_fits(engine, point)
        if study.mission:
            figures, more = study.mission.outcome(engine, study.accuracy)
            bounds = {**values.get("bounds", {}), **plain(figures.pop("bounds", {}))}
            values |= {key: plain(value) for key, value in figures.items() if key not in values}
            values |= {"bounds": bounds} if bounds else {}
            warnings += more
        idle = subject.compiled.idle_options if subject.compiled else ()
        return PointResult(values, tuple(dict.fromkeys(warnings)), None, frozenset(each.message for each in idle))

    def _long_run_if_it_fits(self, engine: Engine, point: Point) -> tuple[dict[str, Any], list[Diagnostic]]:
        """A mission needs only the states before a failure, and must not wait for the others."""
        with suppress(LimitError):
            if not too_large(engine.subject):
                return self._long_run(engine, point)
        message = "the long run is left out, since its chain is too large to list"
        return {}, [engine.subject.source.warning(None, message, "`--show unavailability` asks for bounds on it")]

    def _long_run(self, engine: Engine, point: Point) -> tuple[dict[str, Any], list[Diagnostic]]:
        study, deriver, subject = self._study, self._cache.deriver, engine.subject
        deriver.guess = _guess(self.solved, point)
        if study.keys is None:
            solution = solution_of(engine, study.accuracy)
            values, warnings, listed = figures(solution), [*solution.warnings], solution._listed
        else:
            measures = [subject.measure(key) for key in study.keys]
            answer = engine.steady_state([*measures, *bare(DISTRIBUTION)], study.accuracy)
            values, listed = plain(answer.data(measures)), answer.values.get(DISTRIBUTION)
            warnings = [*subject.warnings, *subject.long_run_warnings, *answer.warnings]
        earlier = [] if deriver.guess is None else self.solved[-1:]
        self.solved = [*earlier, (point, listed.probabilities[0])] if listed else []
        return values, warnings


def _guess(solved: list[tuple[Point, Floats]], point: Point) -> Floats | None:
    """The last solution; or, along one rate, the power law through the last two, which rare states follow closely."""
    if len(solved) < 2:
        return solved[0][1] if solved else None
    (first, earlier), (second, last) = solved
    moving = [
        (first[name], second[name], value) for name, value in point.items() if not first[name] == second[name] == value
    ]
    if len(moving) != 1 or not all(is_number(value) and float(value) > 0 for value in moving[0]):
        return last
    before, step = np.diff(np.log(np.array(moving[0], np.float64)))
    if not 0 < before * step <= 2 * before**2:
        return last
    guess: Floats = last * np.clip((last + 1e-300) / (earlier + 1e-300), 0.01, 100) ** (step / before)
    return guess


def point_text(point: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={given(value)}" for name, value in point.items())


def grid_warnings(source: Source, points: Sequence[Point], outcomes: Mapping[int, PointResult]) -> Iterator[Diagnostic]:
    """Each distinct warning or fault once, with where it first arose. An option is idle only if it is everywhere."""
    places: dict[str, tuple[Diagnostic, list[int]]] = {}
    for at, outcome in sorted(outcomes.items()):
        remedy = outcome.fault.diagnostics[0].help if outcome.fault else None
        faults = [source.warning(None, f"not solved: {outcome.error}", remedy)] if outcome.fault else []
        for warning in (*outcome.warnings, *faults):
            places.setdefault(warning.message, (warning, []))[1].append(at)
    solved = sum(not outcome.fault for outcome in outcomes.values())
    for message, (warning, (first, *rest)) in places.items():
        if message not in outcomes[first].idle or len(rest) + 1 == solved:
            where = f"at {point_text(points[first])}" + (f" and {counted(len(rest), 'more point')}" if rest else "")
            yield replace(warning, notes=(where,) if len(rest) + 1 < len(points) else warning.notes)
