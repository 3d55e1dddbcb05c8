"""Components that follow a plant's gates, so that a model for other tools has one local state `Down`.

They add no states and take no time. An action that takes a block down or up is split into variants, one for each set
of gates that it may flip; the gates cooperate on them passively, and each offers only the one that fits its state.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from pepa.diagram.gates import Gate, Node, in_order
from pepa.language.formulas import Count
from pepa.library.activities import Step, passive
from pepa.library.component import DOWN, Component
from pepa.library.encoding import Encoding
from pepa.library.monitor import monitor
from pepa.support import limits
from pepa.support.errors import LimitError

_Flips = dict[Node, int]
"""-1 for each node that stops working, and 1 for each that starts."""


class _Variant(NamedTuple):
    action: str
    flips: _Flips


def observed(encoding: Encoding, top: Node) -> Encoding:
    nodes = in_order(top)
    gates = [node for node in nodes if isinstance(node, Gate)]
    down = {state: name for name in nodes if isinstance(name, str) for state in _down_states(encoding.blocks[name])}
    variants = _variants(encoding.components, down, gates)
    components = [_with_variants(each, variants, down) for each in encoding.components]
    flipping: dict[Node, list[_Variant]] = {node: [] for node in nodes}
    for variant in (each for some in variants.values() for each in some):
        for node in variant.flips:
            flipping[node].append(variant)
    _check(sum(_span(gate) * sum(len(flipping[node]) for node in gate.weights) for gate in gates))
    stopped: set[Node | None] = {down.get(next(iter(each.states))) for each in encoding.components}
    for number, gate in enumerate(gates, 1):
        start = sum(weight for node, weight in gate.weights.items() if node not in stopped)
        stopped |= {gate} if start < gate.threshold else set()
        heard = {each.action: each for node in gate.weights for each in flipping[node] if _change(gate, each.flips)}
        components.append(_counter(f"Gate{number}", gate, start, heard.values(), gates))
    downs, ups = ([each.action for each in flipping[top] if each.flips[top] == sign] for sign in (-1, 1))
    return replace(encoding, components=[*components, monitor(downs, ups, top in stopped)], down=Count({DOWN: 1}))


def _down_states(block: Encoding) -> Iterable[str]:
    assert isinstance(block.down, Count)
    return (state for state, worth in block.down.worth.items() if worth)


def _flip(down: Mapping[str, str], state: str, target: str) -> _Flips:
    if (state in down) == (target in down):
        return {}
    return {down[state]: 1} if state in down else {down[target]: -1}


def _change(gate: Gate, flips: _Flips) -> int:
    return sum(gate.weights.get(node, 0) * sign for node, sign in flips.items())


def _span(gate: Gate) -> int:
    return 1 + sum(map(abs, gate.weights.values()))


def _check(activities: int) -> None:
    if activities > limits.GENERATED_ACTIVITIES:
        message = f"following `works` in one PEPA model takes over {limits.GENERATED_ACTIVITIES:,} activities"
        raise LimitError(message, "round its weights, or export its sections as plants of their own")


def _variants(components: list[Component], down: Mapping[str, str], gates: list[Gate]) -> dict[str, list[_Variant]]:
    """For each action of a component that knows whether its block is down."""
    found: dict[str, list[_Flips]] = {}
    for component in (each for each in components if not down.keys().isdisjoint(each.states)):
        for state, moves in component.states.items():
            for step, target in moves:
                if (flips := _flip(down, state, target)) not in found.setdefault(step.activity.action, []):
                    found[step.activity.action].append(flips)
    variants, size = {}, 0
    for action, known in found.items():
        for gate in gates if any(known) else ():
            known += [{**flips, gate: 1 if change > 0 else -1} for flips in known if (change := _change(gate, flips))]
            _check(100 * (size + len(known)))
        size += len(known)
        variants[action] = [_Variant(f"{action}_{n}" if flips else action, flips) for n, flips in enumerate(known, 1)]
    return variants


def _with_variants(component: Component, variants: Mapping[str, list[_Variant]], down: Mapping[str, str]) -> Component:
    block = next((down[state] for state in component.states if state in down), None)

    @cache
    def renamed(step: Step, action: str) -> Step:
        return step._replace(activity=replace(step.activity, action=action))

    def moves(state: str) -> Iterator[tuple[Step, str]]:
        for step, target in component.states[state]:
            for action, flips in variants.get(step.activity.action) or [_Variant(step.activity.action, {})]:
                if block is None or flips.get(block) == _flip(down, state, target).get(block):
                    yield renamed(step, action), target

    known = frozenset(each.action for action in component.actions for each in variants.get(action, ()))
    states = {state: list(moves(state)) for state in component.states}
    return replace(component, states=states, actions=component.actions | known)


def _counter(label: str, gate: Gate, start: int, heard: Iterable[_Variant], gates: list[Gate]) -> Component:
    """Its states count up from the least weight that its working inputs can have."""
    least = sum(min(0, weight) for weight in gate.weights.values())
    changes = [(passive(action), _change(gate, flips), flips.get(gate, 0)) for action, flips in heard]

    def moves(weight: int) -> Iterator[tuple[Step, int]]:
        for step, change, flip in changes:
            is_possible = 0 <= weight + change - least < _span(gate)
            if is_possible and (weight + change >= gate.threshold) - (weight >= gate.threshold) == flip:
                yield step, weight + change

    names = (node if isinstance(node, str) else f"Gate{gates.index(node) + 1}" for node in gate.weights)
    terms = " + ".join(name if w == 1 else f"{w}*{name}" for name, w in zip(names, gate.weights.values(), strict=True))
    return Component.unfold(
        f"{label}_n: n is {terms}{f' + {-least}' if least else ''}. It works from {gate.threshold - least} on.",
        start,
        lambda weight: f"{label}_{weight - least}",
        moves,
        actions=[step.activity.action for step, _, _ in changes],
    )
