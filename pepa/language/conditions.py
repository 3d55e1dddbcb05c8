"""Conditions on how many components are in each local state."""

from __future__ import annotations

import operator
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cache, reduce
from typing import TYPE_CHECKING, Any

import numpy as np

from pepa.support.arrays import Array, Flags
from pepa.support.diagnostics import Source, Span, suggestion
from pepa.support.errors import InputError

if TYPE_CHECKING:
    from lark import Lark

_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    "==": operator.eq,
    "!=": operator.ne,
    ">=": operator.ge,
    ">": operator.gt,
}


def _compared(*parts: Any) -> Any:
    links = (_COMPARISONS[parts[at]](parts[at - 1], parts[at + 1]) for at in range(1, len(parts), 2))
    return reduce(np.logical_and, links)


_OPERATIONS: dict[str, Callable[..., Any]] = {
    "either": np.logical_or,
    "both": np.logical_and,
    "negated": np.logical_not,
    "compared": _compared,
    "plus": operator.add,
    "minus": operator.sub,
    "times": operator.mul,
}


@dataclass(frozen=True)
class Condition:
    """A parsed condition, in postfix order: ("state", name), ("value", it) or (operation, arity)."""

    text: str
    program: tuple[tuple[str, Any], ...]

    @classmethod
    def occupied(cls, name: str) -> Condition:
        return cls(name, (("state", name),))

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(name for step, name in self.program if step == "state"))

    def holds(self, counts: Mapping[str, Array], size: int) -> Flags:
        """Whether it holds in each of `size` states, given each name's count in each."""
        stack: list[Any] = []
        for step, argument in self.program:
            if step == "state":
                stack.append(counts[argument])
            elif step == "value":
                stack.append(argument)
            else:
                stack[-argument:] = [_OPERATIONS[step](*stack[-argument:]) * 1.0]
        return np.broadcast_to(np.not_equal(stack[0], 0), (size,)).copy()


@cache
def _grammar() -> Lark:
    from lark import Lark

    return Lark.open("conditions.lark", rel_to=__file__, parser="lalr", lexer="basic", start="condition")


def parse_condition(text: str, known: Collection[str], origin: str) -> Condition:
    """`known` are the names of the local states; `origin` is what errors call the text, such as `--until`."""
    from lark import Tree, UnexpectedInput

    source = Source(origin, text)
    try:
        pending: list[Any] = [_grammar().parse(text)]
    except UnexpectedInput as fault:
        ended = getattr(getattr(fault, "token", None), "type", "") == "$END"
        at = len(text) if ended else fault.pos_in_stream or 0
        message = "the condition ends too soon" if ended else "the condition cannot be read from here on"
        remedy = "a condition looks like `Idle >= 2 and not Down`; equality is `==`"
        raise InputError(source.error(Span(at, at + 1), message, remedy)) from None
    program: list[tuple[str, Any]] = []
    faults = []
    while pending:
        item = pending.pop()
        if not isinstance(item, Tree):
            program.append(("value", str(item)))
        elif item.data == "number":
            program.append(("value", float(str(item.children[0]))))
        elif item.data == "state":
            token: Any = item.children[0]
            program.append(("state", name := str(token).strip('"')))
            if name not in known:
                span = Span(token.start_pos, token.end_pos)
                faults.append(source.error(span, f"there is no local state `{name}`", suggestion(name, known)))
        else:
            program.append((str(item.data), len(item.children)))
            pending += item.children
    if faults:
        raise InputError(faults)
    return Condition(text, tuple(reversed(program)))
