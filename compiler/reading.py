"""Tells which kind of input a text is, and reads it."""

from __future__ import annotations

import re
from pathlib import PurePath

from pepa.language.syntax import Model
from pepa.library.systems import Spec
from pepa.support.diagnostics import Source, suggestion
from pepa.support.errors import InputError

KINDS = ("pepa", "toml", "brief")

_COMMENTS = re.compile(r"(?://|%|#(?! ?[A-Z\"][^\n=]{0,80}=))[^\n]*")
_TOML = re.compile(r"""^[ \t]*(?:\[\[?[ \t]*\w+[ \t]*\]\]?[ \t]*$|\w+[ \t]*=[ \t]*(?:\[|["'][^;\n]*$))""", re.MULTILINE)
_PEPA = re.compile(r"""\) ?\.\s*[A-Z("]|^[ \t#]*[A-Z][\w']*[ \t]*:?=\s*[^\d\s]""", re.MULTILINE)
_ROW = re.compile(r"""^[ \t",;]*[0-9.][^\n=()]*$""", re.MULTILINE)


def kind_by_name(path: str) -> str:
    return {".pepa": "pepa", ".toml": "toml"}.get(PurePath(path).suffix.lower(), "brief")


def kind_by_content(text: str) -> str:
    code = _COMMENTS.sub("", text)
    if _TOML.search(code):
        return "toml"
    return "brief" if _ROW.search(code) and not (_PEPA.search(code) and ";" in code) else "pepa"


def read(source: Source, kind: str) -> Model | Spec:
    # Each reader is imported only when it is needed, to keep start-up short.
    if kind == "pepa":
        from pepa.language.parser import parse_model

        return parse_model(source)
    if kind == "toml":
        from pepa.compiler.toml_spec import read_toml

        return read_toml(source)
    if kind == "brief":
        from pepa.compiler.brief_spec import read_brief

        return read_brief(source)
    raise InputError(f"there is no kind of input `{kind}`", suggestion(kind, KINDS))
