"""Hillston's rules, word for word, on terms as nested tuples. Arrays are spelt out and nothing is counted."""

import math
import operator
from collections import Counter
from functools import reduce

import numpy as np

from pepa.language import syntax
from tests.oracles import chains

_BINARY = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": lambda a, b: a / b if b else a * math.inf,
    "<": operator.lt,
    "<=": operator.le,
    "==": operator.eq,
    "!=": operator.ne,
    ">=": operator.ge,
    ">": operator.gt,
    "min": min,
    "max": max,
}


class IllFormedError(Exception):
    pass


class TooLargeError(Exception):
    pass


class Interpreter:
    def __init__(self, model):
        self.bodies = {each.name: each.body for each in model.processes}
        self.rates = {each.name: each.value for each in model.rates}
        self.counts = Counter()
        self.initial = self.term(model.system)

    def value(self, node):
        """A rate as (kind, number)."""
        match node:
            case syntax.Number(value):
                return "active", value
            case syntax.RateName(name) if name in self.rates:
                return self.value(self.rates[name])
            case syntax.RateName(name):
                return ("immediate", 1.0) if name == "immediate" else ("active", self.counts[name])
            case syntax.Passive():
                return "passive", 1.0
            case syntax.Immediate(weight):
                return "immediate", self.value(weight)[1]
            case syntax.Negation(operand):
                return "active", -self.value(operand)[1]
            case syntax.Operation("if", (condition, then, otherwise)):
                return self.value(then if self.holds(condition) else otherwise)
            case syntax.Operation("&&", (left, right)):
                return "active", float(self.holds(left) and self.holds(right))
            case syntax.Operation("||", (left, right)):
                return "active", float(self.holds(left) or self.holds(right))
            case syntax.Operation("!", (operand,)):
                return "active", float(not self.holds(operand))
        operands = node.operands if isinstance(node, syntax.Operation) else (node.left, node.right)
        (kind, a), (other, b) = map(self.value, operands)
        number = float(_BINARY[node.operator](a, b))
        if math.isnan(number):
            raise IllFormedError
        return other if kind == "active" else kind, number

    def holds(self, condition):
        return self.value(condition)[1] != 0

    def term(self, node):
        match node:
            case syntax.Constant(name) if name in self.bodies and self.is_composite(self.bodies[name]):
                return self.term(self.bodies[name])
            case syntax.Cooperation(left, actions, right):
                shared = self.alphabet(left) & self.alphabet(right) if actions is None else actions
                return "coop", self.term(left), frozenset(shared), self.term(right)
            case syntax.Hiding(process, actions):
                return "hide", self.term(process), frozenset(actions)
            case syntax.Array(process, size, actions):
                copies = [self.term(process)] * round(self.value(size)[1])
                return reduce(lambda a, b: ("coop", a, frozenset(actions), b), copies) if copies else ("none",)
        return "seq", node

    def is_composite(self, node):
        if isinstance(node, syntax.Constant):
            return node.name in self.bodies and self.is_composite(self.bodies[node.name])
        return not isinstance(node, syntax.Prefix | syntax.Guard | syntax.Choice)

    def alphabet(self, node, seen=()):
        match node:
            case syntax.Constant(name):
                return self.alphabet(self.bodies[name], (*seen, name)) if name in self.bodies.keys() - seen else set()
            case syntax.Prefix(activity, then):
                return {activity.action} - {"tau"} | self.alphabet(then, seen)
            case syntax.Guard(_, then):
                return self.alphabet(then, seen)
            case syntax.Choice(branches):
                return set().union(*(self.alphabet(each, seen) for each in branches))
            case syntax.Cooperation(left, _, right):
                return self.alphabet(left, seen) | self.alphabet(right, seen)
            case syntax.Hiding(process, actions):
                return self.alphabet(process, seen) - set(actions)
        return self.alphabet(node.process, seen)

    def activities(self, term):
        """(action, kinds, number, target). More than one kind marks an activity that has no meaning."""
        match term:
            case "seq", syntax.Constant(name) if name in self.bodies:
                return self.activities(("seq", self.bodies[name]))
            case "seq", syntax.Prefix(activity, then):
                kind, number = self.value(activity.rate)
                if not 0 <= number < math.inf:
                    raise IllFormedError
                return [(activity.action, {kind}, number, ("seq", then))] if number else []
            case "seq", syntax.Guard(condition, then):
                return self.activities(("seq", then)) if self.holds(condition) else []
            case "seq", syntax.Choice(branches):
                return [each for branch in branches for each in self.activities(("seq", branch))]
            case "hide", inner, hidden:
                found = self.activities(inner)
                return [("tau" if a in hidden else a, k, n, ("hide", to, hidden)) for a, k, n, to in found]
            case "coop", left, shared, right:
                ours, theirs = self.activities(left), self.activities(right)
                found = [(a, k, n, ("coop", to, shared, right)) for a, k, n, to in ours if a not in shared]
                found += [(a, k, n, ("coop", left, shared, to)) for a, k, n, to in theirs if a not in shared]
                for action in sorted(shared):
                    sides = [[each for each in side if each[0] == action] for side in (ours, theirs)]
                    found += self.joint(action, shared, *sides)
                return found
        return []

    def joint(self, action, shared, ours, theirs):
        if not (ours and theirs):
            return []
        kinds = [set().union(*(each[1] for each in side)) for side in (ours, theirs)]
        a, b = (sum(each[2] for each in side) for side in (ours, theirs))
        driving = [(kind, rate) for kind, rate in zip(kinds, (a, b), strict=True) if kind != {"passive"}]
        kind = set().union(*(kind for kind, _ in driving)) or {"passive"}
        least = min((rate for _, rate in driving), default=min(a, b))
        return [
            (action, kind, p / a * q / b * least, ("coop", left, shared, right))
            for _, _, p, left in ours
            for _, _, q, right in theirs
        ]

    def names(self, term):
        if term[0] == "seq":
            return [term[1].name] if isinstance(term[1], syntax.Constant) else []
        return [name for part in term[1:] if isinstance(part, tuple) for name in self.names(part)]

    def enabled(self, term):
        self.counts = Counter(self.names(term))
        found = self.activities(term)
        urgent = [each for each in found if "immediate" in each[1]]
        if any(kinds not in ({"active"}, {"immediate"}) for _, kinds, _, _ in urgent or found):
            raise IllFormedError
        return urgent or found, bool(urgent)


def long_run(model, most_states=300):
    """The populations and throughputs in the long run."""
    interpreter, options = Interpreter(model), {}

    def moves(term):
        if len(options) > most_states:
            raise TooLargeError
        options[term] = interpreter.enabled(term)
        return [(number, target) for _, _, number, target in options[term][0]]

    states, rates = chains.unfold(interpreter.initial, moves)
    instant = np.array([options[state][1] for state in states])
    totals = np.where(instant, rates.sum(axis=1), 1)
    rates /= totals[:, None]
    passing = np.eye(instant.sum()) - rates[instant][:, instant]
    if instant.any() and np.linalg.matrix_rank(passing, 1e-9) < len(passing):
        raise IllFormedError
    visits = np.linalg.inv(passing)
    landing = np.eye(len(states))[:, ~instant]
    landing[instant] = visits @ rates[instant][:, ~instant]
    weights = np.zeros(len(states))
    weights[~instant] = chains.limit(np.where((timed := rates[~instant] @ landing) > 1e-13, timed, 0), landing[0])
    weights[instant] = weights[~instant] @ rates[~instant][:, instant] @ visits
    population, throughput = Counter(), Counter()
    for state, weight, total, is_instant in zip(states, weights, totals, instant, strict=True):
        for name in [] if is_instant else interpreter.names(state):
            population[name] += weight
        for action, _, number, _ in options[state][0]:
            throughput[action] += weight * number / total
    return population, throughput
