"""Pictures of results."""

from __future__ import annotations

import os
import textwrap
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import singledispatch
from pathlib import PurePath
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter

from pepa.analysis.fluid import Fluid
from pepa.analysis.passage import Passage
from pepa.analysis.reliability import Reliability
from pepa.analysis.result import Result
from pepa.analysis.simulate import Simulation
from pepa.analysis.solve import Solution
from pepa.analysis.states import States
from pepa.analysis.transient import Transient
from pepa.studies.design import Design, row_keys
from pepa.studies.sensitivity import Sensitivity
from pepa.studies.sweep import Sweep
from pepa.support.drawing import printable
from pepa.support.errors import InputError
from pepa.support.files import whole_file
from pepa.support.numerals import given
from pepa.views.layout import largest
from pepa.views.spec_tables import labelled, per_time
from pepa.views.study_tables import design_target
from pepa.views.sweep_columns import shown_columns

_STYLE: Any = {
    "text.parse_math": False,  # names from a user's file stay text
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 6),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.alpha": 0.3,
    "legend.frameon": False,
    "savefig.dpi": 150,
    "svg.hashsalt": "pepa",
}
_BLUE, _RED = "#2166ac", "#b2182b"
_MOST_LINES, _MOST_BARS = 10, 20


def plot(result: Result, path: str | os.PathLike[str] | None = None) -> Figure:
    """Draw a result as a Matplotlib figure, and save it if a `path` ending in .png, .svg or .pdf is given."""
    with drawing():
        figure = Figure((8, 4), layout="constrained")
        _draw(result, figure)
        if path is not None:
            kind = picture_format(path)
            with whole_file(path) as file:
                figure.savefig(file, format=kind)
    return figure


@contextmanager
def drawing() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def picture_format(path: str | os.PathLike[str]) -> str:
    kind = PurePath(path).suffix.lower()[1:]
    if kind not in ("png", "svg", "pdf"):
        raise InputError(
            f"the name {os.fspath(path)} does not say what kind of picture to draw",
            "end it in .png, .svg or .pdf",
        )
    return kind


@singledispatch
def _draw(result: Result, figure: Figure) -> None:
    raise InputError(f"a {type(result).__name__} has nothing to draw")


@_draw.register
def _solution(result: Solution, figure: Figure) -> None:
    if result.down_states:
        _bars(
            figure.subplots(),
            {each["state"]: each["share"] for each in result.down_states},
            "Share of the downtime",
        )
    else:
        _model_bars(figure, result.throughput, result.population)


@_draw.register
def _states(result: States, figure: Figure) -> None:
    _bars(figure.subplots(), {", ".join(row["state"]): row["probability"] for row in result.rows}, "Probability")


def _model_bars(figure: Figure, throughput: Mapping[str, float], population: Mapping[str, float]) -> None:
    left, right = figure.subplots(1, 2)
    _bars(left, throughput, "Throughput")
    _bars(right, population, "Mean population")


@_draw.register
def _transient(result: Transient, figure: Figure) -> None:
    time = per_time("Time", result.context)
    if result.values:
        _lines(figure.subplots(), result.times, result.measures | result.values, time, "Value")
    elif result.availability and result.unavailability and result.interval_availability:
        left, right = figure.subplots(1, 2)
        series = {"At the time": result.availability, "Mean until then": result.interval_availability}
        _lines(left, result.times, series, time, "Availability A(t)")
        _lines(right, result.times, {"": result.unavailability}, time, "Unavailability")
    elif result.measures:
        _lines(figure.subplots(), result.times, result.measures, time, "Probability")
    else:
        _populations(result, figure)


@_draw.register(Fluid)
def _populations(result: Fluid | Transient, figure: Figure) -> None:
    left, right = figure.subplots(1, 2)
    _lines(left, result.times, result.population, "Time", "Population")
    _lines(right, result.times, result.throughput, "Time", "Throughput")


@_draw.register
def _reliability(result: Reliability, figure: Figure) -> None:
    left, right = figure.subplots(1, 2)
    _lines(left, result.times, {"": result.reliability}, per_time("Time", result.context), "Reliability R(t)")
    _lines(right, result.times, {"": result.unreliability}, per_time("Time", result.context), "Unreliability 1 - R(t)")


@_draw.register
def _passage(result: Passage, figure: Figure) -> None:
    left, right = figure.subplots(1, 2)
    _lines(left, result.times, {"": result.cdf}, per_time("Time", result.context), "Probability of having ended")
    _lines(right, result.times, {"": result.pdf}, per_time("Time", result.context), "Probability density")
    figure.suptitle(_label(result.context.title, 80))


@_draw.register
def _simulation(result: Simulation, figure: Figure) -> None:
    if result.times is None:
        _model_bars(figure, result.throughput, result.population)
        return
    axes, is_spec = figure.subplots(), result.unavailability is not None
    series = {"": result.unavailability} if is_spec else result.population
    bounds = {"": result.intervals["unavailability"]} if is_spec else result.intervals["population"]
    label = "Unavailability" if is_spec else "Population"
    order = np.argsort(result.times)
    for name, colour in _lines(
        axes, result.times, series, per_time("Time", result.context), f"{label}, with 95% intervals"
    ).items():
        axes.fill_between(
            np.array(result.times)[order], *np.array(bounds[name])[order].T, color=colour, alpha=0.2, lw=0
        )


@_draw.register
def _sweep(result: Sweep, figure: Figure) -> None:
    *others, along = result.varied
    columns = shown_columns(result)
    if not result.shown and "availability" in columns:
        columns = {"unavailability": [row.get("unavailability") for row in result.rows]}
    positions = list(dict.fromkeys(row[along] for row in result.rows))
    series: dict[str, list[float]] = {}
    for key, values in list(columns.items())[: 1 if others else None]:
        for row, value in zip(result.rows, values, strict=True):
            name = ", ".join(f"{other} = {given(row[other])}" for other in others) or key.replace(".", " ", 1)
            series.setdefault(name, [np.nan] * len(positions))[positions.index(row[along])] = (
                np.nan if value is None else value
            )
    label = next(iter(columns), "").replace(".", " ", 1) if others or len(columns) == 1 else "Value"
    axes, numeric = figure.subplots(), all(type(each) in (int, float) for each in positions)
    _lines(axes, positions if numeric else range(len(positions)), series, along, label)
    if not numeric:
        axes.set_xticks(range(len(positions)), [given(each) for each in positions])


@_draw.register
def _tornado(result: Sensitivity, figure: Figure) -> None:
    axes = figure.subplots()
    values = {labelled(key, result.context): value for key, value in result.elasticity.items()}
    _bars(axes, values, f"Elasticity of {_label(result.measure)}: % change for 1% more of the rate")
    axes.axvline(0, color="black", lw=0.8)


@_draw.register
def _design(result: Design, figure: Figure) -> None:
    key = row_keys(result)[-1]

    def points(rows: Sequence[Mapping[str, Any]]) -> tuple[list[float], list[float]]:
        return [row["cost"] for row in rows], [row[key] for row in rows]

    axes = figure.subplots()
    axes.plot(*points(result.designs), ".", color="0.65", label="Designs")
    axes.step(*points(result.front), "o-", where="post", color=_BLUE, ms=4, label="Front")
    axes.axhline(
        result.target if key == "mttf" else 1 - result.target,
        color=_RED,
        ls="--",
        lw=1,
        label=f"Target: {design_target(result)}",
    )
    if result.best is not None:
        axes.plot(*points([result.best]), "*", color=_RED, ms=14, label="Cheapest that reaches it")
    axes.set(xlabel="Cost", ylabel=per_time("MTTF", result.context) if key == "mttf" else key.capitalize())
    _logarithmic(axes, "y")
    axes.legend()


def _label(text: str, most: int = 48) -> str:
    return printable(text if len(text) <= most else text[: most - 1] + "…")


def _spans_decades(values: Any, decades: float) -> bool:
    positive = np.asarray(values, np.float64)
    positive = positive[positive > 0]
    return len(positive) > 1 and np.log10(positive.max()) - np.log10(positive.min()) >= decades


def _logarithmic(axes: Axes, which: str) -> None:
    (axes.set_xscale if which == "x" else axes.set_yscale)("log", nonpositive="mask")
    axis = axes.xaxis if which == "x" else axes.yaxis
    axis.set_major_formatter("{x:g}")  # the default is mathematical text, which the style turns off
    axis.set_minor_formatter(NullFormatter())


def _lines(
    axes: Axes, x: Sequence[float], series: Mapping[str, Sequence[float]], x_label: str, y_label: str
) -> dict[str, Any]:
    """Returns the colour of each line that it drew."""
    names = largest({name: float(np.nan_to_num(values).max()) for name, values in series.items()}, _MOST_LINES)
    order = np.argsort(x)
    xs, ys = (
        np.array(x)[order],
        np.array([series[name] for name in names], np.float64).reshape(-1, len(x))[:, order],
    )
    lines = [axes.plot(xs, y, marker="o" if len(xs) < 16 else None, ms=4)[0] for y in ys]
    even = len(xs) > 3 and np.allclose(np.diff(xs), xs[1] - xs[0])
    if _spans_decades(xs, 2) and not even:
        _logarithmic(axes, "x")
    elif xs.dtype.kind == "i":
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    # Many curves start at, or die away to, 0; a log scale helps only where most of the values are small.
    positive = ys[ys > 0]
    if _spans_decades(positive, 2) and (np.median(positive) < 0.01 * positive.max() or not even):
        _logarithmic(axes, "y")
    axes.set(xlabel=_label(x_label), ylabel=_label(y_label))
    if len(names) > 1 or (names and names[0] not in ("", y_label)):
        axes.legend(lines, [_label(name, 32) for name in names], fontsize="small")
    return {name: line.get_color() for name, line in zip(names, lines, strict=True)}


def _bars(axes: Axes, values: Mapping[str, float], label: str) -> None:
    values = {name: value for name, value in values.items() if not np.isnan(value)}
    names = sorted(largest(values, _MOST_BARS), key=lambda name: abs(values[name]))
    lengths = [values[name] for name in names]
    signed = min(lengths, default=0) < 0
    axes.barh(range(len(names)), lengths, color=[_RED if signed and length > 0 else _BLUE for length in lengths])
    axes.set_yticks(range(len(names)), [textwrap.fill(_label(name, 120), 42) for name in names])
    axes.set_xlabel(label)
    axes.grid(False, axis="y")
    if not signed and _spans_decades(lengths, 3):
        _logarithmic(axes, "x")
