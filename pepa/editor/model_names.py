"""The rates, processes and actions of a model. A rate and an action often share a name, so its place decides."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator
from functools import cached_property
from typing import Literal

from lark import Token

from pepa.editor.names import Name, Names
from pepa.language import syntax
from pepa.language.grammar import tokens_of
from pepa.language.parser import readable_part
from pepa.language.rates import Kind, Rates
from pepa.language.statements import name_of, span_of
from pepa.support.diagnostics import Source, Span, listing
from pepa.support.numerals import given

_Kind = Literal["rate", "process", "action"]
_EXPECTED: dict[str, tuple[_Kind, ...]] = {
    "process": ("process",),
    "bracket": ("action", "process"),
    "actions": ("action",),
    "rate": ("rate", "process"),
    "guard": ("rate", "process"),
}
"""By the context. A `bracket` has just opened in a process, and may become an activity."""
_NAMES = ("NAME", "QUOTED")
_DEFINES = ("EQUAL", "DEFINE")
_LONGEST = 600


class ModelNames(Names):
    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._model, self._tokens = readable_part(source), list(tokens_of(source.text))
        self._starts = [span_of(token).start for token in self._tokens]
        self._contexts = ["process", *_contexts(self._tokens)]
        """That in which each token stands, and then that at the end."""
        self._places: dict[_Kind, dict[str, list[Span]]] = {"rate": {}, "process": {}, "action": {}}
        self._performers: dict[str, dict[str, None]] = {}
        self._rates = {each.name: each for each in self._model.rates}
        self._processes = {each.name: each for each in self._model.processes}
        self._find_places()

    def _find_places(self) -> None:
        """From the tokens, since a definition that does not parse yet still has its name and its actions."""
        self._places["rate"] = {name: [rate.span] for name, rate in self._rates.items() if rate.span}
        head = ""
        for token, after, context in zip(self._tokens, self._tokens[1:], self._contexts, strict=False):
            if token.type not in _NAMES:
                continue
            name, span = name_of(token), span_of(token)
            if after.type in _DEFINES:
                is_rate = name not in self._processes and (name in self._rates or name[0].islower())
                self._places["rate" if is_rate else "process"].setdefault(head := name, [span])
            elif (context, after.type) in (("bracket", "COMMA"), ("bracket", "DOT"), ("process", "DOT")):
                self._places["action"].setdefault(name, []).append(span)
                self._performers.setdefault(name, {})[head] = None

    def definitions(self, offset: int) -> list[Span]:
        found = self._name_at(offset)
        return self._places[found[1]][found[2]] if found else []

    def description(self, offset: int) -> tuple[Span, str] | None:
        found = self._name_at(offset)
        return (found[0], self._described(found[1], found[2])) if found else None

    def completions(self, offset: int) -> tuple[Span, list[Name]]:
        at, span = self._token_at(offset), Span(offset, offset)
        if at is not None:
            span = span_of(self._tokens[at])
        else:
            at = bisect_right(self._starts, offset - 1)
            if self._is_in_comment(at, offset):
                return span, []
        return span, [
            Name(self.source.text[slice(*spans[0])], kind, self._value(name) if kind == "rate" else "")
            for kind in _EXPECTED[self._contexts[at]]
            for name, spans in self._places[kind].items()
            if spans != [span]
        ]

    def _is_in_comment(self, next_token: int, offset: int) -> bool:
        before = self._tokens[next_token - 1] if next_token else None
        if before is not None and before.type in ("PERCENT_LINE", "OPEN_COMMENT") and offset <= span_of(before).end:
            return True
        # A word put here is lost exactly if a comment swallows it.
        gap = self.source.text[span_of(before).end if before else 0 : offset]
        return [token.type for token in tokens_of(gap + " x")] != ["NAME"]

    def _token_at(self, offset: int) -> int | None:
        """The name that the cursor is in, or just after."""
        last = bisect_right(self._starts, offset) - 1
        near = (at for at in (last, last - 1) if at >= 0 and offset <= span_of(self._tokens[at]).end)
        return next((at for at in near if self._tokens[at].type in _NAMES), None)

    def _name_at(self, offset: int) -> tuple[Span, _Kind, str] | None:
        if (at := self._token_at(offset)) is None:
            return None
        name, span = name_of(self._tokens[at]), span_of(self._tokens[at])
        defined_here = (kind for kind, places in self._places.items() if span in places.get(name, ()))
        kinds = (*defined_here, *_EXPECTED[self._contexts[at]])
        return next(((span, kind, name) for kind in kinds if name in self._places[kind]), None)

    def _described(self, kind: _Kind, name: str) -> str:
        if kind == "action":
            return f"{name}: an action of {listing(filter(None, self._performers[name])) or 'the system equation'}"
        if name not in (self._processes if kind == "process" else self._rates):
            return f"{name}: its definition has an error"
        text = self._as_written(self._places[kind][name][0])
        if kind == "process" or isinstance(self._rates[name].value, syntax.Number):
            return text
        return f"{text}{' =' if name in self._values.values else ', which'} {self._value(name)}"

    def _as_written(self, head: Span) -> str:
        """A definition on one line, without its comments."""
        text, end = "", 0
        for token in tokens_of(self.source.text[head.start :]):
            if token.type == "SEMICOLON" or len(text) > _LONGEST:
                return text + ("" if token.type == "SEMICOLON" else " ...")
            if token.type != "PERCENT_LINE":
                text, end = text + " " * (span_of(token).start > end) + token, span_of(token).end
        return text

    @cached_property
    def _values(self) -> Rates:
        return Rates(self._model)

    def _value(self, name: str) -> str:
        if name not in self._values.values:
            return "depends on the state" if name in self._values.functions else "has no value"
        value, kind = self._values.values[name]
        return given(value) if kind == Kind.ACTIVE else f"{kind.name.lower()}, of weight {given(value)}"


def _contexts(tokens: list[Token]) -> Iterator[str]:
    """That which follows each token."""
    stack, before = ["process"], ""
    for token in tokens:
        kind, top = token.type, stack[-1]
        is_in_rate = top in ("rate", "guard")
        if kind == "SEMICOLON":
            stack = ["process"]
        elif kind in _DEFINES:
            stack = ["rate" if before[:1].islower() else "process"]
        elif kind == "LPAR":
            stack.append("rate" if is_in_rate else "bracket")
        elif kind == "LSQB":
            stack.append("actions" if before == "]" else "rate")
        elif kind == "LBRACE":
            stack.append("actions" if before in ("/", ",") else "process")
        elif kind == "LESS" and not is_in_rate:
            stack.append("actions")
        elif token == "if" and not is_in_rate:
            stack.append("guard")
        elif kind in ("RPAR", "RSQB", "RBRACE") or (top, token) in (("actions", ">"), ("guard", "then")):
            stack = stack[:-1] or stack
        elif top == "bracket" and kind in ("COMMA", "DOT"):
            stack[-1] = "rate" if kind == "COMMA" else "process"
        before = token.value
        yield stack[-1]
