"""A part of a report, as its template takes it."""

from __future__ import annotations

import base64
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from markupsafe import Markup

from pepa.support.diagnostics import Diagnostic
from pepa.views.plots import canvas
from pepa.views.plots.charts import Picture
from pepa.views.report.glossary import definitions
from pepa.views.text import layout
from pepa.views.text.layout import Table

PAGE_WIDTH = 100
"""The characters that fit across a printed page."""
_WRAPPED = 24


class Section(NamedTuple):
    """The `details` repeat the picture in full, for the screen alone. The `method` is how it was computed."""

    heading: str
    tables: Sequence[Table] = ()
    picture: Picture | None = None
    details: Sequence[Table] = ()
    method: str = ""
    warnings: Sequence[Diagnostic] = ()

    @property
    def terms(self) -> Mapping[str, str]:
        return definitions([*self.tables, *self.details])


def column_width(column: Sequence[str]) -> int:
    """The characters that a heading and its cells need. A heading wraps, and so does a long cell."""
    heading, *cells = column
    return 2 + max(len(each) if len(each) <= layout.UNBROKEN else _WRAPPED for each in ("", *heading.split(), *cells))


def html(tables: Sequence[Table]) -> Markup:
    return Markup(layout.as_html(part for whole in tables for part in layout.folded(whole, PAGE_WIDTH, column_width)))


def images(picture: Picture) -> Iterator[str]:
    """One for each chart, so that a page can break between them. The page has the title.

    As an image, an SVG can run no script and clash with no other's ids.
    """
    for at, chart in enumerate(picture.charts):
        with canvas.own_style():
            canvas.find_fonts(figure := Picture("", [chart], "" if at else picture.remark).figure())
        yield "data:image/svg+xml;base64," + base64.b64encode(canvas.rendered(figure, "svg")).decode()
