"""Adds likely states until the bounds are close enough, or it is plain that they will not be."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pepa.analysis.bounded.figures import Figure, Path
from pepa.analysis.bounded.likely import LikelyStates
from pepa.analysis.figures import ASKED
from pepa.analysis.subject import Subject
from pepa.language.enclosures import Enclosure
from pepa.language.measures import nested
from pepa.support import limits
from pepa.support.diagnostics import Diagnostic, counted, listing
from pepa.support.errors import LimitError

METHOD = "bounds"
SECONDS, WIDEST = 30.0, 0.01
"""With no tolerance: how long bounds are narrowed, and how far apart they may then be."""
_STRIDE, _BRISK_STRIDE, _BRISK = 5.0, 8.0, 30_000
"""The most that one round multiplies the states by; more, while they are few."""
_WORTHWHILE, _OVERSHOOT = 1.25, 1.6
"""The least growth that is worth a round, and how far one may pass its aim to finish the paths that it has begun."""
_AIM = 0.4
"""The new states leak too, so a round aims at this share of the gap that is wanted."""
_TELLING, _HINDSIGHT, _OPTIMISM = 300_000, 10, 1.5
"""From so many states on, the gap is foreseen as a power of their number, steeper than over its last decade."""
_BLIND = 400_000
"""So many states with no down state among them show that outages lie too deep."""
_DIFFUSE = 0.05
"""Far fewer states show it, if they leave so much of the probability outside."""


class Proof(NamedTuple):
    """`values` and `bounds` are nested as a result's keys are. `gap` is that of the main figures."""

    values: dict[str, Any]
    bounds: dict[str, Any]
    gap: float
    states: int
    transitions: int
    warnings: tuple[Diagnostic, ...]


class Narrowing:
    """`reason` says why the chain is not solved whole. No gap is sought that is below `finest`."""

    def __init__(self, subject: Subject, reason: str, tolerance: float | None, finest: float) -> None:
        self.subject, self._reason, self._tolerance = subject, reason, tolerance
        self._goal, self._widest = tolerance or finest, tolerance or WIDEST
        self._began = self._round_began = time.monotonic()
        self._history: list[tuple[int, float]] = []
        self._parts: Sequence[LikelyStates] = ()
        self._name, self._worst = "", Enclosure(0.0, 0.0)

    def goes_on(
        self, parts: Sequence[LikelyStates], figures: Mapping[Path, Figure], missing: Mapping[LikelyStates, float] = {}
    ) -> bool:
        """Whether the parts have grown. `figures` has the main ones, and the user's. Raises LimitError if it fails.

        Of several parts, those grow that have much of the `missing` probability.
        """
        gaps = {path: each.bounds.gap() for path, each in figures.items() if _has_limit(path, each)}
        # A user's figure may be 0 in truth, and no relative bound shows that.
        main = [p for p in gaps if p[0] not in ASKED or (self._tolerance and np.isfinite(gaps[p]).all())]
        worst = max(main, key=lambda path: np.max(gaps[path]))
        at, gap = np.argmax(gaps[worst]), float(np.max(gaps[worst]))
        self._parts, self._name = parts, worst[-1].replace("_", " ")
        self._worst = Enclosure(*(float(np.ravel(end)[at]) for end in figures[worst].bounds))
        self._history.append((sum(each.size for each in parts), gap))
        widest = max(float(np.max(each)) for each in gaps.values())
        is_needed = gap > self._widest
        if widest > self._goal and not (is_needed and self._is_hopeless()):
            shrink = _AIM * self._goal / (gap if gap > self._goal else widest)
            leaky = [each for each in parts if missing.get(each, 1) >= shrink * max(missing.values(), default=0)]
            if parts and self._grow(leaky, shrink, is_timed=not (is_needed and self._tolerance)):
                return True
        if is_needed:
            raise self._failure()
        return False

    def _room(self) -> float:
        """The factor by which the states may yet grow."""
        most = self.subject.request.max_states or math.inf
        fitting = limits.memory_budget() / sum(each.bytes for each in self._parts)
        return min(fitting, min(most, limits.STATES) / max(each.size for each in self._parts))

    def _grow(self, parts: Sequence[LikelyStates], shrink: float, is_timed: bool) -> bool:
        now, size = time.monotonic(), self._history[-1][0]
        stride = min(self._room(), max(_STRIDE, min(_BRISK_STRIDE, _BRISK / size)))
        # The first rounds' time is mostly that of loading or compiling the kernels.
        if is_timed and size > _BRISK:
            stride = min(stride, (self._began + SECONDS - now) / (now - self._round_began))
            if stride < _WORTHWHILE:
                return False
        elif is_timed and len(self._history) == 1:
            self._began = now
        self._round_began = now
        most = min(self._room(), _OVERSHOOT * stride)
        grown = [each.grow(shrink, max(_BRISK / 10, each.size * stride), self._most(each, most)) for each in parts]
        return any(grown)

    def _most(self, part: LikelyStates, factor: float) -> int:
        return max(min(self.subject.request.max_states or _BRISK, _BRISK), round(part.size * factor))

    def _is_hopeless(self) -> bool:
        size, gap = self._history[-1]
        if gap == math.inf:
            return size > (_BRISK if self._name == "unavailability" and self._worst.high > _DIFFUSE else _BLIND)
        earlier = [each for each in self._history if each[0] * _HINDSIGHT <= size]
        if size < _TELLING or not earlier or earlier[-1][1] == math.inf:
            return False
        slope = math.log(earlier[-1][1] / gap) / math.log(size / earlier[-1][0])
        return slope > 0.1 and math.log(gap / self._widest) > _OPTIMISM * slope * math.log(self._room())

    def _failure(self) -> LimitError:
        (low, high), (size, gap) = self._worst, self._history[-1]
        found = f"between {low:.3g} and {high:.3g}" if gap > 0.1 else f"to within {gap:.1e}"
        message = f"{self._reason}; {counted(size, 'likely state')} bound the {self._name} only {found}"
        remedies = [f"ask for `--tolerance {_rounded_up(gap):g}`"] if gap < 0.4 else []
        if self.subject.request.max_states:
            remedies.append("raise --max-states")
        rare = ", and with no --times finds rare outages and the MTTF" if self.subject.spec else ""
        remedies.append(f"use `pepa simulate`, which stores no states{rare}")
        return LimitError(self.subject.source.error(None, message, "; or ".join(remedies)))

    def proof(self, figures: Mapping[Path, Figure], at: Any = ...) -> Proof:
        """A figure whose bounds are far apart has them, but no value. `at` picks one entry of each."""
        values, bounds, gap = dict[Path, Any](), dict[Path, Any](), self._history[-1][1]
        for path, (guess, ends) in figures.items():
            value = np.where(ends.gap() <= max(WIDEST, self._widest), np.clip(guess, *ends), np.nan)
            pairs = np.stack(np.broadcast_arrays(*ends), axis=-1)
            values[path], bounds[path] = (value[at].tolist(), pairs[at].tolist())
        chains = [each.derivation.chain for each in self._parts]
        states, transitions = sum(each.size - 1 for each in chains), sum(each.transitions() for each in chains)
        return Proof(nested(values), nested(bounds), gap, states, transitions, tuple(self._warnings(figures, gap)))

    def _warnings(self, figures: Mapping[Path, Figure], gap: float) -> Iterator[Diagnostic]:
        source = self.subject.source
        if self._tolerance is None:
            message = f"{self._reason}, so these are bounds from its likely states, within {_rounded_up(gap):g}"
            yield source.warning(None, message, "--tolerance says how close they must be, however long that takes")
        if wide := [p[1] for p, each in figures.items() if p[0] in ASKED and np.max(each.bounds.gap()) > self._widest]:
            message = f"the bounds on {listing(wide)} are more than {self._widest:g} apart, relatively"
            yield source.warning(None, message, "it may be 0, or lie in unlikely states, or count an immediate action")


def _has_limit(path: Path, figure: Figure) -> bool:
    return path[0] not in ASKED or bool(np.isfinite(figure.bounds).all())


def _rounded_up(gap: float) -> float:
    """To one digit."""
    unit = 10.0 ** math.floor(math.log10(gap or 1e-16))
    return float(f"{math.ceil(gap / unit) * unit:.0e}")
