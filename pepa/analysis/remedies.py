"""What to try when the numerics fail, in terms of the commands and their options."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from pepa.markov import errors
from pepa.support.errors import PepaError

_REMEDIES: dict[type[PepaError], str] = {
    errors.BelowRoundingError: "raise --tolerance",
    errors.ChosenMethodError: "use `--method auto`",
    errors.NoMethodError: "raise --tolerance, or use `pepa simulate`",
    errors.TooManyPathsError: "use `pepa simulate`, which stores no states",
    errors.NoCycleError: "`pepa transient` and `pepa simulate` can still follow it",
    errors.LongCycleError: "give one of them a rate, or use `pepa simulate`",
}


@contextmanager
def with_remedies() -> Iterator[None]:
    """Also a decorator, which every command that runs the numerics has."""
    try:
        yield
    except tuple(_REMEDIES) as error:
        public = type(error).__bases__[0]
        raise public(replace(error.diagnostics[0], help=_REMEDIES[type(error)])) from None
