"""The failures that have a remedy outside the numerics. analysis/engines/remedies.py words it for the user."""

from pepa.support.errors import ConvergenceError, LimitError


class BelowRoundingError(ConvergenceError):
    """The tolerance is finer than floating point allows."""


class ChosenMethodError(ConvergenceError):
    """The one method that was asked for failed; another may not."""


class NoMethodError(ConvergenceError):
    """Every method was tried."""


class TooManyPathsError(LimitError):
    """The paths through the vanishing states do not fit in memory."""


class LongCycleError(LimitError):
    """Too many vanishing states lie on one cycle."""


class NoCycleError(ConvergenceError):
    """A chain with clocks did not converge from one period to the next."""
