"""Each sequential component's own share of time in its local states."""

from __future__ import annotations

from functools import cache
from itertools import islice

from pepa.analysis.derivation import Derivation
from pepa.language.printer import term_text
from pepa.statespace.automata import Automaton
from pepa.statespace.network import Role
from pepa.statespace.roles import written_roles
from pepa.support import limits
from pepa.support.arrays import Floats

_LONGEST_TERM = 200  # in full, the terms of n prefixes in a row would have n^2 characters


def utilisation(derivation: Derivation, distribution: Floats) -> list[dict[str, float]] | None:
    """In the order of the system equation. An array is one entry, which is empty if the array is.

    None if named cooperations unfold to more entries than a model may have components.
    """
    space = derivation.space
    roles = list(islice(written_roles(space.network), limits.COMPONENTS + 1))
    if len(roles) > limits.COMPONENTS:
        return None
    marginals = space.marginals(derivation.states, distribution)

    @cache
    def shares(role: Role) -> dict[str, float]:
        # The copies in a role start alike and behave alike, so each has the mean of them all.
        automaton, firsts = role.members[0].automaton, (space.census.first[each] for each in role.members)
        total = sum((marginals[first : first + len(automaton)] for first in firsts), marginals[:1] * 0)
        return {_key(automaton, state): min(1.0, each) for state, each in enumerate((total / role.copies).tolist())}

    return [dict(shares(role)) if role else {} for role in roles]


def _key(automaton: Automaton, state: int) -> str:
    if name := automaton.names[state]:
        return name
    text = term_text(automaton.terms[state], _LONGEST_TERM + 1)
    return text if len(text) <= _LONGEST_TERM else f"{text[:_LONGEST_TERM]}... #{state}"
