"""The grammar of one heading: words that say which column it is, a unit, and perhaps the mark of a footnote."""

from __future__ import annotations

import re
from enum import Enum
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from pepa.compiler.tables.cells import first_of
from pepa.compiler.tables.vocabulary import NOTHING, Sense, rephrased, sense_of, word_from
from pepa.support import quantities
from pepa.support.quantities import Dimension, QuantityError, Unit


class Role(Enum):
    FAILURE = "failure rate"
    STANDBY = "standby failure rate"
    REPAIR = "repair rate"
    UNITS = "number of units"
    NAME = "name"
    NOTE = "note"
    COST = "unit cost"
    CAPACITY = "capacity"
    ASIDE = "aside"
    OPTION = "option"
    SPARES = "spares"
    REDUNDANCY = "redundancy"
    REQUIRED = "k, the number of units required"
    CREWS = "r, the number of repair crews"


QUANTITIES = (Role.FAILURE, Role.STANDBY, Role.REPAIR)
ORDER = (*QUANTITIES, Role.UNITS)
"""The columns where no header says otherwise."""
STRUCTURE = (Role.REQUIRED, Role.SPARES, Role.REDUNDANCY)
"""The columns that give each row its own redundancy."""
ORDER_IN_WORDS = "failure rate, standby failure rate, repair rate, units"
_MARK = r"\*+|[†‡§]|(?<![0-9⁻⁰¹²³⁴-⁹])[¹²³⁴-⁹]\)?|[(\[][0-9][)\]]"
FOOTNOTE = rf"(?i)\s*({_MARK}|[0-9]\))\s*|\s*(?:notes?|nb|n\.b\.|sources?|remarks?|key)\b[^:,]{{0,4}}[:,]\s*"
"""How a footnote starts, with its mark if it has one."""

_LONGEST = 200
_WORD = re.compile(
    r"p\. ?a\b\.?|10 ?(?:\^|\*\*) ?\(?[-+]?[0-9]+\)?|10-[0-9]+|[0-9]*e[-+]?[0-9]+|\^? ?-1(?![0-9])"
    r"|[0-9]+(?:[,. ']000)*|[λμ](?=(?:sb|op|[a-z])?\b)|[^\W\d_]+|[^\s.,:;=&+\-\"]",
    re.IGNORECASE,
)
_CAMEL_CASE = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{3})(?=[A-Z][a-z]{2})")
_BRACKETS = str.maketrans("[]_$\\{}", "()     ")


class Heading(NamedTuple):
    role: Role | None = None
    senses: Sense = NOTHING
    dimension: Dimension | None = None
    unit: Unit = Unit()
    unknown: tuple[str, ...] = ()
    fault: QuantityError | None = None
    mark: str = ""

    @property
    def is_understood(self) -> bool:
        return not self.unknown and not self.fault

    @property
    def has_unit(self) -> bool:
        return self.unit != Unit()

    @property
    def is_unit(self) -> bool:
        """It is a unit, and nothing else."""
        return self.has_unit and self.is_understood and self.role is None

    def says(self, senses: Sense) -> bool:
        return bool(self.senses & senses)


@lru_cache(maxsize=1024)
def read_heading(text: str, ignored: Sense = NOTHING) -> Heading:
    if len(text) > _LONGEST:
        return Heading(unknown=(text[:20] + "...",))
    mark = re.search(rf"(?:{_MARK})(?=\s*(?:[(\[][^()\[\]]*[)\]])?$)", text)
    spaced = _CAMEL_CASE.sub(" ", quantities.plain(text[: mark.start()] + text[mark.end() :] if mark else text))
    words = rephrased(_WORD.findall(" ".join(spaced.translate(_BRACKETS).split())))
    senses, unit_words, unknown = NOTHING, [], []
    for at, word in enumerate(words):
        if _is_unit(words, at):
            unit_words.append(word)
        elif sense := sense_of(word):
            senses |= sense & ~ignored
        elif word not in "()":
            unknown.append(word)
    role = _role(senses)
    dimension = first_of(
        (Sense.RATE in senses, Dimension.RATE),
        (Sense.TIME in senses or word_from("until", spaced), Dimension.TIME),
        (Sense.EVENTS in senses and unit_words, Dimension.RATE),  # with no unit, `failures` may be a count
    )
    if role in QUANTITIES:
        unknown += _out_of_place(words, senses, has_unit=bool(unit_words))
    try:
        unit, fault = _unit(unit_words, dimension, is_divided="/" in words and "(" not in words), None
    except QuantityError as error:
        unit, fault = Unit(), error
    dimension = unit.dimension if unit.time else dimension
    return Heading(role, senses, dimension, unit, tuple(unknown), fault, mark[0] if mark else "")


def _is_unit(words: list[str], at: int) -> bool:
    """Whether a word is part of the unit."""
    word, before = words[at].lower(), words[at - 1].lower() if at else ""
    # These also stand for minimum, dangerous, standby and deviation.
    if word in ("min", "d", "s", "std") and before not in ("(", "/", "in", "per"):
        return len(words) == 1 or (at == len(words) - 1 and any(Sense.REPAIR in sense_of(each) for each in words))
    if word.isdigit():  # `failure rate 2` is not twice anything
        return word.startswith("10") or before in ("/", "per")
    return not sense_of(word) and quantities.is_unit_word(words[at])


def _role(senses: Sense) -> Role | None:
    of_failure = senses & (Sense.FAILURE | Sense.RATE | Sense.TIME)
    of_count = senses & (Sense.COUNT | Sense.NUMBER | Sense.THINGS)
    state = senses & (Sense.ACTIVE | Sense.STANDBY)
    return first_of(
        (Sense.NOTE in senses, Role.NOTE),
        (senses | Sense.FILLER == Sense.COST | Sense.FILLER, Role.COST),
        (senses & (Sense.ASIDE | Sense.COST), Role.ASIDE),
        (Sense.REDUNDANCY in senses and not of_failure, Role.REDUNDANCY),
        (Sense.OPTION in senses or Sense.STANDBY | Sense.REPAIR in senses, Role.OPTION),
        (Sense.CREWS in senses, Role.CREWS),
        (Sense.REQUIRED in senses and not of_failure, Role.REQUIRED),
        (Sense.REPAIR in senses, Role.REPAIR),
        (of_count and not of_failure and state == Sense.STANDBY, Role.SPARES),
        (of_count and not of_failure and state == Sense.ACTIVE, Role.REQUIRED),
        (Sense.NAME in senses and Sense.STANDBY not in senses, Role.NAME),
        (of_count and not of_failure, Role.UNITS),
        (Sense.STANDBY in senses, Role.STANDBY),
        (senses & (Sense.FAILURE | Sense.ACTIVE), Role.FAILURE),
        (Sense.THING in senses and not of_failure, Role.NAME),
    )


def _out_of_place(words: list[str], whole: Sense, has_unit: bool) -> list[str]:
    """Known words that make it another quantity: `total failure rate`, `MTTF rate`, `service life`, `MTTR (j)`."""
    senses, text = {word: sense_of(word) for word in words if word != ")"}, " ".join(words)
    foreign = Sense.TOTAL | Sense.REQUIRED | (NOTHING if has_unit else Sense.COUNT | Sense.NUMBER)
    if any(Sense.TIME in sense and sense != Sense.TIME for sense in senses.values()):
        foreign |= Sense.RATE
    last = text.rstrip(" )").rpartition(" ")[2]
    may_be_unit = word_from("unclear_units", last) or (last.lower() == "a" and Sense.REPAIR in whole)
    divisors = [word for before, word in pairwise(words) if before == "/"]
    found = (
        *(word for word, sense in senses.items() if sense & foreign),
        *("/" + word for word in divisors if sense_of(word) & (Sense.RATE | Sense.REPAIR)),
        word_from("other_quantities", text),
        "" if Sense.FAILURE in whole else word_from("running_times", text),
        last if may_be_unit and Sense.TIME in whole and not has_unit else "",
    )
    return list(filter(None, found))


def _unit(words: list[str], dimension: Dimension | None, is_divided: bool) -> Unit:
    # In the style of the SI, a heading is the quantity divided by its unit: `MTTF / h`, `λ / h^-1`.
    is_inverse = "/" in words[1:] or any(word.strip("^ ") == "-1" for word in words)
    if words[:1] == ["/"] and (is_inverse or (is_divided and dimension is Dimension.TIME)):
        words = words[1:]
    text = " ".join(words)
    unit = quantities.read_unit(text, is_heading=True)
    if unit.time and dimension and dimension is not unit.dimension:
        remedy = "head a column of times as `MTTR (h)`, and one of rates as `repair rate (1/h)`"
        raise QuantityError(f"names {dimension.value}, but its unit `{text}` is that of {unit.dimension.value}", remedy)
    dimension = unit.dimension if unit.time else dimension
    if (dimension is Dimension.RATE and unit.scale > 1) or (dimension is Dimension.TIME and unit.scale < 1):
        message = f"has the factor `{text}`, which may have been applied already, or be still to apply"
        raise QuantityError(message, "give the unit in full, as in `(per 10^6 h)` or `(1000 h)`")
    return unit
