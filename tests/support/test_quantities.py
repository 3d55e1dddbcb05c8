"""Numbers with units."""

import pytest

from pepa.support import time_units
from pepa.support.quantities import Dimension, QuantityError, convert, has_time_unit

TIME, RATE, PROBABILITY, NUMBER = Dimension


@pytest.mark.parametrize(
    ("text", "dimension", "time_unit", "value"),
    [
        ("3 years", TIME, None, 26280),
        ("8h", TIME, "Days", 1 / 3),
        ("1y", TIME, "month", 12),
        ("1200 Minuten", TIME, "h", 20),
        ("5 kh", TIME, None, 5000),
        ("1.5 million hours", TIME, None, 1.5e6),
        ("1 000 000 h", TIME, None, 1e6),
        ("1,000,000", TIME, None, 1e6),
        ("1.234,5 h", TIME, None, 1234.5),
        ("0,5 h", TIME, None, 0.5),
        ("5.000", TIME, "year", 5),
        ("-2", TIME, "cycle", -2),
        ("30 cycles", TIME, "cycle", 30),
        ("8.76/year", RATE, None, 0.001),
        ("8.76 p.a.", RATE, None, 0.001),
        ("25 FIT", RATE, None, 25e-9),
        ("25 FIT", RATE, "year", 219e-6),
        ("25 per million hours", RATE, None, 25e-6),
        ("25 failures/10^6 h", RATE, None, 25e-6),
        ("2.5×10⁻⁶ h⁻¹", RATE, None, 2.5e-6),
        ("2.5e−6/h", RATE, None, 2.5e-6),
        ("2.5e-6 1/h", RATE, None, 2.5e-6),
        ("10^-6 / hr", RATE, None, 1e-6),
        ("1/5000 h", RATE, None, 0.0002),
        ("1/5000", RATE, "day", 0.0002),
        ("2 %/1000h", RATE, None, 2e-5),
        ("99.99%", PROBABILITY, None, 0.9999),
        ("2 %", PROBABILITY, "cycle", 0.02),
        ("1e3", NUMBER, None, 1000),
    ],
)
def test_a_quantity_is_converted_exactly(text, dimension, time_unit, value):
    assert convert(text, dimension, time_unit) == value


@pytest.mark.parametrize(
    ("text", "dimension", "words"),
    [
        ("3/h", TIME, "must be a time, but `3/h` is a rate"),
        ("3 h", RATE, "is a time"),
        ("2%", RATE, "is a probability"),
        ("2 h", NUMBER, "is a time"),
        ("3 m", TIME, "minutes or months"),
        ("3 mh", TIME, "`mh`"),
        ("3 working days", TIME, "`working`"),
        ("6,000", TIME, "6000"),
        ("1,23,4", TIME, "not a number"),
        ("1 h 30 min", TIME, "not understood"),
        ("1 h 10", TIME, "not understood"),
        ("5 10", TIME, "not understood"),
        ("8-12 h", TIME, "not understood"),
        ("3x", NUMBER, "not understood"),
        ("3 failures", RATE, "not understood"),
        ("3 per", RATE, "not understood"),
        ("3 per 10^-6 h", RATE, "not understood"),
        ("3 per 10E6 h", RATE, "1e6"),
        ("3 h/year", RATE, "not understood"),
        ("1e999999999", RATE, "too large"),
        ("1e-350", RATE, "too small"),
        ("nan", RATE, "must be a rate"),
        ("", TIME, "must be a time"),
    ],
)
def test_what_is_not_understood_is_named(text, dimension, words):
    with pytest.raises(QuantityError) as caught:
        convert(text, dimension, None)
    assert words in f"{caught.value.message} {caught.value.help}"


def test_a_unit_of_time_cannot_be_converted_to_a_label():
    with pytest.raises(QuantityError, match="cycle"):
        convert("3 h", TIME, "cycle")


def test_only_times_and_rates_have_a_unit_of_time():
    texts = ["8h", "25 FIT", "6,000 h", "8", "2%", "hours", "3 m", "", "1e999 x 1e999"]
    assert [text for text in texts if has_time_unit(text)] == texts[:3]


def test_units_of_time_are_known_by_any_spelling():
    assert [time_units.plural(unit) for unit in ("h", "Yrs.", "cycle")] == ["hours", "years", "cycle"]
    assert [time_units.hours_in(unit) for unit in ("month", "cycle")] == [730, None]
    assert time_units.per_year("days") == 365
