"""Tells which kind of input a text is, and reads it."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

from pepa.language.model import Model
from pepa.library.spec import Spec
from pepa.support.diagnostics import Source, suggestion
from pepa.support.errors import InputError
from pepa.support.files import read_source, text_source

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


def read(source: Source, kind: str, settings: Mapping[str, Any]) -> Model | Spec:
    # Each reader is imported only when it is needed, to keep start-up short.
    if kind == "pepa":
        from pepa.language.parser import parse_model

        return parse_model(source)
    if kind == "toml":
        from pepa.compiler.toml_spec import read_toml

        return read_toml(source, settings)
    if kind == "brief":
        from pepa.compiler.brief_spec import read_brief

        return read_brief(source)
    raise InputError(f"there is no kind of input `{kind}`", suggestion(kind, KINDS))


def load(
    path: str | os.PathLike[str], kind: str | None = None, *, settings: Mapping[str, Any] | None = None
) -> Model | Spec:
    """Read a PEPA model (`.pepa`), a TOML spec (`.toml`) or a brief spec (any other name).

    `kind` (pepa, toml or brief) overrides the name. The path `-` is standard input, told by its content.
    """
    source, name = read_source(path), os.fspath(path)
    return read(source, kind or (kind_by_content(source.text) if name == "-" else kind_by_name(name)), settings or {})


def parse(text: str | bytes, kind: str | None = None, *, settings: Mapping[str, Any] | None = None) -> Model | Spec:
    """Read a model or a spec from its text. `kind` (pepa, toml or brief) is told by the content if not given."""
    source = text_source(text, "<text>")
    return read(source, kind or kind_by_content(source.text), settings or {})
