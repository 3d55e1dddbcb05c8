"""Draws a diagnostic as a compiler would: place, message, source line, caret, remedy."""

from __future__ import annotations

import textwrap
import unicodedata
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pepa.support.diagnostics import Diagnostic

_WIDTH = 80
_EXCERPT = 66
_LONGEST_MESSAGE = 600


def draw(diagnostic: Diagnostic) -> str:
    place = (diagnostic.path, diagnostic.line, diagnostic.column)
    where = ":".join(str(part) for part in place if part is not None)
    lines = [printable(f"{where}{where and ': '}{diagnostic.severity}: {_clipped(diagnostic.message)}")]
    if diagnostic.source_line is not None and diagnostic.column and diagnostic.end_column:
        excerpt, caret = _excerpt(diagnostic.source_line, diagnostic.column - 1, diagnostic.end_column - 1)
        number = f"{diagnostic.line:>4}"
        lines += [f"{number} | {excerpt}".rstrip(), f"{'':{len(number)}} | {caret}"]
    for remark in (*diagnostic.notes, *([f"help: {diagnostic.help}"] if diagnostic.help else [])):
        lines += textwrap.wrap(
            printable(_clipped(remark)),
            _WIDTH,
            initial_indent="  ",
            subsequent_indent="    ",
            break_on_hyphens=False,
        )
    return "\n".join(lines)


def printable(text: str) -> str:
    """The text with no character that a terminal would act on."""
    return "".join(c if c.isprintable() else " " if c.isspace() else "\ufffd" for c in text)


def _clipped(text: str) -> str:
    half = _LONGEST_MESSAGE // 2
    return text if len(text) <= _LONGEST_MESSAGE else f"{text[:half]} ... {text[-half:]}"


def _excerpt(line: str, start: int, end: int) -> tuple[str, str]:
    first = max(0, start - _EXCERPT // 2) if end > _EXCERPT else 0
    last = first + _EXCERPT
    before = printable(("..." if first else "") + line[first:start])
    marked = printable(line[start : min(end, last)])
    after = printable(line[min(end, last) : last] + ("..." if len(line) > last else ""))
    return before + marked + after, " " * _columns(before) + "^" * max(1, _columns(marked))


def _columns(text: str) -> int:
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else not unicodedata.combining(c) for c in text)
