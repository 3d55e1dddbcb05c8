"""The subject of each of a plant's subsystems, in which a block has the words and measures that it has alone."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from pepa.analysis.inputs.request import Request
from pepa.analysis.inputs.subject import Subject, compiled_for, subject_of
from pepa.language.conditions import names_in
from pepa.language.formulas import Count, Formula, apply
from pepa.language.measures import Measure, Peak
from pepa.library.capabilities import (
    HandWritten,
    Producing,
    life_of,
)
from pepa.library.component import DOWN, WORKING
from pepa.library.monitor import UP
from pepa.library.production import amount
from pepa.library.protection import with_tests
from pepa.library.spec import Spec
from pepa.library.system import system_of

_IS_DOWN = Count({DOWN: 1})
"""The one state formula of a block that is known in closed form."""


def block_subject(spec: Spec, whole: Request) -> Subject:
    system, max_states = system_of(spec), whole.max_states
    if isinstance(system, HandWritten):
        written, down = system.written()
        named = frozenset(whole.names | names_in([getattr(spec, "capacity", None) or ""]))
        model = subject_of(Request(written, max_states=max_states, condition=down, named_elsewhere=named))
        return _Written(model.request, None, model.written, model.known_warnings, block=spec)
    request = Request(spec, max_states=max_states)
    return _ClosedForm(request, compiled_for(request, spec)) if life_of(system) else subject_of(request)


@dataclass(frozen=True, eq=False, kw_only=True)
class _Written(Subject):
    """A PEPA model, which is down while the request's condition holds."""

    block: Spec

    @cached_property
    def down(self) -> Formula:
        return self.condition(str(self.request.condition), "down").formula

    def delivery(self, block: str | None = None) -> Formula:
        system = system_of(self.block)
        assert isinstance(system, HandWritten)
        return system.delivery_in(self.words)

    @cached_property
    def own_measures(self) -> list[Measure]:
        measures = self.outages.measures(self.block.time_unit)
        return with_tests(measures, system_of(self.block), Peak(self.down)) if self.has_clocks else measures


class _ClosedForm(Subject):
    """A block that has no chain: it is up or down, and so many of its units work."""

    @property
    def down(self) -> Formula:
        return _IS_DOWN

    @cached_property
    def words(self) -> dict[str, Formula]:
        return {UP: apply("not", _IS_DOWN), DOWN: _IS_DOWN}

    def delivery(self, block: str | None = None) -> Formula:
        assert self.compiled is not None
        system = self.compiled.system
        assert isinstance(system, Producing)
        return Count({WORKING: amount(system.capacities()[0] or 0.0)})

    @cached_property
    def throughputs(self) -> dict[str, Formula]:
        return {}

    @cached_property
    def own_measures(self) -> list[Measure]:
        assert self.compiled is not None
        return self.outages.measures(self.compiled.spec.time_unit)
