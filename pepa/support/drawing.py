"""Draws a diagnostic as a compiler would: place, message, source line, caret, remedy."""

from __future__ import annotations

import re
import textwrap
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

_WIDTH = 80
_EXCERPT = 66
_LONGEST_MESSAGE = 600
_RTL = "[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc\U00010800-\U00010fff\U0001e800-\U0001efff]"
RIGHT_TO_LEFT = re.compile(f"{_RTL}+(?: +{_RTL}+)*")


class Excerpt(NamedTuple):
    """A numbered line of the source, and the stretch of it to mark, counted from 0."""

    number: int
    text: str
    start: int
    end: int


def draw(where: str, severity: str, message: str, excerpt: Excerpt | None, remarks: Iterable[str]) -> str:
    lines = [printable(f"{where}{where and ': '}{severity}: {_clipped(message)}")]
    if excerpt is not None:
        shown, caret = _excerpt(excerpt.text, excerpt.start, excerpt.end)
        number = f"{excerpt.number:>4}"
        lines += [f"{number} | {shown}".rstrip(), f"{'':{len(number)}} | {caret}"]
    for remark in remarks:
        text = printable(_clipped(remark))
        lines += textwrap.wrap(text, _WIDTH, initial_indent="  ", subsequent_indent="    ", break_on_hyphens=False)
    return "\n".join(lines)


def printable(text: str) -> str:
    """The text with no character that a terminal would act on."""
    return "".join(c if c.isprintable() else " " if c.isspace() else "\ufffd" for c in text)


def left_to_right(text: str) -> str:
    """Marks keep Arabic or Hebrew words from drawing the numbers and names beside them into their own order."""
    marked = RIGHT_TO_LEFT.sub("\\g<0>\u200e", text)
    return text if marked == text else "\u200e" + marked.replace("\n", "\n\u200e")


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
