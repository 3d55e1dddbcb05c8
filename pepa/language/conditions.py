"""Reads a condition, such as `Idle >= 2 and not Down`, as a formula."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache, partial, reduce
from itertools import pairwise
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple

from pepa.language.families.catalogue import call_text, plain_name
from pepa.language.formulas import Formula, Literal, Operation, Program, apply, evaluate
from pepa.language.functions import ARITIES, is_whole, misread_negation, values_taken
from pepa.support.diagnostics import Diagnostic, Source, Span, did_you_mean, listing, suggestion
from pepa.support.errors import InputError
from pepa.support.recursion import Recursive, unwind

if TYPE_CHECKING:
    from lark import Lark, Token

_LOGIC = {"either": "or", "both": "and", "negated": "not", "conditional": "if"}
ARITHMETIC = {"plus": "+", "minus": "-", "times": "*", "over": "/", "negative": "-"}
_EXTREMES = ("min", "max")
_INEXACT = ("/", "exp", "log", "sqrt", "pow")
_OPERAND_ENDS = ("NAME", "QUOTED", "NUMBER", "RPAR")
_ROUNDING = 1e-15
"""Sides that are relatively this close are equal, so that `0.1*Idle == 0.3` holds for three."""
_EXAMPLES = {
    "condition": "a condition looks like `Idle >= 2 and not Down`; equality is `==`, "
    "and a name with spaces or signs has double quotes",
    "value": "a value looks like `mean(Waiting) / throughput(serve)`, or `100 * probability(Idle == 2 and not Busy)`",
}


class Condition(NamedTuple):
    """`formula` is 1 where the condition holds, and 0 elsewhere."""

    text: str
    formula: Formula
    is_arithmetic: bool = False
    """It was written as a sum or a product, so its writer may have expected a mean."""


def parse_condition(
    text: str,
    words: Mapping[str, Formula],
    origin: str,
    noun: str = "local state",
    constants: Mapping[str, float] = MappingProxyType({}),
) -> Condition:
    """`words` gives each name its meaning. `origin` is what errors call the text, such as `--until`."""
    source = Source(origin, text)
    tree = syntax_tree(source)
    formula = state_formula(source, tree, words, constants, noun)
    return Condition(text, apply("!=", formula, 0), is_arithmetic(tree))


def is_arithmetic(tree: Any) -> bool:
    """Whether it is written as a number, and not as a condition."""
    is_function = tree.data == "call" and tree.children[0] in ARITIES and tree.children[0] not in _EXTREMES
    return is_function or tree.data in ARITHMETIC


def state_formula(
    source: Source, tree: Any, words: Mapping[str, Formula], constants: Mapping[str, float], noun: str
) -> Formula:
    """A formula that has a value in each state."""
    for call in list(tree.find_data("call")):  # the innermost first
        if call.children[0] not in ARITIES:
            _name_instance(source, call, words, constants, noun)
    if faults := list(_faults(source, tree, words, constants, noun)):
        raise InputError(faults)
    meanings = {w: words[w] if w in words else Literal(constants[w]) for w, _ in words_in(tree)}
    return unwind(_formula(tree, meanings, _forgiving))


def instance_of(source: Source, call: Any, constants: Mapping[str, float]) -> tuple[str, list[int]] | None:
    """The family and the indices of a call such as `Queue(size - 1)`; None if those are not all constant."""
    name, *written = call.children
    indices = []
    for index in written:
        calls, words = list(index.find_data("call")), [word for word, _ in words_in(index)]
        if any(word not in constants for word in words) or any(each.children[0] not in ARITIES for each in calls):
            return None
        if fault := next(filter(None, (arity_fault(source, each) for each in calls)), None):
            raise InputError(fault)
        value = float(evaluate(formula_of(index, {word: Literal(constants[word]) for word in words}), float))
        if not is_whole(value) or value < 0:
            raise InputError(source.error(span_of(index), f"an index is a whole number from 0, not {value:g}"))
        indices.append(round(value))
    return name.replace('"', ""), indices


def _name_instance(
    source: Source, call: Any, words: Mapping[str, Formula], constants: Mapping[str, float], noun: str
) -> None:
    """Turns the call into the word that it is spelt out as, if it is of a family."""
    family = call.children[0].replace('"', "")
    if not any(word.startswith(f"{family}_") for word in (*words, *constants)):
        return
    instance = instance_of(source, call, constants)
    if instance is None:
        total = next((word for word in words if word.startswith(f"{family}.")), None)
        other = (
            f"; `{total}` is the value of that index in each state" if total else ", or write out the family's formula"
        )
        remedy = f"make it of numbers and constants{other}"
        raise InputError(source.error(span_of(call), f"an index of `{family}` is not a constant", remedy))
    if (word := plain_name(*instance)) not in words and word not in constants:
        message = f"there is no {noun} `{call_text(*instance)}`"
        raise InputError(source.error(span_of(call), message, "only the instances that the model leads to are made"))
    call.data, call.children = "word", [word]


def arity_fault(source: Source, call: Any) -> Diagnostic | None:
    name, count = call.children[0], len(call.children) - 1
    is_sound = count == ARITIES[name] or (name in _EXTREMES and count > 2)
    return None if is_sound else source.error(span_of(call), values_taken(name))


def _faults(
    source: Source, tree: Any, words: Mapping[str, Formula], constants: Mapping[str, float], noun: str
) -> Iterator[Diagnostic]:
    parts = list(tree.iter_subtrees_topdown())
    calls = [each for each in parts if each.data == "call"]
    if call := next((each for each in calls if each.children[0] not in ARITIES), None):
        message = f"`{call.children[0]}(...)` cannot stand in a condition, or in a mean: they are about one state"
        remedy = f"only {listing(ARITIES)} can, and a family of the model; --value takes `mean(...)`"
        yield source.error(span_of(call), message, remedy)
        return
    yield from filter(None, (arity_fault(source, call) for call in calls))
    for word, span in words_in(tree):
        if word not in words and word not in constants:
            remedy = did_you_mean(word, [*words, *constants]) or suggestion(word, words)
            if total := next((each for each in words if each.rpartition(".")[0] == word and noun != "name"), None):
                remedy = _for_a_family(word, total, words)
            yield source.error(span, f"there is no {noun} `{word}`", remedy)
    for left, sign, *_ in (each.children for each in parts if each.data == "compared"):
        span = Span(sign.start_pos, sign.end_pos)
        if left.data == "negated" and (doubt := misread_negation(source.text, span_of(left).start, span)):
            yield source.error(span_of(left), *doubt)
    # A rate often has the name of its action, and `--until fail` must not hold from the start.
    logic = [each for each in parts if each.data in _LOGIC and each.data != "conditional"]
    for alone in (tree, *(child for each in logic for child in each.children)):
        if alone.data == "word" and (word := word_of(alone)) in constants and word not in words:
            message = f"`{word}` is the number {constants[word]:g} in every state, and not a {noun}"
            yield source.error(span_of(alone), message, suggestion(word, words))
    for sides in (each.children for each in logic):
        if any(side.data == "compared" for side in sides):
            remedy = "write each comparison in full, as in `Idle == 1 or Idle == 2`"
            for number in (side for side in sides if side.data == "number"):
                yield source.error(span_of(number), f"`{number.children[0]}` alone is no condition", remedy)


def _for_a_family(family: str, total: str, words: Iterable[str]) -> str:
    instances = (re.fullmatch(rf"{re.escape(family)}_([0-9_]+)", word) for word in words)
    indices = next((each[1].split("_") for each in instances if each), ["0"])
    index = "" if total == f"{family}.count" else f"; `{total}` is that index, summed over them"
    return (
        f"it is a family: `{call_text(family, indices)}` is one of its states; "
        f"`{family}.count` is the number of components in any{index}"
    )


class _Keywords:
    """Marks `if`, `then` and `else`, but only in a text in which they cannot be names."""

    always_accept = ()

    def process(self, stream: Iterator[Token]) -> Iterator[Token]:
        tokens = list(stream)
        if any(word == "then" and before.type in _OPERAND_ENDS for before, word in pairwise(tokens)):
            for token in tokens:
                if token in ("if", "then", "else"):
                    token.type = f"_{token.upper()}"
        return iter(tokens)


@cache
def _grammar() -> Lark:
    from lark import Lark

    options: dict[str, Any] = {"parser": "lalr", "lexer": "basic", "start": "condition", "propagate_positions": True}
    return Lark.open("conditions.lark", rel_to=__file__, postlex=_Keywords(), **options)


def syntax_tree(source: Source, is_value: bool = False) -> Any:
    from lark import UnexpectedInput

    try:
        return _grammar().parse(source.text)
    except UnexpectedInput as fault:
        ended = getattr(getattr(fault, "token", None), "type", "") == "$END"
        at, what = len(source.text) if ended else fault.pos_in_stream or 0, "value" if is_value else "condition"
        message = f"the {what} ends too soon" if ended else f"the {what} cannot be read from here on"
        if ranged := re.search(r"\bsum(?=\s*\(\s*\w+\s+in\b)", source.text):
            remedy = (
                "define it by name in the model, as in `total = sum(i in 1..n) Down(i);`, and use the name; "
                "`throughput(fail)` adds up a family of actions"
            )
            raise InputError(source.error(Span(*ranged.span()), f"a {what} has no `sum`", remedy)) from None
        remedy = "leave out the `%`: an output of 50% is 50" if source.text[at : at + 1] == "%" else _EXAMPLES[what]
        raise InputError(source.error(Span(at, at + 1), message, remedy)) from None


def names_in(texts: Iterable[str], parts: int | None = 1) -> set[str]:
    """The first `parts` of each word in some conditions and values; with None, all. An unreadable text has none."""
    names: set[str] = set()
    for text in texts:
        with suppress(InputError):
            tree = syntax_tree(source := Source("", text))
            names.update(str(part).strip('"') for each in tree.find_data("word") for part in each.children[:parts])
            for call in tree.find_data("call"):
                if call.children[0].type == "PATH":
                    names.add(re.split(r'"?\.|"$', call.children[0].lstrip('"'))[0])
                elif call.children[0] not in ARITIES and (instance := instance_of(source, call, {})):
                    names.add(plain_name(*instance))
    return names


def span_of(tree: Any) -> Span:
    return Span(tree.meta.start_pos, tree.meta.end_pos)


def words_in(tree: Any) -> list[tuple[str, Span]]:
    return [(word_of(each), span_of(each)) for each in tree.iter_subtrees_topdown() if each.data == "word"]


def word_of(tree: Any) -> str:
    return ".".join(part.strip('"') for part in tree.children)


def formula_of(tree: Any, words: Mapping[str, Formula]) -> Formula:
    """With its comparisons as they stand."""
    return unwind(_formula(tree, words, apply))


def _formula(
    tree: Any, words: Mapping[str, Formula], compare: Callable[[str, Formula, Formula], Formula]
) -> Recursive[Formula]:
    if tree.data == "word":
        return words[word_of(tree)]
    if tree.data == "number":
        return Literal(float(tree.children[0]))
    operands = []
    for child in tree.children[tree.data == "call" :: 2 if tree.data == "compared" else 1]:
        operands.append((yield _formula(child, words, compare)))
    if tree.data == "call":
        function = partial(apply, str(tree.children[0]))
        called: Formula = reduce(function, operands) if len(operands) > 1 else function(*operands)
        return called
    if tree.data == "compared":
        signs = enumerate(tree.children[1::2])
        return apply("and", *(compare(str(sign), operands[at], operands[at + 1]) for at, sign in signs))
    return apply(_LOGIC[tree.data], *operands) if tree.data in _LOGIC else arithmetic(tree.data, operands)


def _forgiving(sign: str, left: Formula, right: Formula) -> Formula:
    """A comparison that allows for rounding, if there is arithmetic on fractions."""
    nodes = Program([left, right]).nodes
    operators = {node.operator for node in nodes if isinstance(node, Operation)}
    has_fractions = any(isinstance(node, Literal) and not float(node.value).is_integer() for node in nodes)
    if operators.isdisjoint(_INEXACT) and not (operators and has_fractions):
        return apply(sign, left, right)
    low, high = (apply(end, right * (1 - _ROUNDING), right * (1 + _ROUNDING)) for end in _EXTREMES)
    if sign in ("==", "!="):
        equal = apply("and", apply(">=", left, low), apply("<=", left, high))
        return equal if sign == "==" else apply("not", equal)
    return apply(sign, left, low if sign in ("<", ">=") else high)


def arithmetic(rule: str, operands: Sequence[Formula]) -> Formula:
    return 0 - operands[0] if rule == "negative" else apply(ARITHMETIC[rule], *operands)
