"""Cuts a brief spec into rows of cells, however a spreadsheet or an editor saved it."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from pepa.support.diagnostics import Source, Span

NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?")

_SPREADSHEET_ERROR = r"#(?:N/A|[A-Z][A-Z/0]+[!?])"
_QUOTED = re.compile(r'"[^"]*"')
_COMMENT = re.compile(rf"(?!{_SPREADSHEET_ERROR})#|//")
_PLACEHOLDER = re.compile(rf"{_SPREADSHEET_ERROR}|n/?a|nan|inf|tb[cd]|null|none|\?+", re.IGNORECASE)
_MISTYPED = re.compile(r"[-+~<>=(']?[.,]?[0-9]\S*|[OolI]*[.,][0-9OolI]+|[OolI]+[0-9][0-9.,]*")
_LOOK_ALIKES = {"−": "-", "–": "-", "“": '"', "”": '"', "„": '"', "、": ",", "’": "'", "′": "'"}


class Cell(NamedTuple):
    text: str
    span: Span

    @property
    def is_number(self) -> bool:
        return bool(NUMBER.fullmatch(self.text))

    @property
    def is_meant_as_number(self) -> bool:
        """A number, or what a slip or a spreadsheet leaves in the place of one."""
        return bool(_PLACEHOLDER.fullmatch(self.text) or _MISTYPED.fullmatch(self.text) or self.is_number)


class Row(NamedTuple):
    """`cells` keeps the empty ones, so that they line up with a header."""

    cells: list[Cell]
    separator: str
    is_comment: bool = False

    @property
    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if cell.text]

    @property
    def span(self) -> Span:
        return Span(self.filled[0].span.start, self.filled[-1].span.end)


def rows(source: Source) -> Iterator[Row]:
    text = _plain(source.text)
    decimal_commas = bool(re.search(r"[0-9],[0-9]+ *[;\t] *[0-9]", text))
    for line in re.finditer(r"[^\n]+", text):
        code, start, is_comment = line[0], line.start(), False
        if opening := re.match(rf"""[\s,;]*"?\s*(?:{_COMMENT.pattern})+""", code):
            # A header may stand in a comment.
            code, is_comment = " " * opening.end() + code[opening.end() :], True
        masked = _QUOTED.sub(lambda match: "x" * len(match[0]), code)
        if not is_comment and (comment := _COMMENT.search(masked)):
            masked = masked[: comment.start()]
        separator = _separator(masked, decimal_commas)
        row = Row(list(_cells(code, masked, separator, start)), separator, is_comment)
        if row.filled:
            yield row


def _plain(text: str) -> str:
    """Full-width signs and odd spaces as their plain forms, one character for one."""
    table = {}
    for character in set(text):
        plain = _LOOK_ALIKES.get(character) or unicodedata.normalize("NFKC", character)
        if character.isspace() and character not in "\t\n":
            table[ord(character)] = " "
        elif len(plain) == 1 and unicodedata.category(character) != "No":  # 10² is not 102
            table[ord(character)] = plain
    return text.translate(table)


def _separator(line: str, decimal_commas: bool) -> str:
    body = line.strip(" \t,;|")
    if ";" in body or "|" in body:
        return ";" if ";" in body else "|"
    if "\t" in body and not re.search(r", *\t|\t *,|[0-9] +[0-9]", body):
        return "\t"
    if "," not in body or (decimal_commas and NUMBER.fullmatch(body)):
        padding = next((mark for mark in ";|," if mark in line.replace(body, "", 1)), None)
        return padding if padding and not re.search(r"[0-9] +[0-9]", body) else " "
    words = body.split()
    return " " if len(words) > 2 and all(NUMBER.fullmatch(w) and w.strip(",") == w for w in words) else ","


def _cells(line: str, masked: str, separator: str, offset: int) -> Iterator[Cell]:
    end = len(masked.rstrip(" \t,;|"))
    if separator != " ":
        pattern = rf"(?:^|(?<=[{separator}]))[^{separator}]*"
    elif re.search(r"\S {2,}\S", masked[:end]) and not re.search(r"[0-9]\s+[-.0-9]", masked):
        pattern = r"\S+(?: \S+)*"  # a header whose names have several words
    else:
        pattern = r"\S+"
    for match in re.finditer(pattern, masked[:end]):
        raw = line[match.start() : match.end()]
        text = raw.strip()
        if len(text) > 1 and text[0] == text[-1] and text[0] in "\"'":
            text = text[1:-1].strip()
        start = offset + match.start() + max(0, raw.find(text))
        yield Cell(text, Span(start, start + len(text)))
