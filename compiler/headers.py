"""Works out from a header row which column of a brief spec is which."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from itertools import groupby

from pepa.compiler.cells import Cell, Row
from pepa.support.diagnostics import Diagnostic, Source, listing

ORDER = ("failure_rate", "standby_failure_rate", "repair_rate", "units")
"""The columns where no header says otherwise."""
ORDER_IN_WORDS = "failure rate, standby failure rate, repair rate, units"
_LABEL = "label"

_LAMBDA = r"(?:lambda|lam|λ|l)"
_MEANINGS = {
    _LABEL: r"^(?:(?:group|grp|unit|component)s? ?)?(?:name|id|no|nr|#|label|type|tag)$|^(?:group|grp|component"
    r"|equipment|notes?|comments?|remarks?|description|source|index)$",
    "other": r"cost|price|priority|coverage|start|detect|phase|crew|required|(?:standby|warm).*(?:repair|mttr)",
    "standby_failure_rate": rf"stand ?-?by|warm|dormant|idle|passive|^{_LAMBDA} ?(?:'|prime|p\b|[wsd2]\b)",
    "repair_rate": r"repair|restor|mttr|^(?:mu|μ)\b|^mu ?i$",
    "failure_rate": rf"fail|mttf|mtbf|^active|^hot\b|^{_LAMBDA} ?[ai1]?\b",
    "units": r"units?\b|size|count|number|quantity|qty|components|copies|^n ?i?$|^num\b",
}
_MEAN_TIME = re.compile(r"mtt[fr]|mtbf|\btime\b|\blife|duration")
_TIME_UNITS = {
    "second": r"s|secs?|seconds?",
    "minute": r"mins?|minutes?",
    "hour": r"h|hrs?|hours?|hourly",
    "day": r"d|days?|daily",
    "week": r"weeks?",
    "month": r"months?",
    "year": r"a|y|yrs?|years?|annual",
}
_SCALED = re.compile(r"%|\bfits?\b|fpmh|million|thousand|\b10+\b|1e[-+]?\d")


@dataclass
class Header:
    """The column of each key, and the keys whose column holds mean times."""

    columns: dict[str, int] = field(default_factory=dict)
    mean_times: set[str] = field(default_factory=set)
    width: int = 0
    problems: list[Diagnostic] = field(default_factory=list)

    @property
    def is_complete(self) -> bool:
        return len(self.columns) == len(ORDER)


def _words(cell: Cell) -> str:
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell.text[:200]).casefold()
    return " ".join(re.sub(r"[_.$\\{}]", " ", text).split())


def _meaning(cell: Cell) -> str | None:
    words = re.sub(r"\s*[(\[](?!stand|warm|activ).*", "", _words(cell))
    return next((key for key, pattern in _MEANINGS.items() if re.search(pattern, words)), None)


def read_header(row: Row, source: Source) -> Header | None:
    """None if the row names too few columns to be a header."""
    meanings = [_meaning(cell) for cell in row.cells]
    named = [meaning for meaning in meanings if meaning in ORDER]
    if len(set(named)) < 2 or len(row.filled) < 3:
        return None
    if row.separator == " " and (None in meanings or len(named) > len(set(named))):
        return _from_prose(row, named, source)
    header = Header(width=len(row.cells))
    for at, (cell, meaning) in enumerate(zip(row.cells, meanings, strict=True)):
        if meaning in header.columns:
            message = f"two columns are named as the {meaning.replace('_', ' ')}"
            header.problems.append(source.error(cell.span, message, f"name them: {ORDER_IN_WORDS}"))
        elif meaning in ORDER:
            header.columns[meaning] = at
            if _MEAN_TIME.search(_words(cell)) and "rate" not in _words(cell) and meaning != "units":
                header.mean_times.add(meaning)
    _assume_usual_order(header, row, meanings)
    _check_columns(header, row, meanings, source)
    return header


def _from_prose(row: Row, named: list[str], source: Source) -> Header | None:
    """Single spaces do not show where a name ends; such a header can only confirm the usual order."""
    text = " ".join(map(_words, row.filled))
    named = [key for key, _ in groupby(named)]
    if ORDER[1] in named and named[named.index(ORDER[1]) + 1 :][:1] == [ORDER[0]] and named[0] == ORDER[0]:
        del named[named.index(ORDER[1]) + 1]  # the second word of "standby failure"
    if len(set(named)) < 3 or (tuple(named) == ORDER and not _MEAN_TIME.search(text)):
        return None
    message, remedy = "it is not clear where the header's names end", "separate the names with commas or tabs"
    return Header(problems=[source.error(row.span, message, remedy)])


def _assume_usual_order(header: Header, row: Row, meanings: list[str | None]) -> None:
    """Names that we do not know take their usual places, if those that we know are in theirs."""
    places = [at for at, cell in enumerate(row.cells) if cell.text and meanings[at] not in (_LABEL, "other")]
    usual = dict(zip(ORDER, places, strict=False))
    if len(places) == len(ORDER) and header.columns.items() <= usual.items():
        header.columns = usual


def _check_columns(header: Header, row: Row, meanings: list[str | None], source: Source) -> None:
    if missing := [key.replace("_", " ") for key in ORDER if key not in header.columns]:
        message = f"the header has no column for {listing(missing)}"
        header.problems.append(source.error(row.span, message, f"name four columns: {ORDER_IN_WORDS}"))
        return
    for at, cell in enumerate(row.cells):
        if cell.text and at not in header.columns.values() and meanings[at] != _LABEL:
            remedy = "a brief spec has four columns, with its rows in order of priority; a TOML spec has more"
            header.problems.append(source.warning(cell.span, f"the column `{cell.text}` is not used", remedy))
    names = [_words(row.cells[header.columns[key]]) for key in ORDER[:3]]
    units = {
        unit
        for name in names
        for unit, words in _TIME_UNITS.items()
        if re.search(rf"(?:[(\[/]|\bper|\bin|mtt[fr]|mtbf) ?(?:{words})\b|\b(?:{words})\b(?<=\w{{3}})", name)
    }
    if len(units) > 1 or any(_SCALED.search(name) for name in names):
        message = "the header gives its columns in different units of time, or with a scale"
        header.problems.append(source.error(row.span, message, "convert them all to one unit, such as hours"))
