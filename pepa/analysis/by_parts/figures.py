"""The measures of a system that splits. What the user asks for besides is read off the blocks that it names."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pepa.analysis.evaluation import series
from pepa.analysis.figures import read_values, sum_warnings
from pepa.analysis.subject import Subject
from pepa.language.formulas import Count, Formula
from pepa.language.measures import Mean, Measure, basic_measures
from pepa.library.component import DOWN
from pepa.library.outages import Outages
from pepa.support.arrays import Floats
from pepa.support.diagnostics import Diagnostic
from pepa.support.quantities import Dimension

Figures = dict[tuple[str, ...], list[float]]
"""By its path, a measure's value at each time."""


@dataclass(frozen=True, eq=False)
class Found(Formula):
    """A measure that has been found by parts."""

    path: tuple[str, ...]


class PlantMeasures:
    """`own` are those of its outages, and `asked` the user's, which may build on those and on the `others`."""

    def __init__(self, subject: Subject, others: Callable[[], Sequence[tuple[str, ...]]]) -> None:
        assert subject.compiled is not None
        request, system = subject.request, subject.compiled.system
        self.has_frequencies = system.has_frequencies()
        self.outages = Outages(Count({DOWN: 1}), self.has_frequencies)
        self.own = self.outages.measures(subject.compiled.spec.time_unit)
        self.piece, self.asked, self.values = subject, list[Measure](), list[Measure]()
        if texts := [*(request.measures or {}).values(), *(request.formulas or {}).values()]:
            known = [each._replace(formula=Found(each.path)) for each in self.own]
            known += [Measure(path, Found(path)) for path in others()]
            figures = {*(each.path[0] for each in known), *(request.measures or ()), *(request.formulas or ())}
            self.piece = subject.about(map(str, texts), figures)
            conditions = self.piece.conditions.items()
            self.asked = [Measure(("measures", n), Mean(c.formula), Dimension.PROBABILITY) for n, c in conditions]
            self.values = read_values(request.formulas or {}, self.piece, [*known, *self.asked])
            self.asked += self.values

    def of_outages(self, up: Floats, down: Floats, frequency: Floats | None, at_instants: bool = False) -> Figures:
        basics = {self.outages.up: up, self.outages.down: down, self.outages.frequency: frequency}
        return series([each for each in self.own if not (at_instants and each.is_timeless)], basics, len(up))

    def basics(
        self, asked: Sequence[Measure], found: Figures, read: Callable[[Subject, list[Measure]], Mapping[Formula, Any]]
    ) -> dict[Formula, Any]:
        """The leaves of some of the user's measures. `read` is called only if they need the chain of the piece."""
        leaves = basic_measures(asked)
        remaining = [Measure((), leaf) for leaf in leaves if not isinstance(leaf, Found)]
        known: dict[Formula, Any] = {leaf: np.array(found[leaf.path]) for leaf in leaves if isinstance(leaf, Found)}
        return known | dict(read(self.piece, remaining) if remaining else {})

    def warnings(self) -> Iterator[Diagnostic]:
        return sum_warnings(self.piece.source, self.piece.conditions)
