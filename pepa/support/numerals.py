"""Numbers as text, with the digits that are known."""

from __future__ import annotations

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

DIGITS = 6
TIMED_DIGITS = 5
"""What a relative 1e-6 makes sure of."""


def digits_for(error: float) -> int:
    """How many significant digits a relative error leaves sure."""
    return max(1, min(DIGITS, math.floor(-math.log10(max(error, 1e-16))) - 1))


def number(value: float | None, digits: int = DIGITS) -> str:
    if value is None or math.isnan(value):
        return "-"
    if math.isinf(value):
        return "infinite" if value > 0 else "-infinite"
    return f"{value:#.{digits}g}".replace(".e", "e").rstrip(".") if value else "0"


def between(low: float, high: float) -> str:
    """Positive bounds, rounded outwards."""
    slack = 5 * 10.0**-TIMED_DIGITS
    return f"between {number(low * (1 - slack), TIMED_DIGITS)} and {number(high * (1 + slack), TIMED_DIGITS)}"


def outwards(low: float, high: float) -> tuple[str, str]:
    """Bounds, rounded away from each other, with about two digits in which they differ."""
    width, size = high - low, max(abs(low), abs(high))
    digits = (
        min(12, max(2, math.floor(math.log10(size / width)) + 2)) if 0 < width < math.inf else 3 if width else DIGITS
    )
    below, above = (Context(digits, rounding) for rounding in (ROUND_FLOOR, ROUND_CEILING))
    return number(float(below.create_decimal(low)), digits), number(float(above.create_decimal(high)), digits)


def sure(low: float, high: float, most: int = 4) -> str:
    """What lies between bounds, to the most digits at which they round alike; or else the bounds."""
    alike = (text for digits in range(most, 0, -1) if (text := number(low, digits)) == number(high, digits))
    below, above = outwards(low, high)
    return next(alike, None) or (f"{below} to {above}" if low else f"below {above}")


def with_half_width(value: float | None, interval: Sequence[float]) -> tuple[str, str]:
    """An estimate and its half-width, to the first two digits of the half-width."""
    if value is None or not math.isfinite(value + interval[1]):
        return number(value, 2), "?"
    half = max(interval[1] - value, value - interval[0])
    if half <= 1e-14 * abs(value) or not value:
        return number(value), number(half, 2) if not value else "0"
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(half)) + 2
    return number(value, min(15, max(1, digits))), number(half, 2)


def percent(share: float, digits: int = 3) -> str:
    return f"{number(100 * share, digits)}%" if math.isfinite(share) else "-"


def signed(elasticity: float) -> str:
    """To three decimals; or to the four digits that are known, if it is large."""
    return (
        f"{round(elasticity, 3) + 0.0:+.3f}" if abs(elasticity) < 10 else "+" * (elasticity > 0) + number(elasticity, 4)
    )


def given(value: object) -> str:
    """A value as the user would have typed it."""
    return (
        f"{value:.12g}" if isinstance(value, float) else str(value).lower() if isinstance(value, bool) else str(value)
    )


def near_one(value: float | None, complement: float | None, digits: int = DIGITS) -> str:
    """A probability, with the digits that its complement makes sure of, so that it never rounds to 1."""
    if value is None or complement is None or not 0 < complement < 0.1:
        return "1" if complement == 0 else number(value, digits)
    nines = math.floor(-math.log10(complement))
    if nines > 11:
        return f"1 - {number(complement, min(digits, 3))}"
    return f"{1 - Decimal(complement):.{max(digits, nines + min(digits, 4))}f}"
