"""The kinds of chart, as data that can draw itself. A picture is a heading over a column of them."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pepa.support.arrays import Floats
from pepa.support.numerals import number
from pepa.views.plots import scales
from pepa.views.plots.canvas import Canvas, wrapped
from pepa.views.text.layout import largest

BLUE, RED = "#2166ac", "#b2182b"
_PALE = "#92b8dc"
_MOST_LINES, _MOST_BARS, _MOST_MARKERS = 10, 20, 25
_WIDTH, _LINE = 8.0, 0.17
"""In inches: of a picture, and the height of a line of text."""

Figures: TypeAlias = Callable[[float, Sequence[float]], str]
"""An estimate and its interval, as text."""


class Chart(Protocol):
    def height(self) -> float:
        """In inches, of the area inside its axes."""

    def draw(self, axes: Axes) -> None: ...


class Picture(NamedTuple):
    title: str
    charts: Sequence[Chart]
    remark: str = ""

    def figure(self) -> Figure:
        heading = "\n".join(filter(None, [wrapped(self.title, 84), wrapped(self.remark, 84, 3)]))
        heights = [chart.height() for chart in self.charts]
        figure = Canvas(
            (_WIDTH, sum(heights) + 0.8 * len(heights) + 0.2 * (heading.count("\n") + 2)), layout="constrained"
        )
        if heading:
            figure.suptitle(heading, fontsize=10.5)
        for chart, (axes,) in zip(
            self.charts, figure.subplots(len(heights), squeeze=False, height_ratios=heights), strict=True
        ):
            chart.draw(axes)
        return figure


def _title(axes: Axes, text: str, shown: int = 0, of: int = 0, which: str = "the largest ") -> None:
    axes.set_title(wrapped(text + f" ({which}{shown} of {of:,})" * (shown < of), 54))


def _legend(axes: Axes, entries: Mapping[str, Artist]) -> None:
    """Beside the axes, where it hides nothing."""
    labels = [wrapped(name, 30, 3 if len(entries) < 6 else 1) for name in entries]
    axes.legend(entries.values(), labels, loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0)


def _rows(axes: Axes, names: Sequence[str], figures: Sequence[str]) -> None:
    """Names on the left and figures on the right, from the top down."""
    axes.set_yticks(range(len(names)), [wrapped(name, 40, 3) for name in names])
    axes.set_ylim(max(1, len(names)) - 0.5, -0.5)
    axes.grid(False, axis="y")
    right = axes.secondary_yaxis("right")
    right.set_yticks(range(len(names)), figures)
    right.spines["right"].set_visible(False)
    for side in (axes, right):
        side.tick_params(axis="y", length=0)


def _rows_height(names: Sequence[str]) -> float:
    return max(1, len(names)) * (
        0.09 + _LINE * max((wrapped(name, 40, 3).count("\n") + 1 for name in names), default=1)
    )


@dataclass(frozen=True)
class Bars:
    """A length means nothing on a logarithmic axis, so this one is linear, and every bar has its figure."""

    title: str
    values: Mapping[str, float]
    intervals: Mapping[str, Sequence[float]] = field(default_factory=dict)
    text: Callable[[float], str] = lambda value: number(value, 4)
    with_interval: Figures = scales.estimate
    keeps_order: bool = False
    most: int = _MOST_BARS

    def _names(self) -> list[str]:
        if self.keeps_order:
            return list(self.values)
        sizes = {name: abs(_length(value)) for name, value in self.values.items()}
        return sorted(largest(sizes, self.most), key=lambda name: -sizes[name])

    def height(self) -> float:
        return _rows_height(self._names())

    def draw(self, axes: Axes) -> None:
        names = self._names()
        lengths = np.array([_length(self.values[name]) for name in names])
        is_signed = bool((lengths < 0).any())
        colours = [_PALE if self.intervals else RED if is_signed and length > 0 else BLUE for length in lengths]
        axes.barh(range(len(names)), lengths, 0.7, color=colours)
        figures = [self.text(self.values[name]) for name in names]
        if self.intervals:
            bounds = np.array([self.intervals[name] for name in names], np.float64).reshape(-1, 2).T
            axes.errorbar(lengths, range(len(names)), xerr=_reach(lengths, bounds), fmt="none", color="k", capsize=4)
            figures = [self.with_interval(self.values[name], self.intervals[name]) for name in names]
        if is_signed:
            axes.axvline(0, color="black", lw=0.8)
        else:
            axes.set_xlim(0, None if lengths.any() else 1)
        scales.linear(axes.xaxis, 4)
        _rows(axes, names, figures)
        _title(axes, self.title, len(names), len(self.values))


def _length(value: float | None) -> float:
    return value if value is not None and math.isfinite(value) else 0.0


def _reach(values: Floats, bounds: Floats) -> Floats:
    """How far intervals go below and above their estimates."""
    reach = np.abs(np.where(np.isfinite(bounds), bounds, values) - values)
    return np.array(reach)


@dataclass(frozen=True)
class Intervals:
    """Estimates in different units, each with its interval as a percentage of it."""

    title: str
    estimates: Mapping[str, tuple[float, Sequence[float]]]
    text: Figures

    def height(self) -> float:
        return _rows_height(list(self.estimates))

    def draw(self, axes: Axes) -> None:
        for row, (value, bounds) in enumerate(self.estimates.values()):
            centre = _length(value) or _length(sum(bounds) / 2)  # wide bounds come with no estimate
            if centre and np.isfinite(bounds).all():
                reach = 100 * np.abs(np.array(bounds)[:, None] / centre - 1)
                axes.errorbar(
                    [0], [row], xerr=reach, fmt="o" if _length(value) else "none", color=BLUE, capsize=4, ms=4
                )
        scales.linear(axes.xaxis, 6)
        axes.set_xlabel("Distance from the estimate (%)")
        _rows(axes, list(self.estimates), [self.text(*each) for each in self.estimates.values()])
        _title(axes, self.title)


@dataclass(frozen=True)
class Curves:
    """A curve named "" needs no legend. `levels` are drawn across. With `ticks`, x is only a place in that list."""

    title: str
    x_label: str
    x: Sequence[float]
    series: Mapping[str, Sequence[float | None]]
    intervals: Mapping[str, Sequence[Sequence[float]]] = field(default_factory=dict)
    levels: Mapping[str, float] = field(default_factory=dict)
    ticks: Sequence[str] = ()
    is_family: bool = False
    """The curves are one figure at several settings, so a sample of them shows more than the largest do."""

    def _names(self) -> list[str]:
        if self.is_family:
            names = list(self.series)
            return [names[round(at)] for at in np.linspace(0, len(names) - 1, min(len(names), _MOST_LINES))]
        return largest({name: max(map(abs, map(_length, own))) for name, own in self.series.items()}, _MOST_LINES)

    def height(self) -> float:
        return 2.1

    def draw(self, axes: Axes) -> None:
        names, order = self._names(), np.argsort(self.x, kind="stable")
        xs = np.array(self.x)[order]
        ys = np.array([self.series[name] for name in names], np.float64).reshape(-1, len(xs))[:, order]
        ys[~np.isfinite(ys)] = np.nan
        entries: dict[str, Any] = {}
        for at, (name, y) in enumerate(zip(names, ys, strict=True)):
            has_markers = len(xs) <= _MOST_MARKERS or np.isnan(y).any()
            # Curves that coincide show through each other's dashes.
            dashes = "none" if self.ticks else ["-", "--", "-.", ":"][at % 4]
            (entries[name],) = axes.plot(
                xs, y, marker="osD^v"[at % 5] if has_markers else "", ms=5, mfc="none", ls=dashes
            )
            if name in self.intervals:
                bounds, colour = np.array(self.intervals[name], np.float64)[order].T, entries[name].get_color()
                if has_markers:
                    axes.errorbar(xs, y, _reach(y, bounds), fmt="none", color=colour, capsize=5)
                else:
                    axes.fill_between(xs, *bounds, color=colour, alpha=0.3)
        entries |= {name: axes.axhline(level, color=RED, ls="--", lw=1) for name, level in self.levels.items()}
        self._scale(axes, xs, ys)
        axes.set_xlabel(wrapped(self.x_label, 60))
        _title(axes, self.title, len(names), len(self.series), "" if self.is_family else "the largest ")
        if not np.isfinite(ys).any():
            axes.set_yticks([])
            axes.text(0.5, 0.5, "no finite value", transform=axes.transAxes, ha="center")
        elif named := {name: line for name, line in entries.items() if name}:
            _legend(axes, named)

    def _scale(self, axes: Axes, xs: Floats, ys: Floats) -> None:
        is_geometric = not self.ticks and scales.is_crowded(xs)
        if self.ticks:
            step = math.ceil(len(xs) / 6)
            axes.set_xticks(xs[::step], [wrapped(text, 50 // len(xs[::step]), 3) for text in self.ticks[::step]])
            axes.set_xlim(-0.5, len(xs) - 0.5)
        elif is_geometric:
            scales.logarithmic(axes, "x", xs)
        else:
            scales.linear(axes.xaxis, 6, is_whole=xs.dtype.kind == "i")
        # A dense curve that dies away, or starts from 0, has small values that say little.
        peaks = np.nan_to_num(ys).max(axis=1)
        is_sparse = is_geometric or len(xs) < 16
        if scales.spans_decades(ys if is_sparse else peaks, 2) and not (ys < 0).any():
            scales.logarithmic(axes, "y", ys, least=peaks[peaks > 0].min() / (1e20 if is_sparse else 100))
        else:
            scales.linear(axes.yaxis, 5)


@dataclass(frozen=True)
class Histogram:
    """The share of the values in each bin, with a line at each of the `marks`."""

    title: str
    x_label: str
    values: Sequence[float]
    marks: Mapping[str, float]

    def height(self) -> float:
        return 2.1

    def draw(self, axes: Axes) -> None:
        values = np.array(self.values)
        low, high, bins = values.min(), values.max(), min(40, math.isqrt(len(values)))
        if is_geometric := 0 < 10 * low < high:
            edges = np.geomspace(low, high, bins + 1)
        else:
            margin = 0.0 if high - low > 1e-12 * abs(high) else abs(high) / 100 or 1.0
            edges = np.linspace(low - margin, high + margin, bins + 1)
        axes.stairs(100 * np.histogram(values, edges)[0] / len(values), edges, fill=True, color=_PALE)
        styles = [(RED, "-"), ("black", "-"), (BLUE, ":"), (BLUE, "--"), (BLUE, "-.")]
        marks = zip(self.marks.items(), styles, strict=False)
        entries = {name: axes.axvline(x, color=colour, ls=dashes, lw=1.3) for (name, x), (colour, dashes) in marks}
        if is_geometric:
            scales.logarithmic(axes, "x", np.append(values, [*self.marks.values()]))
        else:
            scales.linear(axes.xaxis, 4)
        scales.linear(axes.yaxis, 5)
        axes.set_xlabel(wrapped(self.x_label, 60))
        _title(axes, self.title)
        _legend(axes, entries)


@dataclass(frozen=True)
class Front:
    """Designs as (cost, figure): all of them, those that none beats, and the winner if any."""

    title: str
    designs: Sequence[tuple[float, float]]
    front: Sequence[tuple[float, float]]
    target: tuple[str, float]
    best: tuple[str, tuple[float, float]] | None
    x_label: str = "Cost"

    def height(self) -> float:
        return 3.2

    def draw(self, axes: Axes) -> None:
        entries: dict[str, Any] = {}
        if self.best is not None:
            entries[self.best[0]] = axes.plot(*self.best[1], "*", color=RED, mec="white", ms=18, zorder=3)[0]
        entries[self.target[0]] = axes.axhline(self.target[1], color=RED, ls="--", lw=1)
        entries["Best for its cost"] = axes.step(*zip(*self.front, strict=True), "o-", where="post", color=BLUE, ms=4)[
            0
        ]
        if len(self.designs) > len(self.front):
            entries["Other designs"] = axes.plot(*zip(*self.designs, strict=True), ".", color="0.6", zorder=1.9)[0]
        values = np.array([self.target[1], *(value for _, value in self.designs)], np.float64)
        if scales.spans_decades(values, 1):
            scales.logarithmic(axes, "y", values)
        else:
            scales.linear(axes.yaxis, 6)
        scales.linear(axes.xaxis, 5)
        axes.set_xlabel(self.x_label)
        _title(axes, self.title)
        _legend(axes, entries)
