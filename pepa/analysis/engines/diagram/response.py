"""How a plant's long-run measure responds to its rates: by the chain rule, through the diagram and then each part.

A mean is linear in each part's joint distribution. Its derivative by a pattern's probability is the mean given that
pattern, and one pass over the diagram gives all of those. To the part, they are a reward.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from pepa.analysis.engines.basics import DISTRIBUTION, Distribution, Joint, Marginal, ReshapedError, Weighted, bare
from pepa.analysis.engines.diagram.combining import Combiner, named_subsystems
from pepa.analysis.engines.diagram.moments import Instants
from pepa.analysis.engines.diagram.submodel import Submodel, Submodels, named
from pepa.analysis.engines.response import DIFFERENCES, NUDGE, Change, Response, changes_smoothly
from pepa.analysis.inputs.request import Request
from pepa.analysis.inputs.subject import Subject
from pepa.diagram.combination import Combination
from pepa.language.formulas import Formula, Program, gradient
from pepa.language.measures import Mean
from pepa.library.spec import Spec
from pepa.library.split import Split, Subsystem
from pepa.markov.steady_state.stationary import Accuracy
from pepa.support.arrays import Floats

_BESIDE_CLOCKS = 2.0**-17
"""The relative step where a part with clocks is solved again, whose error is far above rounding."""
_STRAIGHT = 5e-5
"""While a part's reward changes by less than this share, so does its slope."""


class Derivative(NamedTuple):
    """That of a mean, by the probabilities of one subsystem's `joint`: a row a pattern, and a column a moment."""

    subsystem: Subsystem
    joint: Callable[[Submodel], Joint]
    marginal: Marginal
    weights: Floats
    moments: Instants


class Differentiator(Combiner):
    """A combiner that also knows the derivatives of the means of the plant's state and of its output."""

    def derivatives(self, formula: Formula) -> list[tuple[float, Derivative]] | None:
        """Those of each basic measure in a formula, with the formula's slope by it. None if one of them has none."""
        basics, terms = Program([formula]).leaves, list[tuple[float, Derivative]]()
        means: dict[Formula, Formula] = {each: each.of for each in basics if isinstance(each, Mean)}
        if len(means) < len(basics):
            return None
        for basic, slope in gradient(formula, lambda each: self.mean(each.of).guess[0]).items():
            found = list(self._of_a_mean(means[basic]))
            if not found or not all(np.isfinite(each.weights).all() for each in found):
                return None
            terms += [(float(slope), each) for each in found if slope]
        return terms

    def _of_a_mean(self, formula: Formula) -> Iterator[Derivative]:
        plant = self._plant
        joints: Sequence[Callable[[Submodel], Joint]]
        if plant.production and self._of_the_output(formula) is not None:
            (flow, moments, subsystems), values = self._flow, self._at_levels(formula)[:, None]
            leaves = named_subsystems(plant, plant.production.output)
            names = [tuple(each.own_name(leaf.block) for leaf in leaves[each]) for each in subsystems]
            joints = [partial(Submodel.with_deliveries, names=each) for each in names]
            weights = moments.weights(lambda parts: [each[:, 0] for each in flow.given(values, parts)])
        elif formula is plant.down or formula is plant.outages.up.of:
            moments, subsystems, diagram = self._blocks, self._inquiry.order, self._inquiry.diagram
            joints, row = [lambda each: each.blocks] * len(subsystems), int(formula is plant.down)
            weights = moments.weights(lambda parts: [each[:, row] for each in Combination(diagram, parts).given()])
        else:
            return
        if weights is not None:
            yield from map(partial(Derivative, moments=moments), subsystems, joints, moments.parts, weights)


class PlantResponse(Response):
    """Only the subsystems that a change reaches are built again."""

    def __init__(
        self, split: Split, submodels: Submodels, terms: Sequence[tuple[float, Derivative]], accuracy: Accuracy
    ) -> None:
        self._split, self._terms = split, dict[Subsystem, list[tuple[float, _PartResponse]]]()
        self.step = _BESIDE_CLOCKS if any(each.marginal.waveforms for _, each in terms) else NUDGE
        for slope, each in terms:
            self._terms.setdefault(each.subsystem, []).append((slope, _PartResponse(each, submodels, accuracy)))

    def to(self, request: Request) -> Change:
        spec = request.spec()
        assert spec is not None
        if (changed := self._split.changed(spec)) is None:
            raise ReshapedError
        shift, error, methods, is_smooth = 0.0, 0.0, frozenset[str](), changed.is_smooth
        for subsystem, own in changed.specs.items():
            for slope, part in self._terms.get(subsystem, ()):
                with named(subsystem):
                    change = part.to(Request(own))
                shift, error = shift + slope * change.shift, error + abs(slope) * change.error
                methods, is_smooth = methods | change.methods, is_smooth and change.is_smooth
        return Change(shift, error, methods, is_smooth)


class _PartResponse:
    """By its engine's own response; or, if that has none, by solving the part again."""

    def __init__(self, derivative: Derivative, submodels: Submodels, accuracy: Accuracy) -> None:
        self._of, self._submodels, self._accuracy = derivative, submodels, accuracy
        # The probabilities add up to 1, so what all patterns share has no effect, and would only cost digits.
        self._weights = derivative.weights - derivative.weights.min(axis=0)

    def _submodel(self, request: Request) -> Submodel:
        assert isinstance(request.input, Spec)
        return self._submodels.made(replace(self._of.subsystem, spec=request.input))

    def _reward(self, submodel: Submodel) -> Formula:
        return Weighted(self._of.joint(submodel), self._of.marginal.distribution.values, self._weights.sum(axis=1))

    def _read(self, request: Request) -> tuple[Subject, Formula]:
        submodel = self._submodel(request)
        return submodel.subject, self._reward(submodel)

    @cached_property
    def _own(self) -> Response | None:
        submodel = self._submodels.of(self._of.subsystem)
        return submodel.engine.response(self._reward(submodel), self._read, self._accuracy)

    @cached_property
    def _listed(self) -> Distribution | None:
        engine = self._submodels.of(self._of.subsystem).engine
        return engine.steady_state(bare(DISTRIBUTION), self._accuracy).values.get(DISTRIBUTION)

    @cached_property
    def _before(self) -> Floats:
        return self._of.moments.probabilities(self._of.marginal)

    def to(self, request: Request) -> Change:
        if self._own:
            return self._own.to(request)
        submodel, old = self._submodel(request), self._of.marginal
        answer = submodel.engine.steady_state(bare(joint := self._of.joint(submodel), DISTRIBUTION), self._accuracy)
        new: Marginal = answer.values[joint]
        if new.schedules != old.schedules or not np.array_equal(new.distribution.values, old.distribution.values):
            raise ReshapedError
        shift = float((self._weights * (self._of.moments.probabilities(new) - self._before)).sum())
        size, listed = float((self._weights * self._before).sum()), answer.values.get(DISTRIBUTION)
        is_smooth = bool(listed and self._listed and changes_smoothly(self._listed.derivation, listed.derivation))
        error = (2 * answer.error + self._of.moments.error + 1e-15) * size
        return Change(shift, error, frozenset([DIFFERENCES]), is_smooth and abs(shift) <= _STRAIGHT * size)
