"""The chain of a standby system with all its options, built directly from their definitions."""

import math
from collections import Counter
from itertools import product
from typing import NamedTuple

import numpy as np

from tests.oracles import chains

WAITING = 0


class State(NamedTuple):
    failed: tuple
    """Sorted (group, failed in standby, phase of repair or WAITING)."""
    hidden: tuple
    orders: tuple
    outage: bool = False
    drained: int = 0
    """The phases of the store that are used up."""
    starting: frozenset = frozenset()
    """The groups whose start the system waits for."""


class Plant:
    def __init__(self, spec):
        self.spec, self.groups = spec, spec.groups
        self.crews = spec.crews or sum(group.units for group in spec.groups if group.repair_rate is not None)
        self.running = spec.required if spec.load_exponent is None else spec.units
        self.store = spec.ride_through_phases if spec.ride_through else 0
        self.gaps = [group.start_time - (spec.ride_through or 0) for group in spec.groups]
        self.initial = State((), (0,) * len(spec.groups), (0,) * len(spec.groups))
        self.states, self.rates = chains.unfold(self.initial, self.moves)
        self.down = np.array([self.is_down(state) for state in self.states])

    def seeming(self, state):
        return [g.units - sum(unit[0] == i for unit in state.failed) for i, g in enumerate(self.groups)]

    def active(self, state):
        counts = [0] * len(self.groups)
        for i, good in enumerate(self.seeming(state)):
            while counts[i] < good and self.worth(counts) < self.running:
                counts[i] += 1
        return counts

    def worth(self, counts):
        return sum(count * group.counts_as for count, group in zip(counts, self.groups, strict=True))

    def is_short(self, state):
        return self.worth(self.seeming(state)) < self.spec.required

    def is_out(self, state):
        return state.outage or bool(state.starting) or self.is_short(state)

    def is_down(self, state):
        return self.is_out(state) and state.drained == self.store

    def lacking(self, state):
        return [max(0, orders - g.spare_parts) for g, orders in zip(self.groups, state.orders, strict=True)]

    def ordered(self, state, group, count):
        count *= self.groups[group].lead_time is not None
        return state._replace(orders=tuple(o + count * (i == group) for i, o in enumerate(state.orders)))

    def lose(self, state, group, in_standby, count=1, hidden=0):
        unseen = tuple(h - hidden * (i == group) for i, h in enumerate(state.hidden))
        failed = (*state.failed, *[(group, in_standby, WAITING)] * count)
        return self.ordered(state._replace(failed=failed, hidden=unseen), group, count)

    def calls(self, state, active, struck=None):
        """The outcomes, with their chances, of filling the vacancies. The spares of the `struck` groups all fail."""
        if struck is None:
            common = [group.start_failure * (group.beta_start or 0) for group in self.groups]
            return [
                (chance * more, end)
                for hits in product([False, True], repeat=len(common))
                if (chance := math.prod(q if hit else 1 - q for q, hit in zip(common, hits, strict=True)))
                for more, end in self.calls(state, active, hits)
            ]
        spare = [good - used for good, used in zip(self.seeming(state), active, strict=True)]
        if self.worth(active) >= self.running or not any(spare):
            return [(1.0, state)]
        i = next(i for i, count in enumerate(spare) if count)
        bad, p = state.hidden[i] / spare[i], self.groups[i].start_failure
        common = p * (self.groups[i].beta_start or 0)
        p = 1 if struck[i] else (p - common) / (1 - common)
        if self.gaps[i] > 0:
            state = state._replace(starting=state.starting | {i}, drained=self.store)
        branches = [
            (bad, self.lose(state, i, True, hidden=1), active),
            ((1 - bad) * p, self.lose(state, i, True), active),
            ((1 - bad) * (1 - p), state, [used + (j == i) for j, used in enumerate(active)]),
        ]
        return [(chance * more, end) for chance, *rest in branches if chance for more, end in self.calls(*rest, struck)]

    def assign(self, state):
        units = sorted((g, s, WAITING if self.spec.preemptive else phase) for g, s, phase in state.failed)
        free = self.crews - sum(phase != WAITING for *_, phase in units)
        for at, (g, s, phase) in enumerate(units):
            has_part = sum(unit[0] == g and unit[2] == WAITING for unit in units) > self.lacking(state)[g]
            if phase == WAITING and free and has_part and self.groups[g].repair_rate is not None:
                units[at], free = (g, s, 1), free - 1
        return state._replace(failed=tuple(sorted(units)), drained=state.drained * self.is_out(state))

    def failures(self, state):
        active, seeming = self.active(state), self.seeming(state)
        causes = [(cause.rate, cause.groups) for cause in self.spec.common_causes]
        load = (self.spec.units / max(sum(seeming), self.spec.required)) ** (self.spec.load_exponent or 0)
        for i, group in enumerate(self.groups):
            fewer = [used - (j == i) for j, used in enumerate(active)]
            for chance, after in self.calls(self.lose(state, i, False), fewer) if active[i] else ():
                rate = active[i] * group.failure_rate * load * (1 - group.beta) * chance
                yield rate * group.coverage, after
                yield rate * (1 - group.coverage), after._replace(outage=True)
            warm = group.failure_rate if group.standby_failure_rate is None else group.standby_failure_rate
            seen = group.detection_rate is None and group.test_interval is None
            after = self.lose(state, i, True) if seen else self.lose(state, i, True, 0, hidden=-1)
            yield (seeming[i] - active[i] - state.hidden[i]) * warm * (1 - group.beta), after
            if active[i]:
                causes.append((group.beta * group.failure_rate, [group.name]))
            elif sound := seeming[i] - state.hidden[i]:
                yield group.beta * warm, self.lose(state, i, True, *((sound, 0) if seen else (0, -sound)))
        for rate, names in causes:
            struck, left = state, list(active)
            for i, group in enumerate(self.groups):
                if group.name in names:
                    struck, left[i] = self.lose(struck, i, False, seeming[i], state.hidden[i]), 0
            yield from ((rate * chance, after) for chance, after in self.calls(struck, left))

    def recoveries(self, state):
        if state.outage:
            yield self.spec.recovery_rate or 0, state._replace(outage=False)
        for i in state.starting:
            yield 1 / self.gaps[i], state._replace(starting=state.starting - {i})
        if self.is_out(state) and state.drained < self.store:
            yield self.store / self.spec.ride_through, state._replace(drained=state.drained + 1)
        for i, group in enumerate(self.groups):
            yield state.hidden[i] * (group.detection_rate or 0), self.lose(state, i, True, hidden=1)
            if state.orders[i]:
                yield state.orders[i] / group.lead_time, self.ordered(state, i, -1)
        for at, (i, in_standby, phase) in enumerate(state.failed):
            group = self.groups[i]
            own = in_standby and group.standby_repair_rate is not None
            rest = [(i, in_standby, phase + 1)] if phase < group.repair_phases else []
            if phase != WAITING:
                rate = group.repair_phases * (group.standby_repair_rate if own else group.repair_rate)
                yield rate, state._replace(failed=(*state.failed[:at], *rest, *state.failed[at + 1 :]))

    def moves(self, state):
        failing = self.spec.failures_while_down or not self.is_out(state)
        events = [*(self.failures(state) if failing else ()), *self.recoveries(state)]
        return [(rate, self.assign(after)) for rate, after in events if rate > 0]

    def tested(self, state, groups):
        """After the tests of some groups, at one instant."""
        for i in groups:
            state = self.lose(state, i, True, state.hidden[i], state.hidden[i])
        return self.assign(state)

    def measures(self):
        pi, down = chains.gth(self.rates), self.down
        means = Counter()
        for weight, state in zip(pi, self.states, strict=True):
            busy = sum(phase != WAITING for *_, phase in state.failed)
            means["crew_idle"] += weight * (1 - busy / self.crews)
            means["queue_length"] += weight * (len(state.failed) - busy)
            means["uncovered"] += weight * (self.is_down(state) and state.outage and not self.is_short(state))
            for group, lacking in zip(self.groups, self.lacking(state), strict=True):
                if group.lead_time is not None:
                    means[group.name, "awaiting_parts"] += weight * lacking
            for group, good, used, hidden in zip(
                self.groups, self.seeming(state), self.active(state), state.hidden, strict=True
            ):
                means[group.name, "active"] += weight * used
                means[group.name, "standby"] += weight * (good - used - hidden)
                means[group.name, "failed"] += weight * (group.units - good + hidden)
        frequency = pi[~down] @ self.rates[~down][:, down].sum(axis=1)
        return {**means, "unavailability": pi[down].sum(), "failure_frequency": frequency}

    def mttf(self):
        up = ~self.down
        return np.linalg.solve(-chains.generator(self.rates)[up][:, up], np.ones(up.sum()))[0]
