"""Solves a model at many points: here, on local processes, or on a cluster."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from pepa.analysis.by_parts.parts import Parts
from pepa.analysis.derivation import Rederiver
from pepa.analysis.remedies import with_remedies
from pepa.analysis.request import Request
from pepa.analysis.result import Context
from pepa.analysis.solve import Solution, solution_by_parts, solution_of
from pepa.analysis.subject import Subject, subject_of
from pepa.compiler.settings import Value
from pepa.language.model import Model
from pepa.language.rates import size_constants, with_rates
from pepa.library.keys import is_number
from pepa.library.system import system_of
from pepa.markov.stationary import Accuracy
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


class Answer(NamedTuple):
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
    has_ranks: bool = True
    """A plant's blocks and cut sets are wanted."""

    def axes(self, vary: Vary) -> dict[str, list[Value]]:
        if not vary:
            raise InputError("there is nothing to vary", "give --vary NAME=VALUES, such as `--vary crews=1..4`")
        if settable := self.request.settable:
            settable.check(vary)
        elif isinstance(self.request.input, Model):
            with_rates(self.request.input, dict.fromkeys(vary, 1.0))
        return {
            name: self.request.values(
                values, settable.dimension(name) if settable else Dimension.PROBABILITY, f"--vary {name}"
            )
            for name, values in vary.items()
        }

    def context(self, varied: Iterable[str]) -> Context:
        """That of the spec before anything is varied. Its title has no description, since that may change."""
        spec, settable = self.request.spec(), self.request.settable
        context = Context(self.request.source.path or "", mission=self.mission.time if self.mission else None)
        if spec is None or settable is None:
            return context
        dimensions = {name: settable.dimension(name) for name in varied}
        title = spec.title or context.title
        return context._replace(title=title, time_unit=spec.time_unit, system=system_of(spec), dimensions=dimensions)

    def answers(self, points: Sequence[Point], workers: Workers) -> Iterator[tuple[int, Answer]]:
        """Each point's number and answer, as they come."""
        order, count = self._order(points), progress.counter(len(points), "points")
        if workers.is_this_process:
            found: Iterable[tuple[int, Answer]] = zip(order, self._solve([points[at] for at in order]), strict=True)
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

    def _shared_out(self, points: Sequence[Point], order: list[int], workers: Workers) -> Iterator[tuple[int, Answer]]:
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
                        yield from ((at, Answer({}, (), lost(outcome))) for at in shares[number])
                shares = singly

    def solve_all(self, points: list[Point]) -> list[Answer]:
        return list(self._solve(points))

    def _solve(self, points: list[Point]) -> Iterator[Answer]:
        solver = _Solver(self)
        for point in points:
            try:
                with progress.listening(None), with_remedies():
                    answer = solver.answer(point)
            except PepaError as fault:
                solver.solved, answer = [], Answer({}, (), fault.with_traceback(None))
            except MemoryError:
                solver.solved, answer = [], Answer({}, (), LimitError("the memory ran out"))
            yield answer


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
        self._study, self._deriver, self._parts = study, Rederiver(), Parts(study.request.max_states)
        self.solved: list[tuple[Point, Floats]] = []

    def answer(self, point: Point) -> Answer:
        study, subject = self._study, subject_of(self._study.request.changed(point))
        values, warnings = dict[str, Any](), list[Diagnostic]()
        self._parts.trim()
        if study.has_long_run or (study.has_long_run is None and not subject.long_run_warnings):
            solution = self._solution(subject, point)
            values, warnings = solution.to_dict(), [*solution.warnings]
        if study.mission:
            figures, more = study.mission.outcome(subject, self._deriver, self._parts, study.accuracy)
            values |= {key: None if value == math.inf else value for key, value in figures.items() if key not in values}
            warnings += more
        idle = subject.compiled.idle_options if subject.compiled else ()
        return Answer(values, tuple(dict.fromkeys(warnings)), None, frozenset(each.message for each in idle))

    def _solution(self, subject: Subject, point: Point) -> Solution:
        if subject.split:
            return solution_by_parts(subject, self._parts, self._study.accuracy, self._study.has_ranks)
        derivation = self._deriver.derive(subject)
        self.solved = [] if self._deriver.explored else self.solved[-2:]
        solution = solution_of(derivation, self._study.accuracy, _guess(self.solved, point))
        self.solved.append((point, solution.distribution))
        return solution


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


def grid_warnings(source: Source, points: Sequence[Point], answers: Mapping[int, Answer]) -> Iterator[Diagnostic]:
    """Each distinct warning or fault once, with where it first arose. An option is idle only if it is everywhere."""
    places: dict[str, tuple[Diagnostic, list[int]]] = {}
    for at, answer in sorted(answers.items()):
        remedy = answer.fault.diagnostics[0].help if answer.fault else None
        faults = [source.warning(None, f"not solved: {answer.error}", remedy)] if answer.fault else []
        for warning in (*answer.warnings, *faults):
            places.setdefault(warning.message, (warning, []))[1].append(at)
    solved = sum(not answer.fault for answer in answers.values())
    for message, (warning, (first, *rest)) in places.items():
        if message not in answers[first].idle or len(rest) + 1 == solved:
            where = f"at {point_text(points[first])}" + (f" and {counted(len(rest), 'more point')}" if rest else "")
            yield replace(warning, notes=(where,) if len(rest) + 1 < len(points) else warning.notes)
