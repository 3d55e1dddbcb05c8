"""Systems with periodic tests, followed from one whole time to the next with dense matrix exponentials."""

import math

import numpy as np
import scipy.linalg

from tests.oracles import chains


class Periodic:
    """`clocks` maps names to whole (interval, first). `ticked(state, names)` is the state after those tick at once."""

    def __init__(self, initial, moves, clocks, ticked, is_down):
        self.clocks, self.period = clocks, math.lcm(*(interval for interval, _ in clocks.values()))
        self.settled = self.period * (1 + max(first for _, first in clocks.values()) // self.period)
        together = {self.due(time) for time in range(self.settled + self.period + 1)}
        self.states, _ = chains.unfold(initial, lambda s: [*moves(s), *((1, ticked(s, each)) for each in together)])
        number, size = {state: at for at, state in enumerate(self.states)}, len(self.states)
        self.rates = np.zeros((size, size))
        for state in self.states:
            for rate, target in moves(state):
                if rate:
                    self.rates[number[state], number[target]] += rate
        self.jumps = {each: np.eye(size)[[number[ticked(s, each)] for s in self.states]] for each in together}
        self.down = np.array([is_down(state) for state in self.states])

    def due(self, time):
        return tuple(
            name for name, (step, first) in self.clocks.items() if time >= first and (time - first) % step == 0
        )

    def flow(self, duration, stops=False):
        """The exponential of the generator, and its integral."""
        size = len(self.states)
        q = chains.generator(self.rates * (~self.down[:, None] if stops else 1))
        both = scipy.linalg.expm(duration * np.block([[q, np.eye(size)], [np.zeros((size, 2 * size))]]))
        return both[:size, :size], both[:size, size:]

    def walk(self, rows, first, last, stops=False):
        """From just after one whole time to just after another: the rows then, and their integrals."""
        (step, area), total = self.flow(1, stops), 0 * rows
        for time in range(first + 1, last + 1):
            total, rows = total + rows @ area, rows @ step
            rows = (
                (rows * ~self.down) @ self.jumps[self.due(time)] + rows * self.down
                if stops
                else rows @ self.jumps[self.due(time)]
            )
        return rows, total

    def at(self, time, stops=False):
        """The probability of being down, and its integral."""
        now, total = self.walk(self.jumps[self.due(0)][0], 0, int(time), stops)
        step, area = self.flow(time % 1, stops)
        return (now @ step)[self.down].sum(), (total + now @ area)[self.down].sum()

    def _a_period(self, stops=False):
        start, early = self.walk(self.jumps[self.due(0)][0], 0, self.settled, stops)
        return start, early, *self.walk(np.eye(len(start)), self.settled, self.settled + self.period, stops)

    def long_run(self):
        """The distribution at the start of a period, and its mean."""
        start, _, period, area = self._a_period()
        start = chains.limit(np.maximum(period, 0), start)
        return start, start @ area / self.period

    def peak(self, points=200):
        now, step, most = self.long_run()[0], self.flow(1 / points)[0], 0
        for time in range(self.settled + 1, self.settled + self.period + 1):
            for _ in range(points):
                most, now = max(most, now[self.down].sum()), now @ step
            most, now = max(most, now[self.down].sum()), now @ self.jumps[self.due(time)]
        return most

    def measures(self):
        mean, down = self.long_run()[1], self.down
        frequency = mean[~down] @ self.rates[~down][:, down].sum(axis=1)
        return {"unavailability": mean[down].sum(), "failure_frequency": frequency}

    def falls_at_ticks(self):
        """How often a tick takes it down, for each unit of time. `measures` leaves that out."""
        now, step, total = self.long_run()[0], self.flow(1)[0], 0
        for time in range(self.settled + 1, self.settled + self.period + 1):
            now, jump = now @ step, self.jumps[self.due(time)]
            now, total = now @ jump, total + ((now * ~self.down) @ jump)[self.down].sum()
        return total / self.period

    def mttf(self):
        (start, early, period, area), up = self._a_period(stops=True), ~self.down
        visits = np.linalg.solve(np.eye(up.sum()) - period[up][:, up].T, start[up])
        return early[up].sum() + visits @ area[up][:, up].sum(axis=1)


class Channels:
    """A protective function. A state has a letter for each channel.

    It is Working, in Repair, failed until a Partial test, Hidden until a full one, or Missed by both.
    """

    def __init__(self, spec):
        self.spec, self.initial = spec, "W" * spec.channels
        self.clocks = {}
        for finds, kind in (("PH", "test"), ("PHM", "overhaul"), ("P", "partial_test")):
            if interval := getattr(spec, f"{kind}_interval"):
                first = getattr(spec, f"{kind}_offset")
                self.clocks[finds] = (int(interval), int(interval if first is None else first))

    def failures(self, state, letters="RPHM"):
        spec = self.spec
        seen, found = spec.diagnostic_coverage or 0, 1 if spec.test_coverage is None else spec.test_coverage
        early = spec.partial_test_coverage or 0
        shares = {"R": seen, "P": (1 - seen) * early, "H": (1 - seen) * (found - early), "M": (1 - seen) * (1 - found)}
        for letter in letters if "W" in state else "":
            beta = spec.beta_detected if letter == "R" and spec.beta_detected is not None else spec.beta
            rate = spec.failure_rate * shares[letter]
            yield rate * beta, _sorted(state.replace("W", letter))
            yield rate * (1 - beta) * state.count("W"), _sorted(state.replace("W", letter, 1))

    def moves(self, state):
        return [*self.failures(state), (self.spec.repair_rate * state.count("R"), _sorted(state.replace("R", "W", 1)))]

    def ticked(self, state, names):
        return _sorted("R" if letter in "".join(names) else letter for letter in state)

    def is_tripped(self, state):
        return self.spec.on_detected == "trip" and len(state) - state.count("R") < self.spec.required

    def is_down(self, state):
        return state.count("W") < self.spec.required and not self.is_tripped(state)

    def hidden_outages(self, state):
        return sum(rate for rate, after in self.failures(state, "PHM") if self.is_down(after) > self.is_down(state))

    def solved(self):
        return Periodic(self.initial, self.moves, self.clocks, self.ticked, self.is_down)


def together(blocks, is_down):
    """Independent `Channels` as one chain. `is_down` takes the state of each."""

    def moves(state):
        own = ((at, move) for at, each in enumerate(blocks) for move in each.moves(state[at]))
        return [(rate, (*state[:at], target, *state[at + 1 :])) for at, (rate, target) in own if rate]

    def ticked(state, due):
        return tuple(each.ticked(state[at], [d[0] for d in due if d[1] == at]) for at, each in enumerate(blocks))

    clocks = {(name, at): times for at, each in enumerate(blocks) for name, times in each.clocks.items()}
    return Periodic(tuple(each.initial for each in blocks), moves, clocks, ticked, lambda state: is_down(*state))


def _sorted(letters):
    return "".join(sorted(letters))
