"""Integrates the fluid equations, and seeks their equilibrium."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from pepa.language.rates import Kind
from pepa.statespace.drift import Drift
from pepa.statespace.network import Network
from pepa.statespace.space import Census
from pepa.statespace.tables import tabulate
from pepa.support import progress
from pepa.support.arrays import Floats
from pepa.support.errors import ConvergenceError

_TOLERANCE = 1e-10
_STEPS_TO_SETTLE = 50_000
_STEPS_TO_A_TIME = 2_000_000


class MeanField:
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
