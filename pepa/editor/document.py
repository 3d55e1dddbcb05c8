"""An open file: the text that the editor shows, and the text that pepa reads, which may differ within a line."""

from __future__ import annotations

import re
from difflib import SequenceMatcher
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

from pepa.compiler.reading import kind_of
from pepa.editor.model_names import ModelNames
from pepa.editor.names import Names
from pepa.editor.spec_names import SpecNames
from pepa.language.typography import as_typed
from pepa.support.diagnostics import Diagnostic, Source, Span
from pepa.support.files import text_source

_LONGEST_ALIGNED = 2000
"""Aligning two lines takes time in the square of their length."""


class Stretch(NamedTuple):
    """Some characters of one line of the editor's text, all counted from 0."""

    line: int
    start: int
    end: int


class Document:
    def __init__(self, path: str, text: str) -> None:
        self.path, self.text = path, text
        self.lines = re.split("\r\n|\r|\n", text)

    @cached_property
    def kind(self) -> str:
        return kind_of(text_source(self.text, self.path))

    @cached_property
    def _source(self) -> Source:
        text = text_source("\n".join(self.lines), self.path).text
        return Source(self.path, as_typed(text) if self.kind == "pepa" else text)

    @cached_property
    def _read_lines(self) -> list[str]:
        return self._source.text.split("\n")

    @cached_property
    def _starts(self) -> list[int]:
        return list(accumulate((len(line) + 1 for line in self._read_lines), initial=0))

    @cached_property
    def names(self) -> Names:
        return {"pepa": ModelNames, "toml": SpecNames}.get(self.kind, Names)(self._source)

    def offset(self, line: int, column: int) -> int:
        """In the text that is read."""
        if line >= min(len(self.lines), len(self._read_lines)):
            return len(self._source.text)
        return self._starts[line] + _aligned(self.lines[line], self._read_lines[line], column)

    def stretch(self, span: Span) -> Stretch:
        line = self._source.line_of(span.start) - 1
        return self._shown(line, self._read_lines[line], span.start - self._starts[line], span.end - self._starts[line])

    def place(self, diagnostic: Diagnostic) -> Stretch:
        """One that has no place in this file is put on the first line."""
        line, start, end = diagnostic.line, diagnostic.column, diagnostic.end_column
        if line is None or diagnostic.path != self.path:
            return Stretch(0, 0, len(self.lines[0]))
        line = min(line, len(self.lines)) - 1
        read = diagnostic.source_line or self.lines[line]
        return self._shown(line, read, (start or 1) - 1, end - 1 if end else len(read))

    def _shown(self, line: int, read: str, start: int, end: int) -> Stretch:
        return Stretch(line, *(_aligned(read, self.lines[line], column) for column in (start, end)))


def _aligned(one: str, other: str, column: int) -> int:
    """The column of the other line that corresponds to one of the first."""
    if one != other and len(one) <= _LONGEST_ALIGNED:
        for _, first, last, start, end in SequenceMatcher(None, one, other, autojunk=False).get_opcodes():
            if first <= column < last:
                return min(start + column - first, end)
        return len(other)
    return min(column, len(other))
