"""Reads a number with its unit, such as `3 years`, `25 FIT` or `2%`, for tables, TOML and options alike.

The arithmetic is exact, and rounded once at the end, so `99.99%` is the same float as 0.9999.
"""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass, replace
from enum import Enum
from fractions import Fraction
from itertools import pairwise

from pepa.support.time_units import HOURS, singular


class Dimension(Enum):
    TIME = "a time"
    RATE = "a rate"
    PROBABILITY = "a probability"
    NUMBER = "a number"


class QuantityError(Exception):
    """`message` is a clause that follows the name of what was read: "must be a time, but `3/h` is a rate"."""

    def __init__(self, message: str, help: str | None = None) -> None:
        super().__init__(message)
        self.message, self.help = message, help


@dataclass(frozen=True)
class Unit:
    """`scale` times a unit of time, its inverse, or neither. A FIT is (RATE, "hour", 1e-9)."""

    dimension: Dimension = Dimension.NUMBER
    time: str | None = None
    scale: Fraction = Fraction(1)

    def factor(self, time_unit: str) -> Fraction:
        """What a value in this unit is multiplied by, to be in `time_unit`."""
        if self.time is None or self.time == time_unit:
            return self.scale
        ratio = HOURS[self.time] / HOURS[time_unit]
        return self.scale * ratio if self.dimension is Dimension.TIME else self.scale / ratio


EXAMPLES = {
    Dimension.TIME: "times look like 5000, 8h and 3 years",
    Dimension.RATE: "rates look like 1e-4, 0.2/year and 25 FIT",
    Dimension.PROBABILITY: "probabilities look like 0.02 and 2%",
    Dimension.NUMBER: "numbers look like 2, 0.05 and 1e-4",
}
_LONGEST = 400  # characters, and powers of ten: beyond any float, and quick as a fraction

_SIGNS = str.maketrans("−–‐‑×·⋅’∕⁄", "----***'//")
_SUPERSCRIPT = re.compile("[⁺⁻]?[⁰¹²³⁴-⁹]+")
_POWER = r"10 ?(?:\^|\*\*) ?[({]?([-+]?[0-9]+)[)}]?"
_NUMERAL = re.compile(
    rf"(?:[-+]?(?!{_POWER})(?:[0-9]{{1,3}}(?:[ '_][0-9]{{3}})+(?![0-9])(?:[.,][0-9]+)?|[.,]?[0-9][0-9.,]*)"
    rf"(?:[eE][-+]?[0-9]+| ?[x*] ?(?:{_POWER}|10-[0-9]+))?|{_POWER})"
)
_EXPONENT = re.compile(rf"[eE]([-+]?[0-9]+)|(?: ?[x*] ?|^){_POWER}| ?[x*] ?10(-[0-9]+)")
_UNIT_WORD = re.compile(
    rf"p\. ?a\b\.?|(?:\^|\*\*)? ?[({{]?-1(?![0-9])[)}}]?|{_POWER}|10-[0-9]+|(?:10?)?e[-+]?[0-9]+"
    r"|[0-9]+(?:[,. '][0-9]{3})*|[^\W\d_]+|[^\s()\[\].]",
    re.IGNORECASE,
)
_PER = {"/", "per", "every", "pro", "par", "por", "je", "每"}
_FILLERS = {"x", "*", "f", "failure", "failures", "fails", "faults", "repairs", "events", "occ", "times", "operating"}
_MULTIPLES = {"k": 10**3, "thousand": 10**3, "thousands": 10**3, "million": 10**6, "millions": 10**6, "billion": 10**9}
_SHARES = {"%": 100, "percent": 100, "pct": 100, "‰": 1000, "ppm": 10**6}
_SHORT_FOR = {
    **dict.fromkeys(("fit", "fits"), "per billion hours"),
    **dict.fromkeys(("fpmh", "pmh"), "per million hours"),
    **dict.fromkeys(("p.a", "p.a.", "p. a", "p. a.", "pa", "fpy", "annual", "annually", "yearly"), "per year"),
    **dict.fromkeys(("annualised", "annualized"), "per year"),
    **dict.fromkeys(("kh", "khr", "khrs", "khours"), "thousand hours"),
    **dict.fromkeys(("Mh", "Mhr", "Mhrs"), "million hours"),  # with a small m, they are man-hours
    **dict.fromkeys(("fph", "hourly"), "per hour"),
    "daily": "per day",
    "weekly": "per week",
    "monthly": "per month",
}


def convert(text: str, dimension: Dimension, time_unit: str | None) -> float:
    """The value of a quantity in `time_unit`, where None is the hour. A bare number is returned as it is."""
    numeral, rest = split(text)
    if not numeral:
        raise QuantityError(f"must be {dimension.value}, but it is `{text.strip()}`", EXAMPLES[dimension])
    value, time_unit = read_numeral(numeral), singular(time_unit or "hour")
    try:
        unit = read_unit(rest, label=time_unit)
    except QuantityError as fault:
        raise QuantityError(fault.message, fault.help or EXAMPLES[dimension]) from None
    if unit.dimension not in (dimension, Dimension.NUMBER):
        message = f"must be {dimension.value}, but `{text.strip()}` is {unit.dimension.value}"
        raise QuantityError(message, EXAMPLES[dimension])
    if unit.time not in (None, time_unit) and time_unit not in HOURS:
        message = f"is `{text.strip()}`, which cannot be converted to the `time_unit`, `{time_unit}`"
        raise QuantityError(message, f"give it in `{time_unit}` as a bare number, or make `time_unit` a unit of time")
    return rounded(value * unit.factor(time_unit))


def has_time_unit(text: str) -> bool:
    """Whether the text is a time or a rate with a unit."""
    numeral, rest = split(text)
    try:
        return bool(numeral) and read_unit(rest).time is not None
    except QuantityError:
        return False


def rounded(value: Fraction) -> float:
    if value and not 1e-300 < abs(value) < 1e300:
        raise _out_of_range()
    return float(value)


def plain(text: str) -> str:
    """The text with plain signs and single spaces, and with 10⁻⁶ as 10^-6."""
    text = _SUPERSCRIPT.sub(r"^\g<0>", text)
    return " ".join(unicodedata.normalize("NFKC", text).translate(_SIGNS).split())


def split(text: str) -> tuple[str, str]:
    """The numeral that a text starts with, which may be empty, and the rest."""
    text = plain(text)
    match = _NUMERAL.match(text) if len(text) <= _LONGEST else None
    return (match[0], text[match.end() :].strip()) if match else ("", text)


def read_numeral(numeral: str, decimal_mark: str | None = None) -> Fraction:
    """The value of a numeral from `split`. `decimal_mark` decides `6,000`; without it, only a point may."""
    exponent = _EXPONENT.search(numeral)
    digits = (numeral[: exponent.start()] or "1") if exponent else numeral
    mark = decimal_mark_of(numeral) or decimal_mark or "."
    if is_ambiguous(numeral) and not decimal_mark and "," in numeral:
        raise ambiguity(numeral)
    whole, _, decimals = digits.partition(mark)
    if not re.fullmatch(r"[-+]?(?:[0-9]*|[1-9][0-9]{0,2}(?:[., '_][0-9]{3})+)", whole) or re.search(r"\D", decimals):
        raise QuantityError(f"is `{numeral}`, which is not a number", EXAMPLES[Dimension.NUMBER])
    value = Fraction(re.sub("[., '_]", "", whole) + "." + decimals + "0")
    return value * _power_of_ten(next(filter(None, exponent.groups()))) if exponent else value


def is_ambiguous(numeral: str) -> bool:
    """Whether its one mark may set off decimals or thousands, as in 5.000."""
    return bool(re.fullmatch(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}", numeral))


def ambiguity(numeral: str) -> QuantityError:
    whole, mark, rest = re.split("([.,])", numeral)
    small = f"{whole}{mark}{rest}0" if rest[-1] != "0" else f"{whole}{mark}{rest}".rstrip("0").rstrip(mark)
    message = f"is `{numeral}`, which is ambiguous: its `{mark}` may mark thousands or decimals"
    return QuantityError(message, f"write {whole}{rest} if it marks thousands, or else {small}")


def decimal_mark_of(numeral: str) -> str | None:
    """The decimal mark that a numeral shows its writer to use, if it shows that."""
    marks = re.findall("[.,]", numeral)
    if not marks or is_ambiguous(numeral):
        return None
    return str(marks[-1]) if marks.count(marks[-1]) == 1 else ".,".replace(marks[-1], "")


def read_unit(text: str, *, label: str | None = None, is_heading: bool = False) -> Unit:
    """A unit such as `h`, `/year`, `x10^-6 h^-1` or `%`.

    `label` is one more word for a unit of time. In a heading no numeral comes first, so `1000 h` is a unit too.
    """
    unit, is_under = Unit(), False
    muddle = QuantityError(f"has the unit `{text}`, which is not understood")
    found = _UNIT_WORD.finditer(re.sub(r"(?<![^ (\[])1 ?/", "/", plain(text)))
    words = [each for word in found for each in _spelt_out(word[0].strip())]
    for before, word in pairwise(["x" if is_heading else "", *words]):
        if word in _PER and not is_under and not unit.time:
            is_under = True
        elif re.fullmatch(r"[\^* ({]*-1[)}]?", word) and unit.dimension is Dimension.TIME and unit.scale <= 1:
            unit = replace(unit, dimension=Dimension.RATE)
        elif word in _SHARES and unit.dimension is Dimension.NUMBER and not is_under:
            unit = Unit(Dimension.PROBABILITY, None, unit.scale / _SHARES[word])
        elif multiple := _multiple(word):
            # `per 10^-6 h` is a common slip for `10^-6 per h`, and `1 h 30` is no product.
            if multiple < 1 if is_under else (word.isdigit() and before not in ("x", "*")):
                raise muddle
            unit = replace(unit, scale=unit.scale / multiple if is_under else unit.scale * multiple)
        elif time := _time(word, label):
            if unit.time or (unit.dimension is Dimension.PROBABILITY and not is_under):
                raise muddle
            unit, is_under = Unit(Dimension.RATE if is_under else Dimension.TIME, time, unit.scale), False
        elif word == "m":
            raise QuantityError("has the unit `m`, which may be minutes or months", "write `min` or `months`")
        elif word not in _FILLERS:
            raise QuantityError(f"has the unit `{word}`, which is not known") if word.isalpha() else muddle
    if is_under and not (words[-1].isdigit() and len(words) == 2):  # 1/5000 is a plain fraction
        raise muddle
    if words and unit == Unit() and not is_heading:
        raise muddle
    return unit


def is_unit_word(word: str) -> bool:
    """Whether a word or sign can be part of a unit."""
    first = _spelt_out(word)[0]
    is_listed = any(first in words for words in (_PER, _FILLERS, _MULTIPLES, _SHARES, ("m",)))
    return is_listed or singular(first) in HOURS or bool(re.match(r"[\^ ]*-1$|e?[-+]?[0-9]", first))


def _spelt_out(word: str) -> list[str]:
    long_form = _SHORT_FOR.get(word) or _SHORT_FOR.get(word.lower())
    return long_form.split() if long_form else [word.lower()]


def _time(word: str, label: str | None) -> str | None:
    if singular(word) in HOURS:
        return singular(word)
    return label if label and word.removesuffix("s") == label.lower().removesuffix("s") else None


def _multiple(word: str) -> Fraction | None:
    if power := re.fullmatch(rf"{_POWER}|10(-[0-9]+)|1?e([-+]?[0-9]+)", word):
        return _power_of_ten(next(filter(None, power.groups())))
    if word.startswith("10e") and word[-1].isdigit():
        raise QuantityError(f"has the factor `{word}`, which is often a slip", f"write 1{word[2:]} for 10^{word[3:]}")
    if re.fullmatch("10[3569]", word):
        message = f"has the factor `{word}`, which may be 10^{word[2]} that has lost its superscript"
        raise QuantityError(message, f"write 10^{word[2]}, or else give the value with no factor")
    if re.fullmatch(r"[1-9][0-9]{0,30}|[1-9][0-9]{0,2}(?:[,. ']000){1,9}", word):
        return Fraction(re.sub(r"\D", "", word))
    return Fraction(_MULTIPLES[word]) if word in _MULTIPLES else None


def _power_of_ten(exponent: str) -> Fraction:
    if len(exponent) > _LONGEST or abs(int(exponent)) > _LONGEST:
        raise _out_of_range()
    return Fraction(10) ** int(exponent)


def _out_of_range() -> QuantityError:
    return QuantityError("is too large or too small", "numbers are 0, or from 1e-100 to 1e100")
