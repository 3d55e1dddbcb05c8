"""`export` and `generate`."""

from __future__ import annotations

import warnings
from collections.abc import Callable

from pepa.analysis.remedies import with_remedies
from pepa.analysis.request import Input, Request, Settings
from pepa.analysis.subject import Subject, subject_of
from pepa.exports import dot, eclipse, matrix_market, prism, states
from pepa.language.model import Model
from pepa.support.diagnostics import Diagnostic, suggestion
from pepa.support.errors import InputError, PepaWarning

_WRITERS: dict[str, Callable[[Subject], tuple[str, list[Diagnostic]]]] = {
    "eclipse": eclipse.write,
    "prism": prism.write,
    "dot": dot.write_components,
    "dot-states": dot.write_derivation_graph,
    "mtx": matrix_market.write,
    "states": states.write,
    "pepa": lambda subject: (str(subject.model), []),
}
_WITH_CLOCKS = ("pepa", "dot")


@with_remedies()
def export(
    model: Input,
    to: str,
    *,
    settings: Settings | None = None,
    style: str = "exact",
    epsilon: float | None = None,
    max_states: int | None = None,
) -> str:
    """The model as text in the format `to`: eclipse, prism, dot, dot-states, mtx, states or pepa.

    What the text cannot express exactly is issued as a `PepaWarning`.
    """
    if to not in _WRITERS:
        raise InputError(f"there is no format `{to}`", suggestion(to, _WRITERS))
    return _text(subject_of(Request(model, settings, style, epsilon, max_states, names_down=True)), to)


def _text(subject: Subject, to: str, *notes: Diagnostic) -> str:
    if to not in _WITH_CLOCKS:
        subject.refuse_clocks(f"the format `{to}`")
    text, own = _WRITERS[to](subject)
    for diagnostic in (*subject.warnings, *own, *notes):
        warnings.warn(PepaWarning(diagnostic), stacklevel=3)
    return text


@with_remedies()
def generate(
    spec: Input, *, settings: Settings | None = None, style: str = "exact", epsilon: float | None = None
) -> str:
    """The PEPA model of a spec, in the dialect of the Eclipse plug-in; or in pepa's own, if it has periodic tests."""
    if isinstance(spec, Model):
        message = "`generate` takes a spec, but this is a PEPA model already"
        raise InputError(spec.source.error(None, message, "use `pepa export --to eclipse`"))
    subject = subject_of(Request(spec, settings, style, epsilon, names_down=True))
    if not subject.network.clocks:
        return _text(subject, "eclipse")
    message = "the model has events at fixed times, written with `every`, which other PEPA tools cannot read"
    return _text(subject, "pepa", subject.source.warning(None, message))
