"""Finds the titles, footnotes and notes that tell of another system than the table's numbers give."""

from __future__ import annotations

import re

from pepa.compiler.tables.cells import Cell, Faults
from pepa.compiler.tables.columns import Column
from pepa.compiler.tables.headings import Role
from pepa.library import keys
from pepa.library.standby.spec import Standby, standby_rate
from pepa.library.system import SYSTEMS

_LONGEST = 1000
_IN_TOML = "write a TOML spec, which has keys for that (docs/specs.md)"
_SETTING = re.compile(r"([a-z][a-z_ ]*?) *[=:,] *\"?([a-z-]+)\"?")
_DENIAL = r"(?:\bno |\bwithout |\bnon-?)"
_OPTIONS = re.compile(
    rf"({_DENIAL})?(?:pre-?emptive|common[- ](?:cause|mode)|\bccf\b|weibull|log-?normal|consecutive|imperfect"
    r"|fail\w* to start|switch\w* fail|hidden fail|proof[- ]test)"
)
_NO_REPAIR = re.compile(
    r"\b(?:non-?|un|not |never |cannot be )repair(?:ed|able)|\bno repairs?\W*$|\brepair\W+no(?:ne)?\b"
)
_LEFT_OUT = re.compile(
    r"\b(?:decommissioned|retired|scrapped|mothballed|out of service|not (?:yet )?(?:installed|in use|in service)"
    r"|do not (?:include|count|use))\b|(?:^|\()(?:removed|excluded?|ignore)\)?$"
)
_POOLED = re.compile(
    r"\b(?:mt[tb][fr]|rates?|figures?|values?) .{0,20}\b(?:together|combined|for (?:both|the (?:pair|set)))\b"
)
_KIND = re.compile(r"\b(cold|hot)[- ](?:stand-?by|spares?)\b|\bstand-?by(?: mode| type)? ?(?:[:=,]|is) ?(cold|hot)\b")


def check_caveats(asides: list[Cell], columns: list[Column], spec: Standby, faults: Faults) -> None:
    """`asides` are the lines that are no comments. A comment is the writer's own word that a line does not count."""
    everywhere = range(len(spec.groups))
    for cell in asides:
        _check_setting(cell, faults)
        _check_words(cell, spec, everywhere, faults)
    for column in columns:
        for at, cell in enumerate(column.cells if column.role in (Role.NOTE, Role.NAME) else ()):
            if column.role is Role.NOTE:
                _check_words(cell, spec, everywhere[at : at + 1], faults)
            if _LEFT_OUT.search(cell.text[:_LONGEST].lower()):
                faults.warning(cell, f"this says `{cell.text}`, but the row counts", "delete it if it should not")


def speaks_of_subsystems(columns: list[Column]) -> Cell | None:
    """The heading that calls the rows that."""
    titles = (column.title for column in columns if column.role is Role.NAME and len(column.cells) > 1)
    return next((title for title in titles if re.match(r"(?i)sub-?system|stage|system\b", title.text)), None)


def _check_setting(cell: Cell, faults: Faults) -> None:
    """A line of TOML among the lines of a table."""
    if not (setting := _SETTING.fullmatch(cell.text[:_LONGEST].lower())):
        return
    name, value = setting[1].replace(" ", "_"), setting[2]
    key = keys.keys_of(Standby).get(name)
    if key and key.domain is keys.SWITCH and value not in ("false", "no", "off"):
        faults.error(cell, f"a table cannot give `{name}`", f"remove this line, and give --set {name}=true")
    elif name == "system" and value in SYSTEMS and SYSTEMS[value].spec_type is not Standby:
        faults.error(cell, f"a table cannot give the `system` {value}", _IN_TOML)


def _check_words(cell: Cell, spec: Standby, rows: range, faults: Faults) -> None:
    text, groups = cell.text[:_LONGEST].lower(), [spec.groups[at] for at in rows]
    doubt = None
    if re.search(r"\bin series\b", text) and spec.required < spec.units:
        doubt = f"any {spec.required} of the {spec.units} units are taken to be enough", _IN_TOML
    elif _NO_REPAIR.search(text) and all(group.repair_rate for group in groups):
        doubt = "the units are taken to be repaired", _IN_TOML
    elif _POOLED.search(text):
        doubt = "each value is taken to hold for one unit", "give one unit's values"
    elif any(not option[1] for option in _OPTIONS.finditer(text)) and not re.search(r"(?:false|\bno|none|off)$", text):
        doubt = "a table cannot give that", _IN_TOML
    elif kind := _KIND.search(text):
        is_cold = "cold" in kind.groups()
        if all(standby_rate(group) != (0 if is_cold else group.failure_rate) for group in groups):
            doubt = "the standby failure rates are those of the table", "write `cold` or `hot` in the standby column"
    if doubt:
        faults.warning(cell, f"`{cell.text}` is not used: {doubt[0]}", doubt[1])
