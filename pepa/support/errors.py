"""The exceptions that pepa raises."""

from __future__ import annotations

from collections.abc import Iterable

from pepa.support.diagnostics import Diagnostic, in_order

MOST_SHOWN = 25


class PepaError(Exception):
    """The base of every error. `diagnostics` holds the faults as data, and `str()` draws them."""

    exit_status = 2

    def __init__(self, faults: str | Diagnostic | Iterable[Diagnostic], help: str | None = None) -> None:
        if isinstance(faults, str):
            faults = Diagnostic("error", faults, help)
        self.diagnostics = in_order([faults] if isinstance(faults, Diagnostic) else faults)
        super().__init__(self.diagnostics)

    def __str__(self) -> str:
        return draw_all(self.diagnostics)


class InputError(PepaError):
    """The input or the arguments are at fault (exit status 2)."""


class LimitError(PepaError):
    """A limit on size, states, memory or time was reached (exit status 3)."""

    exit_status = 3


class ConvergenceError(PepaError):
    """No method reached the accuracy asked for (exit status 3)."""

    exit_status = 3


def draw_all(diagnostics: tuple[Diagnostic, ...]) -> str:
    rest = len(diagnostics) - MOST_SHOWN
    tail = [f"... and {rest:,} more; `pepa check --json` lists them"] if rest > 0 else []
    return "\n".join([*map(str, diagnostics[:MOST_SHOWN]), *tail])


class PepaWarning(UserWarning):
    """A warning from a function that returns plain text; `diagnostic` holds it as data."""

    def __init__(self, diagnostic: Diagnostic) -> None:
        super().__init__(diagnostic)
        self.diagnostic = diagnostic
