"""Reads a condition, such as `Idle >= 2 and not Down`, as a formula."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

from pepa.language.formulas import Formula, Literal, apply
from pepa.support.diagnostics import Source, Span, suggestion
from pepa.support.errors import InputError
from pepa.support.recursion import Recursive, unwind

if TYPE_CHECKING:
    from lark import Lark

_LOGIC = {"either": "or", "both": "and", "negated": "not"}
_ARITHMETIC = {"plus": "+", "minus": "-", "times": "*"}


class Condition(NamedTuple):
    """`formula` is 1 where the condition holds, and 0 elsewhere."""

    text: str
    formula: Formula
    is_arithmetic: bool = False
    """It was written as a sum or a product, so its writer may have expected a mean."""


def parse_condition(text: str, words: Mapping[str, Formula], origin: str, noun: str = "local state") -> Condition:
    """`words` gives each name its meaning. `origin` is what errors call the text, such as `--until`."""
    source = Source(origin, text)
    tree = syntax_tree(source)
    faults = [
        source.error(span, f"there is no {noun} `{word}`", suggestion(word, words))
        for word, span in words_in(tree)
        if word not in words
    ]
    if faults:
        raise InputError(faults)
    return Condition(text, apply("!=", formula_of(tree, words), 0), tree.data in _ARITHMETIC)


@cache
def _grammar() -> Lark:
    from lark import Lark

    return Lark.open("conditions.lark", rel_to=__file__, parser="lalr", lexer="basic", start="condition")


def syntax_tree(source: Source) -> Any:
    from lark import UnexpectedInput

    try:
        return _grammar().parse(source.text)
    except UnexpectedInput as fault:
        ended = getattr(getattr(fault, "token", None), "type", "") == "$END"
        at = len(source.text) if ended else fault.pos_in_stream or 0
        message = "the condition ends too soon" if ended else "the condition cannot be read from here on"
        remedy = "a condition looks like `Idle >= 2 and not Down`; equality is `==`, and a name with spaces has quotes"
        raise InputError(source.error(Span(at, at + 1), message, remedy)) from None


def words_in(tree: Any) -> list[tuple[str, Span]]:
    leaves = (each for each in tree.iter_subtrees_topdown() if each.data == "word")
    return [(_word(each), Span(each.children[0].start_pos, each.children[-1].end_pos)) for each in leaves]


def _word(tree: Any) -> str:
    return ".".join(part.strip('"') for part in tree.children)


def formula_of(tree: Any, words: Mapping[str, Formula]) -> Formula:
    return unwind(_formula(tree, words))


def _formula(tree: Any, words: Mapping[str, Formula]) -> Recursive[Formula]:
    if tree.data == "word":
        return words[_word(tree)]
    if tree.data == "number":
        return Literal(float(tree.children[0]))
    operands = []
    for child in tree.children[:: 2 if tree.data == "compared" else 1]:
        operands.append((yield _formula(child, words)))
    if tree.data == "compared":
        signs = enumerate(tree.children[1::2])
        return apply("and", *(apply(str(sign), *operands[at : at + 2]) for at, sign in signs))
    return apply((_LOGIC | _ARITHMETIC)[tree.data], *operands)
