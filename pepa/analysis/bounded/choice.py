"""Whether a chain is solved whole, or bounded."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from pepa.analysis.derivation import Derivation, derive, derive_if_small
from pepa.analysis.subject import Subject
from pepa.statespace.bounds import TooManyStatesError
from pepa.support.errors import LimitError

_R = TypeVar("_R")

_SLOW = 3_000_000
"""A chain of so many states takes many seconds, so it is bounded first if a tolerance allows that."""


def whole_or_bounded(
    subject: Subject,
    tolerance: float | None,
    whole: Callable[[Derivation], _R],
    bounded: Callable[[str], _R],
    obstacle: Callable[[], str | None],
    *,
    is_eager: bool = False,
) -> _R:
    """`bounded` is told why. `obstacle` says why there can be no bounds, if there can be none.

    If it `is_eager`, a tolerance asks for bounds on any chain that is not small.
    """

    def hindrance() -> str | None:
        return "the proof does not cover events at fixed times" if subject.network.clocks else obstacle()

    limit, failure = subject.request.max_states, None
    if tolerance and not limit and (is_eager or subject.least_states > _SLOW) and not hindrance():
        if is_eager and (small := derive_if_small(subject)):
            return whole(small)
        try:
            return bounded("the chain is too large to list quickly")
        except LimitError as error:
            failure = error.with_traceback(None)
    try:
        derivation = derive(subject, clocks=True)
    except TooManyStatesError as error:
        fault = error.diagnostics[0]
    else:
        return whole(derivation)
    if failure:
        raise failure
    if why := hindrance():
        raise LimitError(replace(fault, notes=(*fault.notes, f"its likely states give no bounds: {why}")))
    if limit and not tolerance:
        raise LimitError(replace(fault, help=f"{fault.help}; or add --tolerance, for bounds from so many states"))
    return bounded(fault.message)
