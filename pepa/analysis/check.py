"""`check`: errors and warnings, without solving."""

from __future__ import annotations

import html
from collections.abc import Sequence
from dataclasses import dataclass

from pepa.analysis.derivation import derive
from pepa.analysis.display import Cell, Table
from pepa.analysis.remedies import with_remedies
from pepa.analysis.result import Result
from pepa.analysis.subject import Input, Request, Settings
from pepa.markov.classes import closed_classes
from pepa.support.diagnostics import Diagnostic, counted, in_order
from pepa.support.errors import InputError, LimitError, draw_all

_STATES = 1_000_000


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Check(Result):
    """`ok` is False if any of the `diagnostics` is an error."""

    ok: bool
    diagnostics: tuple[Diagnostic, ...]

    @staticmethod
    def _of(diagnostics: Sequence[Diagnostic]) -> Check:
        return Check(ok=all(each.severity != "error" for each in diagnostics), diagnostics=in_order(diagnostics))

    def _tables(self) -> list[Table]:
        errors = sum(each.severity == "error" for each in self.diagnostics)
        return [Table(f"{counted(errors, 'error')}, {counted(len(self.diagnostics) - errors, 'warning')}")]

    def _sheet(self) -> list[Sequence[Cell]]:
        keys = ("path", "line", "column", "severity", "message", "help")
        return [keys, *([getattr(each, key) for key in keys] for each in self.diagnostics)]

    def __repr__(self) -> str:
        return "\n".join(filter(None, [draw_all(self.diagnostics), str(self)]))

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


def check(
    model: Input,
    *,
    settings: Settings | None = None,
    style: str = "exact",
    epsilon: float | None = None,
    max_states: int | None = None,
) -> Check:
    """Every error and warning, as data. A model's states are explored, up to a million unless `max_states` is given."""
    request = Request(model, settings, style, epsilon, max_states)
    found: list[Diagnostic] = []
    try:
        subject = request.subject()
        found += subject.warnings
        try:
            if subject.spec is None:
                with with_remedies():
                    derivation = derive(subject, _STATES)
                found += derivation.fate_warnings(*closed_classes(derivation.chain))
        except LimitError as limit:
            message = f"{limit.diagnostics[0].message}, so deadlocks and other faults in its states were not all sought"
            found.append(subject.source.warning(None, message, limit.diagnostics[0].help))
    except InputError as error:
        found += error.diagnostics
    return Check._of(found)
