"""Where the Eclipse plug-in will not give our answer, however the model is written."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from pepa.analysis.derivation import derive_if_small
from pepa.analysis.solve import solve
from pepa.analysis.subject import Subject
from pepa.compiler.settings import Settable
from pepa.language.model import Model
from pepa.markov.classes import closed_classes
from pepa.support.diagnostics import Diagnostic
from pepa.support.errors import ConvergenceError, InputError, LimitError

_STATES_COMPARED = 20_000
"""Few enough to solve twice without holding up the export."""
_CLOSE = 1e-3
"""How far a population may be off, as a share of one copy or of itself. Fast rates are meant to be 1e-6 off."""


def chain_warnings(subject: Subject) -> Iterator[Diagnostic]:
    """Exploring also finds the faults that would make the export meaningless. A spec has none of these."""
    if subject.spec is not None and all(Settable(subject.spec).rates().values()):
        return
    if (derivation := derive_if_small(subject)) is None:
        return
    if deadlock := derivation.deadlock_warning():
        yield replace(deadlock, help="the plug-in stops at a deadlock, and so may not solve this model")
    elif (count := closed_classes(derivation.chain)[0]) > 1:
        message = f"the chain has {count:,} closed classes, and the plug-in cannot solve such a chain"
        yield subject.source.warning(None, message, "`pepa solve` gives the mean over where it may end up")


def race_warnings(subject: Subject, written: Model, names: Mapping[str, Sequence[str]]) -> Iterator[Diagnostic]:
    """A fast activity only outruns those that an immediate one pre-empts, and their rare wins can change everything.

    `names` gives what each local state is called in `written`.
    """
    if subject.spec is not None:
        return
    remedy = "take out the timed activities that immediate ones pre-empt, or use `--to prism`"
    try:
        found = solve(written, max_states=_STATES_COMPARED).population
        exact = solve(subject.model, max_states=_STATES_COMPARED).population
    except InputError as error:
        message = f"with fast rates, the plug-in cannot derive this model: {error.diagnostics[0].message}"
        yield subject.source.warning(None, message, remedy)
        return
    except (LimitError, ConvergenceError):
        return
    for name, population in exact.items():
        approximate = sum(found.get(each, 0.0) for each in names.get(name, ()))
        if name in names and abs(approximate - population) > _CLOSE * max(1, population):
            message = f"with fast rates, the plug-in may give {approximate:.4g} for the {population:.4g} of `{name}`"
            yield subject.source.warning(None, message, f"raise --epsilon; or {remedy}")
            return
