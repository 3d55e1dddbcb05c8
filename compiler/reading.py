"""Tells which kind of input a text is, and reads it."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

from pepa.language.model import Model
from pepa.library.spec import Spec
from pepa.support.diagnostics import Diagnostic, Source, suggestion
from pepa.support.errors import InputError
from pepa.support.files import checksum, is_archive, read_file, text_source, with_plain_lines

KINDS = ("pepa", "toml", "brief")

_SUFFIXES = {".pepa": "pepa", ".gpepa": "pepa", ".biopepa": "pepa", ".toml": "toml"}
# Each alternative starts with its own character, so that `re` skips the rest of a long text quickly.
_COMMENTS_AND_TEXTS = (
    r"/\*[\s\S]*?(?:\*/|\Z)|//[^\n]*|%[^\n]*"
    r"""|=(?P<text>[ \t]*+(?:"{3}(?:[^\\]|\\[\s\S])*?"{3}|'{3}[\s\S]*?'{3}"""
    r"""|(?!["'][\w-]++["'])(?:"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')))"""
)
_HASH_COMMENT = r"#[^\n]*"
_NO_DEFINITION = r"#(?! ?[A-Z\"][^\n=]{0,80}=)[^\n]*"  # in old models, `#` starts a definition
# What only one kind of input has.
_SIGNS = {
    "toml": re.compile(
        r"""^[ \t]*+(?:\[\[ *+[\w.]++ *+\]\][ \t]*+$|\[group\][ \t]*+$"""
        r"""|(?:group|block) *+= *+\[|system *+= *+["'][\w-]++["'] *+$)""",
        re.MULTILINE,
    ),
    "pepa": re.compile(
        r"""(?:\A|[=≝≜≔;]|\bthen)[\s(]{0,200}\( ?[^\s,;()]{1,200} ?,[^;\n]{1,200}?\) ?\.\s*+[^\s\d,;]"""
        r"""|(?:sum|coop) ?\(\w++ in [^;\n]{1,200}?\.\.|\( ?\w++\([^;\n]{1,200}?\) ?,[^;\n]{1,200}?\)\.[A-Z(]"""
        r"""|= ?\( ?\w++ ?, ?\d++ ?\) ?(?:<<|>>)|kineticLawOf \w"""
    ),
}
_TOML_TEXT = r'(?P<quote>"""|\'\'\')[\s\S]*?(?:(?P=quote)|\Z)|"(?:[^"\\\n]|\\.)*+"?|\'[^\'\n]*+\'|#[^\n]*+'
_KEY = re.compile(r"""^[ \t]*+\w++[ \t]*+=[ \t]*+(?:\[|["'][^;\n]*+$)""", re.MULTILINE)
_ROW = re.compile(r"""^(?![^\n=]*+=)(?:[^\n]*?[,;|\t ])?"?\.?[0-9]""", re.MULTILINE)
_THREE_NUMBERS = re.compile(r"^(?![^\n]*?[=(<\[*+])(?>[^\n]*?(?<![\w.])[0-9]){3}", re.MULTILINE)
_DEFINITION = re.compile(r"^[ \t#]*+[A-Z][\w']*+[ \t]*+:?=\s*+[^\d\s]", re.MULTILINE)
_OTHER_LANGUAGES = {
    "JSON": re.compile(r'\A\s*+(?:\[\s*+)?\{\s*+["}]|\A\s*+\[[\s\[]*+[0-9.]++ *+,'),
    "XML or HTML": re.compile(r"\A\s*+<(?:\?xml|!doctype|html|table)", re.IGNORECASE),
    "YAML": re.compile(r"(?:\A(?:---\n)?|^[a-z_]++: *+\n++)(?: *+- (?:[\[{]|[a-z_]++:)| ++\w++:(?!.*,))", re.MULTILINE),
}


def kind_of(source: Source) -> str:
    """The name decides, unless the content plainly says otherwise."""
    text, path = with_plain_lines(source).text, None if source.path in ("<text>", "<stdin>") else source.path
    code, suffix = _code(text, _NO_DEFINITION), PurePath(path or "").suffix.lower()
    bare, named = _code(text, _HASH_COMMENT) if "#" in code else code, _SUFFIXES.get(suffix)
    is_model = _SIGNS["pepa"].search(code)
    if is_model and named == "pepa":
        return "pepa"
    if _SIGNS["toml"].search(bare):
        return "toml"
    if is_model:
        may_be_remark = suffix in (".csv", ".tsv") or not _SIGNS["pepa"].search(bare)
        return "brief" if may_be_remark and _THREE_NUMBERS.search(bare) else "pepa"
    if named:
        return named
    is_defining = ";" in code and _DEFINITION.search(code)
    if path or (_ROW.search(code if ";" in code else text) and not is_defining):
        return "brief"
    return "toml" if _KEY.search(code) else "pepa"


def _code(text: str, hash_comment: str) -> str:
    """The text without comments, and with TOML's strings emptied unless they are one word."""
    return re.sub(f"{_COMMENTS_AND_TEXTS}|{hash_comment}", lambda found: '= ""' if found["text"] else "", text)


def read(source: Source, kind: str, settings: Mapping[str, Any]) -> Model | Spec:
    # Each reader is imported only when it is needed, to keep start-up short.
    if kind == "pepa":
        from pepa.language.parser import parse_model

        return parse_model(with_plain_lines(source))
    if kind == "toml":
        from pepa.compiler.toml.spec import read_toml

        return read_toml(with_plain_lines(source, _TOML_TEXT), settings)
    if kind == "brief":
        from pepa.compiler.tables.spec import read_brief

        return read_brief(with_plain_lines(source), settings)
    raise InputError(f"there is no kind of input `{kind}`", suggestion(kind, KINDS))


def read_any(data: str | bytes, name: str, kind: str | None, settings: Mapping[str, Any]) -> Model | Spec:
    if is_archive(data, name):
        from pepa.compiler.workbooks.spec import read_workbook

        return read_workbook(data, Source(name, checksum=checksum(data)), settings)
    source = text_source(data, name)
    kind = kind or kind_of(source)
    try:
        return read(source, kind, settings)
    except InputError:
        for language, sign in _OTHER_LANGUAGES.items():
            if sign.search(source.text[:10_000]):
                remedy = "write the spec in TOML, or as a table in a text file or a workbook (docs/specs.md)"
                raise InputError(source.error(None, f"this looks like {language}, which is not read", remedy)) from None
        raise


def load(
    path: str | os.PathLike[str], kind: str | None = None, *, settings: Mapping[str, Any] | None = None
) -> Model | Spec:
    """Read a PEPA model, a TOML spec, or a table as text or as an .xlsx or .ods workbook.

    `kind` (pepa, toml or brief) is told by the name and the content if not given. The path `-` is standard input.
    `settings` supply the keys that a spec lacks.
    """
    return read_any(*read_file(path), kind, settings or {})


def parse(text: str | bytes, kind: str | None = None, *, settings: Mapping[str, Any] | None = None) -> Model | Spec:
    """Read a model or a spec from what its file would hold. `kind` and `settings` are as for `load`."""
    return read_any(text, "<text>", kind, settings or {})


def plant_from_table(path: str) -> tuple[str, list[Diagnostic]]:
    """The TOML of a plant whose blocks are the rows of a table, and the warnings."""
    from pepa.compiler.tables.cells import Faults
    from pepa.compiler.tables.spec import read_rows
    from pepa.compiler.tables.text import rows_of
    from pepa.compiler.toml.writer import plant_text
    from pepa.compiler.workbooks.spec import table_rows
    from pepa.library.blocks.spec import Plant

    data, name = read_file(path)
    if is_archive(data, name):
        rows = table_rows(data, faults := Faults(Source(name)))
    else:
        faults = Faults(with_plain_lines(text_source(data, name)))
        rows = list(rows_of(faults.source.text))
    plant = read_rows(rows, faults, {}, as_plant=True)
    assert isinstance(plant, Plant)
    return plant_text(plant), faults.found
