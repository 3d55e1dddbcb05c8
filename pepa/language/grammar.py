"""Applies grammar.lark, at a pace that suits generated models of many megabytes."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from lark import Lark, Token, UnexpectedToken

from pepa.language import syntax
from pepa.language.builder import TreeBuilder
from pepa.support import caches

_BUILDER = TreeBuilder()
_SHAPES = 256
"""The shapes of statement whose parse is remembered."""


class _Reduction(NamedTuple):
    """Makes a node. Its `parts` are places in a list of the tokens, followed by the nodes that were made before."""

    build: Callable[[list[Any]], Any]
    parts: list[int]


@cache
def _grammar() -> Lark:
    # Working out the parser's tables takes a tenth of a short run.
    kept = caches.writable_file(Path(__file__).parent, "grammar") or False
    return Lark.open(
        "grammar.lark", __file__, parser="lalr", lexer="basic", start=["statement", "unparsed"], cache=kept
    )


@cache
def _scanner() -> re.Pattern[str]:
    """The terminals in Lark's order. Its own lexer, which also tracks lines and columns, is several times slower."""
    ordered = sorted(_grammar().terminals, key=lambda each: (-each.priority, -each.pattern.max_width))
    # With each name after its pattern, `re` passes over most alternatives by their first character.
    choice = "|".join(f"(?:{each.pattern.to_regexp()})(?P<{each.name}>)" for each in ordered)
    return re.compile(rf"(?:{choice})\s*")


def tokens_of(text: str) -> Iterator[Token]:
    """No text is refused, since any character is at least a STRAY."""
    ignored = set(_grammar().lexer_conf.ignore)
    for match in _scanner().finditer(text):
        if (kind := match.lastgroup or "") not in ignored:
            start = match.start()
            token = str.__new__(Token, value := text[start : match.end(kind)])  # its constructor costs twice the rest
            token.type, token.value, token.start_pos = kind, value, start
            yield token


def tree_of(tokens: list[Token]) -> syntax.Node | int:
    """The statement's tree; or the index of the first token that does not fit, which may be past the last."""
    reductions = _parse(tuple([token.type for token in tokens]))
    if isinstance(reductions, int):
        return reductions
    made: list[Any] = tokens.copy()
    for build, parts in reductions:
        made.append(build([made[at] for at in parts]))
    root: syntax.Node = made[-1]
    return root


@lru_cache(_SHAPES)
def _parse(kinds: tuple[str, ...]) -> list[_Reduction] | int:
    """A long model repeats a few shapes of statement, so each is parsed once."""
    parser = _grammar().parse_interactive(start="statement")
    try:
        for at, kind in enumerate(kinds):
            parser.feed_token(Token(kind, "", at))
        root = parser.feed_token(Token("$END", "", len(kinds)))
    except UnexpectedToken as fault:
        return int(fault.token.start_pos)
    trees = list(root.iter_subtrees_topdown())[::-1]
    place = {id(tree): at for at, tree in enumerate(trees, len(kinds))}
    return [
        _Reduction(
            getattr(_BUILDER, tree.data),
            [(part.start_pos or 0) if isinstance(part, Token) else place[id(part)] for part in tree.children],
        )
        for tree in trees
    ]
