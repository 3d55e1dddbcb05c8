"""How a long-run measure responds to a small change in the rates, with no further solution of the whole."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from pepa.analysis.engines.basics import ReshapedError
from pepa.analysis.engines.derivation import Derivation, Deriver
from pepa.analysis.engines.evaluation import reward
from pepa.analysis.inputs.request import Request
from pepa.analysis.inputs.subject import Subject
from pepa.language.formulas import Formula, Operation, Program, evaluate, gradient
from pepa.markov.steady_state.adjoint import Adjoint
from pepa.markov.steady_state.long_run import LongRun
from pepa.markov.steady_state.stationary import Accuracy

ADJOINT, DIFFERENCES = "adjoint", "differences"
NUDGE = 2.0**-20
"""The relative step for a derivative that only rounding disturbs."""
_SLIGHT = 16 * NUDGE
"""While no transition changes by a greater share than this, the second order is negligible."""

Reading: TypeAlias = Callable[[Request], tuple[Subject, Formula]]
"""Gives the subject of a changed request, and the measure's formula in that subject's words."""


class Change(NamedTuple):
    """A first-order `shift` of a measure, a bound on its numerical error, and how it was found.

    If it `is_smooth`, the opposite change is known to have the opposite effect, and need not be tried.
    """

    shift: float
    error: float
    methods: frozenset[str]
    is_smooth: bool = False


class Response(ABC):
    step: float
    """A relative change in a rate that is small enough for the first order, and large enough for the error."""

    @abstractmethod
    def to(self, request: Request) -> Change:
        """Raises `ReshapedError`; or `InputError`, if the request is unsound."""


class ChainResponse(Response):
    """That of a chain with one closed class and no clocks: one adjoint serves all the rates."""

    step = NUDGE

    def __init__(
        self, base: Derivation, found: LongRun, formula: Formula, read: Reading, deriver: Deriver, accuracy: Accuracy
    ) -> None:
        self._base, self._read, self._deriver, self._distribution = base, read, deriver, found.distribution.values
        basics = Program([formula]).leaves
        self._rewards = [reward(base, each) for each in basics]
        self._means = [float(self._distribution @ each) for each in self._rewards]
        leaf = dict(zip(basics, self._means, strict=True)).__getitem__
        self._value, slopes = float(evaluate(formula, leaf)), gradient(formula, leaf)
        self._slopes = [float(slopes[each]) for each in basics]
        adjoint = Adjoint(base.chain, self._distribution, found.class_of == 0, accuracy)
        self._potentials = [adjoint.potential(each) for each in self._rewards]

    def to(self, request: Request) -> Change:
        (subject, formula), base = self._read(request), self._base
        other, basics = self._deriver.derive(subject), Program([formula]).leaves
        if not _are_alike(base, other):
            raise ReshapedError
        changes, shift, error = other.chain.rates - base.chain.rates, 0.0, 0.0
        if isinstance(formula, Operation) or not basics:  # it may itself hold the rate
            shift = float(evaluate(formula, dict(zip(basics, self._means, strict=True)).__getitem__)) - self._value
        for basic, old, slope, potential in zip(basics, self._rewards, self._slopes, self._potentials, strict=True):
            moved, doubt = potential.response(base.chain, self._distribution, changes)
            shift += slope * (moved + float(self._distribution @ (reward(other, basic) - old)))
            error += abs(slope) * doubt
        return Change(shift, error, frozenset([ADJOINT]), changes_smoothly(base, other))


def _are_alike(base: Derivation, other: Derivation) -> bool:
    return np.array_equal(other.chain.sources, base.chain.sources) and np.array_equal(other.states, base.states)


def changes_smoothly(base: Derivation, other: Derivation) -> bool:
    """Whether the rates of one chain lead to those of another with no kink, and with no bend that counts.

    A kink takes a `min` or a `max` of rates: in the user's text, or in the races of the paper's encoding.
    """
    subject, old, new = other.subject, base.space.incoming.rates, other.space.incoming.rates
    if subject.spec is None or subject.request.style != "exact" or subject.request.names:
        return False
    return _are_alike(base, other) and len(old) == len(new) and bool((np.abs(new - old) <= _SLIGHT * old).all())
