"""Activities whose rates keep their names, so that generated models read well."""

from __future__ import annotations

from decimal import Decimal
from functools import lru_cache, reduce
from typing import NamedTuple

from pepa.language import syntax


class Rate(NamedTuple):
    """A rate or a probability, and the name under which the model defines it."""

    name: str
    value: float


class Step(NamedTuple):
    """An activity, and the rates that it names."""

    activity: syntax.Activity
    rates: tuple[Rate, ...] = ()
    is_passive: bool = False


Term = tuple[float | Rate, ...]


def timed(action: str, *terms: Term | Rate | float) -> Step | None:
    """An activity whose rate is the sum of the terms, a tuple being a product. None if the rate is 0."""
    return _step(action, tuple(term if type(term) is tuple else (term,) for term in terms), False)


def immediate(action: str, *factors: float | Rate) -> Step | None:
    """An immediate activity whose weight is the product of the factors. None if the weight is 0."""
    return _step(action, (factors,), True)


@lru_cache(maxsize=2**10)
def clocked(action: str, interval: float, offset: float | None = None) -> Step:
    """An activity that happens at `offset`, by default one interval, and then after every `interval`."""
    times = [Rate(f"{action}_interval", interval), *([] if offset is None else [Rate(f"{action}_offset", offset)])]
    clock = syntax.Clock(syntax.RateName(times[0].name), None if offset is None else syntax.RateName(times[1].name))
    return Step(syntax.Activity(action, syntax.Number(1.0), clock=clock), tuple(times))


@lru_cache(maxsize=2**16)
def passive(action: str) -> Step:
    """An activity whose rate a partner sets."""
    return Step(syntax.Activity(action, syntax.Passive()), (), True)


def complement(name: str, probability: float) -> Rate:
    """1 - p, taken in decimal so that a p of 0.999999 loses no digits."""
    return Rate(name, float(1 - Decimal(repr(float(probability)))))


@lru_cache(maxsize=2**16)
def _step(action: str, terms: tuple[Term, ...], is_immediate: bool) -> Step | None:
    kept = [term for term in terms if all(f.value if isinstance(f, Rate) else f for f in term)]
    if not kept:
        return None
    total = reduce(lambda left, right: syntax.Arithmetic(left, "+", right), map(_product, kept))
    rates = tuple(factor for term in kept for factor in term if isinstance(factor, Rate))
    return Step(syntax.Activity(action, syntax.Immediate(total) if is_immediate else total), rates)


def _product(term: Term) -> syntax.Expression:
    factors: list[syntax.Expression] = [
        syntax.RateName(f.name) if isinstance(f, Rate) else syntax.Number(float(f)) for f in term if f != 1
    ]
    return reduce(lambda left, right: syntax.Arithmetic(left, "*", right), factors or [syntax.Number(1.0)])
