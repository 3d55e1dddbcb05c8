"""The measures of a standby system that take more than populations: who is active, and why it is down."""

from __future__ import annotations

import random
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from pepa.analysis.derivation import Derivation
from pepa.compiler.compile import Compiled
from pepa.library.component import FAILED, HIDDEN, IN_REPAIR, OUTAGE, WAITING, Quantity
from pepa.library.systems import Standby
from pepa.support import threads
from pepa.support.arrays import Flags, Floats, Words

_DOWN_STATES = 5
_CHUNK = 2**15


class StandbyStates:
    def __init__(self, derivation: Derivation, spec: Standby, compiled: Compiled) -> None:
        self._derivation, self._spec, self._counts = derivation, spec, compiled.counts

    def _tally(self, quantity: Quantity) -> Callable[[Words], Floats]:
        return self._derivation.space.tally(self._counts.get(quantity, {}))

    def working_units(self, distribution: Floats) -> dict[str, dict[str, float]]:
        """The first k working units count as active, also while the system is down."""
        groups, states = self._spec.groups, self._derivation.states
        failed = [self._tally((FAILED, group.name)) for group in groups]
        hidden = [self._tally((HIDDEN, g.name)) if (HIDDEN, g.name) in self._counts else None for g in groups]

        def part(bounds: tuple[int, int]) -> Floats:
            means = np.zeros((len(groups), 2))
            for first in range(*bounds, _CHUNK):
                some = slice(first, min(first + _CHUNK, bounds[1]))
                weights, needed = distribution[some], np.full(some.stop - first, float(self._spec.required))
                for at, group in enumerate(groups):
                    spare = group.units - failed[at](states[some])
                    active = np.minimum(spare, needed)
                    needed -= active
                    spare -= active if (unseen := hidden[at]) is None else active + unseen(states[some])
                    means[at] += np.einsum("i,i", weights, active), np.einsum("i,i", weights, spare)
            return means

        means: Any = sum(threads.side_by_side(part, threads.halves(len(states))), np.zeros(1)).tolist()
        return {group.name: {"active": a, "standby": s} for group, (a, s) in zip(groups, means, strict=True)}

    def downtime(self, distribution: Floats, down: Flags) -> dict[str, Any]:
        """The causes, and the likeliest down states. Time with too few units counts as that, in an outage too."""
        states, weights = self._derivation.states[down], distribution[down]
        if not (total := weights.sum()):
            return {}
        shares, uncovered = weights / total, np.zeros(len(weights), np.bool_)
        if (OUTAGE, "") in self._counts:
            failed = sum(self._tally((FAILED, group.name))(states) for group in self._spec.groups)
            uncovered[:] = self._spec.units - failed >= self._spec.required
        _, first, kinds = np.unique(self._fingerprint(states), return_index=True, return_inverse=True)
        by_kind = np.bincount(kinds, shares)
        likeliest = [kind for kind in np.argsort(-by_kind, kind="stable")[:_DOWN_STATES] if by_kind[kind]]
        words = self._in_words(states[first[likeliest]])
        return {
            "downtime_causes": {
                "too_few_units": min(1.0, float(shares[~uncovered].sum())),
                "uncovered_failures": min(1.0, float(shares[uncovered].sum())),
            },
            "down_states": [
                {"state": w, "share": min(1.0, float(by_kind[k]))} for w, k in zip(words, likeliest, strict=True)
            ],
        }

    def _described(self) -> Iterator[tuple[Quantity, str]]:
        yield (OUTAGE, ""), "recovering from an uncovered failure"
        for key, words in ((IN_REPAIR, "in repair"), (WAITING, "waiting"), (HIDDEN, "failed unseen")):
            yield from (((key, group.name), f"of {group.name} {words}") for group in self._spec.groups)

    def _fingerprint(self, states: Words) -> Floats:
        """A number that states share when they have the same description; its sums are exact."""
        factors, worth = random.Random(0), dict[str, float]()
        for quantity, _ in self._described():
            factor = factors.randrange(2**52 // (self._spec.units + 1) // 2)
            for name, count in self._counts.get(quantity, {}).items():
                worth[name] = worth.get(name, 0) + factor * count
        return self._derivation.space.tally(worth)(states)

    def _in_words(self, states: Words) -> list[str]:
        parts: list[list[str]] = [[] for _ in states]
        for quantity, words in self._described():
            for own, count in zip(parts, self._tally(quantity)(states), strict=True):
                own += [f"{count:.0f} {words}" if quantity[1] else words] if count else []
        return [", ".join(own) or "a signal is on its way" for own in parts]
