"""Turns the signs of a typeset model, as they come out of a PDF, into those that are typed."""

from __future__ import annotations

import re
import unicodedata

_SIGNS = {
    "−–‐‑": "-",
    "∗×·⋅": "*",
    "∕⁄": "/",
    "⟨〈〈‹": "<",
    "⟩〉〉›": ">",
    "∥‖": "||",
    "′’": "'",
    "″": "''",
    "“”": '"',
    "≝≜≔": "=",
    "⊤⟙": "infty",
    "\N{SOFT HYPHEN}": "",
}
_TYPED = {ord(sign): typed for signs, typed in _SIGNS.items() for sign in signs}
_LETTERS = re.compile("[\ufb00-\ufb06\u210e\U0001d400-\U0001d7ff]")  # ligatures, and the alphabets of mathematics
_POWER_OF_TEN = re.compile(r"(?<=[0-9]) ?[×·⋅*] ?10(⁻?[⁰¹²³⁴-⁹]+)")
_FALLEN_POWER = re.compile(r"(?<![\w.])10[−–](?=[0-9])")
"""10⁻³ as it often comes out. It must not be read as 7, so it keeps a sign that the parser refuses."""
_DEFINED_AS = re.compile(r"\b([A-Z][\w']*+\s++)(?:def(\s?)=|= ?def\b(?= ?\())")
_VERBATIM = re.compile(r'("[^"\n]+"|//[^\n]*|/\*[\s\S]*?(?:\*/|\Z))')
_BOWTIE = re.compile(
    r"(?:[⋈⨝]|[▷⊳▹] ?[◁⊲◃]|⊲ ?⊳)\s*+_?"
    r"(?:[{<]([^{}<>;]*+)[}>]|∅|(\*)|([a-z][\w']*+(?:\s*+,\s*+[a-z][\w']*+)*+)(?=\s*+[A-Z(]))"
)


def as_typed(text: str) -> str:
    """Comments and quoted names stay as they are, and so do the lines."""
    if text.isascii() and "def" not in text:
        return text
    pieces = _VERBATIM.split(text)
    pieces[::2] = map(_code_as_typed, pieces[::2])
    return "".join(pieces)


def _code_as_typed(code: str) -> str:
    code = _LETTERS.sub(lambda letter: unicodedata.normalize("NFKC", letter[0]), code)
    code = _POWER_OF_TEN.sub(lambda power: "e" + unicodedata.normalize("NFKC", power[1]), code)
    code = _FALLEN_POWER.sub(lambda power: power[0][:2] + "⁻", re.sub(r"(?<=\w)(?=[⊤⟙])", "*", code)).translate(_TYPED)
    code = _DEFINED_AS.sub(lambda sign: f"{sign[1]}{sign[2] or ''}=", code)
    return _BOWTIE.sub(lambda tie: "\n" * _lost_lines(tie) + f"<{_actions(tie)}>", code)


def _actions(bowtie: re.Match[str]) -> str:
    return "".join(filter(None, bowtie.groups()))


def _lost_lines(bowtie: re.Match[str]) -> int:
    return bowtie[0].count("\n") - _actions(bowtie).count("\n")
