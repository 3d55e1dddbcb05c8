"""Whether a chain is solved whole, or bounded."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import TypeVar

from pepa.analysis.subject import Subject
from pepa.library.split import Split, Subsystem
from pepa.library.system import system_of
from pepa.statespace.capacity import TooManyStatesError
from pepa.support.errors import LimitError

_R = TypeVar("_R")

SMALL = 200_000
_SLOW, _VERY_SLOW = 3_000_000, 15_000_000
"""Chains of so many states take many seconds, and minutes. The first are bounded if a tolerance allows it."""


def whole_or_bounded(
    subject: Subject,
    tolerance: float | None,
    whole: Callable[[int | None], _R],
    bounded: Callable[[str], _R],
    obstacle: Callable[[], str | None],
    *,
    is_eager: bool = False,
) -> _R:
    """`whole` is given a limit on states, and `bounded` a reason. `obstacle` says why there can be no bounds, if so.

    If it `is_eager`, a tolerance asks for bounds on any chain that is not small.
    """
    limit, failure = subject.request.max_states, None
    if is_eager := bool(is_eager and tolerance and not limit):
        with suppress(TooManyStatesError):
            return whole(SMALL)
    least = 0 if limit else largest_part(subject.split)[0] if subject.split else subject.least_states
    if (is_eager or least > (_SLOW if tolerance else _VERY_SLOW)) and not obstacle():
        try:
            return bounded(f"the model has {_roughly(max(least, SMALL))} states or more")
        except LimitError as error:
            failure = error.with_traceback(None)
    try:
        return whole(limit)
    except TooManyStatesError as error:
        fault = error.diagnostics[0]
    if failure:
        raise failure
    if why := obstacle():
        with without_bounds(why):
            raise TooManyStatesError(fault)
    if limit and not tolerance:
        raise LimitError(replace(fault, help=f"{fault.help}; or add --tolerance, for bounds from so many states"))
    return bounded(fault.message)


@contextmanager
def without_bounds(why: str | None) -> Iterator[None]:
    """A refusal for size says why there are no bounds either, if there is such a reason."""
    try:
        yield
    except TooManyStatesError as error:
        if why is None:
            raise
        fault = error.diagnostics[0]
        raise LimitError(replace(fault, notes=(*fault.notes, f"its likely states give no bounds: {why}"))) from None


def largest_part(split: Split) -> tuple[int, Subsystem]:
    """With the states that it is sure to have."""
    distinct = {each.spec: each for each in split.subsystems}
    return max(((system_of(spec).least_states(), each) for spec, each in distinct.items()), key=lambda pair: pair[0])


def _roughly(states: int) -> str:
    return f"{states:,}" if states < 10**15 else "10^15"
