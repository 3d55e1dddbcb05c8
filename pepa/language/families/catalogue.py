"""A model's families by name, the names of their instances, and which indices are in force where."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from pepa.language import syntax
from pepa.language.model import Model

_CALL = re.compile(r"(.+?)\s*\((\s*[0-9]+\s*(?:,\s*[0-9]+\s*)*)\)")
_SUFFIX = re.compile(r"0|[1-9][0-9]{0,14}")


class Signature(NamedTuple):
    """What tells definitions apart: `V`, `V(i)` and `V(i, j)` are three things."""

    name: str
    arity: int = 0


def plain_name(name: str, indices: Iterable[int]) -> str:
    """`Queue_1_0`"""
    return "_".join([name, *map(str, indices)])


def call_text(name: str, indices: Iterable[object]) -> str:
    """`Queue(1, 0)`"""
    return f"{name}({', '.join(map(str, indices))})"


def as_plain(text: str) -> str:
    """The plain name of an instance that is written with numbers, as `fail(3)` is; any other text as it is."""
    call = _CALL.fullmatch(text) if len(text) < 1000 else None
    return plain_name(call[1], map(int, call[2].split(","))) if call else text


def pattern_of(family: syntax.Family) -> list[str | int]:
    """The name of each index, or the number at which this case fixes it."""
    return [
        int(each.value) if isinstance(each, syntax.Number) else getattr(each, "name", "") for each in family.indices
    ]


def head_text(family: syntax.Family) -> str:
    return call_text(family.name, pattern_of(family))


class Catalogue:
    def __init__(self, model: Model) -> None:
        self.rates = {each.name: each for each in model.rates}
        self.processes = {each.name: each for each in model.processes}
        self.rate_families: dict[Signature, list[syntax.Family]] = {}
        self.process_families: dict[Signature, list[syntax.Family]] = {}
        for family in model._families:
            kind = self.rate_families if family.is_rate else self.process_families
            kind.setdefault(Signature(family.name, len(family.indices)), []).append(family)

    def rate_instance(self, name: str) -> tuple[str, tuple[int, ...]] | None:
        """The family and the indices of a rate such as `speed_3`."""
        for family, arity in self.rate_families if name not in self.rates else ():
            stem, *suffixes = name.rsplit("_", arity)
            if stem == family and len(suffixes) == arity and all(map(_SUFFIX.fullmatch, suffixes)):
                return family, tuple(map(int, suffixes))
        return None

    def definition_of_rate(self, name: str) -> Signature:
        instance = self.rate_instance(name)
        return Signature(instance[0], len(instance[1])) if instance else Signature(name)

    def rates_used_by(self, roots: Iterable[syntax.Node]) -> set[Signature]:
        """The rates and the families of rates that some trees use, at any remove."""
        pending, found = list(roots), set[Signature]()
        while pending:
            for node in syntax.walk(pending.pop()):
                if isinstance(node, syntax.RateName):
                    used = self.definition_of_rate(node.name)
                elif isinstance(node, syntax.RateInstance):
                    used = Signature(node.name, len(node.indices))
                else:
                    continue
                if used not in found:
                    found.add(used)
                    pending += (each.body for each in self.rate_families.get(used, ()))
                    if not used.arity and used.name in self.rates:
                        pending.append(self.rates[used.name].value)
        return found

    def totals(self) -> dict[str, dict[Signature, int | None]]:
        """For each word such as `Queue.n`, the place of that index. Where cases disagree, the general one decides.

        `Queue.count` has no place, and counts each component once, unless an index has that name.
        """
        totals: dict[str, dict[Signature, int | None]] = {}
        for signature, cases in self.process_families.items():
            places: dict[str, set[int]] = {}
            patterns = [pattern_of(case) for case in cases]
            for pattern in patterns:
                for at, index in enumerate(pattern):
                    if isinstance(index, str):
                        places.setdefault(index, set()).add(at)
            for general in (each for each in patterns if all(isinstance(index, str) for index in each)):
                places |= {str(index): {at} for at, index in enumerate(general)}
            for name, (at, *others) in places.items():
                if not others:
                    totals.setdefault(f"{signature.name}.{name}", {})[signature] = at
        counts: dict[str, dict[Signature, int | None]] = {}
        for signature in self.process_families:
            counts.setdefault(f"{signature.name}.count", {})[signature] = None
        return totals | {word: places for word, places in counts.items() if word not in totals}


def free_nodes(model: Model) -> Iterator[tuple[syntax.Node, frozenset[str]]]:
    """Every node, with the indices that are in force at it; but no use of an index, and no family's head."""
    plain: Sequence[syntax.Node] = (*model.rates, *model.processes, model.system)
    pending: list[tuple[syntax.Node, frozenset[str]]] = [(each, frozenset()) for each in plain]
    for family in model._families:
        pending.append((family.body, frozenset(each for each in pattern_of(family) if isinstance(each, str))))
    pending.reverse()
    while pending:
        node, bound = pending.pop()
        if not (isinstance(node, syntax.RateName) and node.name in bound):
            yield node, bound
        if isinstance(node, syntax.Sum | syntax.Coop | syntax.RateSum):
            pending += (node.body, bound | {node.over.index}), (node.over, bound)
        else:
            pending += ((child, bound) for child in reversed(syntax.children(node)))


def with_cases(model: Model, values: Mapping[str, float]) -> tuple[Model, dict[str, float]]:
    """The model with a case for each value that is of an instance, `speed_3` or `speed(3)`; and the other values."""
    catalogue, families, others = Catalogue(model), model._families, {}
    for name, value in values.items():
        if instance := catalogue.rate_instance(as_plain(name)):
            case = syntax.Family(instance[0], tuple(map(syntax.Number, instance[1])), syntax.Number(value), True)
            families = (*(each for each in families if replace(each, body=case.body) != case), case)
        else:
            others[name] = value
    return replace(model, _families=families), others
