"""A plant's `works` and `sections` as gates, and what is wrong with them."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from pepa.diagram.gates import Node, Works, all_of, node_of
from pepa.language.conditions import ARITHMETIC, formula_of, span_of, syntax_tree, words_in
from pepa.language.dependencies import dependency_order
from pepa.language.formulas import Formula
from pepa.library.blocks.output import OUTPUT, OutputError, OutputReader, Text, meeting
from pepa.library.blocks.spec import Plant
from pepa.library.capabilities import Producing
from pepa.library.production import Amount, amount
from pepa.library.spec import Finding, Place, Spec
from pepa.library.system import system_of
from pepa.support.diagnostics import Source, Span, listing, suggestion
from pepa.support.errors import InputError

_WORKS = ("works",)


class Wiring(NamedTuple):
    """With `faults`, the rest means nothing. `mentions` says where each name is first used, and `weighted` where it
    first has a weight.
    """

    top: Node
    sections: Mapping[str, Node]
    mentions: Mapping[str, Finding]
    faults: tuple[Finding, ...] = ()
    weighted: Mapping[str, Finding] = {}
    output: Formula | None = None
    gated: Mapping[str, Node] = {}
    """For each block that works only while another does, the node that its name stands for."""


def capacities_of(spec: Spec | None) -> Sequence[Amount | None]:
    """Those of a block. Its spec is None if its keys were at fault."""
    return system.capacities() if spec and isinstance(system := system_of(spec), Producing) else ()


def demands_of(plant: Plant) -> list[float]:
    """None are known if the capacities are plain numbers, and no `demand` is given."""
    if plant.demand is None:
        return [100.0] * any(isinstance(each, str) for block in plant.blocks for each in capacities_of(block.spec))
    return [*map(amount, plant.demand if isinstance(plant.demand, tuple) else [plant.demand])]


def wiring_of(plant: Plant) -> Wiring:
    """A plant keeps it, since even what it depends on takes a pass over the blocks."""
    if "wiring" not in vars(plant):
        carriers = tuple(block.name for block in plant.blocks if not plant._is_a_piece and capacities_of(block.spec))
        flows = (
            _Flows(plant.output, carriers, max(demands_of(plant), default=1.0)) if carriers or plant.output else None
        )
        sections = tuple(plant.sections.items())
        vars(plant)["wiring"] = _wiring(plant.works, sections, plant._names, plant._factors, plant._all_gates, flows)
    wiring: Wiring = vars(plant)["wiring"]
    return wiring


class _Flows(NamedTuple):
    """A plant's `output`, the blocks that have a capacity, and the greatest demand."""

    output: str | None
    carriers: tuple[str, ...]
    demand: float


@lru_cache(maxsize=256)
def _wiring(
    works: str | None,
    sections: tuple[tuple[str, str], ...],
    blocks: tuple[str, ...],
    factors: tuple[Node, ...],
    gates: tuple[tuple[str, str], ...],
    flows: _Flows | None,
) -> Wiring:
    """It is kept, since a study asks for the same wiring again and again, and gates are told apart by identity."""
    texts: dict[Place, str] = {} if works is None else {_WORKS: works}
    texts |= {OUTPUT: flows.output} if flows and flows.output is not None else {}
    texts |= {("sections", name): text for name, text in sections}
    known, trees, faults, mentions = dict.fromkeys([*blocks, *dict(sections)]), {}, [], dict[str, Finding]()
    weighted, uses = dict[str, Finding](), dict[str, list[str]]()
    for place, text in texts.items():
        try:
            trees[place] = syntax_tree(Source("", text))
        except InputError as error:
            faults.append(_unreadable(place, text, error))
            continue
        faults += _unknown(place, text, trees[place], found := words_in(trees[place]), known)
        uses |= {str(place[1]): [word for word, _ in found]} if len(place) > 1 else {}
        for word, span in (each for each in found if each[0] not in mentions):
            mentions[word] = Finding(place, "", None, (text, span))
        for word, span in _weighted(trees[place]) if place != OUTPUT and ("*" in text or "/" in text) else ():
            weighted.setdefault(word, Finding(place, "", None, (text, span)))
    order, circles = dependency_order(uses)
    faults += map(_circular, circles)
    needed: dict[str, list[str]] = {}
    for name, other in (pair for pair in gates if pair[0] in known):
        needed.setdefault(name, []).append(other)
    gated = {name: all_of([name, *others]) for name, others in needed.items()}
    words, places = {name: Works(gated.get(name, name)) for name in blocks}, [("sections", name) for name in order]
    top = all_of(factors or blocks)
    for place in () if faults else [*places, *trees.keys() & {_WORKS}]:
        try:
            node = node_of(formula_of(trees[place], words))
        except InputError as error:
            fault = error.diagnostics[0]
            return Wiring(top, {}, {}, (Finding(place, f"in `{place[-1]}`, {fault.message}", fault.help),))
        if place == _WORKS:
            top = node
        else:
            words[str(place[1])] = Works(node)
    output, named = None, {name: words[name].node for name in order if name in words}
    if flows and not faults:
        reader = OutputReader({name: each.node for name, each in words.items()}, flows.carriers, needed)
        read = {place[-1] if len(place) > 1 else place: Text(place, texts[place], trees[place]) for place in trees}
        try:
            if OUTPUT in read:
                output = reader.written(read[OUTPUT])
            elif _WORKS in read:
                own = {name: read[name] for name in named}
                output = reader.from_works(read[_WORKS], own, lambda tree: node_of(formula_of(tree, words)))
            else:
                output = reader.in_series(blocks)
            top = top if works is not None else meeting(output, flows.demand)
        except OutputError as error:
            faults.append(error.finding)
    return Wiring(top, named, mentions, tuple(faults), weighted, output, gated)


def _weighted(tree: Any) -> Iterator[tuple[str, Span]]:
    """The names that a number scales, alone or as terms of a sum."""
    pending = [(tree, False)]
    while pending:
        part, is_scaled = pending.pop()
        if part.data == "word":
            yield from words_in(part) if is_scaled else ()
        else:
            inner = [child for child in part.children if not isinstance(child, str)]
            has_weight = part.data in ("times", "over") and any(child.data == "number" for child in inner)
            pending += [(child, has_weight or (is_scaled and part.data in ARITHMETIC)) for child in reversed(inner)]


def _unreadable(place: Place, text: str, error: InputError) -> Finding:
    fault, lines = error.diagnostics[0], text.split("\n")
    at = sum(len(line) + 1 for line in lines[: (fault.line or 1) - 1]) + (fault.column or 1) - 1
    remedy = "it looks like `Supply and (North or South) and Fan1 + Fan2 + Fan3 >= 2`"
    if place == OUTPUT:
        remedy = (
            "it looks like `Power * min(CompA + CompB, Pumps)`; a number has no `%`, and a name with spaces has quotes"
        )
    elif re.search(r"[&|]|\b(AND|OR|And|Or)\b", text):
        remedy = "write `and` and `or`, in lower case"
    elif re.search(r"\d\s*(?:of|out|oo)", text):
        remedy = "write a vote as a sum: `A + B + C >= 2`"
    elif "'" in text[at : at + 1] or (re.search(r"\w *$", text[:at]) and re.match(r"[\w/#]", text[at:])):
        remedy = f"""a name with spaces or signs has double quotes: {place[-1]} = '"Pump 1" or "P-101A"'"""
    return Finding(place, fault.message, remedy, (text, Span(at, at + 1)))


def _unknown(
    place: Place, text: str, tree: Any, words: Sequence[tuple[str, Span]], known: Mapping[str, None]
) -> Iterator[Finding]:
    if place != OUTPUT and "(" in text and (call := next(tree.find_data("call"), None)):
        remedy = "write a vote as a sum: `A + B + C >= 2`"
        yield Finding(place, f"`{call.children[0]}(...)` cannot stand in `{place[-1]}`", remedy, (text, span_of(call)))
    for word, span in words:
        if word not in known:
            whole = next((name for name in known if name != word and text.startswith(name, span.start)), None)
            quote = f"""put it in double quotes: {place[-1]} = '"{whole}" ...'""" if whole and word in whole else None
            message = f"there is no block or section `{word}`"
            yield Finding(place, message, quote or suggestion(word, known), (text, span))


def _circular(circle: list[str]) -> Finding:
    message = f"the sections {listing(circle)} use each other in a circle"
    message = message if len(circle) > 1 else f"the section `{circle[0]}` uses itself"
    return Finding(("sections", circle[0]), message, "a section must come down to blocks")
