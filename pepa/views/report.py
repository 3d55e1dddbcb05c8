"""`report`: one HTML page that works offline."""

from __future__ import annotations

import base64
import warnings
from collections.abc import Callable, Mapping
from importlib.resources import files
from typing import Any, NamedTuple

import jinja2
from markupsafe import Markup

from pepa.analysis.by_parts.parts import Parts
from pepa.analysis.derivation import derive
from pepa.analysis.reliability import failure_condition, reliability_by_parts, reliability_of
from pepa.analysis.remedies import with_remedies
from pepa.analysis.request import Input, Request, Settings, Times
from pepa.analysis.result import Result
from pepa.analysis.solve import Solution, accuracy, solution_by_parts, solution_of
from pepa.analysis.subject import Subject, subject_of
from pepa.analysis.transient import transient_by_parts, transient_of
from pepa.compiler.toml_writer import toml_text
from pepa.library.system import System
from pepa.studies.sensitivity import sensitivity
from pepa.support.arrays import Floats
from pepa.support.errors import PepaError, PepaWarning
from pepa.support.numerals import DIGITS, given, near_one
from pepa.support.time_units import singular
from pepa.support.version import VERSION
from pepa.views import canvas, layout, plots, spec_tables
from pepa.views.layout import Table
from pepa.views.tables import long_run_answer, long_run_method, tables_of

_LONGEST_INPUT = 100_000
_MOST_COMPONENTS = 60


class _Section(NamedTuple):
    heading: str
    tables: Markup
    picture: str | None = None


@with_remedies()
def report(
    model: Input,
    times: Times | None = None,
    *,
    settings: Settings | None = None,
    measures: Mapping[str, str] | None = None,
    values: Mapping[str, str] | None = None,
    style: str = "exact",
    epsilon: float | None = None,
    max_states: int | None = None,
) -> str:
    """A self-contained HTML page: the answer, the system, its course in time, what matters most, and the input."""
    request = Request(model, settings, style, epsilon, max_states, measures, values).reading(times)
    asked, subject = request.times(times), subject_of(request)
    spec, (solution, course, lifetime) = subject.spec, _analyses(subject, asked)
    for diagnostic in solution.warnings:
        warnings.warn(PepaWarning(diagnostic), stacklevel=2)
    if spec is None:
        sections = [_Section("Components", _html([_components(subject)]))]
        sections.append(_study("Populations over time", course))
    else:
        causes = spec_tables.downtime(solution, DIGITS)
        sections = [
            _study("Availability over time", course),
            _study("Reliability", lifetime),
            *([_Section("Causes of downtime", _html(causes))] if causes else []),
            _study("Sensitivity", lambda: sensitivity(spec, style=style, epsilon=epsilon, max_states=max_states)),
        ]
    template = files("pepa.views").joinpath("report.html.jinja").read_text("utf-8")
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True, keep_trailing_newline=True)
    return environment.from_string(template).render(sections=sections, **_front_matter(subject, solution))


def _analyses(subject: Subject, times: Floats | None) -> tuple[Solution, Callable[[], Result], Callable[[], Result]]:
    """The long run, and the means to get the course in time and the reliability from the same chains."""
    if subject.split:
        parts = Parts(subject.request.max_states)
        return (
            solution_by_parts(subject, parts, accuracy(1e-8)),
            lambda: transient_by_parts(subject, parts, times),
            lambda: reliability_by_parts(subject, parts, times),
        )
    derivation = derive(subject, clocks=True)
    return (
        solution_of(derivation, accuracy(1e-8)),
        lambda: transient_of(derivation, times),
        lambda: reliability_of(derivation, times, failure_condition(subject)),
    )


def _front_matter(subject: Subject, solution: Solution) -> dict[str, Any]:
    spec, request, system = subject.spec, subject.request, solution.context.system
    text = toml_text(spec) if spec else subject.source.text or str(subject.model)
    answer = [
        table._replace(title="") if at == 0 else table for at, table in enumerate(long_run_answer(solution, DIGITS))
    ]
    return {
        "title": (system.spec.title or system.description()) if system else subject.title,
        "subtitle": system.description() if system and system.spec.title else "",
        "availability": near_one(solution.availability, solution.unavailability) if spec else None,
        "answer": _html(answer),
        "picture": None if spec else _picture(solution),
        "diagram": system and system.sketch(),
        "as_read": _html(spec_tables.as_read(solution.context)),
        "assumptions": _assumptions(system) if system else [],
        "solution": solution,
        "method": long_run_method(solution).title,
        "style": request.style,
        "settings": ", ".join(f"{name} = {given(value)}" for name, value in (request.settings or {}).items()),
        "path": subject.source.path,
        "input": text[:_LONGEST_INPUT],
        "is_cut": len(text) > _LONGEST_INPUT,
        "version": VERSION,
    }


def _assumptions(system: System[Any]) -> list[str]:
    unit = f", and rates are per {singular(system.spec.time_unit)}" if system.spec.time_unit else ""
    shared = f"At time 0 everything works. Times are exponentially distributed unless stated otherwise{unit}."
    return [shared, *system.assumptions()]


def _study(heading: str, run: Callable[[], Result]) -> _Section:
    """A study that fails says so in its section, and takes no other with it."""
    try:
        result = run()
    except PepaError as error:
        return _Section(heading, _html([Table(f"Not computed: {error.diagnostics[0].message}.")]))
    tables = [
        _thinned(table._replace(title="") if table.title == result.context.title else table)
        for table in tables_of(result)
    ]
    return _Section(heading, _html(tables), _picture(result))


def _thinned(table: Table) -> Table:
    """The picture shows the whole curve, so a few times are enough."""
    is_curve = table.header and table.header[0].startswith("Time") and len(table.rows) > 12
    return table._replace(rows=table.rows[:: len(table.rows) // 5]) if is_curve else table


def _components(subject: Subject) -> Table:
    network, rows = subject.network, []
    for component in network.components[:_MOST_COMPONENTS]:
        automaton = component.automaton
        actions = sorted(network.actions[action] for action in automaton.alphabet)
        shown = ", ".join(actions[:12]) + (f" and {len(actions) - 12:,} more" if len(actions) > 12 else "")
        rows.append((automaton.describe(0)[:80], shown, str(component.copies), str(len(automaton))))
    title = f"The first {len(rows)} of {len(network.components):,}" if len(rows) < len(network.components) else ""
    return Table(title, ("Starts as", "Actions", "Copies", "Local states"), rows, 2)


def _html(tables: list[Table]) -> Markup:
    return Markup(layout.as_html(tables))


def _picture(result: Result) -> str:
    """As an image, an SVG can run no script and clash with no other's ids."""
    return "data:image/svg+xml;base64," + base64.b64encode(canvas.rendered(plots.plot(result), "svg")).decode()
