"""The units of time that a spec may name. A year has 8,760 hours; any other word is only a label."""

import unicodedata

from pepa.analysis.display import number

_HOURS = {"second": 1 / 3600, "minute": 1 / 60, "hour": 1, "day": 24, "week": 168, "month": 730, "year": 8760}
_ABBREVIATIONS = {
    "s": "second",
    "sec": "second",
    "min": "minute",
    "h": "hour",
    "hr": "hour",
    "d": "day",
    "y": "year",
    "yr": "year",
}


def singular(unit: str) -> str:
    word = unicodedata.normalize("NFKC", unit).strip(" .").lower()
    known = (_ABBREVIATIONS.get(each, each) for each in (word, word.removesuffix("s")))
    return next((each for each in known if each in _HOURS), unit)


def plural(unit: str) -> str:
    return singular(unit) + "s" if singular(unit) in _HOURS else unit


def per_year(unit: str) -> float | None:
    hours = _HOURS.get(singular(unit))
    return hours and _HOURS["year"] / hours


def share_of_a_year(share: float, digits: int) -> str:
    hours = share * _HOURS["year"]
    unit = next((unit for unit in ("day", "hour", "minute") if hours >= 2 * _HOURS[unit]), "second")
    return f"{number(hours / _HOURS[unit], digits)} {unit}s"
