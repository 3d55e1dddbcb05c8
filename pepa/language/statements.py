"""Cuts a model's tokens into statements, and settles what the dialects leave to context."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from lark import Token

from pepa.language.keywords import mark_keywords
from pepa.support import limits
from pepa.support.diagnostics import Source, Span
from pepa.support.errors import LimitError

_NAMES = frozenset({"UPPER", "LOWER", "QUOTED"})
_OPENING = frozenset({"LPAR", "LSQB", "LBRACE"})
_CLOSING = frozenset({"RPAR", "RSQB", "RBRACE"})
_ARITHMETIC = _NAMES | {"NUMBER", "UNDERSCORE", "PLUS", "MINUS", "STAR", "SLASH", "LPAR", "RPAR"}
_MARKED_RATE = re.compile(r"%[^\W\d_A-Z][\w']*\s*:?=[^;]*;")
_ANALYSES = re.compile(
    r"(ODEs|(Accurate|CI)?Simulation|(Sim)?Probe|(Transient)?Iterate|Compare|Minimise|Distribution|Count|ddt)\b(?!\s*[={])"
)
"""How GPAnalyser's commands start."""


@dataclass
class Statement:
    tokens: list[Token] = field(default_factory=list)
    terminator: Token | None = None
    hashed: bool = False
    """It is written `#P = ...`, so it defines a process."""

    @property
    def head(self) -> Token | None:
        """The name that the statement defines."""
        defines = len(self.tokens) > 1 and self.tokens[1].type == "EQUAL"
        return self.tokens[0] if defines and self.tokens[0].type in {*_NAMES, "RATE", "PROCESS"} else None


def span_of(token: Token) -> Span:
    start = token.start_pos or 0
    return tuple.__new__(Span, (start, start + len(token)))  # its constructor costs as much again


def name_of(token: Token) -> str:
    return str(token[1:-1] if token[0] == '"' else token)


def split_statements(tokens: Iterable[Token], source: Source) -> Iterator[Statement | Token]:
    """The statements, and each `%r = ...;` line as one token. A new definition also ends a statement."""
    current: list[Token] = []
    depth, hashed = 0, False
    for token in tokens:
        kind = token.type
        if kind == "NAME":
            token.type = (
                "UPPER" if token[0].isupper() else "LOWER" if token[0].islower() or token[0] == "_" else "QUOTED"
            )
        elif kind in _OPENING:
            depth += 1
            if depth > limits.NESTING:
                raise _too_deep(source, token)
        elif kind in _CLOSING:
            depth = max(0, depth - 1)
        elif kind == "SEMICOLON":
            if current:
                yield _classified(Statement(current, token, hashed))
            current, depth, hashed = [], 0, False
            continue
        elif kind == "PERCENT_LINE":
            if _MARKED_RATE.match(token) and _starts_line(token, source):
                yield token
            continue
        elif kind in ("EQUAL", "DEFINE"):
            token.type = "EQUAL"
            if current and current[-1].type in _NAMES:
                name = current.pop()
                mark = current.pop() if current and current[-1] == "#" else None
                if current and not _is_equation(current[-1], name, source):
                    yield _classified(Statement(current, None, hashed))
                    current, depth = [], 0
                hashed = mark is not None
                current.append(name)
        current.append(token)
    if current:
        yield _classified(Statement(current, None, hashed))


class ModelTokens:
    """The tokens of a text, up to the analyses that GPAnalyser writes after a system equation of groups."""

    def __init__(self, tokens: Iterator[Token], source: Source) -> None:
        self._tokens, self._text = tokens, source.text
        self.first_skipped: Token | None = None

    def __iter__(self) -> Iterator[Token]:
        return self._up_to_analyses() if "{" in self._text else self._tokens

    def _up_to_analyses(self) -> Iterator[Token]:
        before, has_group = "", False
        for token in self._tokens:
            if token.type == "LBRACE" and before == "NAME":
                has_group = True
            elif (
                has_group
                and before in ("RBRACE", "RPAR", "SEMICOLON")
                and _ANALYSES.match(self._text, span_of(token).start)
            ):
                self.first_skipped = token
                return
            before = before if token.type == "PERCENT_LINE" else token.type
            yield token


def share_a_line(first: Token, second: Token, source: Source) -> bool:
    return "\n" not in source.text[span_of(first).end : span_of(second).start]


def _is_equation(before: Token, name: Token, source: Source) -> bool:
    """Whether `name =` is a slip inside a statement, rather than the start of the next one."""
    return share_a_line(before, name, source) and (before == "if" or before.type not in {*_NAMES, "NUMBER", "RPAR"})


def _starts_line(token: Token, source: Source) -> bool:
    start = span_of(token).start
    return not source.text[source.text.rfind("\n", 0, start) + 1 : start].strip()


def _classified(statement: Statement) -> Statement:
    mark_keywords(statement.tokens)
    head = statement.head
    if head is not None:
        undecided = head.type == "QUOTED" and not statement.hashed
        is_rate = looks_like_rate(statement) if undecided else head.type == "LOWER"
        head.type = "RATE" if is_rate else "PROCESS"
    return statement


def looks_like_rate(definition: Statement) -> bool:
    """Whether the body of a definition is arithmetic, whatever the case of its name."""
    kinds = {token.type for token in definition.tokens[2:]}
    if definition.tokens[2:3] == ["+"] or ("DOT" not in kinds and "_ELSE" in kinds):
        return True
    if not kinds <= _ARITHMETIC:
        return False
    if kinds & {"NUMBER", "LOWER", "UNDERSCORE", "MINUS", "STAR", "SLASH"}:
        return True
    return "UPPER" not in kinds and name_of(definition.tokens[0])[0].islower()


def _too_deep(source: Source, token: Token) -> LimitError:
    message = f"brackets nest deeper than the limit of {limits.NESTING:,} levels"
    return LimitError(source.error(span_of(token), message, "give an inner part a name, and use the name"))
