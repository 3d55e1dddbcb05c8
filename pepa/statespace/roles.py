"""Finds the components as the system equation has them, though the network merges and reorders equal ones."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import fields, replace

import numpy as np

from pepa.language import syntax
from pepa.statespace.automata import Automaton
from pepa.statespace.network import Member, Network, Role, reconnect
from pepa.statespace.structure import Composition, Hidden, Structure, operands
from pepa.support.arrays import Flags


def written_roles(network: Network) -> Iterator[Role | None]:
    """That of each sequential process in the system equation, from left to right; None if it has no copies."""
    bodies = {process.name: process.body for process in network.model.processes}
    pending: list[tuple[syntax.Process, Role | None, bool]] = [(network.model.system, None, False)]
    while pending:
        process, outer, is_empty = pending.pop()
        structure = network.resolved[id(process)]
        if isinstance(process, syntax.Constant) and not isinstance(structure, Automaton):
            pending.append((bodies[process.name], outer, is_empty))
            continue
        role = network.root if outer is None else outer if _merges(structure, outer) else outer.part(structure)
        match process:
            case syntax.Hiding(inner):
                pending.append((inner, role, is_empty))
            case syntax.Array(inner):
                assert isinstance(structure, Composition)
                pending.append((inner, role, is_empty or not any(copies for _, copies in structure.parts)))
            case syntax.Cooperation():
                pending += [(side, role, is_empty) for side in reversed(operands(process))]
            case _:
                yield None if is_empty else role


def _merges(structure: Structure, outer: Role) -> bool:
    """Nested cooperations on one set are one composition."""
    around = outer.structure
    return (
        isinstance(structure, Composition) and isinstance(around, Composition) and structure.actions == around.actions
    )


def sequential_roles(network: Network) -> Iterator[Role]:
    """Those of the components that have copies."""
    pending = [network.root]
    while pending:
        role = pending.pop()
        pending += reversed(role.parts.values())
        if role.copies:
            yield role


def singled_out(network: Network, role: Role, watched: Flags) -> tuple[Network, Member]:
    """An equivalent network, in which one copy in a role is a component of its own.

    That copy changes its state whenever it takes part in a `watched` action, so a transition shows whether it did.
    """
    automaton = _without_self_loops(role.members[0].automaton, watched)
    structure: Structure = automaton
    while role.outer is not None:
        around = role.outer.structure
        if isinstance(around, Hidden):
            structure = replace(around, part=structure)
        else:
            assert isinstance(around, Composition)
            copies = Counter(dict(around.parts))
            copies[role.structure] -= 1
            others = ((part, n) for part, n in copies.items() if n or part is not role.structure)
            structure = replace(around, parts=((structure, 1), *others))
        role = role.outer
    network = reconnect(network, structure)
    return network, next(each for each in network.components if each.automaton is automaton)


def _without_self_loops(automaton: Automaton, watched: Flags) -> Automaton:
    """A state with a watched self-loop gets a twin of the same name, and the loop goes to and fro between them."""
    loops = (automaton.source == automaton.target) & watched[automaton.action]
    looping = np.unique(automaton.source[loops])
    twin = np.full(len(automaton), -1)
    twin[looping] = len(automaton) + np.arange(len(looping))
    copied = np.flatnonzero(twin[automaton.source] >= 0)
    rows = np.concatenate([np.arange(len(loops)), copied])
    columns = {each.name: getattr(automaton, each.name) for each in fields(automaton)}
    columns |= {name: column[rows] for name, column in columns.items() if isinstance(column, np.ndarray)}
    columns["source"][len(loops) :] = twin[automaton.source[copied]]
    columns["target"][: len(loops)][loops] = twin[automaton.source[loops]]
    columns["terms"] = automaton.terms + [automaton.terms[state] for state in looping]
    return Automaton(**columns)
