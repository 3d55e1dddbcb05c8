"""The front of a plant's designs, from each part's choices solved once."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from pepa.analysis.engines.basics import REACHED, SURVIVAL, bare
from pepa.analysis.engines.choice import Cache, engine_for
from pepa.analysis.engines.diagram.submodel import named
from pepa.analysis.inputs.request import Request
from pepa.analysis.inputs.subject import Subject, subject_of
from pepa.compiler.settings import Value
from pepa.diagram.combination import JointDistribution
from pepa.diagram.fronts import Choices, front
from pepa.diagram.gates import blocks_in, connected
from pepa.language.formulas import share
from pepa.library.capabilities import (
    split_of,
)
from pepa.library.split import Split, Subsystem
from pepa.studies.costs import check_prices, cost_warnings, possible, total
from pepa.studies.grid import Point, Study, check_grid, point_text, points_of
from pepa.support import progress
from pepa.support.diagnostics import Diagnostic
from pepa.support.errors import PepaError


class Front(NamedTuple):
    """Each row has a point, its cost, and the probabilities that the plant is up and down."""

    rows: list[tuple[Point, float, float, float]]
    searched: int
    warnings: list[Diagnostic]


class _Group(NamedTuple):
    """Blocks that change together, and the ways in which they may."""

    blocks: list[str]
    points: list[Point]


def front_by_parts(study: Study, axes: Mapping[str, Sequence[Value]], mission: float | None) -> Front | None:
    """By the long run, or by the reliability of a `mission`. None if the plant or what is varied does not split."""
    if not varies_parts(study.request, axes):
        return None
    groups = _groups(study.request, axes)
    search = _Search(study, {name: value for each in groups for name, value in each.points[-1].items()}, mission)
    whole, warnings = search.split(search.base), search.warnings()
    needed = {whole.holder[name] for name in blocks_in(whole.works)}
    choices, spare = list[Choices](), list[tuple[list[Point], list[Decimal]]]()
    ways: list[tuple[list[Point], list[Decimal]]] = []
    for members, points in _merged(whole, groups):
        found = [search.choice(point, [each for each in members if each in needed]) for point in points]
        if any(each is None for each in found):
            return None
        costs, distributions = zip(*filter(None, found), strict=True)
        (ways if distributions[0] else spare).append((points, list(costs)))
        if blocks := tuple(name for each in members if each in needed for name in each.blocks):
            picks = {len(choices): np.arange(len(points))} if any(points) else {}
            choices.append(
                Choices(blocks, [*map(_side_by_side, zip(*distributions, strict=True))], np.array(costs, float), picks)
            )
    best = front(whole.works, choices)
    cheapest = [min(zip(costs, points, strict=True), key=lambda way: way[0]) for points, costs in spare]
    rows, (up, down) = [], best.parts[0].probability
    for at, chances in enumerate(zip(share(up, down).tolist(), share(down, up).tolist(), strict=True)):
        taken = [*cheapest, *((ways[n][1][pick[at]], ways[n][0][pick[at]]) for n, pick in best.picks.items())]
        point = {name: value for _, each in taken for name, value in each.items()}
        rows.append(({name: point[name] for name in axes}, float(search.cost + sum(c for c, _ in taken)), *chances))
    warnings = [*cost_warnings(study.request, search.bills), *warnings]
    return Front(rows, math.prod(len(each.points) for each in groups), warnings)


def varies_parts(request: Request, names: Iterable[str]) -> bool:
    """Whether each of some settings changes only parts of a structure function, and no others through them."""
    settable = request.settable
    if settable is None or (split := split_of(settable.system)) is None or split.production:
        return False
    return all(each and split.gated.keys().isdisjoint(each) for each in map(settable.owners, names))


def _groups(request: Request, axes: Mapping[str, Sequence[Value]]) -> list[_Group]:
    settable = request.settable
    split = settable and split_of(settable.system)
    assert settable and split
    names, owners, groups = list(axes), map(settable.owners, axes), []
    for members, numbers in connected([[split.holder[block] for block in each or ()] for each in owners]):
        blocks = [name for each in members for name in each.blocks]
        grid = points_of({names[at]: axes[names[at]] for at in numbers})
        groups.append(_Group(blocks, [point for point, _ in possible(request, grid, blocks)]))
    return groups


def _merged(split: Split, groups: list[_Group]) -> list[tuple[list[Subsystem], list[Point]]]:
    """Groups are one where they meet in a subsystem. What is not varied has one way, which sets nothing."""
    holder = {name: each for each in split.subsystems for name in each.members or each.blocks}
    touched = [[holder[name] for name in each.blocks if name in holder] for each in groups]
    merged = []
    for members, numbers in connected([*touched, *([each] for each in split.subsystems)]):
        axes = [groups[at].points for at in numbers if at < len(groups)]
        check_grid(math.prod(map(len, axes)))
        merged.append((members, [{k: v for each in way for k, v in each.items()} for way in product(*axes)]))
    return merged


def _side_by_side(ways: Sequence[JointDistribution]) -> JointDistribution:
    """One part's distributions as the columns of one. They may differ in the patterns that they reach."""
    patterns, numbers = np.unique(np.vstack([each.values for each in ways]), axis=0, return_inverse=True)
    probability = np.zeros((len(patterns), len(ways)))
    columns = np.repeat(np.arange(len(ways)), [len(each.values) for each in ways])
    probability[numbers.ravel(), columns] = np.concatenate([each.probability[:, 0] for each in ways])
    return JointDistribution(patterns, probability, np.zeros((2, 0), np.int64), np.zeros((0, len(ways))))


class _Search:
    """Each choice is solved in a plant whose other parts are as in one possible design, the `base`."""

    def __init__(self, study: Study, base: Point, mission: float | None) -> None:
        self._study, self._request, self._mission = study, study.request.changed(base), mission
        self._cache, self.base = Cache(study.bounding, study.request), subject_of(self._request)
        assert self.base.compiled is not None
        self.bills = [list(self.base.compiled.system.costs())]
        check_prices(self._request, self.bills[0])
        self.cost, self._split = total(self.bills[0]), self.split(self.base)

    def split(self, subject: Subject) -> Split:
        assert subject.split is not None
        if self._mission is None:
            return subject.split
        return subject.split.for_first_passage(lambda each: self._cache.submodels.of(each).is_restored)

    def warnings(self) -> list[Diagnostic]:
        """Those of the base, except that an option has no effect: in another design it may have."""
        assert self.base.compiled is not None
        idle = self.base.compiled.idle_options
        study, engine = self._study, engine_for(self.base, self._study.bounding, self._cache)
        if study.mission is None:
            said = engine.steady_state([engine.subject.measure("unavailability")], study.accuracy).warnings
            own = (*engine.subject.warnings, *self.base.long_run_warnings, *said)
        else:
            own = study.mission.outcome(engine, study.accuracy).warnings
        return [each for each in own if each not in idle]

    def choice(self, point: Point, members: list[Subsystem]) -> tuple[Decimal, list[JointDistribution]] | None:
        """What it costs beyond the base, and its subsystems' distributions. None if the plant then splits otherwise."""
        if not point:
            distributions = self._distributions(members)
            return None if distributions is None else (Decimal(0), distributions)
        progress.report(f"design: solving {point_text(point)}")
        try:
            with progress.listening(None):
                self._cache.submodels.trim()
                subject = subject_of(self._request.changed(point))
                split = self.split(subject)
                if _outline(split) != _outline(self._split):
                    return None
                distributions = self._distributions([split.holder[each.blocks[0]] for each in members])
        except PepaError as fault:
            message = f"the designs with {point_text(point)} were not solved: {fault.diagnostics[0].message}"
            raise type(fault)(self._request.source.error(None, message, fault.diagnostics[0].help)) from None
        assert subject.compiled is not None
        self.bills.append(list(subject.compiled.system.costs()))
        return None if distributions is None else (total(self.bills[-1]) - self.cost, distributions)

    def _distributions(self, members: list[Subsystem]) -> list[JointDistribution] | None:
        """None if tests tie their long runs to those of others, or if one has only bounds."""
        found = []
        for each in members:
            submodel = self._cache.submodels.of(each)
            with named(each):
                if self._mission is None:
                    answer = submodel.steady_state(bare(submodel.blocks), self._study.accuracy)
                    own, _, _, waveforms = answer.values[submodel.blocks]
                else:
                    times, waveforms = np.array([self._mission]), None
                    answer = submodel.engine.first_passage(submodel.failure, bare(SURVIVAL, REACHED), times)
                    own = JointDistribution.of_one(answer.values[SURVIVAL], answer.values[REACHED], 0 * times)
            if waveforms or answer.bounds is not None:
                return None
            found.append(own)
        return found


def _outline(split: Split) -> list[Any]:
    return [(each.blocks, each.members) for each in split.subsystems]
