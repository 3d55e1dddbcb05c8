"""The units of time, and how people spell them. A year has 8,760 hours; any other word is only a label."""

import math
import unicodedata
from fractions import Fraction

HOURS = {
    "millisecond": Fraction(1, 3_600_000),
    "second": Fraction(1, 3600),
    "minute": Fraction(1, 60),
    "hour": Fraction(1),
    "day": Fraction(24),
    "week": Fraction(168),
    "month": Fraction(730),
    "year": Fraction(8760),
}
# English, then German, French, Spanish, Portuguese, Italian, Dutch, Swedish, Russian and Chinese.
# `m` (minute or month) and `j` (jour or Jahr) are left out on purpose.
_SPELLINGS = {
    "millisecond": "ms msec msecs",
    "second": "s sec secs sekunde sekunden sek seconde secondes segundo segundos secondi 秒",
    "minute": "min mins minuten minuto minutos minuti minuut minuter мин 分钟",
    "hour": "h hr hrs stunde stunden std heure heures hora horas ora ore uur uren timme timmar ч час часов 小时",
    "day": "d tag tage tagen jour jours día días dia dias giorno giorni dag dagen dagar сут дней 天",
    "week": "wk wks woche wochen semaine semaines semana semanas settimana settimane weken",
    "month": "mo mos mth mths monat monate monaten mois mes meses mês mese mesi maand maanden 月",
    "year": "y yr yrs a annum jahr jahre jahren an ans année années año años ano anos anno anni jaar år год лет 年",
}
_NAMES = {word: name for name, words in _SPELLINGS.items() for word in (name, name + "s", *words.split())}


def singular(unit: str) -> str:
    """The name of a unit of time, however it is spelt. A label comes back as it is."""
    return _NAMES.get(unicodedata.normalize("NFKC", unit).strip(" .").lower(), unit)


def plural(unit: str) -> str:
    return singular(unit) + "s" if singular(unit) in HOURS else unit


def suitable(time: float, unit: str | None) -> tuple[str | None, float]:
    """A unit in which a time is easy to read, `unit` itself if that will do; and the factor that converts to it."""
    if unit is None or singular(unit) not in HOURS or 1 <= time < 1000 or not 0 < time < math.inf:
        return unit, 1.0
    hours = time * HOURS[singular(unit)]
    larger = (name for name in ("year", "day", "hour", "minute", "second") if hours >= 2 * HOURS[name])
    best = next(larger, "millisecond")
    return best, float(HOURS[singular(unit)] / HOURS[best])


def hours_in(unit: str) -> float | None:
    hours = HOURS.get(singular(unit))
    return None if hours is None else float(hours)


def per_year(unit: str) -> float | None:
    hours = HOURS.get(singular(unit))
    return None if hours is None else float(HOURS["year"] / hours)
