"""Reads a brief spec: k, r, then each group's failure rate, standby failure rate, repair rate and size."""

from __future__ import annotations

import re
from typing import Any

from pepa.compiler.cells import NUMBER, Cell, Row, rows
from pepa.compiler.headers import ORDER, ORDER_IN_WORDS, Header, read_header
from pepa.compiler.validation import conflicts
from pepa.library import keys
from pepa.library.spec import Origin
from pepa.library.standby.spec import Group, Standby
from pepa.support.diagnostics import Diagnostic, Source, Span
from pepa.support.errors import InputError

_LABELS = {
    "required": re.compile(r"\b(?:k|required|needed)\b", re.IGNORECASE),
    "crews": re.compile(r"\b(?:r|crews?|repairm[ae]n|repairers?|facilit(?:y|ies))\b", re.IGNORECASE),
}
_LETTERS = {"required": "k, the number of units required", "crews": "r, the number of repair crews"}
_GROUPED = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_SHAPE = f"a brief spec is k on one line, r on the next, then a row for each group: {ORDER_IN_WORDS}"
_MOST_FAULTS = 200


def read_brief(source: Source) -> Standby:
    return _Reader(source).read()


class _Reader:
    def __init__(self, source: Source) -> None:
        self.source, self.rows = source, list(rows(source))
        numbers = [c.text for row in self.rows if not row.is_comment for c in row.cells if c.is_number]
        self.decimal_marks = {m for text in numbers if not _GROUPED.fullmatch(text) for m in ".," if m in text}
        self.problems: list[Diagnostic] = []
        self.head: dict[str, Cell] = {}
        self.expected = list(_LABELS)
        self.header: Header | None = None
        self.groups: list[dict[str, Any]] = []

    def read(self) -> Standby:
        for row in self.rows:
            self._read_row(row)
            if len(self.problems) > _MOST_FAULTS:
                break
        head = {key: self._value(key, cell) for key, cell in self.head.items()}
        if not self._has_errors():
            self._check_complete()
        if not self._has_errors():
            groups = tuple(Group(name=f"G{at}", **values) for at, values in enumerate(self.groups, 1))
            spec = Standby(**head, groups=groups, _origin=Origin(self.source.path, tuple(self.problems)))
            for fault in conflicts(spec):
                self._error(self.head["required"].span, fault.message, fault.help)
            if not self._has_errors():
                return spec
        raise InputError(self.problems)

    def _has_errors(self) -> bool:
        return any(problem.severity == "error" for problem in self.problems)

    def _error(self, span: Span, message: str, remedy: str | None = None) -> None:
        self.problems.append(self.source.error(span, message, remedy))

    def _check_complete(self) -> None:
        written = [row for row in self.rows if not row.is_comment]
        if not written:
            self._error(Span(0, 1), "the spec is empty", _SHAPE)
        elif missing := [_LETTERS[key] for key in _LABELS if key not in self.head]:
            self._error(written[0].span, f"the spec does not give {' or '.join(missing)}", self._shape())
        elif not self.groups:
            self._error(written[-1].span, "no group of units follows this line", _SHAPE)

    def _shape(self) -> str:
        if re.search(r"\)\s*\.\s*[A-Z(]", self.source.text):
            return "if this is a PEPA model, end the file's name in .pepa"
        return "if this is a TOML spec, end the file's name in .toml" if "[[" in self.source.text else _SHAPE

    def _read_row(self, row: Row) -> None:
        numeric = sum(cell.is_meant_as_number for cell in row.filled)
        header = None if any(cell.is_number for cell in row.filled) else read_header(row, self.source)
        if row.is_comment:
            if header and header.is_complete and header.width == len(ORDER) and not self.groups:
                self.header = self.header or header
                self.problems += [problem for problem in header.problems if self.header is header]
        elif header:
            self.header = header
            self.problems += header.problems
        elif not self._read_labelled(row):
            if numeric and numeric == len(row.filled) <= len(self.expected) and not self._is_title(row):
                self._take_head(row.filled)
            elif self.groups or numeric >= (3 if self.expected else 1):
                self._read_group(row)
            else:
                self._pass_over(row)

    def _is_title(self, row: Row) -> bool:
        """A date, or words such as 3-out-of-4, before k."""
        return not self.head and any(re.search(r"[^\W\d]{2}|\d[-/.:]\d+[-/.:]\d", c.text) for c in row.filled)

    def _take_head(self, cells: list[Cell]) -> None:
        for cell in cells:
            self.head[self.expected.pop(0)] = cell

    def _read_labelled(self, row: Row) -> bool:
        """`k = 3`, `crews, 2`, both on a line, or the labels alone above their values."""
        text, start = self.source.text[row.span.start : row.span.end], row.span.start
        if len(text) > 200 or sum(cell.is_number for cell in row.filled) > 2:
            return False
        pairs = list(re.finditer(r"""([^\W\d][^\d=:,;\t]*?)["']?[\s=:,;|＝：，"']+([-+]?\d+(?:[.,]\d+)?)""", text))
        named = [self._label(pair[1]) for pair in pairs]
        rest = re.sub(r"[\s,;|\"'，]+", "", text[pairs[-1].end() :]) if pairs else ""
        if not pairs or None in named or re.search(r"\d|^\W", rest) or re.search(r"\d", text[: pairs[0].start()]):
            alone = [self._label(cell.text) for cell in row.filled]
            if set(alone) <= set(self.expected) and not re.search(r"\d", text):
                self.expected.sort(key=lambda key: alone.index(key) if key in alone else len(alone))
                return True
            return False
        for key, pair in zip(filter(None, named), pairs, strict=True):
            cell = Cell(pair[2], Span(start + pair.start(2), start + pair.end(2)))
            if key in self.expected:
                self.expected.remove(key)
                self.head[key] = cell
            else:
                self._error(cell.span, f"{_LETTERS[key]}, is given twice", "label both k and r, or neither")
        return True

    def _label(self, text: str) -> str | None:
        found = [key for key, pattern in _LABELS.items() if pattern.search(text.replace("_", " "))]
        return found[0] if len(found) == 1 and "out" not in text.lower() and len(text.split()) <= 5 else None

    def _pass_over(self, row: Row) -> None:
        """A title. Between r and the groups, a row of four may be a header in words that we do not know."""
        if not self.expected and len(row.filled) >= len(ORDER) and row.separator != " " and not self.header:
            message = f"this header's names are not known, so the columns are taken as {ORDER_IN_WORDS}"
            self.problems.append(self.source.warning(row.span, message, "use those names, or put `#` first"))

    def _read_group(self, row: Row) -> None:
        self.groups.append(values := {})
        cells = self._cells_by_header(row, self.header) if self.header else self._cells_in_order(row)
        for key, cell in cells.items():
            if self.header and key in self.header.mean_times:
                time = self._value("mttr" if key == "repair_rate" else "mttf", cell)
                values[key] = time and 1 / time
            else:
                values[key] = self._value(key, cell)

    def _cells_by_header(self, row: Row, header: Header) -> dict[str, Cell]:
        if not header.is_complete:
            return {}
        cells = row.cells
        if header.width == len(ORDER) and len(cells) > len(ORDER):
            cells = _unlabelled(row)
        if not max(header.columns.values()) < len(cells) <= header.width:
            return self._wrong_width(row, len(cells), header.width)
        return {key: cells[at] for key, at in header.columns.items()}

    def _cells_in_order(self, row: Row) -> dict[str, Cell]:
        cells = _unlabelled(row)
        if len(cells) != len(ORDER):
            return self._wrong_width(row, len(cells), len(ORDER))
        return dict(zip(ORDER, cells, strict=True))

    def _wrong_width(self, row: Row, found: int, wanted: int) -> dict[str, Cell]:
        remedy = f"a group's row is {ORDER_IN_WORDS}"
        if not any(cell.is_meant_as_number for cell in row.filled):
            remedy = "start the line with `#` if it is a remark"
        elif self.expected:
            remedy = self._shape()
        elif found > wanted and row.separator == ",":
            remedy = "if some are decimal commas, write decimal points, or separate the cells with semicolons"
        self._error(row.span, f"a group's row has {wanted} cells, but this one has {found}", remedy)
        return {}

    def _value(self, key: str, cell: Cell) -> Any:
        """The number in a cell, or None after reporting why there is none."""
        what = _LETTERS[key] + "," if key in _LETTERS else f"the {key.replace('_', ' ')}"
        mark = "," if "," in cell.text else "."
        if not NUMBER.fullmatch(cell.text):
            found = f"is `{cell.text}`, which is not a number" if cell.text else "is missing"
            self._error(cell.span, f"{what} {found}", "numbers look like 2, 0.05 and 1e-4")
        elif _GROUPED.fullmatch(cell.text) and (self.decimal_marks or {"."}) != {mark}:
            message = f"`{cell.text}` is ambiguous: its `{mark}` may mark decimals or thousands"
            self._error(cell.span, message, "write it with no thousands separator, or with fewer decimals")
        else:
            value = float(cell.text.replace(",", "."))
            underflows = value == 0 and re.match(r"[^eE]*[1-9]", cell.text)
            if (keys.keys_of(Group) | keys.keys_of(Standby))[key].domain.accepts(value) and not underflows:
                return int(value) if (keys.keys_of(Group) | keys.keys_of(Standby))[key].domain is keys.COUNT else value
            found = f"{'negative: ' if value < 0 else ''}{cell.text}"
            self._error(
                cell.span,
                f"{what} must be {(keys.keys_of(Group) | keys.keys_of(Standby))[key].domain.wanted}, but it is {found}",
            )
        return None


def _unlabelled(row: Row) -> list[Cell]:
    """The cells without the padding, or a name, before them."""
    cells = row.cells[row.cells.index(row.filled[0]) :]
    while not cells[-1].text:
        cells = cells[:-1]
    is_name = len(cells) == len(ORDER) + 1 and cells[0].text[0].isalpha() and not cells[0].is_meant_as_number
    return cells[1:] if is_name else cells
