"""`uncertainty`: the distribution of a measure, where the inputs are known only roughly."""

from __future__ import annotations

import secrets
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import reduce
from operator import getitem
from typing import Any

import numpy as np

from pepa.analysis.engines.base import USUAL
from pepa.analysis.engines.choice import engine_for
from pepa.analysis.inputs.request import Input, Request, Settings
from pepa.analysis.inputs.subject import subject_of
from pepa.analysis.result import NOT_JSON, Result
from pepa.compiler.uncertain import arguments_of
from pepa.studies import draws, sampling
from pepa.studies.derivatives import NO_BOUNDS
from pepa.studies.figure import Chosen, chosen_figure
from pepa.studies.grid import Point, Study
from pepa.support import limits
from pepa.support.arrays import Floats
from pepa.support.diagnostics import Diagnostic
from pepa.support.errors import InputError
from pepa.support.executors import Workers
from pepa.support.quantities import Dimension

LEVELS = ("0.05", "0.5", "0.95")
_UNMOVED = 1e-12
"""A relative change in the measure that is only rounding."""


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Uncertainty(Result):
    """`value` is the `measure` at the inputs' own values; the other figures are over the draws of the `inputs`.

    `intervals` has 95% confidence intervals of the `mean` and the `quantiles`. `drivers` has the share of the spread
    that each input explains alone, the largest first. `draws` has the measure at each draw.
    """

    measure: str
    value: float
    mean: float
    standard_deviation: float
    quantiles: dict[str, float]
    intervals: dict[str, Any]
    drivers: dict[str, float]
    inputs: dict[str, str]
    samples: int
    seed: int
    draws: Sequence[float] = field(default=(), metadata=NOT_JSON)
    _dimension: Dimension | None = None


def uncertainty(
    model: Input,
    of: str | None = None,
    *,
    draw: Mapping[str, str] | None = None,
    samples: int = 1024,
    seed: int | None = None,
    mission: float | str | None = None,
    until: str | None = None,
    settings: Settings | None = None,
    measures: Mapping[str, str] | None = None,
    values: Mapping[str, str] | None = None,
    style: str = "exact",
    epsilon: float | None = None,
    max_states: int | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    executor: Executor | None = None,
) -> Uncertainty:
    """The distribution of a measure over independent draws of the uncertain inputs, and which of them drive it.

    The inputs are a spec's `uncertain` ones, and those in `draw`, as in `{"A.mttf": "lognormal(3)"}`.
    The measure is chosen as in `sensitivity`, and the draws are shared out as in `sweep`.
    """
    fewest = 2 * sampling.REPLICATES
    if type(samples) is not int or not fewest <= samples <= limits.GRID_POINTS:
        raise InputError(f"--samples must be a whole number from {fewest} to {limits.GRID_POINTS:,}, not {samples}")
    if seed is not None and (type(seed) is not int or seed < 0):
        raise InputError(f"--seed must be a whole number, 0 or more, not {seed}")
    seed, workers = secrets.randbelow(2**31) if seed is None else seed, Workers(jobs, scheduler, executor)
    request = Request(model, settings, style, epsilon, max_states, measures, values, condition=until)
    texts = draws.texts_of(request, draw)
    subject = subject_of(request.reading(mission, *(each for text in texts.values() for each in arguments_of(text))))
    inputs = draws.uncertain_inputs(subject, texts)
    figure = chosen_figure(engine_for(subject, NO_BOUNDS).subject, of, mission, until, "uncertainty")
    if figure.measure and figure.measure.is_band:
        raise InputError("a SIL band has no mean", "leave out --of, for the quantiles of PFDavg")
    cube = sampling.sobol_points(samples, len(inputs), seed)
    table = draws.drawn_values(subject, inputs, cube)
    points: list[Point] = [dict(zip(texts, row, strict=True)) for row in np.vstack([table, _probes(table)]).tolist()]
    study = Study(
        subject.request, USUAL, figure.mission, not figure.mission, NO_BOUNDS, [figure.name], repeats_values=False
    )
    (value,), warnings = _solved(study, figure, [{}], Workers())
    found, others = _solved(study, figure, points, workers)
    found, moves = found[:samples], np.abs(found[samples:] - found[0]).reshape(2, -1)
    is_idle = moves.max(axis=0) <= _UNMOVED * abs(found[0])
    is_flat = np.ptp(found) <= _UNMOVED * np.abs(found).max()
    shares = dict(
        zip(texts, (0 * cube[0] if is_flat else sampling.shares_of_spread(cube, found)).tolist(), strict=True)
    )
    warnings += [each for each in others if each.message not in {own.message for own in warnings}][:1]
    warnings += draws.at_odds(subject, inputs)
    for each in (each for each, idle in zip(inputs, is_idle, strict=True) if idle):
        message, remedy = f"`{each.name}` does not move `{figure.name}`", "check that it is the input that was meant"
        warnings.append(draws.placed(subject, each.name, each.text, message, remedy, is_error=False))
    if not sampling.has_enough_for_shares(cube):
        message = f"{samples} draws are too few to tell the shares of {len(inputs)} inputs"
        warnings.append(subject.source.warning(None, message, "raise --samples to ten for each input"))
    mean, quantiles = sampling.mean_of(found), {each: sampling.quantile_of(found, float(each)) for each in LEVELS}
    timed = Dimension.TIME if figure.name == "mttf" else Dimension.PROBABILITY
    return Uncertainty(
        measure=figure.name,
        value=float(value),
        mean=mean.value,
        standard_deviation=float(found.std(ddof=1)),
        quantiles={level: each.value for level, each in quantiles.items()},
        intervals={"mean": [*mean[1:]], "quantiles": {level: [*each[1:]] for level, each in quantiles.items()}},
        drivers=dict(sorted(shares.items(), key=lambda item: -item[1])),
        inputs=texts,
        samples=samples,
        seed=seed,
        draws=found.tolist(),
        _dimension=figure.measure.dimension if figure.measure else timed,
        warnings=tuple(warnings),
        context=subject.context(mission=figure.mission and figure.mission.time),
    )


def _probes(table: Floats) -> Floats:
    """The first draw, with each input in turn at its least draw; and then likewise at its greatest."""
    is_moved = np.eye(table.shape[1], dtype=np.bool_)
    return np.vstack([np.where(is_moved, end, table[0]) for end in (table.min(axis=0), table.max(axis=0))])


def _solved(study: Study, figure: Chosen, points: list[Point], workers: Workers) -> tuple[Floats, list[Diagnostic]]:
    """The figure at each point. One that fails ends the study, since the others alone would be a biased sample."""
    found, warnings = np.zeros(len(points)), dict[str, tuple[int, Diagnostic]]()
    path = figure.measure.path if figure.measure else (figure.name,)

    def noted(diagnostic: Diagnostic, at: int) -> Diagnostic:
        where = ", ".join(f"{name}={value:.6g}" for name, value in points[at].items())
        return replace(diagnostic, notes=(*diagnostic.notes, f"at the draw {where}")) if where else diagnostic

    for at, outcome in study.outcomes(points, workers):
        if fault := outcome.fault:
            fault.diagnostics = tuple(noted(each, at) for each in fault.diagnostics)
            raise fault
        value: Any = reduce(getitem, path, outcome.values)
        if value is None:
            remedy = "choose another measure with --of, or give a --mission"
            error = study.request.source.error(None, f"`{figure.name}` is infinite or has no value", remedy)
            raise InputError(noted(error, at))
        found[at] = value
        for each in outcome.warnings:
            if each.message not in warnings or at < warnings[each.message][0]:
                warnings[each.message] = at, each
    return found, [noted(each, at) for at, each in sorted(warnings.values(), key=lambda pair: pair[0])]
