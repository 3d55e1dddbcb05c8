"""`fluid`: the populations as the solution of differential equations."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pepa.analysis.display import TIMED_DIGITS, Cell, Table, ranked
from pepa.analysis.result import Result, by_time, series_tables
from pepa.analysis.subject import Input, Request, Settings, Subject
from pepa.analysis.values import Times, even_times, parse_times, settling_time, stride_for
from pepa.language.rates import Kind
from pepa.statespace.drift import Drift
from pepa.statespace.network import Network, connect
from pepa.statespace.space import Census
from pepa.statespace.tables import tabulate
from pepa.support import progress
from pepa.support.arrays import Floats
from pepa.support.diagnostics import Diagnostic, Source, listing
from pepa.support.errors import ConvergenceError, InputError, LimitError

_FEW_COPIES = 30
_MOST_EQUATIONS = 5000
_TOLERANCE = 1e-10
_STEPS_TO_SETTLE = 50_000
_STEPS_TO_A_TIME = 2_000_000


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Fluid(Result):
    """Lists over `times`. `equilibrium` has a `population` and a `throughput`, or is None if none was found."""

    times: list[float]
    population: dict[str, list[float]]
    throughput: dict[str, list[float]]
    equilibrium: dict[str, dict[str, float]] | None

    def _tables(self) -> list[Table]:
        groups = {"Population": self.population, "Throughput": self.throughput}
        tables = series_tables("Time", self.times, groups, self._stride)
        if self.equilibrium is not None:
            tables += ranked("Local state", "Equilibrium", self.equilibrium["population"], TIMED_DIGITS)
            tables += ranked("Action", "Equilibrium", self.equilibrium["throughput"], TIMED_DIGITS)
        return [
            *tables,
            Table("This is the fluid approximation, which is exact only as the populations grow."),
        ]

    def _sheet(self) -> list[Sequence[Cell]]:
        return by_time(self.times, population=self.population, throughput=self.throughput)


def fluid(model: Input, times: Times | None = None, *, settings: Settings | None = None) -> Fluid:
    """The fluid approximation of a model with large arrays. With no `times`, until it has settled."""
    asked = None if times is None else parse_times(times)
    subject = Request(model, settings).subject()
    network = _fluid_network(subject)
    equations = _Equations(network)
    probes, path, settled = equations.settle()
    stride = stride_for(asked, network.slots)
    if asked is None:
        asked = even_times(settling_time(probes, path) if settled else min(probes[-1], 50 * equations.slowest), stride)
    rows = [equations.measures(state) for state in equations.trajectory(asked)]
    series = {key: {name: [row[key][name] for row in rows] for name in rows[0][key]} for key in rows[0]}
    return Fluid(
        times=asked.tolist(),
        population=series["population"],
        throughput=series["throughput"],
        equilibrium=equations.measures(path[-1]) if settled else None,
        warnings=(*subject.text_warnings, *network.warnings, *_doubts(subject, network, settled)),
        _stride=stride,
        _title=subject.title,
    )


def _fluid_network(subject: Subject) -> Network:
    source = Source(subject.source.path)
    if subject.spec is not None:
        message = "`fluid` is for PEPA models with large arrays, and a spec's model has none"
        raise InputError(source.error(None, message, "use `pepa solve` or `pepa simulate`"))
    network = connect(subject.model, count_all=True)
    if network.has_immediate_actions:
        message = "immediate actions have no fluid approximation"
        raise InputError(source.error(None, message, "give them fast rates, or use `pepa simulate`"))
    if network.slots > _MOST_EQUATIONS:
        message = f"the model needs {network.slots:,} equations; the limit is {_MOST_EQUATIONS:,}"
        raise LimitError(source.error(None, message, "use `pepa simulate`"))
    return network


def _doubts(subject: Subject, network: Network, settled: bool) -> Iterator[Diagnostic]:
    few = {
        f"{c.automaton.describe(0)}[{c.copies}]": None
        for c in network.components
        if 0 < c.copies < _FEW_COPIES and len(c.automaton) > 1
    }
    if few:
        message = f"the populations {listing(few)} are too small for the fluid approximation to be accurate"
        yield subject.source.warning(None, message, "compare with `pepa solve` or `pepa simulate`")
    if not settled:
        yield subject.source.warning(None, "no equilibrium was found: the populations may oscillate for ever")


class _Equations:
    def __init__(self, network: Network) -> None:
        tables = tabulate(network)
        self._network, self._drift, self._census = network, Drift(network, tables), Census(network)
        self._initial = tables.initial.astype(np.float64)
        copies = np.array([max(1, each.copies) for each in network.components for _ in each.slots], np.float64)
        self._noise = np.minimum(1e-14 * copies, 1e-6)
        rates = tables.moves["rate"][tables.moves["kind"] == Kind.ACTIVE]
        self._fastest, self.slowest = (1 / float(pick(rates)) if len(rates) else 1.0 for pick in (np.max, np.min))

    def measures(self, state: Floats) -> dict[str, dict[str, float]]:
        state = np.where(state > 10 * self._noise, state, 0)
        throughput = self._drift.at(state)[1]
        return {
            "population": dict(zip(self._census.names, self._census.by_name(state).tolist(), strict=True)),
            "throughput": {self._network.actions[a]: float(throughput[a]) for a in self._network.labels},
        }

    def _follow(self, times: Floats, most_steps: int) -> Iterator[Floats]:
        """The state at each of some rising times; it stops short if the steps run out."""
        from scipy.integrate import BDF, LSODA

        done = int(np.searchsorted(times, 0, side="right"))
        yield from [self._initial] * done
        now, state = 0.0, self._initial
        # LSODA is the quicker, but the kinks of the minimum rule can defeat it.
        attempts: list[tuple[Any, int]] = [(LSODA, most_steps), (BDF, most_steps // 10)]
        for method, steps in attempts:
            solver = method(lambda _, y: self._drift.at(y)[0], now, state, times[-1], rtol=_TOLERANCE, atol=self._noise)
            for _ in range(steps):
                with warnings.catch_warnings(action="ignore"):
                    if done == len(times) or solver.step() is not None:
                        break
                now, state = solver.t, solver.y.copy()
                progress.report(f"integrating: time {now:.3g}")
                while done < len(times) and times[done] <= now:
                    yield solver.dense_output()(times[done])
                    done += 1
            if done == len(times):
                return

    def trajectory(self, asked: Floats) -> Floats:
        times, order = np.unique(asked, return_inverse=True)
        states = list(self._follow(times, _STEPS_TO_A_TIME))
        if len(states) < len(times):
            raise ConvergenceError(
                f"the equations could not be followed to time {times[len(states)]:g}", "ask for earlier times"
            )
        return np.array(states)[order]

    def settle(self) -> tuple[Floats, Floats, bool]:
        """Growing times, the states then, and whether the last is an equilibrium."""
        first, last = 0.1 * self._fastest, 1e12 * self.slowest
        probes = np.geomspace(first, last, int(2 * np.log2(last / first)))
        path: list[Floats] = []
        for time, state in zip(probes, self._follow(probes, _STEPS_TO_SETTLE), strict=False):
            path.append(state)
            # Even the slowest activity has had its turn, and nothing has moved since half this time.
            if (
                time > 50 * self.slowest
                and (np.abs(path[-3:] - state) <= 1e-7 * np.abs(state) + 100 * self._noise).all()
            ):
                return probes[: len(path)], np.array(path), True
        return probes[: max(1, len(path))], np.array(path), False
