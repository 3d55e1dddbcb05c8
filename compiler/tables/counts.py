"""Finds k and r: by their labels, by the comments beside them, or else by their order."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import zip_longest

from pepa.compiler.tables import redundancy
from pepa.compiler.tables.cells import Cell, Faults, Row
from pepa.compiler.tables.headings import Role, read_heading
from pepa.compiler.tables.vocabulary import NOTHING, Sense, listed, sense_of, senses_of, word_from, words_in
from pepa.support.diagnostics import Span

COUNTS = (Role.REQUIRED, Role.CREWS)
LABEL_THEM = "give them above the table, as `k = ...` and `r = ...`"

_LONGEST_LINE = 300
_VALUE = re.compile(r"(?<![^\s=:,(])[-+]?[0-9]+(?:[.,][0-9]+)?(?![^\s,;)])")
_OF = "|".join(("out[- ]of", "oo", *sorted(listed("of"))))
_OF_TOTAL = rf"(?i)(?<=[0-9])[- ]?(?:{_OF})[- ]?([0-9]{{1,6}})\b|(?<=\bk)[- ]out[- ]of[- ]n\b"
_IN_A_LABEL = Sense.FILLER | Sense.THING | Sense.THINGS | Sense.NUMBER | Sense.ACTIVE | Sense.REQUIRED
_OF_CREWS = Sense.CREWS | Sense.REPAIR


def label_of(text: str) -> Role | None:
    """k or r, if every word of the text fits a label of it. `Crew size` and `spares required` are neither."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:_LONGEST_LINE])
    is_r = (role := hint_of(spaced)) is Role.CREWS
    allowed = _IN_A_LABEL | (_OF_CREWS if is_r else NOTHING)
    known = listed("of_labels") | (listed("of_crews") | listed("at_once") if is_r else set())
    for word in words_in(spaced) if role else ():
        is_equipment = not (sense := sense_of(word)) and word.endswith("s") and not read_heading(word).has_unit
        if not (is_equipment or word in known or (sense and sense in allowed)):
            return None
    return role


def is_likely_label(text: str) -> bool:
    """Whether a text counts units or crews, in words that are harmless as far as they are known."""
    label, allowed = read_heading(text), _IN_A_LABEL | _OF_CREWS | Sense.COUNT | Sense.NOTE
    is_harmless = label.senses in allowed and not (label.has_unit or word_from("other_counts", text))
    return label.says(Sense.CREWS | Sense.THINGS) and is_harmless


def hint_of(text: str) -> Role | None:
    """The one that a text speaks of, whatever else it says."""
    said = senses_of(words := words_in(text))
    if Sense.CREWS in said or (Sense.REPAIR in said and word_from("at_once", text)):
        return None if "k" in words else Role.CREWS
    is_duty = Sense.ACTIVE in said and ("min" in words or ("duty" in words and Sense.THINGS in said))
    return Role.REQUIRED if Sense.REQUIRED in said or "must" in words or is_duty else None


def speaks_of_crews(text: str) -> bool:
    return hint_of(text) is Role.CREWS or bool(word_from("few_repairs", text))


def _labels_in(text: str) -> list[Role]:
    """Those of `k, then r`, if the text is nothing else."""
    parts = re.split(r"[,;]|\b(?:and|then)\b|(?<=\b[kr]) +(?=[kr]\b)", text[:_LONGEST_LINE])
    labels = [label_of(part) for part in parts if part.strip()]
    return [] if None in labels else list(filter(None, labels))


def _labelled_values(row: Row) -> list[tuple[Role, Cell]]:
    """`k = 3`, `crews, 2`, `2 crews`, or two such on a line."""
    text = re.sub(_OF_TOTAL, " ", row.whole.text)
    values, parts = _VALUE.findall(text), _VALUE.split(text)
    if len(text) > _LONGEST_LINE or not 1 <= len(values) <= len(COUNTS) or re.search(r"(?<![-=])>(?!=)|<", text):
        return []
    before = [label_of(part) or label_of(part.strip(" ,").rpartition(",")[2]) for part in parts[:-1]]
    after = [label_of(part) for part in parts[1:]]
    is_vote = after == [None, Role.CREWS] and not parts[1].strip(" ,;") and redundancy.stated(row.whole.text, False)
    readings = ((not any(map(str.isdigit, parts[-1])), before), (not parts[0].strip(), COUNTS if is_vote else after))
    roles = next((roles for applies, roles in readings if applies and None not in roles), [])
    return [(role, _part(row, value)) for role, value in zip(roles, values, strict=False) if role]


def _part(row: Row, value: str) -> Cell:
    cell = next(cell for cell in row.filled if value in cell.text)
    start = (cell.span.start if cell.span else 0) + cell.text.index(value)
    return replace(cell, text=value, span=cell.span and Span(start, start + len(value)))


def _is_bare(row: Row) -> bool:
    """Whether a row is only numbers, though perhaps with slips. A date, words or a redundancy are a title."""
    texts = [cell.text for cell in row.filled if not cell.text.isdigit()]
    is_title = (re.search(r"[^\W\d]{2}|\d[-/.:]\d+[-/.:]\d", text) or redundancy.read(text) for text in texts)
    return row.numbers == len(row.filled) and not row.opener and not any(is_title)


class Counts:
    """k and r, gathered line by line."""

    def __init__(self, faults: Faults) -> None:
        self.faults = faults
        self.given: dict[Role, Cell] = {}
        self.bare: list[tuple[Cell, Role | None]] = []  # numbers with no label, and what their comments hint at
        self.lines: dict[Role, str] = {}  # the text that labels each
        self.totals: list[Cell] = []  # the n of each `k = 3 of 4`
        self.labels: set[Cell] = set()  # the comments that are labels
        self.is_r_likely = False  # some line seems to be about r, without giving it
        self._commented: list[tuple[Role, Cell]] = []
        self._announced: list[Role] = []  # the labels on the line before

    def take(self, row: Row, is_before_groups: bool) -> bool:
        """Whether the row gives k or r, or labels those on the next line."""
        announced, self._announced, size = self._announced, [], len(row.filled)
        is_expected = is_before_groups and size + len(self.bare) + len(self.given) <= len(COUNTS)
        if (labelled := _labelled_values(row)) and row.opener:
            self._commented += labelled
        elif labelled:
            self._take_labelled(row.whole, labelled)
        elif (is_expected or len(announced) == size) and _is_bare(row):
            self._take_numbers(row, announced)
        else:
            self._announced = [] if row.numbers else _labels_in(row.whole.text)
            self.is_r_likely |= Role.CREWS in self._announced
            return bool(self._announced) and not row.opener and not word_from("numbers", row.whole.text)
        return True

    def _take_labelled(self, line: Cell, labelled: list[tuple[Role, Cell]]) -> None:
        """With what follows the numbers, as in `r = 2 per group`."""
        for role, cell in labelled:
            self.give(role, cell, line.text)
        self.totals += [replace(line, text=total) for total in re.findall(_OF_TOTAL, line.text) if total]
        rest = _VALUE.split(re.sub(_OF_TOTAL, " ", line.text))[-1].strip(" ,;.()")
        self.is_r_likely |= speaks_of_crews(rest)
        is_other = word_from("of_each", rest) or rest.lower() in listed("not_counts")
        if is_other or redundancy.OTHER_RULE.search(line.text):
            message = f"it is not clear that `{line.text}` gives {role.value}, for all groups together"
            self.faults.error(line, message, LABEL_THEM + ", with nothing after the numbers")
        elif rest and label_of(f"{'k' if role is Role.REQUIRED else 'r'} {rest}") is not role:
            self.faults.pass_over(replace(line, text=rest), remedy="put `# ` before it if it is a remark")

    def _take_numbers(self, row: Row, announced: list[Role]) -> None:
        comment, size = row.comment or Cell(""), len(row.filled)
        choices = (_labels_in(comment.text), list(filter(None, [label_of(comment.text)])))
        own = next((each for each in choices if len(each) == size), [])
        self.labels |= {comment} if own else set()
        self._announced = announced[size:]
        for cell, role in zip_longest(row.filled, own or (announced[:size] if len(announced) >= size else [])):
            if role:
                self.give(role, cell)
            else:
                self.bare.append((cell, hint_of(comment.text) if size == 1 else None))

    def give(self, role: Role, cell: Cell, label: str = "") -> None:
        self.lines[role] = label
        if role is Role.CREWS and cell.text != "1" and word_from("persons", label):
            message = f"`{label}` counts persons, but is taken as {cell.text} repairs at a time"
            self.faults.warning(cell, message, "give the number of repairs that can go on at once, as `crews`")
        if self.given.setdefault(role, cell).text != cell.text:
            self.faults.error(cell, f"{role.value}, is given twice", "a file describes one system: keep one value")

    @property
    def has_k(self) -> bool:
        return Role.REQUIRED in self.given or bool(self.bare)

    def settle(self) -> dict[Role, Cell]:
        """k and r, as far as they are given. The bare numbers take the places that are open."""
        places = [role for role in COUNTS if role not in self.given]
        for cell, _ in self.bare[len(places) :]:
            self.faults.error(cell, f"`{cell.text}` is neither k nor r, which are given elsewhere", LABEL_THEM)
        for (cell, hint), role in zip(self.bare, places, strict=False):
            self.given[role] = cell
            message = f"`{cell.text}` stands in the place of {role.value}, but its comment speaks of the other"
            self.faults.check(cell, (hint not in (None, role), message, LABEL_THEM))
        if not self.given and len(self._commented) == len(dict(self._commented)) == len(COUNTS):
            self.given = dict(self._commented)
            self.faults.warning(self.given[Role.REQUIRED], "k and r are taken from remarks", LABEL_THEM)
        return self.given
