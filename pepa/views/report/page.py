"""`report`: one HTML page to sign off, which works offline and prints."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from importlib.resources import files
from typing import Any

import jinja2
from markupsafe import Markup

from pepa.analysis.engines.choice import sharing_work
from pepa.analysis.inputs.request import Input, Request, Settings, Times
from pepa.analysis.inputs.subject import subject_of
from pepa.analysis.solve import Solution
from pepa.language.values import Scope
from pepa.library.system import System
from pepa.support.drawing import printable
from pepa.support.errors import PepaWarning
from pepa.support.numerals import DIGITS
from pepa.support.version import VERSION
from pepa.views.plots import pictures
from pepa.views.plots.charts import Picture
from pepa.views.report import block_diagram, data, headline, inputs, section
from pepa.views.report.assumptions import assumptions_of
from pepa.views.report.glossary import definitions
from pepa.views.report.section import Section
from pepa.views.report.studies import Studies
from pepa.views.text import layout, spec_tables
from pepa.views.text.layout import Table
from pepa.views.text.tables import tables_of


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
    tolerance: float | None = None,
) -> str:
    """A self-contained HTML page: the answer, the system, its course in time, what matters most, and the input.

    A chain that is too large gets bounds, at most `tolerance` apart.
    """
    if not (times is None or isinstance(times, str | int | float)):
        times = list(times)  # it is read more than once
    request = Request(model, settings, style, epsilon, max_states, measures, values, scope=Scope.IN_TIME).reading(times)
    request.times(times)
    subject = subject_of(request)
    is_asked = times is not None or bool(measures or values)
    with sharing_work():
        studies = Studies(subject, times, tolerance)
        content = _of_a_spec(subject.compiled.system, studies, is_asked) if subject.compiled else _of_a_model(studies)
    for diagnostic in studies.warnings.values():
        warnings.warn(PepaWarning(diagnostic), stacklevel=2)
    methods = [("In the long run", tables_of(studies.solution)[-1].title)]
    methods += [(each.heading, each.method) for each in (*content["leading"], *content["sections"]) if each.method]
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, keep_trailing_newline=True, finalize=_harmless
    )
    environment.filters |= {"html": section.html, "images": section.images, "with_code": _with_code}
    template = files("pepa.views.report").joinpath("report.html.jinja").read_text("utf-8")
    return environment.from_string(template).render(
        content,
        tab=Markup.escape(printable(content["title"])),
        warnings=studies.solution.warnings,
        warned_of=[each.heading for each in content["sections"] if each.warnings],
        methods=[Table("", (), methods)],
        style=style,
        options=inputs.options(request, times, tolerance),
        quotes=list(inputs.quotes(subject)),
        date=f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
        version=VERSION,
    )


def _harmless(value: Any) -> Any:
    return Markup(layout.as_html_text(value)) if type(value) is str else value


def _with_code(message: str) -> Markup:
    return Markup(re.sub("`([^`]+)`", r"<code>\1</code>", layout.as_html_text(message)))


def _of_a_model(studies: Studies) -> dict[str, Any]:
    subject, solution = studies.subject, studies.solution
    return {
        "title": subject.title,
        "leading": [],
        "sections": [
            Section("In the long run", tables_of(solution)[:-1], pictures.picture_of(solution)._replace(remark="")),
            Section("The model", [inputs.components(subject), *inputs.rates(subject)]),
            studies.over_time("Course in time"),
        ],
    }


def _of_a_spec(system: System[Any], studies: Studies, is_asked: bool) -> dict[str, Any]:
    """If times or figures were asked for, a protective function too has a table over time."""
    solution, say = studies.solution, studies.say
    is_protective, has_output = solution.sil is not None, solution.lost_production is not None
    lost = "lost production" if has_output else "PFDavg" if is_protective else "downtime"
    leading = [studies.saw_tooth("Probability of failure on demand")] if is_protective else []
    sections = [studies.sensitivity("Sensitivity")]
    sections += [studies.uncertainty("Uncertain data")] if system.spec.uncertain else []
    if is_asked or not is_protective:
        sections.append(studies.over_time("Production over time" if has_output else "Availability over time"))
    sections.append(studies.reliability("Time to the first outage"))
    figures = dict(headline.key_figures(solution))
    if headline.is_about_availability(solution) and system.has_frequencies():
        # What is never repaired has a long run that says little.
        figures = studies.lifetime if studies.subject.long_run_warnings and studies.lifetime else figures
        figures |= {label: text for label, text in studies.lifetime.items() if label != "MTTF"}
    sketch, shares = system.sketch(say), {} if solution.bounds else spec_tables.block_shares(solution)
    answer = headline.long_run(solution)
    description = system.description()[:1].upper() + system.description()[1:]
    return {
        "title": system.spec.title or description,
        "subtitle": description if system.spec.title else "",
        "key_figures": (figures | studies.spread).items(),
        "leading": leading,
        "answer": answer,
        "answer_terms": definitions([answer[0]._replace(rows=()), *answer[1:]]),
        "is_protective": is_protective,
        "has_output": has_output,
        "diagrams": list(block_diagram.diagrams(sketch.top, shares, lost)) if sketch and sketch.top else [],
        "caption": sketch.caption if sketch else "",
        "shaded_by": lost if shares else "",
        "contributions": list(_contributions(solution, lost)),
        "data": [
            *data.tables(system, say),
            *inputs.distributions(studies.subject, say),
            *spec_tables.not_used(solution.context),
        ],
        "assumptions": assumptions_of(system, say),
        "is_uncertain": bool(system.spec.uncertain),
        "sections": sections,
    }


def _contributions(solution: Solution, lost: str) -> Iterator[Section]:
    if not solution.bounds and (tables := spec_tables.downtime(solution, DIGITS)):
        charts = list(pictures.downtime_charts(solution))[:1] if solution.lost_production is not None else []
        yield Section(f"Contributions to {lost}", tables, Picture("", charts) if charts else None)
