"""What single components do, from the literal interpreter, in which no two are ever merged."""

from collections import Counter

import numpy as np
from scipy.linalg import expm

from pepa.language import syntax
from pepa.language.printer import term_text
from tests.oracles import chains
from tests.oracles.interpreter import Interpreter, TooLargeError


def leaves(term):
    if term[0] == "seq":
        return [term[1]]
    return [leaf for part in term[1:] if isinstance(part, tuple) for leaf in leaves(part)]


def entries(interpreter, node):
    """For each leaf of the spelt-out term, the number of the process in the text that it is a copy of; and how many."""
    match node:
        case syntax.Constant(name) if interpreter.is_composite(node):
            return entries(interpreter, interpreter.bodies[name])
        case syntax.Cooperation(left, _, right):
            (ours, before), (theirs, after) = entries(interpreter, left), entries(interpreter, right)
            return [*ours, *(before + each for each in theirs)], before + after
        case syntax.Hiding(process):
            return entries(interpreter, process)
        case syntax.Array(process, size):
            own, count = entries(interpreter, process)
            return own * round(interpreter.value(size)[1]), count
    return [0], 1


def explored(model):
    """The interpreter, the states and their long-run probabilities, for a model with no immediate actions."""
    interpreter, seen = Interpreter(model), []

    def moves(term):
        seen.append(term)
        if len(seen) > 200:
            raise TooLargeError
        return [(number, target) for _, _, number, target in interpreter.enabled(term)[0]]

    states, rates = chains.unfold(interpreter.initial, moves)
    return interpreter, states, chains.limit(rates, np.eye(len(states))[0])


def utilisation(model):
    interpreter, states, shares = explored(model)
    owners, count = entries(interpreter, model.system)
    tables = [Counter() for _ in range(count)]
    for state, share in zip(states, shares, strict=True):
        for owner, leaf in zip(owners, leaves(state), strict=True):
            tables[owner][term_text(leaf)] += share / owners.count(owner)
    return tables


class _Watching(Interpreter):
    """A leaf marked "mine" loses its mark whenever it acts."""

    def activities(self, term):
        return super().activities(("seq", term[1]) if term[0] == "seq" else term)


def _marked(term, countdown):
    if term[0] == "seq":
        countdown[0] -= 1
        return (*term, "mine") if countdown[0] == -1 else term
    return tuple(_marked(part, countdown) if isinstance(part, tuple) else part for part in term)


def _has_mark(term):
    return term[-1] == "mine" or any(_has_mark(part) for part in term[1:] if isinstance(part, tuple))


def ended_by(model, leaf, source, target, time):
    """The chance that a leaf's own `source` is followed by its own `target` within a time; None if it has none."""
    _, states, shares = explored(model)
    watching, number = _Watching(model), {state: at for at, state in enumerate(states)}
    start, generator = np.zeros(len(states) + 1), np.zeros((len(states) + 1,) * 2)
    for at, state in enumerate(states):
        plain, marked = (watching.enabled(each)[0] for each in (state, _marked(state, [leaf])))
        for (action, _, rate, to), (*_, marked_to) in zip(plain, marked, strict=True):
            is_own = not _has_mark(marked_to)
            start[number[to]] += shares[at] * rate * (is_own and action == source)
            generator[at, -1 if is_own and action == target else number[to]] += rate
            generator[at, at] -= rate
    return start @ expm(generator * time)[:, -1] / start.sum() if start.sum() > 1e-9 else None
