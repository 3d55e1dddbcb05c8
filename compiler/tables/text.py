"""Cuts text into rows of cells, however a spreadsheet or an editor saved it."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator

from pepa.compiler.tables import redundancy
from pepa.compiler.tables.cells import PLAIN_NUMBER, SPREADSHEET_ERROR, Cell, Row, is_quantity
from pepa.support.diagnostics import Span

_SEPARATORS = ";|\t,"
_PADDING = " " + _SEPARATORS
_LOOK_ALIKES = {"−": "-", "–": "-", "“": '"', "”": '"', "„": '"', "、": ",", "’": "'", "′": "'", "│": "|"}
# A spreadsheet quotes a heading that it wraps. Quotes around numbers in several cells are ditto marks.
_WRAPPED = re.compile(r'(?<![^\n,;\t])"(?:(?![0-9] ?[,;\t] ?[0-9])[^"]){1,300}"(?![^\n,;\t])')
_QUOTED = re.compile(r'(?<![^\s,;|])"(?:[^"]|""){0,2000}"(?![^\s,;|#])')
_OPENER = re.compile(
    rf'[\s,;]*(?!"#[0-9]|"?# ?(?:of )?units"?[,;|\t][-,;|\t"]*+[0-9])'
    rf'"?\s*((?:(?!{SPREADSHEET_ERROR})#+|//+|(?:%+|--)(?= ?[^\W\d]| [0-9]))\s*)'
)
_MARK = re.compile(rf"(?!{SPREADSHEET_ERROR})#|(?<!:)//")
_NUMBER_SIGN = re.compile(r"#(?:[0-9]| *(?:[,;|\t]|$)| ?(?:of|units?)\b)", re.IGNORECASE)
_RULE = re.compile(r"[-=_+:|*─-╿\s,;]*")
_STRUCK = re.compile(r"~~[^~]+~~|<(?:s|del|strike)>")  # in Markdown
_TWO_NUMBERS = re.compile(r"[0-9] +[.,]?[0-9]")
_SAMPLE = 200  # lines that decide the file's separator, and marks on a line that may be part of a name


def rows_of(text: str) -> Iterator[Row]:
    text = _WRAPPED.sub(lambda match: match[0].replace("\n", " "), plain_signs(text))
    lines = [line for line in re.finditer(r"[^\n]+", text) if line[0].strip(_PADDING)]
    votes: Counter[str] = Counter()
    for masked in (_masked(line[0]) for line in lines[-_SAMPLE:] if _has_values(line[0])):
        separator = _separator(masked, "")
        votes[separator] += _values(masked, separator) - 1
    usual = max(votes, key=votes.__getitem__, default="")
    has_decimal_commas = usual != "," and bool(re.search(r"[0-9],[0-9]+ *[;\t] *[0-9]", text))
    end = 0
    for line in lines:
        follows_gap, end = text.count("\n", end, line.start()) > 1, line.end()
        code, opener, comment = line[0], "", None
        if opening := _OPENER.match(code):
            rest, opener = code[opening.end() :], opening[1]
            code = " " * opening.end() + rest.replace('"', " ", opening[0].count('"'))
        masked = _masked(code)
        if mark := _comment_mark(masked):
            remark = code[mark.end() :].rstrip(_PADDING)
            comment = Cell(remark.strip(), Span(line.start() + mark.start(), line.start() + mark.end() + len(remark)))
            masked = masked[: mark.start()]
        is_one_number = has_decimal_commas and PLAIN_NUMBER.fullmatch(masked.strip(_PADDING))
        separator = " " if is_one_number else _separator(masked, usual)
        cells = [_cell(code, span, line.start()) for span in _spans(masked, separator)]
        if any(cell.text for cell in cells) and not _RULE.fullmatch(masked):
            yield Row(cells, separator, opener, comment, follows_gap, bool(_STRUCK.search(code)))
        elif comment and comment.text:
            yield Row([comment], " ", "# ")


def plain_signs(text: str) -> str:
    """Full-width signs and odd spaces as their plain forms, one character for one."""
    return text.translate({ord(character): _plain_sign(character) for character in set(text) - {"\t", "\n"}})


def _plain_sign(character: str) -> str:
    plain = " " if character.isspace() else _LOOK_ALIKES.get(character) or unicodedata.normalize("NFKC", character)
    is_raised = unicodedata.category(character) == "No" or character in "⁺⁻"  # 10² is not 102
    return character if is_raised or len(plain) > 1 else plain


def _masked(line: str) -> str:
    """The line with what stands in quotes blanked out, but still as a number or a word."""
    return _QUOTED.sub(lambda match: ("1" if is_quantity(match[0][1:-1].strip()) else "x") * len(match[0]), line)


def _values(line: str, separator: str) -> int:
    return sum(is_quantity(piece.strip(_PADDING)) for piece in line.split(separator.strip(" ") or None))


def _has_values(line: str) -> bool:
    masked = _masked(line)
    return any(_values(masked, separator) > 1 for separator in _PADDING if separator in masked)


def _comment_mark(line: str) -> re.Match[str] | None:
    """Where a comment starts. In `Pump #1`, `# of units` and `Line // east, 0.1, 0.2` the mark is part of a cell."""
    for _, mark in zip(range(_SAMPLE), _MARK.finditer(line), strict=False):
        before, after = line[: mark.start()], line[mark.end() :]
        last_cell = re.split(r"[,;|\t=:]", before)[-1].strip()
        follows_values, precedes_values = _has_values(before), _has_values(after)
        signs = (
            is_quantity(last_cell) and (before.strip() == last_cell or follows_values or not precedes_values),
            follows_values and (not last_cell or last_cell[-1].isdigit()) and not after[:1].isdigit(),
            not _NUMBER_SIGN.match(line, mark.start()) and (follows_values or not precedes_values),
        )
        if any(signs):
            return mark
    return None


def _separator(line: str, usual: str) -> str:
    """The one that gives the most numbers. A name may hold any of the others."""
    body = line.strip(_PADDING)
    present = [separator for separator in _SEPARATORS if separator in body]
    is_spaced = present in ([","], ["\t"], ["\t", ","]) and _values(body, " ") > max(2, _values(body, "\t"))
    has_only_decimal_commas = is_spaced and all(is_quantity(word) for word in body.split() if "," in word)
    if has_only_decimal_commas and ("\t" not in present or _has_spaced_values(body)):
        return " "
    if not present:
        padding = next((mark for mark in ";|,\t" if mark in line.replace(body, "", 1)), " ")
        return " " if _TWO_NUMBERS.search(body) or (padding == "\t" and usual != "\t") else padding
    if present == ["\t", ","] and usual != "\t" and re.search(r", *\t|\t *,", body):
        return ","
    if usual in present and not _has_values(body):
        return usual
    return max(present, key=lambda separator: (_values(body, separator), separator == usual))


def _has_spaced_values(line: str) -> bool:
    """Whether spaces part values between the tabs. Those of `120 000` and of a note do not."""
    cells = [cell.strip() for cell in line.split("\t") if _TWO_NUMBERS.search(cell)]
    is_short = _values(line, "\t") < 3
    return any(not is_quantity(cell) and (is_short or all(map(is_quantity, cell.split()))) for cell in cells)


def _spans(line: str, separator: str) -> list[Span]:
    line = line.rstrip(_PADDING)
    if separator != " ":
        return [Span(*match.span()) for match in re.finditer(rf"(?:^|(?<=[{separator}]))[^{separator}]*", line)]
    wide = list(re.finditer(r"\S+(?: \S+)*", line))
    if len(wide) > 1 and all(_is_one_cell(match[0]) for match in wide):
        return [Span(*match.span()) for match in wide]
    spans: list[Span] = []
    has_values = _has_values(line)
    for word in re.finditer(r"\S+", line):
        # A unit belongs to its number, and the words of a name to each other.
        last = line[spans[-1].start : spans[-1].end] if spans else ""
        is_name = len(spans) == 1 and not Cell(last).is_meant_as_number
        has_unit = is_quantity(last) and is_quantity(f"{last} {word[0]}")
        joins = has_values and (is_name or has_unit) and not Cell(word[0]).is_meant_as_number
        spans.append(Span(spans.pop().start if joins else word.start(), word.end()))
    return spans


def _is_one_cell(text: str) -> bool:
    """`Pump 0.001` is two cells, though `Pump 1` and `2 of 3` are one."""
    return bool(redundancy.read(text)) or (_values(text, " ") < 2 and not re.search(r" [0-9]*[.,e][-0-9]+$", text))


def _cell(line: str, span: Span, offset: int) -> Cell:
    raw = line[span.start : span.end]
    text = raw.strip()
    for quote in ('"', "'", "**", "`"):
        if len(text) >= 2 * len(quote) and text.startswith(quote) and text.endswith(quote):
            text = text[len(quote) : -len(quote)].strip()
    start = offset + span.start + max(0, raw.find(text))
    return Cell(text.replace('""', '"'), Span(start, start + len(text)))
